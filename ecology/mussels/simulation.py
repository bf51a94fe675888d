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
    """Every mussel of a spatial model on one day.

    Attributes
    ----------
    shape : (int, int)
        The rows and columns of the bed.
    x : ndarray
        The distance of each mussel from the left edge, in cell widths.
    y : ndarray
        Its distance from the top edge, in cell widths.
    size : ndarray
        Its length, in mm.
    """

    shape: tuple[int, int]
    x: Floats
    y: Floats
    size: Floats

    __repr__ = brief

    @property
    def lattice(self) -> Floats:
        """The summed length of the mussels in each cell, in mm, by row and column."""
        cells = np.zeros(self.shape)
        np.add.at(cells, (self.y.astype(int), self.x.astype(int)), self.size)
        return cells


@dataclass(frozen=True, eq=False)
class Run:
    """One run of a mussel bed, in any of the four models.

    Attributes
    ----------
    day : ndarray
        The days of the censuses: day 0, each ``census_interval`` after it, and the last day.
    size : ndarray
        S at each census: the summed length of the mussels, in mm per cell.
    mussels : ndarray
        N, the mussels per cell.
    predators : ndarray
        P, the predators per cell.
    maps : dict of float to Map
        The maps, by day. The automaton and the agents always map their last day, and the other two
        models have none.
    events : int
        The events of the birth-death or agent model, or the steps of the automaton; 0 for the
        equations.
    transitions : int
        The number of DEVS transitions; 0 for the equations.
    """

    day: Floats
    size: Floats
    mussels: Floats
    predators: Floats
    maps: dict[float, Map] = field(default_factory=dict)
    events: int = 0
    transitions: int = 0

    __repr__ = brief

    @property
    def last_map(self) -> Map:
        """The `Map` of the last day. For a model without space it raises `EcologyError`."""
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
    """Make one run of a mussel bed, in the model that the scenario names.

    Parameters
    ----------
    scenario : Scenario
        What to run. Its table ``run`` is not read.
    seed : int, optional
        The seed of this run. By default one is drawn. The equations need none.
    map_days : iterable of float, optional
        The days on which to record every mussel, besides the last. Models without space make no
        maps.
    on_day : callable, optional
        Called with the day of each census, rounded down. The equations do not call it.

    Returns
    -------
    Run
        The censuses, up to ``days`` or to the first that meets the scenario's ``stop``.

    Raises
    ------
    EcologyError
        If a day to map is not from 0 to ``days``, or the equations cannot be solved.

    Examples
    --------
    A bed that starts above the unstable size of 64.1 grows.

    >>> from ecology.mussels import load, simulate
    >>> run = simulate(load("mussels", "bed.start_size=80", "days=100"))
    >>> run.day.tolist(), bool(run.size[-1] > 80)
    ([0.0, 25.0, 50.0, 75.0, 100.0], True)
    """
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
