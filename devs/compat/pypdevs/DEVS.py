"""Atomic and coupled models, and their ports.

Subclasses may use any attribute name, so the layer's own start with ``_devs_``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import indexOf
from typing import Any, TypeVar

from devs import INFINITY, Model
from devs.compat.adapting import native
from devs.compat.pypdevs import _missing
from devs.compat.pypdevs._attributes import Couplings, derived, refuse_rewiring
from devs.compat.pypdevs._checks import fault
from devs.compat.pypdevs.util import DEVSException

__all__ = ["AtomicDEVS", "BaseDEVS", "CoupledDEVS", "DEVSException", "Port"]
__getattr__ = _missing.module_getattr(__name__)

Time = tuple[float, int]  # the time, and the step's number within that instant
_Child = TypeVar("_Child", bound="BaseDEVS")


class Port:
    """An end of couplings. Make one with a model's ``addInPort`` or ``addOutPort``."""

    def __init__(self, is_input: bool, name: Any = None) -> None:
        self.is_input = is_input
        self.name = name
        self.host_DEVS: Any = None

    @derived
    def port_id(self) -> int:
        """Its index in its model's ``ports``."""
        if self.host_DEVS is None or self not in self.host_DEVS.ports:
            raise AttributeError(f"{self!r} has no port_id, since it is in no model's ports")
        return indexOf(self.host_DEVS.ports, self)

    @property
    def inline(self) -> list[Port]:
        """The ports coupled directly into this one, in the order connected."""
        holder = _holder(self, inside=not self.is_input)
        return Couplings(() if holder is None else holder._devs_sources.get(self, ()))

    @inline.setter
    def inline(self, ports: list[Port]) -> None:
        if ports != self.inline:
            refuse_rewiring()

    @property
    def outline(self) -> list[Port]:
        """The ports that this one is coupled directly to, in the order connected."""
        return Couplings(targets(self))

    @outline.setter
    def outline(self, ports: list[Port]) -> None:
        if ports != self.outline:
            refuse_rewiring()

    def getPortName(self) -> Any:
        return self.name

    def getPortFullName(self) -> str:
        host = "" if self.host_DEVS is None else f"{self.host_DEVS.getModelFullName()}."
        return f"{host}{self.name}"

    def type(self) -> str:
        return "INPORT" if self.is_input else "OUTPORT"

    def __repr__(self) -> str:
        return f"{self.type()} ({self.getPortFullName()})"


class BaseDEVS:
    """What atomic and coupled models share."""

    _devs_twin: Any = None  # what a run keeps for this model
    _devs_is_child = False  # ``parent`` is unreliable: a constructor may have set it
    _devs_lost_ports = False

    def __init__(self, name: Any = None) -> None:
        if type(self).__module__ == __name__:
            raise DEVSException(f"{type(self).__name__} must be subclassed")
        self.name = name
        self.parent: CoupledDEVS | None = None
        self.IPorts: list[Port] = []
        self.OPorts: list[Port] = []
        self.ports: list[Port] = []
        self._devs_twin = None

    @derived
    def full_name(self) -> str:
        """As ``getModelFullName()``."""
        return self.getModelFullNameRec()

    @derived
    def location(self) -> int:
        """Always 0: a run is never distributed."""
        return 0

    def addPort(self, name: Any, is_input: bool) -> Port:
        """Add an input or an output port, and return it."""
        return _add_port(self, bool(is_input), name)

    def addInPort(self, name: Any = None) -> Port:
        return _add_port(self, True, name)

    def addOutPort(self, name: Any = None) -> Port:
        return _add_port(self, False, name)

    def removePort(self, port: Port) -> None:
        """Take away a port, with its couplings."""
        if port not in self.ports:
            raise fault(self, f"removePort() takes one of its own ports, not {port!r}")
        for holder in (self, self.parent):
            if isinstance(holder, CoupledDEVS):
                _uncouple(holder, port)
        self._devs_lost_ports = True
        self.ports.remove(port)
        (self.IPorts if port.is_input else self.OPorts).remove(port)
        if self._devs_twin is not None:
            self._devs_twin.run.port_removed(port)

    def getModelName(self) -> str:
        return str(self.name)

    def getModelFullName(self) -> str:
        """The names from the root's down to this model's, with dots between."""
        return self.getModelFullNameRec()

    def getModelFullNameRec(self) -> str:
        """As ``getModelFullName()``."""
        return ".".join([model.getModelName() for model in lineage(self)][::-1])

    def simSettings(self, simulator: Any) -> None:
        """Runs on the root while its ``Simulator`` is made."""

    def modelTransition(self, state: dict[Any, Any]) -> Any:
        """Change the structure after a step. Return true to have the parent's method called too."""
        return False

    def setLocation(self, location: object, force: bool = False) -> None:
        """Does nothing: a run is never distributed."""

    def forceSequential(self) -> None:
        """Does nothing: a run is never distributed."""

    def __getstate__(self) -> Any:
        """Drop the link to the twin: a copy, as in a message, is outside the run."""
        state: Any = super().__getstate__()
        attributes, slots = state if isinstance(state, tuple) else (state, None)
        attributes = {**(attributes or {}), "_devs_twin": None}
        if self._devs_twin is not None and isinstance(self, AtomicDEVS):
            attributes["_devs_times"] = self.time_last, self.time_next
        return attributes if slots is None else (attributes, slots)


class AtomicDEVS(BaseDEVS):
    """A model whose transitions return its new ``state``."""

    _devs_times: tuple[Time, Time] = ((0.0, 0), (0.0, 1))  # while it has no twin

    def __init__(self, name: Any = None) -> None:
        BaseDEVS.__init__(self, name)
        self.state: Any = None
        self.elapsed: Any = 0.0
        self.model_id: Any = None

    @derived
    def my_input(self) -> dict[Port, list[Any]]:
        """The bags of the transition under way."""
        return getattr(self._devs_twin, "my_input", {})

    @derived
    def my_output(self) -> dict[Port, list[Any]]:
        """The bags that were sent just before the latest transition."""
        return getattr(self._devs_twin, "my_output", {})

    @property
    def time_last(self) -> Time:
        """The time of the last transition. It changes after the next time advance is known."""
        twin = self._devs_twin
        return self._devs_times[0] if twin is None else twin.time_last

    @time_last.setter
    def time_last(self, time: Time) -> None:
        if self._devs_twin is not None:
            self._devs_twin.assign("time_last", time)
        self._devs_times = time, self._devs_times[1]

    @property
    def time_next(self) -> Time:
        """The time of the next internal transition."""
        twin = self._devs_twin
        return self._devs_times[1] if twin is None else twin.time_next

    @time_next.setter
    def time_next(self, time: Time) -> None:
        if self._devs_twin is not None:
            self._devs_twin.assign("time_next", time)
        self._devs_times = self._devs_times[0], time

    def intTransition(self) -> Any:
        return self.state

    def extTransition(self, inputs: dict[Port, Any]) -> Any:
        return self.state

    def confTransition(self, inputs: dict[Port, Any]) -> Any:
        self.state = self.intTransition()
        return self.extTransition(inputs)

    def outputFnc(self) -> dict[Port, Any] | None:
        return {}

    def timeAdvance(self) -> float:
        return INFINITY


class CoupledDEVS(BaseDEVS):
    """A model made of other models.

    From the first ``simulate()`` on, the root's ``component_set`` has every atomic model, level
    by level, and no coupled one.
    """

    _devs_children: list[BaseDEVS] | None = None  # set while ``component_set`` is flattened

    def __init__(self, name: Any = None) -> None:
        BaseDEVS.__init__(self, name)
        self.component_set: list[BaseDEVS] = []
        # Not kept in the ports, where pickle would recurse along a long chain of couplings.
        self._devs_targets: dict[Port, dict[Port, Callable[[Any], Any] | None]] = {}
        self._devs_sources: dict[Port, dict[Port, None]] = {}

    def addSubModel(self, model: _Child, location: object = None) -> _Child:
        """Make ``model`` a part of this one, and return it."""
        require_model(self, "addSubModel()")
        require_model(model, "addSubModel()")
        if model._devs_is_child:
            raise fault(model, f"a model cannot be added twice, here to {self.getModelFullName()}")
        may_hold_self = model is self or _children(model)
        if may_hold_self and any(above is model for above in lineage(self)):
            raise fault(model, "a model cannot be added inside itself")
        model.parent, model._devs_is_child = self, True
        unflatten(model)
        _children(self).append(model)
        if (flat := _flat_list(self)) is not None:
            flat += _by_level(model)
        if self._devs_twin is not None:
            self._devs_twin.run.model_added(model)
        return model

    def removeSubModel(self, model: BaseDEVS) -> None:
        """Take out a child, with every coupling to and from it."""
        is_listed = isinstance(model, AtomicDEVS) and _flat_list(model) is self.component_set
        if is_listed and model.parent is not None and model.parent is not self:
            model.parent.removeSubModel(model)
            return
        if not isinstance(model, BaseDEVS) or not _is_child(model, self):
            raise fault(self, f"removeSubModel() takes one of its children, not {model!r}")
        for port in model.ports:
            _uncouple(self, port)
        if self._devs_twin is not None:
            self._devs_twin.run.model_removed(model)
        _take_out(_children(self), model)
        if (flat := _flat_list(self)) is not None:
            for atomic in atomics(model):
                _take_out(flat, atomic)
        model.parent, model._devs_is_child = None, False

    def connectPorts(self, p1: Port, p2: Port, z: Callable[[Any], Any] | None = None) -> None:
        """Couple two ports. With ``z``, the target gets ``z(message)`` for each message."""
        if not isinstance(p1, Port) or not isinstance(p2, Port):
            raise fault(self, f"connectPorts() takes two ports, not {p1!r} and {p2!r}")
        if rule := _broken_rule(self, p1, p2, z):
            ends = f"{p1.getPortFullName()} to {p2.getPortFullName()}"
            raise fault(self, f"cannot connect {ends}: {rule}")
        if self._devs_twin is not None and p2 in self._devs_targets.get(p1, ()):
            self._devs_twin.uncouple(p1, p2)
        self._devs_targets.setdefault(p1, {})[p2] = z
        self._devs_sources.setdefault(p2, {})[p1] = None
        if self._devs_twin is not None:
            self._devs_twin.couple(p1, p2, z)

    def disconnectPorts(self, p1: Port, p2: Port) -> None:
        """Undo ``connectPorts``, if the ports are connected."""
        if p2 in self._devs_targets.get(p1, ()):
            del self._devs_targets[p1][p2], self._devs_sources[p2][p1]
            if self._devs_twin is not None:
                self._devs_twin.uncouple(p1, p2)

    def select(self, imm_children: list[Any]) -> Any:
        """Classic DEVS: which of the children that are due goes first. They are sorted by name."""
        return imm_children[0]


_missing.declare_lacking(Port, _missing.OF_PORTS)
_missing.declare_lacking(BaseDEVS, _missing.OF_MODELS)
_missing.declare_lacking(AtomicDEVS, _missing.OF_ATOMICS)
_missing.declare_lacking(CoupledDEVS, _missing.OF_COUPLED)


def lineage(model: BaseDEVS | None) -> Iterator[BaseDEVS]:
    """The model, its parent, and so on up to the root."""
    while model is not None:
        yield model
        model = model.parent


def tree(root: BaseDEVS) -> Iterator[BaseDEVS]:
    """The model and all below it, depth first."""
    pending = [root]
    while pending:
        yield (model := pending.pop())
        pending.extend(reversed(_children(model)))


def atomics(root: BaseDEVS) -> list[AtomicDEVS]:
    return [model for model in tree(root) if isinstance(model, AtomicDEVS)]


def targets(port: Port) -> dict[Port, Callable[[Any], Any] | None]:
    """The ports that this one is coupled directly to, each with its ``z``."""
    holder = _holder(port, inside=port.is_input)
    return {} if holder is None else holder._devs_targets.get(port, {})


def flatten(root: BaseDEVS) -> None:
    """Have a root's ``component_set`` list its atomic models."""
    if isinstance(root, CoupledDEVS):
        root._devs_children, root.component_set = _children(root), _by_level(root)


def unflatten(root: BaseDEVS) -> None:
    """Have a model's ``component_set`` list its children."""
    if isinstance(root, CoupledDEVS) and root._devs_children is not None:
        root.component_set, root._devs_children = root._devs_children, None


def require_model(model: object, taker: str) -> None:
    if not isinstance(model, AtomicDEVS | CoupledDEVS):
        raise DEVSException(f"{taker} takes an AtomicDEVS or CoupledDEVS instance, not {model!r}")
    if not hasattr(model, "IPorts"):
        base = "AtomicDEVS" if isinstance(model, AtomicDEVS) else "CoupledDEVS"
        raise DEVSException(
            f"{type(model).__name__}: its __init__ must first call {base}.__init__(self, name)"
        )


def _is_child(model: BaseDEVS, holder: CoupledDEVS) -> bool:
    return model._devs_is_child and model.parent is holder


def _holder(port: Port, inside: bool) -> CoupledDEVS | None:
    """The model that has the couplings on one side of a port."""
    host = port.host_DEVS
    holder = host if inside or host is None else host.parent
    return holder if isinstance(holder, CoupledDEVS) else None


def _flat_list(model: BaseDEVS) -> list[BaseDEVS] | None:
    """The ``component_set`` of the model's root, if that has been flattened."""
    root = next(above for above in lineage(model) if not above._devs_is_child)
    if isinstance(root, CoupledDEVS) and root._devs_children is not None:
        return root.component_set
    return None


def _by_level(root: BaseDEVS) -> list[BaseDEVS]:
    """The atomic models, those of each level before any deeper one."""
    models = [root]
    for model in models:
        models += _children(model)
    return [model for model in models if isinstance(model, AtomicDEVS)]


def _children(model: BaseDEVS) -> list[BaseDEVS]:
    if not isinstance(model, CoupledDEVS):
        return []
    return model.component_set if model._devs_children is None else model._devs_children


def _take_out(models: list[BaseDEVS], model: BaseDEVS) -> None:
    with suppress(ValueError):  # the user may have edited the list
        del models[indexOf(map(id, models), id(model))]


def _add_port(model: BaseDEVS, is_input: bool, name: Any) -> Port:
    require_model(model, "a port")
    port = Port(is_input, f"port{len(model.ports)}" if name is None else name)
    port.host_DEVS = model
    model.ports.append(port)
    (model.IPorts if is_input else model.OPorts).append(port)
    if model._devs_twin is not None:
        model._devs_twin.run.port_added(port)
    return port


def _uncouple(holder: CoupledDEVS, port: Port) -> None:
    for target in list(holder._devs_targets.get(port, ())):
        holder.disconnectPorts(port, target)
    for source in list(holder._devs_sources.get(port, ())):
        holder.disconnectPorts(source, port)
    holder._devs_targets.pop(port, None)
    holder._devs_sources.pop(port, None)


def _broken_rule(holder: CoupledDEVS, source: Port, target: Port, z: object) -> str | None:
    for port in (source, target):
        host = port.host_DEVS
        if host is None or not (host is holder or _is_child(host, holder)):
            return f"{port.getPortFullName()} is no port of this model or of a child"
        if host._devs_lost_ports and port not in host.ports:
            return f"{port.getPortFullName()} has been removed"
    if source.is_input != (source.host_DEVS is holder):
        return "the source must be a child's output or the model's own input"
    if target.is_input == (target.host_DEVS is holder):
        return "the target must be a child's input or the model's own output"
    if source.host_DEVS is target.host_DEVS:
        return "a model cannot be wired to itself"
    if z is not None and not callable(z):
        return f"z must be a function of one message, not {z!r}"
    return None


@native.register(BaseDEVS)
def _native(model: BaseDEVS, name: str | None = None, **settings: Any) -> Model:
    from devs.compat.pypdevs._run import embedded  # which imports this module

    return embedded(model, name, **settings)
