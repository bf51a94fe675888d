"""``Function``: the block that computes one signal from others."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from math import nan, ulp

from devs.checks import finite, not_negative, positive
from devs.continuous._probing import OUT_OF_DOMAIN, TIMED, UNTIMED, Probes, find_jump, first_true
from devs.continuous._sliding import PERIOD, WINDOW, BlockPace, sliding_error
from devs.continuous.jumps import Repeating, _Jumps, _longest_step, _stretch
from devs.continuous.signal import Signal, latest
from devs.errors import fault
from devs.model import INFINITY, Atomic, Model

TIME = "t"  # the argument that is the clock, and has no port
NUDGE = 1e-4  # the finite-difference step for the slope, as a fraction of the horizon
_SLACK = 4  # a probe may find the function this many tolerances from the tangent


class Function(Atomic):
    """A block that computes one signal from others, with no delay.

    It has an input port for each argument of the function, and sends the result as a
    `~continuous.Signal` on ``out`` whenever an input changes. It is silent until each port has had
    a value, or has one in ``start``.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    function : callable
        Takes numbers, and returns one. An argument named ``t`` is the time, and has no port. The
        function is called ahead of the clock, so it must have no side effects.
    inputs : sequence of str, optional
        A port's name for each argument, in order. By default they are the arguments' own names, up
        to the first that has a default and is neither in ``start`` nor ``t``.
    start : mapping of str to float, optional
        First values for some or all of the inputs.
    quantum : float, default 1e-6
        How far the function may be from the last signal, above 0.
    relative : float, default 0.0
        Widens the quantum to this share of the largest of the inputs and the output, where that is
        more.
    max_step : float, default INFINITY
        The longest time for which one signal holds.
    jumps : iterable of float, or Repeating, optional
        Times at which the function jumps or has a kink. No signal is carried across one.

    Raises
    ------
    ModelError
        If ``function`` is not callable, its arguments have no names and ``inputs`` is not given,
        ``start`` names something that is not an input, or an option is out of range.

    Notes
    -----
    If the inputs have slopes, the output is the function's tangent. The block sends a new tangent
    before the function leaves the last by more than the quantum. Without that, x' = 1 - x² from 0
    would follow its first tangent for ever.

    Probes along a tangent find a change with ``t`` that lasts for a thousandth of the time since
    the start. For anything briefer, give ``jumps`` or ``max_step``.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.continuous import Function, sample
    >>> power = Function("power", lambda volts, amps: volts * amps, start={"volts": 12, "amps": 0})
    >>> sim = Simulator(power)
    >>> watts = sim.watch(power.out)
    >>> sim.inject(power.port("amps"), 2, at=5)
    >>> sim.run()
    >>> sample(watts, [4, 6]).tolist()
    [0.0, 24.0]

    A lamp is on for the first second of each minute.

    >>> from devs.continuous import Repeating
    >>> lamp = Function("lamp", lambda t: t % 60 < 1, jumps=Repeating([0, 1], every=60))
    >>> sim = Simulator(lamp)
    >>> light = sim.watch(lamp.out)
    >>> sim.run(until=200)
    >>> sample(light, [179.9, 180, 180.9, 181]).tolist()
    [0.0, 1.0, 1.0, 0.0]
    """

    _max_step = INFINITY
    _jumps: _Jumps | None = None
    _probes: Probes
    _pace: BlockPace
    _detail: int
    _clock: int | None  # which argument is the time
    # The inputs' coarsest quantum; 0 if it is not known, and None if nothing feeds back.
    _sliding_band: float | None = 0.0
    _sent: Signal | None = None  # the last tangent
    _bounds = (-INFINITY, INFINITY)  # of the times at which the function is read
    _found_jump = INFINITY  # the last jump that it found by itself
    _input_gap = INFINITY  # the life of the last tangent, if input ended it
    _allowed = INFINITY  # how far the function may be from the tangent at a probe
    _ends = INFINITY  # when the tangent runs out
    _probed = INFINITY  # how far it has been probed, if that is short of its end
    _not_before = -INFINITY  # the next tangent's time, should the clock be rounded down from it

    def __init__(
        self,
        name: str,
        function: Callable[..., float],
        inputs: Sequence[str] | None = None,
        *,
        start: Mapping[str, float] | None = None,
        quantum: float = 1e-6,
        relative: float = 0.0,
        max_step: float = INFINITY,
        jumps: Iterable[float] | Repeating | None = None,
    ) -> None:
        super().__init__(name)
        if not callable(function):
            raise fault(self, f"expected a function, such as lambda: {function!r}")
        self.function = function
        self.quantum = positive(self, "quantum", quantum)
        self.relative = not_negative(self, "relative", relative)
        self._max_step = _longest_step(self, max_step)
        self._jumps = None if jumps is None else _Jumps(self, jumps)
        self.out = self.out_port("out")
        start = start or {}
        names = arguments(self, function, {*start, TIME}) if inputs is None else list(inputs)
        self._inlets = [(i, self.in_port(key)) for i, key in enumerate(names) if key != TIME]
        self._lines = [Signal(0.0, 1.0 if key == TIME else 0.0) for key in names]
        for key, value in start.items():
            if key == TIME or key not in names:
                raise fault(self, f"start names {key!r}, which is not one of its inputs")
            self._lines[names.index(key)] = Signal(finite(self, f"the start of {key}", value))
        self._missing = {i for i, port in self._inlets if port.name not in start}
        self._horizon = 0.0  # how long the last tangent was valid for
        self._wait = INFINITY

    def initialize(self) -> None:
        self._start_checks(self.now)
        self._probed, self._not_before = INFINITY, -INFINITY
        self.sigma = INFINITY if self._missing else 0.0

    def external(self, elapsed: float) -> None:
        for index, port in self._inlets:
            if port.values:
                self._lines[index] = latest(port)
                self._missing.discard(index)
        if self.sigma > elapsed or self._probed < INFINITY:  # the tangent had not run out
            self._not_before = -INFINITY
        self._probed, self._input_gap = INFINITY, elapsed or self._input_gap
        self.sigma = INFINITY if self._missing else 0.0

    def output(self) -> None:
        if self._probed < INFINITY:
            return
        if not hasattr(self, "_probes"):  # it comes from an older checkpoint
            self._start_checks(0.0)
        if self.sigma:
            self._input_gap = INFINITY
        # If the last horizon passed without input, try twice as long. The tangent is computed
        # here, and not on input, so that several inputs at one instant cost one evaluation.
        self._sent, self._wait = self._tangent(self._horizon * 2 if self.sigma else self._horizon)
        self.out.send(self._sent)

    def internal(self) -> None:
        assert self._sent is not None
        if self._probed < INFINITY:
            self._probe(self._sent, self._probed)
            return
        time, wait = self._sent.time, self._wait
        self.sigma = wait
        pace = self._pace
        pace.steps += 1
        if pace.steps > PERIOD - WINDOW or not pace.first:
            self._check_sliding(self._sent)
        if wait == INFINITY:
            return
        self._horizon = wait
        if wait > self._probes.spacing(time, self._detail):
            self._probe(self._sent, time)
        elif time != self.now:
            self.sigma = self._ends - self.now

    def _start_checks(self, origin: float) -> None:
        ports = {index for index, _ in self._inlets}
        self._clock = next((i for i in range(len(self._lines)) if i not in ports), None)
        self._detail = UNTIMED if self._clock is None else TIMED
        self._probes, self._pace = Probes(origin), BlockPace(origin)

    def _tangent(self, horizon: float) -> tuple[Signal, float]:
        """The signal to send now, and how long it holds: ``horizon`` or a halving of it."""
        now, quantum, relative, clock = self.now, self.quantum, self.relative, self._clock
        if self._not_before > now:
            now = self._not_before
        # The minimum horizon is the time an input takes to move by its quantum. This lets the
        # block step across a discontinuity. The loop is spelt out, as it runs at every step.
        lines: list[tuple[float, float]] = []
        inputs: list[float] = []
        shortest, size = INFINITY, 0.0
        for u, slope, time in self._lines:
            u += slope * (now - time)
            magnitude = 0.0 if len(inputs) == clock else abs(u)
            lines.append((u, slope))
            inputs.append(u)
            if magnitude > size:
                size = magnitude
            if slope:
                band = relative * magnitude
                if (wait := (band if band > quantum else quantum) / abs(slope)) < shortest:
                    shortest = wait
        stop = INFINITY
        if self._jumps is not None or self._found_jump < INFINITY:
            stop, least, greatest = _stretch(now, self._jumps, self._found_jump)
            self._bounds = least, greatest
            inputs = self._bounded(inputs)
        value = finite(self, "the function's result", self.function(*inputs))
        shortest = max(shortest, 4 * ulp(now))
        horizon = min(max(horizon, shortest), self._max_step, stop - now)
        if horizon == INFINITY:
            return Signal(value, 0.0, now), INFINITY
        tolerance = max(quantum, relative * size, relative * abs(value))
        while True:
            slope = (self._value_after(lines, horizon * NUDGE) - value) / (horizon * NUDGE)
            change = self._value_after(lines, horizon) - value
            if abs(change - slope * horizon) <= tolerance:
                self._allowed = _SLACK * tolerance
                break
            if self._found_jump < INFINITY and self._finds_jump(inputs, now, now + horizon):
                return self._tangent(horizon)
            if horizon > shortest:
                horizon = max(horizon / 2, shortest)
            elif clock is not None and abs(change) * horizon > tolerance and horizon > 8 * ulp(now):
                horizon /= 2  # time has no quantum, so a chord must be short enough to integrate
            else:
                slope = change / horizon if abs(change / horizon) < INFINITY else 0.0
                self._allowed = _SLACK * max(tolerance, abs(change))
                break
        self._ends = stop if horizon == stop - now else now + horizon
        if self._ends == stop or (clock is not None and self.time_after(horizon) <= self.now):
            self._not_before = self._ends
        else:
            self._not_before = -INFINITY
        return Signal(value, slope, now), horizon

    def _finds_jump(self, inputs: list[float], start: float, end: float) -> bool:
        """Search for a jump with the time alone. A function that has had one may have more."""
        lines = [(0.0, 1.0) if i == self._clock else (u, 0.0) for i, u in enumerate(inputs)]
        jump = find_jump(lambda time: self._value_after(lines, time), start, end)
        if jump is None or jump[1] == self._found_jump:
            return False
        self._found_jump = jump[1]
        return True

    def _probe(self, sent: Signal, start: float) -> None:
        """Probe the tangent from ``start``, and end it where the function first strays from it.

        Input discards the tangent, and with it the work. So the probes of a function of time
        reach no farther ahead than the tangent is old, and the rest wait until the clock is there.
        Those of other functions thin out while input is frequent.
        """
        probes, allowed = self._probes, self._allowed
        lines = [(line.at(sent.time), line.slope) for line in self._lines]
        # Over a long time, even a deviation within the tolerance adds up in an integrator.
        adds_up = allowed / self._wait

        def strays(time: float) -> bool:
            wait = time - sent.time
            value = self._value_after(lines, wait)
            error = abs(value - sent.value - sent.slope * wait)
            return error > allowed or (error > adds_up and error > 1e-3 * abs(value))

        if not probes.first_step:
            probes.first_step = self._wait if self._clock is None else min(self._wait, 1e-4)
        spacing = probes.spacing(start, self._detail)
        if self._clock is not None:
            most = int(max(8, min(2 * (start - sent.time) / spacing, 4096)))
            times = probes.times(start, self._ends, TIMED, most)
        elif (most := max(4, int(min(4 * self._input_gap / spacing, 4096)))) < self._wait / spacing:
            times = [start + self._wait * k / most for k in range(1, most)] + [self._ends]
        else:
            times = probes.times(start, self._ends, UNTIMED, 2 * most)
        self._probed = times[-1] if times[-1] < self._ends else INFINITY
        for index, time in enumerate(times):
            if strays(time):
                time = first_true(strays, times[index - 1] if index else start, time)
                ahead = probes.times(time, self._ends, self._detail, self._detail)
                probes.learn(time, next((t for t in ahead if not strays(t)), INFINITY) - time)
                self._ends = self._not_before = time
                if self._clock is not None:
                    self._found_jump = time
                self._probed, self._horizon = INFINITY, time - sent.time
                break
        else:
            if self._probed == INFINITY and start == self.now == sent.time:
                return
        self.sigma = max(min(self._probed, self._ends) - self.now, ulp(0.0))

    def _check_sliding(self, sent: Signal) -> None:
        pace, inputs = self._pace, [line.at(sent.time) for line in self._lines]
        pace.note(inputs)
        if pace.steps >= PERIOD and pace.is_stuck(sent.time, lambda _: self._slides(inputs)):
            raise sliding_error(self, sent.time)

    def _slides(self, inputs: list[float]) -> bool:
        if self._sliding_band is None:
            return False
        band = max(self.quantum, self._sliding_band)
        return self._pace.slides(
            lambda point: self._value_after([(u, 0.0) for u in point], 0.0),
            [max(band, self.relative * abs(u)) for u in inputs],
            self._clock,
            are_guessed=not self._sliding_band,
        )

    def _bounded(self, inputs: list[float]) -> list[float]:
        if self._clock is not None:
            least, greatest = self._bounds
            if not least <= (time := inputs[self._clock]) <= greatest:
                inputs[self._clock] = least if time < least else greatest
        return inputs

    def _value_after(self, lines: list[tuple[float, float]], wait: float) -> float:
        """The function after ``wait``; NaN outside its domain, where the run may never go."""
        inputs = [u + slope * wait for u, slope in lines]
        try:
            return float(self.function(*(inputs if self._clock is None else self._bounded(inputs))))
        except OUT_OF_DOMAIN:
            return nan


def arguments(model: Model, function: Callable[..., float], known: Collection[str]) -> list[str]:
    """The function's leading arguments, up to the first with a default that is not ``known``."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise fault(model, f"expected a function with named arguments, not {function!r}") from None
    names = []
    for parameter in parameters:
        if parameter.kind is parameter.VAR_POSITIONAL:
            raise fault(model, f"the function's inputs need names, not *{parameter.name}")
        optional = parameter.default is not parameter.empty and parameter.name not in known
        if optional or parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD):
            break
        names.append(parameter.name)
    return names
