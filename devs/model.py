"""Atomic and coupled models: what users subclass and wire together."""

from __future__ import annotations

import math
from types import UnionType
from typing import Any, TypeVar

from devs._context import Context
from devs._ports import InPort, OutPort, Port
from devs._stream import RandomStream
from devs.errors import ModelError, fault

INFINITY = math.inf

_Child = TypeVar("_Child", bound="Model")
_Port = TypeVar("_Port", bound=Port)


class Model:
    """What atomic and coupled models share: a name, a place in the tree, and ports."""

    __slots__ = ("__weakref__", "_context", "_model_name", "_parent_model", "_ports")

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ModelError(f"{type(self).__name__}: a name must be non-empty text, not {name!r}")
        self._model_name = name
        self._parent_model: Coupled | None = None
        self._ports: dict[str, Port] = {}
        self._context: Context | None = None

    @property
    def name(self) -> str:
        return self._model_name

    @property
    def path(self) -> str:
        """The names from the root down to this model, such as ``line.first``."""
        return ".".join(self._names())

    @property
    def now(self) -> float:
        """The simulated time; 0 before the model has a simulator."""
        context = self._context
        return 0.0 if context is None else context.now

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
        return f"<{type(self).__name__} {self.path if hasattr(self, '_ports') else '(unnamed)'}>"

    def _names(self) -> list[str]:
        names = []
        model: Model | None = self
        while model is not None:
            names.append(model._model_name)
            model = model._parent_model
        return names[::-1]

    def _add_port(self, kind: type[_Port], name: str, carried: object) -> _Port:
        self._require_open()
        if not isinstance(name, str) or not name:
            raise fault(self, f"a port's name must be non-empty text, not {name!r}")
        if name in self._ports:
            raise fault(self, f"repeated name: it already has a port named {name!r}")
        port = self._ports[name] = kind(self, str(name), carried)
        return port

    def _require_open(self) -> None:
        """Refuse a model that was never initialised, or that a simulator has started."""
        try:
            context = self._context
        except AttributeError:
            raise ModelError(
                f"{type(self).__name__}: its __init__ must first call super().__init__(name)"
            ) from None
        if context is not None:
            raise fault(
                self,
                "it already belongs to a Simulator, so its structure is fixed; "
                "build a new model for each Simulator",
            )


class Atomic(Model):
    """A model with a state of its own. Override the methods that it needs.

    ``sigma`` is the time advance: the wait from this transition to the next internal
    one. The kernel never changes it. ``rng`` is the model's own random stream.
    """

    __slots__ = ("rng", "sigma")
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


class Coupled(Model):
    """A model made of other models, and of couplings between their ports."""

    __slots__ = ("__dict__", "_child_models")

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._child_models: dict[str, Model] = {}

    @property
    def children(self) -> list[Model]:
        """The children, in the order added."""
        return list(self._child_models.values())

    def add(self, child: _Child) -> _Child:
        """Make ``child`` a part of this model, and return it."""
        self._require_open()
        if not isinstance(child, Atomic | Coupled):
            raise fault(self, f"add() takes an Atomic or Coupled instance, not {child!r}")
        child._require_open()
        if child._parent_model is not None:
            raise fault(child, f"a model cannot be added twice, here to {self.path}")
        if isinstance(child, Coupled) and child._holds(self):
            raise fault(child, f"a model cannot be added inside itself, here to {self.path}")
        if child.name in self._child_models:
            raise fault(self, f"repeated name: it already has a child named {child.name!r}")
        self._child_models[child.name] = child
        child._parent_model = self
        return child

    def connect(self, source: Port, target: Port) -> None:
        """Couple two ports: own input to a child's input, a child's output to a child's
        input, or a child's output to own output. Repeating a coupling changes nothing."""
        self._require_open()
        for port in (source, target):
            if not isinstance(port, Port):
                raise fault(self, f"connect() takes two ports, not {port!r}")
        if rule := self._broken_rule(source, target):
            raise fault(self, f"cannot connect {source.path} to {target.path}: {rule}")
        if source._targets is None:
            source._targets = {}
        source._targets[target] = None

    def _broken_rule(self, source: Port, target: Port) -> str | None:
        for port in (source, target):
            if port.owner is not self and port.owner._parent_model is not self:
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
        if not source._fits(target):
            return f"the port types clash: {source._type_name} is not {target._type_name}"
        return None

    def _holds(self, inner: Model) -> bool:
        """Whether ``inner`` is this model or lies somewhere below it."""
        model: Model | None = inner
        # Without children there is no need to climb, so building top down stays linear.
        while self._child_models and model is not None and model is not self:
            model = model._parent_model
        return model is self
