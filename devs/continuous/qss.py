"""Quantised state system (QSS) integrators, which step when the state changes by a quantum."""

from collections.abc import Iterable
from math import copysign, isfinite, sqrt
from typing import ClassVar

from devs.checks import finite, not_negative, positive
from devs.continuous.jumps import Repeating, _Jumps, _longest_step, _stretch
from devs.continuous.signal import Signal, latest
from devs.errors import fault
from devs.model import INFINITY, Atomic
from devs.structure import removed_at
from devs.tracers import public_fields


class Integrator(Atomic):
    """Integrates the signal on ``derivative`` exactly, and sends an approximation on ``out``.

    It sends at the start, and whenever the state deviates from the last signal by
    ``max(quantum, relative * abs(state))``. ``reset`` takes a new state, or a function from the
    old state to the new.
    """

    order: ClassVar[int]
    _max_step = INFINITY
    _jumps: _Jumps | None = None
    _send_by = INFINITY  # the next jump, or the end of the longest step
    _is_timed_out = False  # whether that is what it waits for

    def __init__(
        self,
        name: str,
        start: float = 0.0,
        *,
        quantum: float,
        relative: float = 0.0,
        max_step: float = INFINITY,
        jumps: Iterable[float] | Repeating | None = None,
    ) -> None:
        super().__init__(name)
        self.derivative = self.in_port("derivative")
        self.reset = self.in_port("reset")
        self.out = self.out_port("out")
        self.quantum = positive(self, "quantum", quantum)
        self.relative = not_negative(self, "relative", relative)
        self._max_step = _longest_step(self, max_step)
        self._jumps = None if jumps is None else _Jumps(self, jumps)
        # The state is the parabola _state + _rate h + _bend h², h after _time.
        self._state = finite(self, "start", start)
        self._rate = self._bend = self._time = 0.0
        self._sent: Signal | None = None  # None while a new signal must be sent
        self._band = self.quantum

    @property
    def value(self) -> float:
        """The state at the present time, which is more accurate than the signal on ``out``."""
        wait = self.now - self._time
        return self._state + (self._rate + self._bend * wait) * wait

    def traced_state(self) -> dict[str, object]:
        """What a trace shows: the present value, and the public fields.

        :meta private:
        """
        return {"value": self.value, **public_fields(self)}

    def initialize(self) -> None:
        if (time := removed_at(self)) is not None:
            wait = time - self._time
            self._state += (self._rate + self._bend * wait) * wait
            self._rate += 2 * self._bend * wait
        self._time, self._sent, self._is_timed_out = self.now, None, False
        self.sigma = 0.0

    def output(self) -> None:
        self.out.send(self._quantised())

    def internal(self) -> None:
        self._sent = sent = self._quantised()
        self._rate += 2 * self._bend * (sent.time - self._time)
        self._state, self._time = sent.value, sent.time
        self._band = max(self.quantum, self.relative * abs(sent.value))
        if self._jumps is not None or self._max_step < INFINITY:
            # Use the planned time, since a resolution may have rounded the clock's.
            time = max(sent.time, self._send_by) if self._is_timed_out else sent.time
            self._send_by = min(time + self._max_step, _stretch(time, self._jumps)[0])
        self._schedule()

    def external(self, elapsed: float) -> None:
        now = self.now
        wait = now - self._time
        self._state += (self._rate + self._bend * wait) * wait
        self._time = now
        if self.derivative.values:
            value, slope, time = latest(self.derivative)
            self._rate, self._bend = value + slope * (now - time), slope / 2
        else:
            self._rate += 2 * self._bend * wait
        for change in self.reset.values:
            state = change(self._state) if callable(change) else change
            self._state = finite(self, "the state after a reset", state)
            self._sent = None
        self._schedule()

    def _quantised(self) -> Signal:
        now = self.now
        wait = now - self._time
        slope = self._rate + 2 * self._bend * wait if self.order == 2 else 0.0
        return Signal(self._state + (self._rate + self._bend * wait) * wait, slope, now)

    def _schedule(self) -> None:
        if not isfinite(self._state + self._rate + self._bend):
            raise fault(self, f"the state or its derivative is not finite at time {self.now}")
        self._is_timed_out = False
        if self._sent is None:
            self.sigma = 0.0
            return
        value, slope, time = self._sent
        gap = self._state - value - slope * (self._time - time)
        if abs(gap) >= self._band:
            self.sigma = 0.0
            return
        drift = self._rate - slope
        self.sigma = min(
            first_root(self._bend, drift, gap - self._band),
            first_root(self._bend, drift, gap + self._band),
        )
        if self._send_by < INFINITY:
            wait = max(self._send_by - self._time, 0.0)
            self.sigma, self._is_timed_out = min(self.sigma, wait), wait <= self.sigma


class QSS1(Integrator):
    """A first-order quantised-state integrator, which sends constant signals.

    It integrates the `~continuous.Signal` on its port ``derivative``, which is 0 until the first
    arrives. It sends on ``out`` at the start, and whenever the state is a quantum away from the
    last signal. The port ``reset`` takes a new state, or a function from the old state to the new.
    The error is proportional to the quantum, and the number of steps to 1/quantum.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    start : float, default 0.0
        The first state.
    quantum : float
        How far the state may be from the last signal, above 0.
    relative : float, default 0.0
        Widens the quantum to ``relative * abs(state)``, where that is more.
    max_step : float, default INFINITY
        The longest time between two signals.
    jumps : iterable of float, or Repeating, optional
        Times at which it sends in any case.

    Attributes
    ----------
    order : int
        The order of the method, 1.

    Raises
    ------
    ModelError
        If an argument is out of range.

    See Also
    --------
    QuantisedSystem : Makes and wires the integrators for a set of equations.

    Examples
    --------
    At a rate of 2, the state moves by a quantum every half unit of time.

    >>> from devs import Simulator
    >>> from devs.continuous import QSS1
    >>> level = QSS1("level", quantum=1)
    >>> sim = Simulator(level)
    >>> sent = sim.watch(level.out)
    >>> sim.inject(level.derivative, 2.0)
    >>> sim.run(until=1.25)
    >>> sent.times, level.value
    ([0.0, 0.5, 1.0], 2.5)
    """

    order = 1


class QSS2(Integrator):
    """A second-order quantised-state integrator, which sends sloping signals.

    It has the ports of `QSS1`: ``derivative``, ``reset`` and ``out``. Since its signals follow the
    state's slope, it sends only as the state bends away from them. The error is proportional to
    the quantum, and the number of steps to 1/√quantum.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    start : float, default 0.0
        The first state.
    quantum : float
        How far the state may be from the last signal, above 0.
    relative : float, default 0.0
        Widens the quantum to ``relative * abs(state)``, where that is more.
    max_step : float, default INFINITY
        The longest time between two signals.
    jumps : iterable of float, or Repeating, optional
        Times at which it sends in any case.

    Attributes
    ----------
    order : int
        The order of the method, 2.

    Raises
    ------
    ModelError
        If an argument is out of range.

    Examples
    --------
    At a rate of 2t the state is t², which leaves each tangent by 1 after one unit of time.

    >>> from devs import Simulator
    >>> from devs.continuous import QSS2, Signal
    >>> level = QSS2("level", quantum=1)
    >>> sim = Simulator(level)
    >>> sent = sim.watch(level.out)
    >>> sim.inject(level.derivative, Signal(0.0, slope=2.0))
    >>> sim.run(until=2.5)
    >>> sent.times, sent.values[-1]
    ([0.0, 1.0, 2.0], Signal(value=4.0, slope=4.0, time=2.0))
    """

    order = 2


def first_root(a: float, b: float, c: float) -> float:
    """The least positive h with a h² + b h + c = 0, where c is not 0; infinite if none."""
    if a == 0:
        return -c / b if b and (b > 0) != (c > 0) else INFINITY
    # Scaled, so that the squares of very large or very small states stay in range.
    size = max(abs(a), abs(b), abs(c))
    a, b, c = a / size, b / size, c / size
    discriminant = b * b - 4 * a * c
    if discriminant < 0:
        return INFINITY
    half = -(b + copysign(sqrt(discriminant), b)) / 2  # the form without cancellation
    if half == 0:
        return INFINITY
    near, far = c / half, half / a if a else INFINITY
    return near if near > 0 else far if far > 0 else INFINITY
