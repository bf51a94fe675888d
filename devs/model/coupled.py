"""``Coupled``: a model made of others, and the rules of coupling."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

from devs.errors import TIMEDELTA_ADVICE, fault, is_timedelta, not_a_model
from devs.model._ports import Delay, InPort, OutPort, Port, transform_and_delay
from devs.model.atomic import INFINITY
from devs.model.base import _FIELDS, Model

_Child = TypeVar("_Child", bound=Model)
_Link = Callable[[Any], Any] | Delay | None


class Coupled(Model):
    """A model made of other models, and of couplings between their ports.

    Use it as it is, or subclass it and build the parts in ``__init__``. It has no behaviour of its
    own. ``add``, ``remove``, ``connect`` and ``disconnect`` also work during a run: called in the
    middle of a step, they take effect at its end.

    Parameters
    ----------
    name : str
        Any text that is not empty. It must be unique among the children of one coupled model.

    Examples
    --------
    >>> from devs import Coupled, Simulator
    >>> from devs.blocks import Sink, Source
    >>> shop = Coupled("shop")
    >>> door, home = shop.add(Source("door", every=2)), shop.add(Sink("home"))
    >>> shop.connect(door.out, home.inp)
    >>> Simulator(shop).run(until=10)
    >>> home.arrived
    5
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
        """Make a model a child of this one.

        Parameters
        ----------
        child : Model
            An atomic or coupled model that belongs to no other.

        Returns
        -------
        Model
            The child, so that it can be made, added and named in one line.

        Raises
        ------
        ModelError
            If the child has a parent or a simulator, if it contains this model, or if another
            child has its name.
        """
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
        changes.request(self._add_child, child)
        changes.move(child, self)
        return child

    def remove(self, child: Model) -> None:
        """Take out a child, with all that it holds and every coupling to and from it.

        Parameters
        ----------
        child : Model
            One of `Coupled.children`. It may be added again later, here or elsewhere.

        Raises
        ------
        ModelError
            If it is not a child of this model.
        """
        self._require_made()
        if not isinstance(child, Model) or not self._is_parent_of(child):
            raise fault(self, f"remove() takes one of its children, not {child!r}")
        if self._context is None:
            self._remove_child(child)
        else:
            changes = self._context.changes
            changes.request(self._remove_child, child)
            changes.move(child, None)

    def connect(
        self,
        source: Port,
        target: Port,
        transform: Callable[[Any], Any] | None = None,
        *,
        delay: float = 0,
    ) -> None:
        """Couple two ports. Repeating a coupling changes nothing.

        Parameters
        ----------
        source, target : Port
            The model's own input and a child's input, a child's output and a child's input, or
            a child's output and the model's own output.
        transform : callable, optional
            The target gets ``transform(value)`` in place of each value.
        delay : float, default 0
            Each value arrives this much later, in the first step of that instant.

        Raises
        ------
        ModelError
            If the ports cannot be coupled, or are coupled with another transform or delay.

        Examples
        --------
        >>> from devs import Atomic, Coupled, Simulator
        >>> line = Coupled("line")
        >>> far = line.add(Atomic("far")).in_port("in")
        >>> line.connect(line.in_port("near"), far, delay=3)
        >>> sim = Simulator(line)
        >>> heard = sim.watch(far)
        >>> sim.inject(line.port("near"), "hello", at=1)
        >>> sim.run()
        >>> list(heard)
        [(4.0, 'hello')]
        """
        self._require_valid_coupling("connect", source, target)
        if transform is None and not source._fits(target):
            rule = f"the port types clash: {source._type_name} is not {target._type_name}"
            raise fault(self, f"cannot connect {source.path} to {target.path}: {rule}")
        if transform is not None and not callable(transform):
            advice = f"; did you mean delay={transform}?" if isinstance(transform, Real) else ""
            rule = f"a transform must be a function of one value, not {transform!r}{advice}"
            raise fault(self, rule)
        link: _Link = transform
        if (type(delay) is not int or delay) and (time := _checked_delay(source, target, delay)):
            link = Delay(time, transform)
        if self._context is None:
            self._add_coupling(source, target, link)
        else:
            self._context.changes.request(self._add_coupling, source, target, link)

    def disconnect(self, source: Port, target: Port) -> None:
        """Undo a coupling. Values that are already on their way along a delay still arrive.

        Parameters
        ----------
        source, target : Port
            As given to `Coupled.connect`.

        Raises
        ------
        ModelError
            If the ports are not coupled.
        """
        self._require_valid_coupling("disconnect", source, target)
        if self._context is None:
            self._remove_coupling(source, target)
        else:
            self._context.changes.request(self._remove_coupling, source, target)

    def select(self, due: list[Any]) -> Model:
        """Break a tie in Classic DEVS. Parallel DEVS, the default, never calls this.

        Parameters
        ----------
        due : list of Model
            The children that are or contain an imminent model, in the order added.

        Returns
        -------
        Model
            The child that goes first. The default returns ``due[0]``.
        """
        first: Model = due[0]
        return first

    # The methods below apply the structural changes. Each validates before it modifies
    # anything. A deferred change does nothing if an earlier one has removed the child
    # concerned.

    def _add_child(self, child: Model) -> None:
        if child._parent_model is not None:
            raise fault(child, f"a model cannot be added twice, here to {self.path}")
        if isinstance(child, Coupled) and child._is_or_contains(self):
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

    def _add_coupling(self, source: Port, target: Port, link: _Link) -> None:
        if source._targets is not None and target in source._targets:
            old, new = map(transform_and_delay, (source._targets[target], link))
            if old != new:
                raise fault(
                    self,
                    f"{source.path} is already connected to {target.path}, with another "
                    f"{'transform' if old[1] == new[1] else 'delay'}; disconnect them first",
                )
        if self._is_own_or_child_port(source) and self._is_own_or_child_port(target):
            source._link(target, link)

    def _remove_coupling(self, source: Port, target: Port) -> None:
        if target in (source._targets or ()):
            source._unlink(target)
        elif self._is_own_or_child_port(source) and self._is_own_or_child_port(target):
            raise fault(self, f"cannot disconnect {source.path} from {target.path}: not connected")

    def _is_own_or_child_port(self, port: Port) -> bool:
        return port.owner._parent_model is self or port.owner is self

    def _is_parent_of(self, model: Model) -> bool:
        """Whether ``model`` is a child now, or will be at the end of this step."""
        return getattr(model, "_parent_model", None) is self or (
            self._context is not None and self._context.changes.parent_to_be(model) is self
        )

    def _require_valid_coupling(self, method: str, source: Port, target: Port) -> None:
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
            if not self._is_own_or_child_port(port) and not self._is_parent_of(port.owner):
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

    def _is_or_contains(self, inner: Model) -> bool:
        """Whether ``inner`` is this model or lies somewhere below it."""
        model: Model | None = inner
        # A childless model skips the walk up the tree, so building top down takes linear time.
        while self._child_models and model is not None and model is not self:
            model = model._parent_model
        return model is self


def _checked_delay(source: Port, target: Port, delay: Any) -> float:
    is_number = type(delay) is float or (
        isinstance(delay, Real) and not isinstance(delay, bool) and not is_timedelta(delay)
    )
    if is_number and 0 <= delay < INFINITY:
        return float(delay)
    advice = ""
    if is_timedelta(delay) or hasattr(delay, "total_seconds"):
        advice = f"; {TIMEDELTA_ADVICE}"
    elif callable(delay) or hasattr(delay, "mean"):
        advice = "; a time that varies needs a model of its own, such as devs.blocks.Delay"
    raise fault(
        source,
        f"the delay to {target.path} must be a finite number from 0 up, "
        f"not {reprlib.repr(delay)}{advice}",
    )
