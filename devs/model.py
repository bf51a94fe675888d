"""Atomic and coupled models: what users subclass and wire together."""

from __future__ import annotations

import math
from abc import ABCMeta
from collections.abc import Callable
from types import UnionType
from typing import TYPE_CHECKING, Any, TypeVar

from devs._context import Context
from devs._ports import InPort, OutPort, Port
from devs._stream import RandomStream
from devs.errors import ModelError, checked_advance, fault, not_a_model

INFINITY = math.inf

_Child = TypeVar("_Child", bound="Model")
_Port = TypeVar("_Port", bound=Port)

# The kernel's fields of every model. The rank orders siblings; the node is the compiled
# engine's number for a running atomic model, and otherwise -1.
_FIELDS = (
    "_context",
    "_model_name",
    "_model_node",
    "_model_rank",
    "_parent_model",
    "_ports",
    "_model_removed_at",
)


class Model:
    """What atomic and coupled models share: a name, a place in the tree, and ports."""

    if not TYPE_CHECKING:
        __slots__ = ()  # subclasses hold the fields: a compiled one cannot inherit slots

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(f"{type(self).__name__}: a name must be non-empty text, not {name!r}")
        self._model_name = name
        self._model_node = -1
        self._model_rank = 0
        self._model_removed_at: float | None = None
        self._parent_model: Coupled | None = None
        self._ports: dict[str, Port] = {}
        self._context: Context | None = None

    @property
    def name(self) -> str:
        return self._model_name

    @name.setter
    def name(self, name: str) -> None:
        if name != getattr(self, "_model_name", None):
            raise AttributeError(
                f"{type(self).__name__}: a model's name is given once, by super().__init__(name)"
            )

    @property
    def path(self) -> str:
        """The names from the root down to this model, such as ``line.first``."""
        return ".".join(self._names())

    @property
    def now(self) -> float:
        """The simulated time; 0 before the model has a simulator. It stops at its removal."""
        context = self._context
        return (self._model_removed_at or 0.0) if context is None else context.now

    def time_after(self, wait: float) -> float:
        """The time to which a time advance of ``wait`` leads, rounded as the clock does."""
        context = self._context
        wait = checked_advance(self, wait)
        return self.now + wait if context is None else context.time_of(context.after(wait, self))

    def in_port(self, name: str, type: type | UnionType | None = None) -> InPort:
        """Make an input port. With ``type``, it takes only instances of that."""
        return self._add_port(InPort, name, type)

    def out_port(self, name: str, type: type | UnionType | None = None) -> OutPort:
        """Make an output port. With ``type``, it takes only instances of that."""
        return self._add_port(OutPort, name, type)

    def port(self, name: str) -> Any:
        """The input or output port of this name."""
        try:
            return self._ports[name]
        except KeyError:
            known = ", ".join(list(self._ports)[:20]) or "none"
            raise fault(self, f"no port is named {name!r}; its ports: {known}") from None

    def __repr__(self) -> str:
        if not self._is_made():
            return f"<{type(self).__name__} (unnamed)>"
        facts = [
            f"{word} {', '.join(names[:4])}{f' and {len(names) - 4:,} more' * (len(names) > 4)}"
            for word, names in (
                ("children", list(getattr(self, "_child_models", ()))),
                ("inputs", [key for key, port in self._ports.items() if isinstance(port, InPort)]),
                ("outputs", [k for k, port in self._ports.items() if isinstance(port, OutPort)]),
            )
            if names
        ]
        return f"<{type(self).__name__} {self.path}{': ' * bool(facts)}{'; '.join(facts)}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from devs.pictures.cards import of_model

        return of_model(self)

    def _names(self) -> list[str]:
        names = []
        model: Model | None = self
        while model is not None:
            names.append(model._model_name)
            model = model._parent_model
        return names[::-1]

    def _add_port(self, kind: type[_Port], name: str, carried: object) -> _Port:
        self._require_made()
        if not isinstance(name, str) or not name:
            raise fault(self, f"a port's name must be non-empty text, not {name!r}")
        if name in self._ports:
            raise fault(self, f"repeated name: it already has a port named {name!r}")
        port = self._ports[name] = kind(self, str(name), carried)
        port._context = self._context
        return port

    def _join(self, context: Context | None) -> None:
        """Become part of a simulation, or of none."""
        self._context = context
        for port in self._ports.values():
            port._context = context
            port._forget_routes()

    def _is_made(self) -> bool:
        return getattr(self, "_ports", None) is not None

    def _require_made(self) -> None:
        if getattr(self, "_ports", None) is None:
            raise ModelError(
                f"{type(self).__name__}: its __init__ must first call super().__init__(name)"
            )

    def _require_free(self) -> None:
        """Refuse a model that was never initialised, or that a simulator has started."""
        self._require_made()
        if self._context is not None:
            raise fault(
                self, "it already belongs to a Simulator; build a new model for each Simulator"
            )


class Atomic(Model, metaclass=ABCMeta):
    """A model with a state of its own. Override the methods that it needs.

    ``sigma`` is the time advance: the wait from this transition to the next internal
    one. The kernel never changes it. ``rng`` is the model's own random stream.
    """

    __slots__ = ("__weakref__", *_FIELDS, "rng", "sigma")
    sigma: float

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.rng = RandomStream(self)
        if not hasattr(self, "sigma"):  # a subclass may have set it already
            self.sigma = INFINITY

    def initialize(self) -> None:
        """Runs once when the model starts. ``rng`` and ``now`` work from here on."""

    def output(self) -> None:
        """Send values, just before an internal or confluent transition."""

    def internal(self) -> None:
        """The transition when ``sigma`` has passed and no input has come."""

    def external(self, elapsed: float) -> None:
        """The transition on input, ``elapsed`` after the last one.

        The default ignores the input: ``sigma`` and the pending event stay as they are.
        """
        if self._context is not None:
            self._context.ignore_input(self)

    def confluent(self) -> None:
        """The transition when input comes just as ``sigma`` has passed."""
        self.internal()
        if self._context is not None:
            self._context.keep(self.sigma)
        self.external(0.0)

    def time_advance(self) -> float:
        """The wait until the next internal transition, asked after each transition."""
        return self.sigma

    def resume(self) -> None:
        """In ``external``: keep the pending event at exactly its time.

        ``sigma`` becomes what remains. In a confluent transition, it stays what
        ``internal`` has just set.
        """
        context = self._context
        if context is None:
            raise fault(self, "resume() is only allowed while a Simulator runs external()")
        context.resume(self)

    def end_run(self) -> None:
        """Have ``Simulator.run`` return once this step is whole. A later call goes on."""
        context = self._context
        if context is None:
            raise fault(self, "end_run() needs a Simulator: call it in a transition")
        context.ended = context.paused = True


class Coupled(Model):
    """A model made of other models, and of couplings between their ports.

    ``add``, ``remove``, ``connect`` and ``disconnect`` also work during a run. Called in
    the middle of a step, they take effect at its end.
    """

    __slots__ = ("__dict__", "__weakref__", *_FIELDS, "_child_models", "_children_added")

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._child_models: dict[str, Model] = {}
        self._children_added = 0

    @property
    def children(self) -> list[Model]:
        """The children, in the order added."""
        return list(self._child_models.values())

    def add(self, child: _Child) -> _Child:
        """Make ``child`` a part of this model, and return it."""
        self._require_made()
        if not isinstance(child, Model):
            raise fault(self, f"add() takes {not_a_model(child)}")
        child._require_made()
        if self._context is None:
            self._add_child(child)
            return child
        changes = self._context.changes
        if changes.parent_to_be(child) is not None:
            raise fault(child, f"a model cannot be added twice, here to {self.path}")
        changes.ask(self._add_child, child)
        changes.move(child, self)
        return child

    def remove(self, child: Model) -> None:
        """Take out a child, with all that it holds and every coupling to and from it."""
        self._require_made()
        if not isinstance(child, Model) or not self._is_parent_of(child):
            raise fault(self, f"remove() takes one of its children, not {child!r}")
        if self._context is None:
            self._remove_child(child)
        else:
            changes = self._context.changes
            changes.ask(self._remove_child, child)
            changes.move(child, None)

    def connect(
        self, source: Port, target: Port, transform: Callable[[Any], Any] | None = None
    ) -> None:
        """Couple two ports: own input to a child's input, a child's output to a child's
        input, or a child's output to own output. Repeating a coupling changes nothing.

        With ``transform``, the target gets ``transform(value)`` in place of each value.
        """
        self._require_ends("connect", source, target)
        if transform is None and not source._fits(target):
            rule = f"the port types clash: {source._type_name} is not {target._type_name}"
            raise fault(self, f"cannot connect {source.path} to {target.path}: {rule}")
        if transform is not None and not callable(transform):
            raise fault(self, f"a transform must be a function of one value, not {transform!r}")
        if self._context is None:
            self._add_coupling(source, target, transform)
        else:
            self._context.changes.ask(self._add_coupling, source, target, transform)

    def disconnect(self, source: Port, target: Port) -> None:
        """Undo ``connect(source, target)``."""
        self._require_ends("disconnect", source, target)
        if self._context is None:
            self._remove_coupling(source, target)
        else:
            self._context.changes.ask(self._remove_coupling, source, target)

    def select(self, due: list[Any]) -> Model:
        """Classic DEVS: which of several children goes first, when each is or holds a
        model that is due. They come in the order added, and the default takes the first."""
        first: Model = due[0]
        return first

    # The changes themselves. Each checks all that it can before it alters anything. One
    # that has waited does nothing if an earlier one has removed the child concerned.

    def _add_child(self, child: Model) -> None:
        if child._parent_model is not None:
            raise fault(child, f"a model cannot be added twice, here to {self.path}")
        if isinstance(child, Coupled) and child._holds(self):
            raise fault(child, f"a model cannot be added inside itself, here to {self.path}")
        child._require_free()
        name = child._model_name
        if name in self._child_models:
            raise fault(self, f"repeated name: it already has a child named {name!r}")
        self._child_models[name] = child
        child._parent_model = self
        child._model_rank = self._children_added
        self._children_added += 1
        if self._context is not None:
            self._context.changes.added(child)

    def _remove_child(self, child: Model) -> None:
        if child._parent_model is not self:
            return
        for port in child._ports.values():
            if isinstance(port, InPort):
                for source in port._sources():
                    source._unlink(port)
            else:
                for target in list(port._targets or ()):
                    port._unlink(target)
        if self._context is not None:
            self._context.changes.removing(child)
        del self._child_models[child._model_name]
        child._parent_model = None

    def _add_coupling(
        self, source: Port, target: Port, transform: Callable[[Any], Any] | None
    ) -> None:
        if source._targets is not None and source._targets.get(target, transform) != transform:
            raise fault(
                self,
                f"{source.path} is already connected to {target.path}, with another "
                "transform; disconnect them first",
            )
        if self._reaches(source) and self._reaches(target):
            source._link(target, transform)

    def _remove_coupling(self, source: Port, target: Port) -> None:
        if target in (source._targets or ()):
            source._unlink(target)
        elif self._reaches(source) and self._reaches(target):
            raise fault(self, f"cannot disconnect {source.path} from {target.path}: not connected")

    def _reaches(self, port: Port) -> bool:
        return port.owner._parent_model is self or port.owner is self

    def _is_parent_of(self, model: Model) -> bool:
        """Whether ``model`` is a child now, or will be at the end of this step."""
        return getattr(model, "_parent_model", None) is self or (
            self._context is not None and self._context.changes.parent_to_be(model) is self
        )

    def _require_ends(self, method: str, source: Port, target: Port) -> None:
        self._require_made()
        for port in (source, target):
            if not isinstance(port, Port):
                example = f"{method}(door.out, till.inp)"
                raise fault(self, f"{method}() takes two ports, not {port!r}; write {example}")
        if rule := self._broken_rule(source, target):
            word = "to" if method == "connect" else "from"
            raise fault(self, f"cannot {method} {source.path} {word} {target.path}: {rule}")

    def _broken_rule(self, source: Port, target: Port) -> str | None:
        for port in (source, target):
            if not self._reaches(port) and not self._is_parent_of(port.owner):
                if port.owner._parent_model is None and not isinstance(port.owner, Coupled):
                    return f"{port.owner.path} is not a child of {self.path}; add() it first"
                return (
                    f"a coupling cannot reach across levels, and {port.owner.path} "
                    f"is neither {self.path} nor a child of it"
                )
        if isinstance(source, InPort) != (source.owner is self):
            return "wrong direction: the source must be a child's output or the model's own input"
        if isinstance(target, OutPort) != (target.owner is self):
            return "wrong direction: the target must be a child's input or the model's own output"
        if source.owner is self and target.owner is self:
            return "an input cannot feed the same model's output directly; put a child between"
        return None

    def _holds(self, inner: Model) -> bool:
        """Whether ``inner`` is this model or lies somewhere below it."""
        model: Model | None = inner
        # Without children there is no need to climb, so building top down stays linear.
        while self._child_models and model is not None and model is not self:
            model = model._parent_model
        return model is self
