"""A universe as a coupled model, and one run of it."""

import gc
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from devs import Coupled, ModelWarning, Simulator
from ecology.huffaker.patch import Patch
from ecology.huffaker.patch.dynamics import Dynamics
from ecology.huffaker.patch.history import dynamics_for
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe._census import Census
from ecology.huffaker.universe._migration import Migration
from ecology.huffaker.universe.film import Film
from ecology.huffaker.universe.husbandry import Introductions, Replacement
from ecology.reprs import brief


class _Unsaid(str):
    """A default that can be told from the same word given by the caller."""


_UNSAID = _Unsaid("lumped")


class Universe(Coupled):
    """One of Huffaker's universes as a coupled DEVS model, to give to a `Simulator`.

    Use it to watch, trace, draw or save a run. For the results alone,
    `ecology.huffaker.universe.simulate` is simpler. Time is in days. The model never runs out of
    events, so give ``run`` an ``until``.

    Parameters
    ----------
    scenario : Scenario
        The universe. If it names another model than "lumped", give ``model``, or you get a warning.
    map_days : iterable of int, optional
        The days on which the census also records every cell.
    model : {"lumped", "base"}, default "lumped"
        Whether a patch finds its next event in tables, or by integrating its equations.

    Attributes
    ----------
    patches : list of Patch
        An atomic model for each cell, in the order of `ecology.huffaker.scenario.Grid.index`. A
        rubber ball is a patch without food. A patch goes from event to event, and applies the rules
        for landing.
    migration : Migration
        Holds every mite that searches, waits or settles, and enforces the scenario's ``limits``.
        Its ``landings`` counts the landings so far.
    introductions : Introductions
        Releases the scenario's mites, which land at once like any migrant.
    replacement : Replacement
        Offers fresh oranges to one group of cells after another.
    census : Census
        Counts daily from what the patches report, so it never disturbs them. Its ``table()`` and
        ``maps()`` give the ``census`` and the ``maps`` of a `~ecology.huffaker.universe.Run` so
        far.

    Raises
    ------
    EcologyError
        If ``model`` is neither of the two, or a map day is not a whole day of the run.

    Notes
    -----
    ``Patch``, ``Migration`` and ``Census`` are compiled models, which Python classes can extend.
    Their sources are under ``pyx/ecology/huffaker``: the rules for landing in ``patch/_patch.pyx``,
    the phases of a patch in ``patch/_dynamics.pyx``, and the walk in ``universe/_migration.pyx``.

    Examples
    --------
    >>> from devs import Simulator
    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.universe import Universe
    >>> universe = Universe(load_scenario("huffaker-1958"))
    >>> Simulator(universe, seed=1).run(until=3)
    >>> len(universe.patches), universe.census.table()["prey_cells"].tolist()
    (120, [2, 2, 2, 2])
    """

    def __init__(
        self, scenario: Scenario, map_days: Iterable[int] = (), *, model: str = _UNSAID
    ) -> None:
        super().__init__("universe")
        self.introductions = self.add(Introductions(scenario))
        self.replacement = self.add(Replacement(scenario))
        self.migration = self.add(Migration(scenario))
        self.census = self.add(Census(scenario, map_days))
        self.connect(self.introductions.releases, self.migration.departures)

        if model is _UNSAID and scenario.model != "lumped":
            warnings.warn(
                f"the scenario names the model {scenario.model!r}, but this runs 'lumped'. Give "
                "model=, or use ecology.study.run_study, which runs the scenario's own model",
                ModelWarning,
                stacklevel=2,
            )
        dynamics = dynamics_for(scenario, "lumped" if model is _UNSAID else model)
        self.patches: list[Patch] = []
        for cell, landings in enumerate(self.migration.to_cell):
            fresh_food = self.replacement.to_cell.get(cell)
            food = 0.0 if fresh_food is None else scenario.grid.food
            patch = self.add(Patch(cell, food, scenario, dynamics))
            self.patches.append(patch)
            self.connect(landings, patch.landings)
            self.connect(patch.departures, self.migration.departures)
            self.connect(patch.reports, self.census.reports)
            if fresh_food is not None:
                self.connect(fresh_food, patch.fresh_food)
                self.connect(patch.spared, self.replacement.spared)

    def coexistence(self) -> bool:
        """Tell whether both species are alive now.

        Returns
        -------
        bool
            True if there are both prey and predators, on a patch or between landings.
        """
        prey, predators = self.migration.migrants()
        # A species present at the start of a course is present until the course ends.
        states = [patch.course.start for patch in self.patches]
        return (prey > 0 or any(state.prey for state in states)) and (
            predators > 0 or any(state.predators for state in states)
        )


@dataclass(frozen=True, eq=False)
class Run:
    """The results of one run of a universe, in any of the four models.

    Attributes
    ----------
    seed : int
        The seed of the run; 0 for the RPS model, which has no randomness.
    census : dict of str to ndarray
        Columns with a row for each day from 0: "day", "prey_cells" and "predator_cells". The lumped
        and base models add "prey" and "predators", in mites per orange equivalent. The occupancy
        and RPS models add "empty_cells" and "bare_cells".
    coexistence : bool
        Whether both species are alive at the end.
    transitions : int
        The number of DEVS transitions; 0 for the RPS model.
    landings : int
        How often a migrant landed; 0 for the RPS model.
    seconds : float
        The wall-clock time, without that of building the model and its tables.
    maps : dict of int to ndarray
        A map for each day that was asked for. In the lumped and base models it stacks three arrays,
        of food, prey and predators, each by shelf, row and column. In the occupancy model it is one
        such array, of the values of `Occupant`.
    film : Film or None
        The frames for a replay, if a film was given.
    """

    seed: int
    census: dict[str, NDArray[Any]]
    coexistence: bool
    transitions: int
    landings: int
    seconds: float
    maps: dict[int, NDArray[np.float64]]
    film: Film | None = None

    __repr__ = brief


@contextmanager
def _collector_paused(pause: bool) -> Iterator[None]:
    """Disable the cyclic garbage collector within the block, if ``pause`` is true.

    A lumped run creates no cyclic garbage, yet scanning every patch and port for it would take a
    third of the time on a large grid. SciPy's solver, in the base model, does create some.
    """
    pause = pause and gc.isenabled()
    if pause:
        gc.disable()
    try:
        yield
    finally:
        if pause:
            gc.enable()


def simulate(
    scenario: Scenario,
    seed: int,
    *,
    model: str = _UNSAID,
    engine: Literal["compiled", "reference"] = "compiled",
    map_days: Iterable[int] = (),
    on_day: Callable[[int], object] | None = None,
    film: Film | None = None,
) -> Run:
    """Make one run of a universe in the lumped or the base model.

    To run whichever of the four models the scenario names, use `ecology.study.run_study`.

    Parameters
    ----------
    scenario : Scenario
        The universe. Its key ``run`` is not read. If it names another model than "lumped", give
        ``model``, or you get a warning.
    seed : int
        The seed of this run.
    model : {"lumped", "base"}, default "lumped"
        Whether a patch finds its next event in tables, or by integrating its equations, which is
        hundreds of times slower.
    engine : {"compiled", "reference"}, default "compiled"
        The engine of the `Simulator`.
    map_days : iterable of int, optional
        The days on which to record every cell, from 0 to ``scenario.days``.
    on_day : callable, optional
        Called with each day, from 1, once it is complete.
    film : Film, optional
        An ``ecology.huffaker.universe.film.Film``, which is filled with the frames of a replay.

    Returns
    -------
    Run
        The daily census, the maps, and whether both species lasted.

    Raises
    ------
    EcologyError
        If the run passes one of the scenario's ``limits``, a patch leaves the range of the tables,
        or ``model`` or a map day is not allowed.

    Examples
    --------
    The universe of 1958 starts with five prey on each of two oranges.

    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.universe import simulate
    >>> run = simulate(load_scenario("huffaker-1958", ["days=3"]), seed=1, map_days=[0])
    >>> run.census["prey_cells"].tolist()
    [2, 2, 2, 2]
    >>> food, prey, predators = run.maps[0]
    >>> prey.shape, prey[prey > 0].tolist()
    ((1, 10, 12), [5.0, 5.0])
    """
    map_days = frozenset(map_days)
    universe = Universe(scenario, map_days.union(film.days if film else ()), model=model)
    # No loop limit: a large introduction takes many steps at one instant, and limits.landings
    # stops any loop that really is endless.
    simulator = Simulator(universe, seed=seed, engine=engine, loop_limit=sys.maxsize)
    dynamics = universe.patches[0].dynamics
    tables = dynamics.tables if isinstance(dynamics, Dynamics) else ()

    def clock() -> float:
        """Wall-clock time, excluding the time spent computing rows of the tables."""
        return time.perf_counter() - sum(table.seconds for table in tables)

    seconds = 0.0
    maps = {}
    if film:
        first_stop = 0
    elif on_day is not None:
        first_stop = 1
    else:
        first_stop = scenario.days
    for day in range(first_stop, scenario.days + 1):
        started = clock()
        with _collector_paused(model == "lumped"):
            simulator.run(until=day)
        seconds += clock() - started
        if film and day in film.days:  # one at a time: a large grid's maps would fill the memory
            film.add(day, layers := universe.census.take_map(day))
            if day in map_days:
                maps[day] = layers
        if day and on_day is not None:
            on_day(day)
    return Run(
        seed=seed,
        census=universe.census.table(),
        coexistence=universe.coexistence(),
        transitions=simulator.transitions,
        landings=universe.migration.landings,
        seconds=seconds,
        maps=dict(sorted((universe.census.maps() | maps).items())),
        film=film,
    )
