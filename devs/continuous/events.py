"""State events, and the search for them within one step of a solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, ulp

import numpy as np
from numpy.typing import NDArray

from devs.checks import finite
from devs.model._ports import OutPort

State = NDArray[np.float64]
PIECES = 8  # each solver step is searched for sign changes in this many intervals


@dataclass
class Step:
    """One step of a solver. Its ends are exact, so that neighbouring steps meet."""

    start: float
    end: float
    first: State
    last: State
    between: Callable[[float], State]

    def at(self, time: float) -> State:
        if time <= self.start:
            return self.first
        return self.last if time >= self.end else self.between(time)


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

    def value(self, time: float, state: State) -> float:
        what = f"the guard of {self.port.name!r}"
        return finite(self.port.owner, what, self.guard(time, state))

    def has_crossed(self, time: float, state: State) -> bool:
        return time > self.since and self.value(time, state) * self.side <= 0

    def find(self, step: Step, points: Sequence[tuple[float, State]]) -> float:
        """The time of the first crossing among the ``points`` of a step; infinite if none.

        Reaching zero is a crossing, and leaving it is not. Where the event has just fired,
        the guard's sign is rounding noise, and counts as zero.
        """
        before, side = step.start, 0.0
        for time, state in points:
            value = 0.0 if time == self.fired_at else self.value(time, state)
            if side and value * side <= 0 and self.direction != side:
                self.side, self.since = side, before
                return self._root(step, before, time)
            before, side = time, float(np.sign(value))
        return inf

    def _root(self, step: Step, low: float, high: float) -> float:
        """A time just at or past the crossing, never short of it."""
        from scipy.optimize import brentq

        time = brentq(
            lambda t: self.value(t, step.at(t)), low, high, xtol=ulp(high), maxiter=200, disp=False
        )
        nudge = ulp(time)
        while time < high and not self.has_crossed(time, step.at(time)):
            time, nudge = min(time + nudge, high), nudge * 2
        return time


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
    points = [(time, step.at(time)) for time in times]
    found = {event: time for event in events if (time := event.find(step, points)) < inf}
    first = min(found.values(), default=inf)
    close = first + 16 * ulp(first)  # roots that differ only by rounding count as simultaneous
    together = [event for event, time in found.items() if time <= close]
    return max((found[event] for event in together), default=inf), together
