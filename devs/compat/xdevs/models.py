"""Components and couplings. They only describe a model; ``_network`` makes a native one of it."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Generic

from devs.compat.adapting import native
from devs.compat.errors import missing_from_module, not_offered
from devs.compat.xdevs import INFINITY, PHASE_ACTIVE, PHASE_PASSIVE, T, _lend
from devs.compat.xdevs._xdevs_ports import Port
from devs.errors import ModelWarning, add_note

if TYPE_CHECKING:
    from devs.compat.xdevs._network import Lease

__all__ = [
    "INFINITY",
    "PHASE_ACTIVE",
    "PHASE_PASSIVE",
    "Atomic",
    "Component",
    "Coupled",
    "Coupling",
    "Port",
    "T",
]
__getattr__ = missing_from_module(__name__)
_lend(
    globals(),
    "inspect pickle",
    abc="ABC abstractmethod",
    collections="defaultdict deque",
    typing="Generator Generic Iterator",
)


class Component(ABC):
    """What atomic and coupled models share: a name and ports."""

    _lease: Lease | None = None

    def __init__(self, name: str | None = None) -> None:
        self.name = name if name else type(self).__name__
        self.parent: Coupled | None = None
        self.input: dict[str, Port[Any]] = {}
        self.output: dict[str, Port[Any]] = {}
        self.in_ports: list[Port[Any]] = []
        self.out_ports: list[Port[Any]] = []

    def __str__(self) -> str:
        inputs, outputs = (
            " ".join(str(port.name) for port in ports) for ports in (self.in_ports, self.out_ports)
        )
        return f"{self.name}: InPorts[{inputs}] OutPorts[{outputs}]"

    def __repr__(self) -> str:
        return str(self.name)

    @abstractmethod
    def initialize(self) -> None:
        """Runs before the simulation starts."""

    @abstractmethod
    def exit(self) -> None:
        """Runs on ``Coordinator.exit``."""

    def in_empty(self) -> bool:
        return not any(self.in_ports)

    def out_empty(self) -> bool:
        return not any(self.out_ports)

    @property
    def used_in_ports(self) -> Iterator[Port[Any]]:
        return filter(None, self.in_ports)

    @property
    def used_out_ports(self) -> Iterator[Port[Any]]:
        return filter(None, self.out_ports)

    def add_in_port(self, port: Port[Any]) -> None:
        if port.name in self.input:
            raise _noted(NameError("Input port name already exists"), f"{port.name} of {self.name}")
        self._add_port(port, self.input, self.in_ports)

    def add_out_port(self, port: Port[Any]) -> None:
        if port.name in self.output:
            raise _noted(
                ValueError("Output port name already exists"), f"{port.name} of {self.name}"
            )
        self._add_port(port, self.output, self.out_ports)

    def get_in_port(self, name: str) -> Port[Any] | None:
        return self.input.get(name)

    def get_out_port(self, name: str) -> Port[Any] | None:
        return self.output.get(name)

    def _add_port(
        self, port: Port[Any], named: dict[str, Port[Any]], ports: list[Port[Any]]
    ) -> None:
        self._rewire()
        if self._lease is not None and self._lease.processor is not None:
            self._lease.processor.hold(port, ports is self.in_ports)
        port.parent = self
        named[port.name] = port
        ports.append(port)

    def _rewire(self) -> None:
        if self._lease is not None and self._lease.processor is None:
            self._restructure()

    def _restructure(self) -> None:
        if self._lease is not None:
            self._lease.end(
                f"the structure of {self.name} changed after the start, which the xdevs layer "
                "does not offer; make a new Coordinator, or use a native Coupled, which can change"
            )


class Atomic(Component):
    """A model that changes itself in place. ``sigma`` is its time advance."""

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name)
        self.phase = PHASE_PASSIVE
        self.sigma = INFINITY

    def __str__(self) -> str:
        return f"{self.name}({self.phase}, {self.sigma})"

    def ta(self) -> float:
        return self.sigma

    @abstractmethod
    def deltint(self) -> None:
        """The internal transition."""

    @abstractmethod
    def deltext(self, e: float) -> None:
        """The external transition, ``e`` after the last one."""

    @abstractmethod
    def lambdaf(self) -> None:
        """Adds values to the output ports."""

    def deltcon(self) -> None:
        self.deltint()
        self.deltext(0)

    def hold_in(self, phase: str, sigma: float) -> None:
        self.phase = phase
        self.sigma = sigma

    def activate(self, phase: str = PHASE_ACTIVE) -> None:
        self.phase = phase
        self.sigma = 0

    def passivate(self, phase: str = PHASE_PASSIVE) -> None:
        self.phase = phase
        self.sigma = INFINITY

    def continuef(self, e: float) -> None:
        self.sigma -= e


class Coupling(Generic[T]):
    def __init__(self, port_from: Port[T], port_to: Port[T], host: object = None) -> None:
        if host is not None:
            raise not_offered(
                "couplings with host=",
                "put both models in one process; devs.experiment spreads whole runs over machines",
            )
        self.port_from = port_from
        self.port_to = port_to
        self.host = None

    def propagate(self) -> None:
        """Have the target show what the source holds."""
        self.port_to.add_to_bag(self.port_from)

    def __repr__(self) -> str:
        return f"({self.port_from} -> {self.port_to})"


Couplings = dict[Port[Any], dict[Port[Any], Coupling[Any]]]


class Coupled(Component):
    """Components, with couplings from its inputs (``eic``), between them (``ic``), and to
    its outputs (``eoc``)."""

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name)
        self.components: list[Component] = []
        self.ic: Couplings = {}
        self.eic: Couplings = {}
        self.eoc: Couplings = {}

    def initialize(self) -> None:
        """Never called by a coordinator."""

    def exit(self) -> None:
        """Never called by a coordinator."""

    def add_component(self, component: Component) -> None:
        if not isinstance(component, Atomic | Coupled):
            raise TypeError(
                f"{self.name}: add_component() takes an Atomic or Coupled of xdevs.models, "
                f"not {component!r}"
            )
        self._restructure()
        component.parent = self
        self.components.append(component)

    def add_coupling(self, p_from: Port[Any], p_to: Port[Any], host: object = None) -> None:
        coupling = Coupling(p_from, p_to, host)
        if rule := _broken_rule(self, p_from, p_to):
            raise ValueError(f"{self.name}: cannot couple {p_from._path} to {p_to._path}: {rule}")
        if types_clash(p_from, p_to):
            warn_of_clash(p_from, p_to)
        self._rewire()
        _table(self, coupling).setdefault(p_from, {})[p_to] = coupling

    def remove_coupling(self, coupling: Coupling[Any]) -> None:
        table = _table(self, coupling)
        if coupling.port_to not in table.get(coupling.port_from, ()):
            raise _noted(
                ValueError("Coupling was not found in model definition"),
                f"{coupling} of {self.name}",
            )
        self._rewire()
        del table[coupling.port_from][coupling.port_to]
        if not table[coupling.port_from]:
            del table[coupling.port_from]

    def flatten(self) -> tuple[list[Atomic], list[Coupling[Any]]]:
        """Rewrite this model as one level. Several routes between two ports become one."""
        from devs.compat.xdevs._network import Layout

        layout = Layout(self)
        self._restructure()
        atomics = layout.own_atomics_first()
        self.components = list(atomics)
        self.ic, self.eic, self.eoc = {}, {}, {}
        for atomic in atomics:
            atomic.parent = self
        for target in [port for atomic in atomics for port in atomic.in_ports] + self.out_ports:
            for source in layout.origins[target]:
                coupling = Coupling(source, target)
                _table(self, coupling).setdefault(source, {})[target] = coupling
        return atomics, []


def _table(model: Coupled, coupling: Coupling[Any]) -> Couplings:
    starts, ends = coupling.port_from.parent is model, coupling.port_to.parent is model
    return model.eic if starts else model.eoc if ends else model.ic


def _broken_rule(model: Coupled, source: Port[Any], target: Port[Any]) -> str | None:
    for port in (source, target):
        if not isinstance(port, Port):
            raise TypeError(f"{model.name}: add_coupling() takes two ports, not {port!r}")
        owner = port.parent
        if owner is None:
            return f"{port.name!r} has not been added to a model"
        if owner is not model and owner.parent is not model and owner not in model.components:
            return f"{owner.name} is neither {model.name} nor one of its components"
    if source.parent is model and target.parent is model:
        return "a coupling needs a component at one end at least"
    if not _has(source, is_input=source.parent is model):
        return "wrong direction: it must start at a component's output or the model's own input"
    if not _has(target, is_input=target.parent is not model):
        return "wrong direction: it must end at a component's input or the model's own output"
    return None


def _has(port: Port[Any], *, is_input: bool) -> bool:
    owner = port.parent
    named, ports = (owner.input, owner.in_ports) if is_input else (owner.output, owner.out_ports)
    return named.get(port.name) is port or port in ports


def types_clash(source: Port[Any], target: Port[Any]) -> bool:
    """Whether both have a type, and neither is a kind of the other. An int does for a float."""
    sent, taken = source.p_type, target.p_type
    if not isinstance(sent, type) or not isinstance(taken, type):
        return False
    try:
        fits = issubclass(sent, (taken, int) if taken is float else taken)
        return not fits and not issubclass(taken, sent)
    except TypeError:  # a protocol with attributes
        return False


def warn_of_clash(source: Port[Any], target: Port[Any]) -> None:
    warnings.warn(
        f"the port types clash from {source._path} to {target._path}; values pass unchecked",
        ModelWarning,
        stacklevel=3,
    )


def _noted(error: Exception, subject: str) -> Exception:
    """The message is that of xdevs, since programs print it. The note tells what it is about."""
    add_note(error, f"for {subject}")
    return error


@native.register
def _native(model: Component, name: str | None = None) -> Any:
    from devs.compat.xdevs._network import adapt

    return adapt(model, name)
