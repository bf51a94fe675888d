"""The base model: a patch's differential equations, integrated numerically with event location.

It uses neither the closed forms nor the tables, so it checks both. Which event ends a phase,
who leaves then, and all of migration are the lumped model's own code.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from ecology.errors import EcologyError
from ecology.huffaker.patch.dynamics import CRUMB, Course, Kind, Phases, State

# The solver's variables: r as a fraction of the food at the start, ln(x/x*) and ln(y/y*).
# The relative error is then the same for one mite as for a million, no population can turn
# negative, and even a tiny cycle round the equilibrium keeps its relative precision.
Variables = NDArray[np.float64]
FOOD, PREY, PREDATORS = range(3)

TOLERANCE = 1e-11
# Caps the log populations against overflow. Only rejected trial steps come this far.
_LARGEST_LOG = 200.0


class Solved(Course):
    """A course whose ``solution`` maps elapsed days to the variables, scaled by ``units``.

    The prey stay within ``prey_range``, so that rounding never takes them past an event.
    """

    def __init__(
        self,
        day: float,
        start: State,
        kind: Kind,
        days: float,
        solution: Callable[[float], Variables],
        units: State,
        prey_range: tuple[float, float],
    ) -> None:
        super().__init__(day, start, kind)
        self._solution, self._units, self._prey_range = solution, units, prey_range
        self.end_day = day + days
        end = self._after(days)
        self.end = end._replace(food=0.0) if kind is Kind.FOOD_OUT else end

    def _after(self, days: float) -> State:
        left, log_prey, log_predators = self._solution(days).tolist()
        fewest, most = self._prey_range
        return State(
            self.start.food and max(self._units.food * left, CRUMB),
            min(max(self._units.prey * math.exp(log_prey), fewest), most),
            self.start.predators and max(self._units.predators * math.exp(log_predators), 1.0),
        )


class _Floor(NamedTuple):
    """A lower threshold: the event ``kind`` occurs when ``variable`` falls to ``value``."""

    kind: Kind
    variable: int
    value: float

    def height(self, variables: Variables) -> float:
        return float(variables[self.variable]) - self.value


class Equations(Phases):
    """``Dynamics`` for the base model: SciPy's DOP853 integrates each phase."""

    def _alone(self, day: float, state: State) -> Course:
        floors = [] if state.food > 0 else [self._last_prey(Kind.PREY_STARVED)]
        return self._solve(day, state, floors, (1.0, math.inf))

    def _rise(self, day: float, state: State) -> Course:
        peak = _Floor(Kind.PREDATOR_PEAK, PREY, 0.0)
        return self._solve(day, state, [peak], (self.prey_threshold, math.inf))

    def _decline(self, day: float, state: State, fewest: float) -> Course:
        leave = _Floor(Kind.PREDATORS_LEAVE, PREDATORS, math.log(fewest / self.predator_threshold))
        floors = [leave, self._last_prey(Kind.PREY_CRASH)]
        return self._solve(day, state, floors, (1.0, self._below_threshold))

    def _last_prey(self, kind: Kind) -> _Floor:
        return _Floor(kind, PREY, math.log(1 / self.prey_threshold))

    def _solve(
        self, day: float, state: State, floors: list[_Floor], prey_range: tuple[float, float]
    ) -> Course:
        """Integrate until the food ends, or a variable reaches one of ``floors``."""
        if state.food > 0:
            floors = [*floors, _Floor(Kind.FOOD_OUT, FOOD, 0.0)]

        # One event for all floors: prey that dip below 1 and recover within a step would
        # escape an event of their own, but they recover only once y is below its floor.
        def clearance(_: float, variables: Variables) -> float:
            return min(floor.height(variables) for floor in floors)

        event: Any = clearance
        event.terminal, event.direction = True, -1
        rates = self._rates(state)
        units = State(state.food, self.prey_threshold, self.predator_threshold)
        prey, predators = state.prey / units.prey, (state.predators or 1.0) / units.predators
        start = np.array([1.0, math.log(prey), math.log(predators)])
        is_cycle = state.food > 0 and state.predators > 0
        amplitude = min(math.hypot(*start[PREY:]) or 1.0, 1.0) if is_cycle else 1.0
        # Limit the step: near the equilibrium, error control would let it span half a cycle.
        days_per_radian = 1 / math.sqrt(self.growth_rate * self.patch.predator_death_rate)
        first_step = 0.3 / max(*map(abs, rates(0.0, start)), 1 / days_per_radian)
        solve = partial(
            solve_ivp,
            rates,
            (0.0, math.inf),
            start,
            method="DOP853",
            events=event,
            dense_output=True,
            rtol=TOLERANCE / 100,
            atol=TOLERANCE * np.array([1.0, amplitude, amplitude]),
            max_step=days_per_radian if is_cycle else math.inf,
        )
        try:
            result = solve(first_step=first_step)
        except ValueError:  # Older SciPy fails if the event falls exactly on the end of a step.
            result = solve(first_step=first_step * 0.7)
        if result.status != 1 or result.sol is None:
            raise EcologyError(
                f"on day {day:.1f} the solver failed on a patch with {state.prey:.4g} prey and "
                f"{state.predators:.4g} predators: {result.message}"
            )
        reached = min(floors, key=lambda floor: floor.height(result.y[:, -1]))
        return Solved(day, state, reached.kind, float(result.t[-1]), result.sol, units, prey_range)

    def _rates(self, start: State) -> Callable[[float, Variables], tuple[float, float, float]]:
        """The equations, in the solver's variables, for the phase that begins at ``start``."""
        patch, fed, hunted = self.patch, start.food > 0, start.predators > 0
        growth, death = self.growth_rate, patch.predator_death_rate
        # The lower bound on the food keeps the scaled consumption rate from overflowing.
        use = patch.food_use * self.prey_threshold / max(start.food, 1e-100) if fed else 0.0
        prey_alone = growth if fed else -patch.prey_death_rate

        def rates(_: float, variables: Variables) -> tuple[float, float, float]:
            _, log_prey, log_predators = variables.tolist()
            log_prey, log_predators = min(log_prey, _LARGEST_LOG), min(log_predators, _LARGEST_LOG)
            eating = use * math.exp(log_prey)
            if not hunted:
                return -eating, prey_alone, 0.0
            # c y = a y/y* and c' x = d' x/x*.
            prey_rate = prey_alone - growth - growth * math.expm1(log_predators)
            return -eating, prey_rate, death * math.expm1(log_prey)

        return rates
