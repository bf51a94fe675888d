"""One run of any of the four models."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from devs import Simulator
from ecology.errors import EcologyError
from ecology.mussels._mussel_births import BirthDeath
from ecology.mussels.agents import Agents
from ecology.mussels.automaton import Automaton
from ecology.mussels.scenario import Scenario
from ecology.reprs import brief

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Map:
    """Every mussel of a spatial model on one day. Positions are in cell widths from top left."""

    shape: tuple[int, int]
    x: Floats
    y: Floats
    size: Floats

    __repr__ = brief

    @property
    def lattice(self) -> Floats:
        """The summed size in each cell, by row and column."""
        cells = np.zeros(self.shape)
        np.add.at(cells, (self.y.astype(int), self.x.astype(int)), self.size)
        return cells


@dataclass(frozen=True, eq=False)
class Run:
    """S (`size`), N (`mussels`) and P (`predators`) on each census `day`."""

    day: Floats
    size: Floats
    mussels: Floats
    predators: Floats
    maps: dict[float, Map] = field(default_factory=dict)
    """By day. A spatial model always maps its last."""
    events: int = 0
    transitions: int = 0

    __repr__ = brief

    @property
    def last_map(self) -> Map:
        if not self.maps:
            raise EcologyError("only the models automaton and agents have maps")
        return self.maps[max(self.maps)]


def census_days(scenario: Scenario) -> Floats:
    """Day 0, each interval after it, and the last day."""
    count = math.ceil(round(scenario.days / scenario.census_interval, 9))
    return np.append((np.arange(count) * scenario.census_interval).round(9), scenario.days)


def simulate(
    scenario: Scenario,
    seed: int | None = None,
    *,
    map_days: Iterable[float] = (),
    on_day: Callable[[int], object] | None = None,
) -> Run:
    """Run the scenario's model. `on_day` is told the day of each census."""
    days, mapped = census_days(scenario), {float(day) for day in map_days}
    for day in mapped:
        if not 0 <= day <= scenario.days:
            raise EcologyError(f"a day to map must be from 0 to {scenario.days}, not {day:g}")
    if scenario.model == "ode":
        return _solve(scenario, days)

    model: Agents | Automaton | BirthDeath
    if scenario.model == "birth-death":
        model = BirthDeath(scenario)
    else:
        model = Automaton(scenario) if scenario.model == "automaton" else Agents(scenario)
    simulator, counted = Simulator(model, seed=seed), set(days.tolist())
    census, maps = [], {}
    for day in sorted(counted | mapped):
        simulator.run(until=day)
        ended = day == scenario.days
        if day in counted:
            state = model.census()
            census.append((day, *state))
            ended = ended or scenario.stop.reached(state[0])
            if on_day is not None:
                on_day(int(day))
        if (ended or day in mapped) and not isinstance(model, BirthDeath):
            maps[day] = Map((scenario.bed.rows, scenario.bed.columns), *model.mussels().T)
        if ended:
            break
    days, size, mussels, predators = np.array(census).T
    return Run(days, size, mussels, predators, maps, model.events, simulator.transitions)


def _solve(scenario: Scenario, days: Floats) -> Run:
    from ecology.mussels.ode import solve  # SciPy is slow to load

    states = solve(scenario.parameters, scenario.bed.start_size, days)
    ends = (at + 1 for at, size in enumerate(states[0]) if scenario.stop.reached(size))
    kept = next(ends, len(days))
    size, mussels, predators = states[:, :kept]
    return Run(days[:kept], size, mussels, predators)
