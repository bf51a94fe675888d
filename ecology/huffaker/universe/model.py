"""A universe as a coupled model, and one run of it."""

import gc
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from devs import Coupled, Simulator
from ecology.huffaker.patch import Patch
from ecology.huffaker.patch.dynamics import Dynamics
from ecology.huffaker.patch.history import dynamics_for
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe._census import Census
from ecology.huffaker.universe._migration import Migration
from ecology.huffaker.universe.film import Film
from ecology.huffaker.universe.husbandry import Introductions, Replacement
from ecology.reprs import brief


class Universe(Coupled):
    """A patch for each cell, with migration, introductions, orange replacement and a census.

    ``model`` is one of ``MODELS``.
    """

    def __init__(
        self, scenario: Scenario, map_days: Iterable[int] = (), *, model: str = "lumped"
    ) -> None:
        super().__init__("universe")
        self.introductions = self.add(Introductions(scenario))
        self.replacement = self.add(Replacement(scenario))
        self.migration = self.add(Migration(scenario))
        self.census = self.add(Census(scenario, map_days))
        self.connect(self.introductions.releases, self.migration.departures)

        dynamics = dynamics_for(scenario, model)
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
        """Whether both species are alive now, on a patch or between landings."""
        prey, predators = self.migration.migrants()
        # A species present at the start of a course is present until the course ends.
        states = [patch.course.start for patch in self.patches]
        return (prey > 0 or any(state.prey for state in states)) and (
            predators > 0 or any(state.predators for state in states)
        )


@dataclass(frozen=True, eq=False)
class Run:
    """One run's results. ``census`` and ``maps`` are as ``Census`` gives them;
    ``seconds`` leaves out building the model and its tables."""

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
    model: str = "lumped",
    engine: Literal["compiled", "reference"] = "compiled",
    map_days: Iterable[int] = (),
    on_day: Callable[[int], object] | None = None,
    film: Film | None = None,
) -> Run:
    """Run a scenario once, calling ``on_day`` with each day that it completes.

    ``model`` is one of ``MODELS``. Passing one of the scenario's ``limits`` raises
    ``EcologyError``. A ``film`` is filled with the maps of its days.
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
