"""Coordinators and simulators, as programs see them. ``_processors`` does their work."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NoReturn, Self

import devs
from devs.compat.errors import missing_attribute, missing_from_module, not_offered
from devs.compat.xdevs import INFINITY, T, _lend
from devs.compat.xdevs._network import Lease, Network
from devs.compat.xdevs._processors import AtomicProcessor, CoupledProcessor, Engine, Processor, Time
from devs.compat.xdevs._steps import NativeSimulator
from devs.compat.xdevs.abc.transducer import Transducer
from devs.compat.xdevs.models import Atomic, Component, Coupled, Port
from devs.errors import ModelError
from devs.kernel.extension import event_times

__all__ = [
    "INFINITY",
    "AbstractSimulator",
    "Atomic",
    "Component",
    "Coordinator",
    "Coupled",
    "Port",
    "SimulationClock",
    "Simulator",
    "T",
    "Transducer",
]
__getattr__ = missing_from_module(__name__)
_lend(
    globals(),
    "itertools logging pickle",
    abc="ABC abstractmethod",
    collections="defaultdict",
    typing="Generator Optional",
)

MAX_DEPTH = 10_000  # of coupled models, since a step recurses on the C stack

_Targets = dict[Any, list[Transducer]]  # by port or by model


class SimulationClock(Time):
    """``time`` is that of the step under way, and after a run that of the next event."""

    def __init__(self, time: float = 0) -> None:
        self.time = time

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_time": self.time}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.time = vars(self).pop("_time")


class AbstractSimulator(ABC):
    """What runs a model: a ``Simulator`` an atomic one, and a ``Coordinator`` a coupled one."""

    __getattr__ = missing_attribute

    def __init__(
        self, model: Any, clock: SimulationClock, event_transducers_mapping: _Targets | None = None
    ) -> None:
        self.model = model
        self.clock = clock
        self.time_last: float = 0
        self.time_next: float = 0
        self.event_transducers = _of_ports(model, event_transducers_mapping)

    @property
    def imminent(self) -> bool:
        """Whether the model is due at ``clock.time``, or has input."""
        return bool(self.clock.time == self.time_next or not self.model.in_empty())

    def trigger_event_transducers(self) -> None:
        """Tell the transducers which of their ports are in use."""
        if targets := self.event_transducers:
            for port in (*self.model.used_in_ports, *self.model.used_out_ports):
                for transducer in targets.get(port, ()):
                    transducer.add_imminent_port(port)

    @abstractmethod
    def initialize(self) -> None:
        """Start the atomic models at ``clock.time``."""

    @abstractmethod
    def exit(self) -> None:
        """Call ``exit`` on the atomic models."""

    @abstractmethod
    def ta(self) -> float:
        """The time advance."""

    @abstractmethod
    def lambdaf(self) -> None:
        """Have the models that are due at ``clock.time`` give their output, and pass it on."""

    @abstractmethod
    def deltfcn(self) -> Any:
        """Make the transitions at ``clock.time``, and update ``time_last`` and ``time_next``."""

    @abstractmethod
    def clear(self) -> None:
        """Empty the ports."""


def _kept_by_processor(name: str) -> Any:
    return property(
        lambda face: getattr(face._processor, name),
        lambda face, value: setattr(face._processor, name, value),
    )


class _Face(AbstractSimulator):
    _processor: Processor

    time_last = _kept_by_processor("time_last")
    time_next = _kept_by_processor("time_next")
    event_transducers = _kept_by_processor("event_transducers")

    def lambdaf(self) -> None:
        self._started().lambdaf()

    def clear(self) -> None:
        self._started().clear()

    def _started(self) -> Any:
        self._processor.engine.calls += 1
        return self._processor

    def _is_customised(self) -> bool:
        """Whether a subclass or a patch has replaced a method that a step calls."""
        kind, own = type(self), vars(self)
        methods = _STEP_METHODS[Simulator if isinstance(self, Simulator) else Coordinator]
        return any(name in own or getattr(kind, name) is not kept for name, kept in methods)


class Simulator(_Face):
    """``Simulator(model, clock, event_transducers_mapping=None, state_transducers_mapping=None)``

    Runs one atomic model.
    """

    _processor: AtomicProcessor

    state_transducers = _kept_by_processor("state_transducers")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._set_up(*args, **kwargs)

    def _set_up(
        self,
        model: Atomic,
        clock: SimulationClock,
        event_transducers_mapping: _Targets | None = None,
        state_transducers_mapping: _Targets | None = None,
    ) -> None:
        if not isinstance(model, Atomic):
            raise TypeError(f"a Simulator takes an Atomic of xdevs.models, not {model!r}")
        self._processor = AtomicProcessor(self, model, Engine(clock))
        super().__init__(model, clock, event_transducers_mapping)
        if state_transducers_mapping:
            self.state_transducers = state_transducers_mapping.get(model)

    @property
    def ta(self) -> float:  # type: ignore[override]
        return self.model.ta()  # type: ignore[no-any-return]

    def initialize(self) -> None:
        processor = self._processor
        if processor.is_top:
            Lease(processor.engine, processor).take(self.model)
            processor.hold_ports()
        processor.initialize()

    def exit(self) -> None:
        self.model.exit()

    def deltfcn(self) -> Self | None:
        return self if self._started().deltfcn() else None


class Coordinator(_Face):
    """Runs a coupled model. ``loop_limit`` is that of ``devs.Simulator``."""

    event_transducers_mapping: _Targets | None = None
    state_transducers_mapping: _Targets | None = None

    def __init__(
        self,
        model: Coupled,
        clock: SimulationClock | None = None,
        flatten: bool = False,
        event_transducers_mapping: _Targets | None = None,
        state_transducers_mapping: _Targets | None = None,
        *,
        loop_limit: int | None = None,
    ) -> None:
        if not isinstance(model, Coupled):
            raise TypeError(f"a Coordinator takes a Coupled of xdevs.models, not {model!r}")
        if clock is not None and not isinstance(clock, SimulationClock):
            raise TypeError(f"clock must be a SimulationClock, not {clock!r}")
        clock = SimulationClock() if clock is None else clock
        self._processor = CoupledProcessor(self, model, Engine(clock))
        super().__init__(model, clock, event_transducers_mapping)
        if flatten:
            model.flatten()
        self.coordinators: list[Coordinator] = []
        self.simulators: list[Simulator] = []
        self.ports_to_serve: dict[str, Port[Any]] = {}
        self.event_transducers_mapping = event_transducers_mapping
        self.state_transducers_mapping = state_transducers_mapping
        self._loop_limit = loop_limit
        self._transducers: list[Transducer] = []
        self._simulator: devs.Simulator | None = None

    @property
    def simulator(self) -> devs.Simulator:
        """The native simulator, for tracers and counts. It exists after ``initialize``."""
        self._started()
        if self._simulator is None:
            raise ModelError(f"{self.model.name}: only the outermost Coordinator can do this")
        return self._simulator

    @property
    def root_coordinator(self) -> bool:
        return self.model.parent is None

    @property
    def processors(self) -> Iterator[AbstractSimulator]:
        yield from self.coordinators
        yield from self.simulators

    @property
    def imminent_processors(self) -> Iterator[AbstractSimulator]:
        return (processor for processor in self.processors if processor.imminent)

    def add_transducer(self, transducer: Transducer) -> None:
        if not isinstance(transducer, Transducer):
            raise TypeError(f"add_transducer() takes a Transducer, not {transducer!r}")
        if self._processor.engine.root is not None:
            raise ModelError(f"{self.model.name}: add_transducer() must come before initialize()")
        self._transducers.append(transducer)

    def initialize(self) -> None:
        """Start the atomic models at ``clock.time``, and then the transducers."""
        for face in self._build():
            if isinstance(face, Coordinator):
                face._processor.update_times()
            else:
                face.initialize()
        for transducer in self._transducers:
            transducer.initialize()

    def exit(self) -> None:
        """Call ``exit`` on the atomic models, and then on the transducers."""
        for face in self._below():
            if isinstance(face, Simulator):
                face.exit()
        if self._simulator is not None:
            for transducer in self._transducers:
                transducer.exit()
            self._simulator.close()

    def simulate(self, num_iters: float = 10000) -> None:
        """Make that many steps, or fewer if all models go passive."""
        steps = (
            None if _number("num_iters", num_iters) == INFINITY else math.ceil(max(num_iters, 0))
        )
        with self._running() as simulator:
            self.clock.time = self.time_next
            simulator.run(max_steps=steps)

    simulate_iters = simulate

    def simulate_time(self, time_interv: float = INFINITY) -> None:
        """Run from the next pending event for ``time_interv``, its end excluded."""
        with self._running() as simulator:
            self.clock.time = self.time_next
            if _number("time_interv", time_interv) < INFINITY:
                self._processor.engine.end = self.time_next + time_interv
            simulator.run()

    def inject(self, port: Port[Any], values: Any, e: float = 0) -> bool:
        """Make a step with this input at ``time_last + e``, unless that is past ``time_next``.

        A list is several messages.
        """
        if isinstance(port, str):
            raise not_offered("inject() by a port's name", "pass model.get_in_port(name)")
        owner = getattr(port, "parent", None)
        is_near = owner is self.model or getattr(owner, "parent", None) is self.model
        if owner is None or not is_near or port not in owner.in_ports:
            raise ValueError(
                f"inject() takes an input port of {self.model.name} or of one of its components, "
                f"not {port!r}"
            )
        if not 0 <= _number("e", e) < INFINITY:
            raise ModelError(f"{self.model.name}: inject() needs a finite e of 0 or more, not {e}")
        with self._running():
            time = self.time_last + e
            if time > self.time_next:
                return False
            port.extend(values if isinstance(values, list) else [values])
            self.clock.time = time
            is_due = time == self.time_next or self._processor.ta() == 0
            self._processor.engine.make_step(time, is_due)
        return True

    def serve(self, host: str = "localhost", port: int = 8000) -> NoReturn:
        raise not_offered(
            "Coordinator.serve()",
            "it would unpickle whatever the network sends; for live input, use a "
            "RealTimeManager with a 'function' handler",
        )

    def ta(self) -> float:
        return self._processor.ta()  # type: ignore[no-any-return]

    def deltfcn(self) -> None:
        processor = self._started()
        if processor.is_top:
            processor.engine.transition_by_hand()
        else:
            processor.deltfcn()

    def propagate_output(self, comp: Component) -> None:
        """Pass a component's output on to its siblings and to this model's output ports."""
        self._processor.propagate_output(comp)

    def propagate_input(self) -> None:
        """Pass this model's input on to its components."""
        self._processor.propagate_input()

    def _execute_transducers(self) -> None:
        for transducer in self._transducers:
            transducer.trigger(self.clock.time)

    def _started(self) -> CoupledProcessor:
        processor = self._processor
        if processor.engine.root is None:
            raise ModelError(f"{self.model.name}: call the Coordinator's initialize() first")
        if processor.engine.spoilt:
            raise ModelError(processor.engine.spoilt)
        if len(self.coordinators) + len(self.simulators) != len(processor.children):
            raise not_offered("changing a Coordinator's processors", "make a new Coordinator")
        processor.engine.calls += 1
        return processor

    @contextmanager
    def _running(self) -> Iterator[devs.Simulator]:
        simulator, root = self.simulator, self._processor
        if root.engine.is_stepping:
            raise ModelError(f"{self.model.name}: its Coordinator is in the middle of a step")
        root.is_customised = self._is_customised()
        for transducer in self._transducers:
            transducer._is_buffered = True
        try:
            yield simulator
        finally:
            root.engine.end = None
            for transducer in self._transducers:
                transducer._is_buffered = False
                transducer._flush()
        if root.engine.spoilt:
            raise ModelError(root.engine.spoilt)

    def _build(self) -> list[_Face]:
        """Make the processors and the native simulator. Return all, children first."""
        engine = Engine(self.clock)
        engine.network = network = Network(self.model, None, has_coordinator=True)
        self._map_transducers(network.layout.components)
        mappings = self.event_transducers_mapping, self.state_transducers_mapping
        self._processor = engine.root = CoupledProcessor(self, self.model, engine)
        self._processor.has_transducers = bool(self._transducers)
        self.event_transducers = _of_ports(self.model, mappings[0])
        twins = {id(adapter.source): adapter for adapter in network.run.adapters}
        faces: dict[int, _Face] = {}
        depths: dict[int, int] = {}
        for part in network.layout.components:
            face: _Face
            if isinstance(part, Coupled):
                face = (
                    self if part is self.model else Coordinator(part, self.clock, False, *mappings)
                )
                face._adopt([faces[id(child)] for child in part.components])
                depths[id(part)] = 1 + max(
                    (depths.get(id(child), 0) for child in part.components), default=0
                )
            else:
                face = Simulator(part, self.clock, *mappings)
                face._processor.twin = twins[id(part)]
                network.processors[twins[id(part)]] = face._processor
            faces[id(part)] = face
        if depths[id(self.model)] > MAX_DEPTH:
            engine.root = None  # type: ignore[assignment]
            raise not_offered(f"over {MAX_DEPTH:,} levels of coupled models", "pass flatten=True")
        for face in faces.values():
            processor = face._processor
            processor.engine, processor.is_customised = engine, face._is_customised()
            Lease(engine, processor).take(face.model)
            processor.hold_ports()
        self._simulator = NativeSimulator(engine, self._loop_limit)
        return list(faces.values())

    def _adopt(self, children: list[_Face]) -> None:
        self.coordinators = [child for child in children if isinstance(child, Coordinator)]
        self.simulators = [child for child in children if isinstance(child, Simulator)]
        self._processor.adopt(
            [child._processor for child in (*self.coordinators, *self.simulators)]
        )

    def _map_transducers(self, components: list[Component]) -> None:
        if self._transducers:
            by_port: _Targets = defaultdict(list)
            by_model: _Targets = defaultdict(list)
            self.event_transducers_mapping, self.state_transducers_mapping = by_port, by_model
            for transducer in self._transducers:
                transducer._order_targets(components)
                for port in transducer.target_ports:
                    by_port[port].append(transducer)
                for model in transducer.target_components:
                    by_model[model].append(transducer)

    def _below(self) -> list[AbstractSimulator]:
        """This coordinator and all processors below it, children first."""
        found: list[AbstractSimulator] = []
        pending: list[AbstractSimulator] = [self]
        while pending:
            found.append(face := pending.pop())
            pending += face.processors if isinstance(face, Coordinator) else ()
        return found[::-1]

    # ---- For pickles of the first release, whose coordinators ran on the kernel's engine ----

    @cached_property
    def _processor(self) -> CoupledProcessor:  # type: ignore[override]
        """Converts one at its first use, since its models may be incomplete while it loads."""
        simulator, transducers = self._simulator, self._transducers
        Coordinator.__init__(self, self.model, self.clock, loop_limit=self._loop_limit)
        self._transducers = transducers
        if simulator is not None:
            run = vars(self).pop("_network").run
            times = {id(twin.source): event_times(simulator, twin) for twin in run.adapters}
            for face in self._build():
                if isinstance(face, Simulator):
                    last, due = times[id(face.model)]
                    face.time_last = run.shown(last)
                    face._processor.reschedule(run.shown_next(due))
                elif isinstance(face, Coordinator):
                    face.time_last = run.shown(simulator.now)
                    if not face._processor.children:
                        face._processor.reschedule(INFINITY)
            self._processor.reschedule(run.shown_next(simulator.next_time))
        return self._processor

    def _after_step(self) -> bool:
        """Their native simulators' checkpoints name this as the condition to stop."""
        return False


_STEP_METHODS = {
    kind: [
        (name, getattr(kind, name))
        for name in f"lambdaf deltfcn clear trigger_event_transducers {more}".split()
    ]
    for kind, more in (
        (Simulator, ""),
        (Coordinator, "ta propagate_input propagate_output _execute_transducers"),
    )
}


def _of_ports(model: Component, targets: _Targets | None) -> _Targets | None:
    if not targets:
        return None
    ports = (*model.in_ports, *model.out_ports)
    return {port: targets[port] for port in ports if port in targets} or None


def _number(name: str, value: float) -> float:
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, not NaN")
    return value
