"""``Function``: the block that computes one signal from others."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from math import nan, ulp

from devs.checks import finite, not_negative, positive
from devs.continuous.signal import Signal, latest
from devs.errors import fault
from devs.model import INFINITY, Atomic, Model

TIME = "t"  # the argument that is the clock, and has no port
NUDGE = 1e-4  # the finite-difference step for the slope, as a fraction of the horizon


class Function(Atomic):
    """Sends ``function(*inputs)`` on ``out``, with no delay, whenever an input changes.

    It has a port for each name in ``inputs``, by default the function's own arguments;
    ``t`` is the time. It is silent until each port has had a value or has one in ``start``.

    If the inputs have slopes, the output is the function's tangent. The block sends a new
    tangent before the function deviates from the last by more than ``quantum``, or by
    ``relative`` times the largest of the inputs and the output. Without that, x' = 1 - x² from
    0 would follow its first tangent for ever.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., float],
        inputs: Sequence[str] | None = None,
        *,
        start: Mapping[str, float] | None = None,
        quantum: float = 1e-6,
        relative: float = 0.0,
    ) -> None:
        super().__init__(name)
        self.function = function
        self.quantum = positive(self, "quantum", quantum)
        self.relative = not_negative(self, "relative", relative)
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
        self.sigma = INFINITY if self._missing else 0.0

    def external(self, elapsed: float) -> None:
        for index, port in self._inlets:
            if port.values:
                self._lines[index] = latest(port)
                self._missing.discard(index)
        self.sigma = INFINITY if self._missing else 0.0

    def output(self) -> None:
        # If the last horizon passed without input, try twice as long. The tangent is computed
        # here, and not on input, so that several inputs at one instant cost one evaluation.
        signal, self._wait = self._tangent(self._horizon * 2 if self.sigma else self._horizon)
        self.out.send(signal)

    def internal(self) -> None:
        self.sigma = self._wait
        if self._wait < INFINITY:
            self._horizon = self._wait

    def _tangent(self, horizon: float) -> tuple[Signal, float]:
        """The signal to send now, and how long it holds: ``horizon`` or a halving of it."""
        now, quantum, relative = self.now, self.quantum, self.relative
        lines = [(value + slope * (now - time), slope) for value, slope, time in self._lines]
        value = finite(self, "the function's result", self.function(*[u for u, _ in lines]))
        # The minimum horizon is the time an input takes to move by its quantum. This lets the
        # block step across a discontinuity.
        shortest, size = INFINITY, abs(value)
        for u, slope in lines:
            size = max(size, abs(u))
            if slope:
                shortest = min(shortest, max(quantum, relative * abs(u)) / abs(slope))
        shortest = max(shortest, 4 * ulp(now))
        horizon = max(horizon, shortest)
        if horizon == INFINITY:
            return Signal(value, 0.0, now), INFINITY
        tolerance = max(quantum, relative * size)
        while True:
            slope = (self._value_after(lines, horizon * NUDGE) - value) / (horizon * NUDGE)
            change = self._value_after(lines, horizon) - value
            if abs(change - slope * horizon) <= tolerance:
                return Signal(value, slope, now), horizon
            if horizon <= shortest:
                chord = change / horizon
                return Signal(value, chord if abs(chord) < INFINITY else 0.0, now), horizon
            horizon = max(horizon / 2, shortest)

    def _value_after(self, lines: list[tuple[float, float]], wait: float) -> float:
        """The function after ``wait``; NaN outside its domain, where the run may never go."""
        try:
            return float(self.function(*[u + slope * wait for u, slope in lines]))
        except (ArithmeticError, ValueError, TypeError):  # TypeError: a complex power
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
