"""The coordinator: the stepping rules of xdevs, over a native ``Simulator``."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import devs
from devs.compat.errors import not_offered
from devs.compat.running import Kernel
from devs.compat.xdevs import INFINITY
from devs.compat.xdevs._network import Network
from devs.compat.xdevs._steps import StepLog
from devs.compat.xdevs.abc.transducer import Transducer
from devs.compat.xdevs.models import Atomic, Component, Coupled, Port
from devs.errors import ModelError

__all__ = [
    "INFINITY",
    "Atomic",
    "Component",
    "Coordinator",
    "Coupled",
    "Port",
    "SimulationClock",
    "Simulator",
    "Transducer",
]

_MANUAL_STEP_ADVICE = "the kernel makes whole steps; use Coordinator.simulate(1)"


class SimulationClock:
    """``time`` is that of the step under way, and after a run that of the next event."""

    _reading: Callable[[], float] | None = None

    def __init__(self, time: float = 0) -> None:
        self.time = time

    @property
    def time(self) -> float:
        reading = self._reading  # read once: another thread may be ending the run
        return self._time if reading is None else reading()

    @time.setter
    def time(self, time: float) -> None:
        self._time = time


class Simulator:
    """In xdevs, what runs one atomic model. Here it can be imported, but not made."""

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise not_offered("xdevs.sim.Simulator", "put the model in a Coupled for a Coordinator")


class Coordinator:
    """Runs a coupled model. ``loop_limit`` is that of ``devs.Simulator``."""

    def __init__(
        self,
        model: Coupled,
        clock: SimulationClock | None = None,
        flatten: bool = False,
        *,
        loop_limit: int | None = None,
    ) -> None:
        if not isinstance(model, Coupled):
            raise TypeError(f"a Coordinator takes a Coupled of xdevs.models, not {model!r}")
        if clock is not None and not isinstance(clock, SimulationClock):
            raise TypeError(f"clock must be a SimulationClock, not {clock!r}")
        self.model = model
        self.clock = SimulationClock() if clock is None else clock
        if flatten:
            model.flatten()
        self._loop_limit = loop_limit
        self._transducers: list[Transducer] = []
        self._simulator: Kernel | None = None
        self._log: StepLog | None = None

    @property
    def simulator(self) -> devs.Simulator:
        """The native simulator, for tracers and counts. It exists after ``initialize``."""
        if self._simulator is None:
            raise ModelError(f"{self.model.name}: call the Coordinator's initialize() first")
        return self._simulator

    @property
    def time_last(self) -> float:
        if self._simulator is None:
            return 0
        return self._network.run.shown(self._simulator.now)

    @property
    def time_next(self) -> float:
        if self._simulator is None:
            return 0
        return self._network.run.shown_next(self._simulator.next_time)

    def add_transducer(self, transducer: Transducer) -> None:
        if not isinstance(transducer, Transducer):
            raise TypeError(f"add_transducer() takes a Transducer, not {transducer!r}")
        if self._simulator is not None:
            raise ModelError(f"{self.model.name}: add_transducer() must come before initialize()")
        self._transducers.append(transducer)

    def initialize(self) -> None:
        """Start the atomic models at ``clock.time``, and then the transducers."""
        start = self.clock.time
        if not 0 <= start < INFINITY:
            raise not_offered(f"a start at time {start}", "set clock.time to 0 or later")
        self._simulator = self._log = None
        self._network = network = Network(self.model, None, has_coordinator=True)
        network.run.whole = isinstance(start, int)
        # A simulator starts at 0, so for a later start, run an empty root to that time and then
        # add the model.
        root = network if start == 0 else devs.Coupled("root")
        simulator = Kernel(root, seed=0, loop_limit=self._loop_limit)
        if root is not network:
            simulator.run(start)
            root.add(network)
        self._simulator = simulator
        for transducer in self._transducers:
            transducer.initialize()

    def exit(self) -> None:
        """Call ``exit`` on the atomic models, and then on the transducers."""
        if self._simulator is not None:
            self._network.exit()
            for transducer in self._transducers:
                transducer.exit()
            self._simulator.close()
            self._log = None

    def simulate(self, num_iters: float = 10000) -> None:
        """Make that many steps, or fewer if all models go passive."""
        steps = (
            None if _number("num_iters", num_iters) == INFINITY else math.ceil(max(num_iters, 0))
        )
        with self._running() as simulator:
            if steps != 0:
                self._deliver_waiting(simulator.next_time)
                simulator.run(max_steps=steps)

    simulate_iters = simulate

    def simulate_time(self, time_interv: float = INFINITY) -> None:
        """Run from the next pending event for ``time_interv``, its end excluded."""
        with self._running() as simulator:
            end = simulator.next_time + _number("time_interv", time_interv)
            if simulator.next_time < end:
                self._deliver_waiting(simulator.next_time)
                simulator.run(end if end == INFINITY else math.nextafter(end, 0), move_clock=False)

    def inject(self, port: Port[Any], values: Any, e: float = 0) -> bool:
        """Make a step with this input at ``time_last + e``, unless that is past ``time_next``.

        A list is several messages.
        """
        if isinstance(port, str):
            raise not_offered("inject() by a port's name", "pass model.get_in_port(name)")
        now = self.simulator.now
        if port not in self._network.inlets:
            raise ValueError(f"inject() takes an input port of {self.model.name}, not {port!r}")
        if not 0 <= _number("e", e) < INFINITY:
            raise ModelError(f"{self.model.name}: inject() needs a finite e of 0 or more, not {e}")
        messages = Port(port.p_type, port.name)
        messages.extend(values if isinstance(values, list) else [values])
        time = now + e
        if time > self.simulator.next_time:
            return False
        run, whole = self._network.run, isinstance(self.time_last + e, int)
        with self._running() as simulator:
            self._deliver_waiting(time)
            for message in messages.values:
                simulator.inject(self._network.inlets[port][0], message, at=time)
            run.step, run.whole = simulator.steps + (simulator.next_time == time), whole
            simulator.run(time, max_steps=1)
        return True

    def serve(self, host: str = "localhost", port: int = 8000) -> NoReturn:
        raise not_offered(
            "Coordinator.serve()",
            "it would unpickle whatever the network sends; for live input, use a "
            "RealTimeManager with a 'function' handler",
        )

    def lambdaf(self) -> NoReturn:
        raise not_offered("Coordinator.lambdaf()", _MANUAL_STEP_ADVICE)

    def deltfcn(self) -> NoReturn:
        raise not_offered("Coordinator.deltfcn()", _MANUAL_STEP_ADVICE)

    def clear(self) -> NoReturn:
        raise not_offered("Coordinator.clear()", _MANUAL_STEP_ADVICE)

    def ta(self) -> float:
        return self.time_next - self.clock.time

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_log": None}  # a copy of a simulator has no tracers

    @contextmanager
    def _running(self) -> Iterator[devs.Simulator]:
        simulator = self.simulator
        if self._network.run.spoilt:
            raise ModelError(self._network.run.spoilt)
        if self._log is None and (ports := self._watched_ports()) is not None:
            self._log = StepLog(self._network, ports)
            simulator.add_tracer(self._log)  # type: ignore[arg-type]
            simulator.is_over = self._after_step  # type: ignore[attr-defined]
        outer, self.clock._reading = self.clock._reading, self._now
        try:
            yield simulator
        finally:
            self.clock.time = self.time_next
            self.clock._reading = outer
            for transducer in self._transducers:
                transducer._flush()

    def _now(self) -> float:
        return self.time_last

    def _watched_ports(self) -> set[Port[Any]] | None:
        """The ports whose bags ``_report`` needs; None if it need not be called at all."""
        if not self._transducers:
            return None
        return {port for transducer in self._transducers for port in transducer.target_ports}

    def _after_step(self) -> bool:
        """Runs before a run's first step too. A true result ends the run."""
        if self._log is not None and self._log.has_step:
            return self._report(*self._log.take())
        return False

    def _report(self, moved: list[Atomic], bags: dict[Port[Any], list[Any]]) -> bool:
        for transducer in self._transducers:
            transducer._record(self.time_last, self._network.layout.atomics, moved, bags)
        return False

    def _deliver_waiting(self, time: float) -> None:
        """Values added by hand to the root's inputs arrive with the next step."""
        for port in self.model.in_ports if time < INFINITY else ():
            for value in port.values:
                self.simulator.inject(self._network.inlets[port][0], value, at=time)
            port.clear()


def _number(name: str, value: float) -> float:
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, not NaN")
    return value
