"""What happens on one patch between landings: its next event, and its state until then.

With food r, prey x and predators y, and pos(r) = 1 while there is food:

    dr/dt = -u x pos(r)      dx/dt = (b pos(r) - d) x - c x y      dy/dt = (c' x - d') y

Prey alone follow closed forms; with predators, times come from the tables.
"""

import math
import sys
from enum import StrEnum
from typing import NamedTuple

from ecology._lookup import Orbit
from ecology.huffaker.scenario import PatchParameters
from ecology.huffaker.tables import tables_for

# Rounding must never use the food up ahead of the event that says so.
CRUMB = sys.float_info.min


class State(NamedTuple):
    """Food r in whole oranges, prey x and predators y."""

    food: float
    prey: float
    predators: float


class Kind(StrEnum):
    """The events of a patch."""

    FOOD_OUT = "food_out"
    PREY_STARVED = "prey_starved"  # prey alone, without food, are down to one
    PREDATOR_PEAK = "predator_peak"  # the prey fall through x*
    PREY_CRASH = "prey_crash"  # the joint decline ends: the prey are down to one
    PREDATORS_LEAVE = "predators_leave"  # it ends: predators are down to one, or to y* with food


class Course:
    """A patch's way from ``start`` on ``day`` to its next event, ``kind`` on ``end_day``.

    ``end`` is the state then, before anyone leaves. In this base class nothing changes.
    """

    __slots__ = ("day", "end", "end_day", "kind", "start")

    def __init__(self, day: float, start: State, kind: Kind | None = None) -> None:
        self.day = day
        self.start = self.end = start
        self.kind = kind
        self.end_day = math.inf if kind is None else day

    def at(self, day: float) -> State:
        """The state on any day of the course."""
        if day <= self.day:
            return self.start
        return self.end if day >= self.end_day else self._after(day - self.day)

    def _after(self, days: float) -> State:
        return self.start


class Growth(Course):
    """Prey alone, with food: x grows at rate a = b - d, and r falls by u/a for each new prey."""

    __slots__ = ("_appetite", "_rate")

    def __init__(self, day: float, start: State, rate: float, food_use: float) -> None:
        super().__init__(day, start, Kind.FOOD_OUT)
        self._rate = rate
        self._appetite = food_use / rate
        born = start.food / self._appetite
        self.end_day = day + math.log1p(born / start.prey) / rate
        self.end = State(0.0, start.prey + born, 0.0)

    def _after(self, days: float) -> State:
        food, prey, _ = self.start
        born = prey * math.expm1(self._rate * days)
        return State(max(food - self._appetite * born, CRUMB), prey + born, 0.0)


class Starvation(Course):
    """Prey alone, without food: x decays at rate d."""

    __slots__ = ("_rate",)

    def __init__(self, day: float, start: State, rate: float) -> None:
        super().__init__(day, start, Kind.PREY_STARVED)
        self._rate = rate
        self.end_day = day + math.log(start.prey) / rate
        self.end = State(0.0, 1.0, 0.0)

    def _after(self, days: float) -> State:
        return State(0.0, max(self.start.prey * math.exp(-self._rate * days), 1.0), 0.0)


class Hunt(Course):
    """Prey and predators, along an orbit up to position ``last``, unless the food ends first.

    The prey stay within ``prey_range``, so that rounding never takes them past an event.
    """

    __slots__ = ("_last", "_orbit", "_prey_range")

    def __init__(
        self,
        day: float,
        start: State,
        kind: Kind,
        orbit: Orbit,
        last: float,
        prey_range: tuple[float, float],
    ) -> None:
        if start.food > 0 and (bare := orbit.after_eating(start.food, last)) < last:
            kind, last = Kind.FOOD_OUT, bare
        super().__init__(day, start, kind)
        self._orbit, self._last, self._prey_range = orbit, last, prey_range
        self.end_day = day + orbit.days(last)
        self.end = self._state(last)
        if kind is Kind.FOOD_OUT:
            self.end = self.end._replace(food=0.0)

    def _after(self, days: float) -> State:
        return self._state(self._orbit.after_days(days, self._last))

    def _state(self, position: float) -> State:
        prey, predators = self._orbit.populations(position)
        fewest, most = self._prey_range
        food = self.start.food
        if food > 0:
            food = max(food - self._orbit.eaten(position), CRUMB)
        return State(food, min(max(prey, fewest), most), max(predators, 1.0))


class Dynamics:
    """The rules of a patch. ``prey_stay`` (pyrem) of the prey stay when the food ends,
    and ``predator_stay`` (pdrem) of the predators at their peak."""

    def __init__(self, patch: PatchParameters, prey_stay: float, predator_stay: float) -> None:
        self.patch = patch
        self.prey_stay = prey_stay
        self.predator_stay = predator_stay
        self.tables = tables_for(patch)
        self.growth_rate = patch.prey_birth_rate - patch.prey_death_rate
        self.prey_threshold = patch.predator_death_rate / patch.predator_growth_rate  # x*
        self.predator_threshold = self.growth_rate / patch.predation_rate  # y*
        # From the predators' peak on, the prey count as below x*.
        self._below_threshold = math.nextafter(self.prey_threshold, 0)

    def course(self, day: float, state: State) -> Course:
        """What becomes of this state if nobody lands."""
        if state.predators:
            return self._hunt(day, state)
        if not state.prey:
            return Course(day, state)
        if state.food > 0:
            return Growth(day, state, self.growth_rate, self.patch.food_use)
        return Starvation(day, state, self.patch.prey_death_rate)

    def after_event(self, course: Course) -> tuple[Course, float, float]:
        """The course that follows this one's event, and the prey and predators that leave."""
        day = course.end_day
        food, prey, predators = course.end
        if course.kind is Kind.FOOD_OUT:
            staying = prey * self.prey_stay
            state = State(0.0, staying if staying >= 1 else 0.0, predators)
            if predators and staying < self.prey_threshold <= prey:
                # The prey's leaving takes them through x*, so the predators peak at once.
                return Course(day, state, Kind.PREDATOR_PEAK), prey - staying, 0.0
            return self.course(day, state), prey - staying, 0.0
        if course.kind is Kind.PREDATOR_PEAK:
            staying = predators * self.predator_stay
            state = State(food, min(prey, self._below_threshold), staying)
            return self.course(day, state), 0.0, predators - staying
        survivors = prey if course.kind is Kind.PREDATORS_LEAVE else 0.0
        return self.course(day, State(food, survivors, 0.0)), 0.0, predators

    def _hunt(self, day: float, state: State) -> Course:
        food, prey, predators = state
        table = self.tables.fed if food > 0 else self.tables.starved
        if prey < 1:
            return Course(day, state, Kind.PREY_CRASH)
        if prey >= self.prey_threshold:
            orbit = Orbit(table, prey, predators)
            return Hunt(day, state, Kind.PREDATOR_PEAK, orbit, 0.0, (self.prey_threshold, math.inf))

        fewest = max(self.predator_threshold, 1.0) if food > 0 else 1.0
        if predators <= fewest:
            return Course(day, state, Kind.PREDATORS_LEAVE)
        orbit = Orbit(table, prey, predators)
        leaving = orbit.predators_down_to(fewest, 1.0)
        crash = orbit.prey_down_to(1.0, leaving)
        kind = Kind.PREY_CRASH if crash < leaving else Kind.PREDATORS_LEAVE
        return Hunt(day, state, kind, orbit, crash, (1.0, self._below_threshold))
