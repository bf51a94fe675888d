"""State events, and the search for them within one step of a solver."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf, isfinite, ulp
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.checks import finite
from devs.continuous._probing import first_true
from devs.continuous._solver import StoredInterpolant
from devs.errors import ModelWarning
from devs.model._ports import OutPort

State = NDArray[np.float64]
PIECES = 8  # each solver step is searched for sign changes in at least this many intervals
_TOUCH = 1e-9  # a guard touches zero if it dips to this share of its values on either side


@dataclass
class Step:
    """One step of a solver. Its ends are exact, so that neighbouring steps meet."""

    start: float
    end: float
    first: State
    last: State
    between: Callable[[Any], State]

    def at(self, time: float) -> State:
        if time <= self.start:
            return self.first
        return self.last if time >= self.end else self.between(time)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "between": StoredInterpolant(self.between, self.start, self.end)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self.between, StoredInterpolant):
            self.between = self.between.open()


@dataclass(eq=False)
class StateEvent:
    port: OutPort
    guard: Callable[[float, State], float]
    action: Callable[[], object] | None
    direction: int
    fired_at: float = -inf
    # Of the crossing last found: the guard's sign before it, and a time when it had that sign.
    side: float = 0.0
    since: float = inf
    # When other events last fired without this one, and the sign that its guard was just taking
    # then, or 0. A guard at exactly zero counts as having taken it.
    _passed_at = -inf
    _passing = 0.0
    # Whether the guard gives 0 and 1 for false and true. That is open while it has given nothing
    # else, and has not yet jumped from 0 to 1.
    _is_flag: bool | None = field(default=None, init=False, repr=False)
    _first_seen = inf
    _has_moved = False  # whether the guard has been anything but zero

    def value(self, time: float, state: State) -> float:
        value = self.guard(time, state)
        if not (isinstance(value, float) and isfinite(value)):
            if isinstance(value, np.ndarray) and not value.ndim:  # as np.where gives
                value = value.item()
            if isinstance(value, bool | np.bool_):
                return 1.0 if value else -1.0
            value = finite(self.port.owner, f"the guard of {self.port.name!r}", value)
        if self._is_flag is not False:
            if value not in (0, 1):
                self._is_flag = False
            elif self._is_flag and not value:
                return -1.0
        return float(value)

    def _warn(self, what: str) -> None:
        message = f"{self.port.owner.path}: the guard of {self.port.name!r} {what}"
        warnings.warn(message, ModelWarning, stacklevel=3)

    def has_crossed(self, time: float, state: State) -> bool:
        return time > self.since and self.value(time, state) * self.side <= 0

    def find(self, step: Step, points: Sequence[tuple[float, State]]) -> float:
        """The time of the first crossing among the ``points`` of a step; infinite if none.

        Reaching zero is a crossing, and leaving it is not. Where the event has just fired,
        the guard's sign is rounding noise, and counts as zero.
        """
        fired_at = -inf if self._passed_at == self.fired_at else self.fired_at
        times = [time for time, _ in points]
        values = [0.0 if time == fired_at else self.value(time, state) for time, state in points]
        if self._is_flag is None or not self._has_moved:
            was_flag = self._is_flag
            self._examine_rest(step, [*zip(times, values, strict=True)][times[0] == fired_at :])
            if self._is_flag and not was_flag:
                return self.find(step, points)
        if min(values) > 0 or max(values) < 0:
            nearest, farthest = sorted((abs(min(values)), abs(max(values))))
            if nearest > 4 * (farthest - nearest):
                return inf
        if times[0] == self._passed_at and not values[0] and values[1] * self._passing < 0:
            values[0] = self._passing
        before, side = step.start, 0.0
        for time, value in sorted(
            [*zip(times, values, strict=True), *self._dips(step, times, values)]
        ):
            if side and value * side <= 0 and self.direction != side:
                self.side, self.since = side, before
                return self._root(step, before, time)
            before, side = time, 1.0 if value > 0 else -1.0 if value else 0.0
        return inf

    def _examine_rest(self, step: Step, values: list[tuple[float, float]]) -> None:
        """Where the guard leaves a rest at zero, recognise a flag, or warn that no event comes."""
        self._first_seen = min(self._first_seen, step.start)
        has_moved = self._has_moved or self.fired_at > -inf
        for (before, old), (after, new) in pairwise(values):
            has_moved = has_moved or bool(old)
            if old or not new or (has_moved and self._is_flag is not None):
                continue
            time = first_true(lambda t: bool(self.value(t, step.at(t))), before, after)
            is_jump = abs(self.value(time, step.at(time))) > max(1e-3 * abs(new), 1e-9)
            # A guard that only starts at zero stays there for no longer than rounding hides it.
            rest = (time - self._first_seen) / (step.end - step.start)
            is_missed = self.direction * new > 0 if self.direction else is_jump
            if self._is_flag is None and new == 1 and rest > 1e-7:
                self._is_flag = True
            elif is_missed and not has_moved and rest > 0.1:
                self._warn(
                    f"rests at zero, and leaves it at time {time:g}. Only reaching zero is an "
                    "event. If one is meant here, let the guard give a bool, or a number that "
                    "changes its sign"
                )
            has_moved = True
        self._has_moved = has_moved or any(value for _, value in values)

    def _dips(
        self, step: Step, times: list[float], values: list[float]
    ) -> list[tuple[float, float]]:
        """Points at which the guard is at zero or past it, between neighbours of one sign."""
        dips, last = [], len(times) - 1
        padded = [values[0], *values, values[-1]]
        for k, (left, value, right) in enumerate(zip(padded, values, padded[2:], strict=False)):
            if not (left >= value <= right if value > 0 else left <= value >= right) or not value:
                continue
            side, size = np.sign(value), abs(value)
            if (farthest := max(abs(left), abs(right))) < 1.25 * size:
                continue

            def distance(time: float, side: float = side) -> float:
                return self.value(time, step.at(time)) * side

            low, high = times[max(k - 1, 0)], times[min(k + 1, last)]
            inside = times[k] + (high - low) * (1e-6 if k == 0 else -1e-6)
            if k in (0, last) and distance(inside) >= size:
                continue
            time, least = _lowest(distance, low, high)
            if least <= _TOUCH * farthest and least < size:
                dips.append((time, side * min(least, 0.0)))
        return dips

    def _root(self, step: Step, low: float, high: float) -> float:
        """A time just at or past the crossing, never short of it."""
        from scipy.optimize import brentq

        def value(time: float) -> float:
            return self.value(time, step.at(time))

        def has_crossed(time: float) -> bool:
            return self.has_crossed(time, step.at(time))

        if not has_crossed(high):  # it only touches zero
            return high
        time = low
        if value(low) * self.side > 0:
            time = brentq(value, low, high, xtol=ulp(high), maxiter=200, disp=False)
        nudge = ulp(time)
        while time < high and not has_crossed(time):
            time, nudge = min(time + nudge, high), nudge * 2
        # Brent's method stops at any zero, and the guard may have been resting there.
        earlier = time - max((high - low) * 1e-9, 64 * ulp(time))
        return first_true(has_crossed, low, earlier) if has_crossed(earlier) else time

    def _stay(self, time: float, points: Sequence[tuple[float, State]]) -> float:
        """How long the guard would stay across, after the crossing at ``time``."""
        back = (t for t, state in points if t > time and not self.has_crossed(t, state))
        return next(back, inf) - time

    def _stand_by(self, step: Step, time: float, now: float) -> None:
        """Other events fire at ``time``, which the clock calls ``now``."""
        moment = max((step.end - step.start) / 1024, 4 * ulp(time))
        earlier, later = max(time - moment, step.start), time + moment
        sign = float(np.sign(self.value(later, step.between(later))))
        self._passed_at = now
        self._passing = sign if self.value(earlier, step.at(earlier)) * sign <= 0 else 0.0


def first_events(
    events: Sequence[StateEvent], step: Step, min_gap: float
) -> tuple[float, list[StateEvent]]:
    """The time of the step's first crossing, and the events that have crossed by then."""
    if not events:
        return inf, []
    times = np.linspace(step.start, step.end, PIECES + 1).tolist()
    if any(
        event.fired_at == step.start or not event.value(step.start, step.first) for event in events
    ):
        # A guard that starts at zero may soon return, so refine the grid geometrically near the
        # start.
        wait = times[1] - step.start
        soonest = max(min_gap / 1024, wait * 1e-8)
        while (wait := wait / 4) > soonest:
            times.insert(1, step.start + wait)
    return _first_among(events, step, [(time, step.at(time)) for time in times])


def _first_among(
    events: Sequence[StateEvent], step: Step, points: Sequence[tuple[float, State]]
) -> tuple[float, list[StateEvent]]:
    found = {event: time for event in events if (time := event.find(step, points)) < inf}
    first = min(found.values(), default=inf)
    close = first + 16 * ulp(first)  # roots that differ only by rounding count as simultaneous
    together = [event for event, time in found.items() if time <= close]
    return max((found[event] for event in together), default=inf), together


def _lowest(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """A time where the function is negative, or else its minimum; and its value there.

    This is a golden-section search. SciPy's stop at the square root of the precision, which is
    too soon to tell whether a guard such as ``abs(t - 5)`` touches zero.
    """
    best = low + (high - low) * 0.382
    least = function(best)
    while least >= 0 and high - low > 4 * ulp(high):
        trial = best + 0.382 * ((high if high - best > best - low else low) - best)
        if (value := function(trial)) < least:
            best, trial, least = trial, best, value
        if trial == best:
            break
        low, high = (low, trial) if trial > best else (trial, high)
    return best, least
