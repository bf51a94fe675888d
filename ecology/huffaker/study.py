"""A study of a universe: the statistics of a census, and runs in the form all systems share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from devs._aliases import keep_old_names
from ecology.huffaker.occupancy import simulate_occupancy
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Run, simulate
from ecology.huffaker.universe.film import Film
from ecology.study import Columns, Result, Trial

MAPS = 6


class Statistic(NamedTuple):
    """One figure of a run: a column of its daily census, reduced over the days."""

    label: str
    column: str
    reduce: Callable[..., float]


STATISTICS = {
    "max_prey": Statistic("maximum prey", "prey", np.max),
    "mean_prey": Statistic("mean prey", "prey", np.mean),
    "max_predators": Statistic("maximum predators", "predators", np.max),
    "mean_predators": Statistic("mean predators", "predators", np.mean),
    "mean_prey_cells": Statistic("prey cells, mean", "prey_cells", np.mean),
    "sd_prey_cells": Statistic("prey cells, sd", "prey_cells", np.std),
    "mean_predator_cells": Statistic("predator cells, mean", "predator_cells", np.mean),
    "sd_predator_cells": Statistic("predator cells, sd", "predator_cells", np.std),
}


def map_days(days: int) -> list[int]:
    """The days to map: evenly spaced, and ending on the last."""
    return sorted({days * (step + 1) // MAPS for step in range(MAPS)})


def census_result(census: Columns, coexistence: bool, **others: Any) -> Result:
    """The result of any model with a daily census: those ``STATISTICS`` that its columns allow.

    ``others`` are further fields of ``Result``.
    """
    statistics = {
        name: float(statistic.reduce(census[statistic.column]))
        for name, statistic in STATISTICS.items()
        if statistic.column in census
    }
    return Result({**statistics, "coexistence": bool(coexistence)}, {"census": census}, **others)


def patch_trial(scenario: Scenario, trial: Trial, days: Sequence[int] | None = None) -> Result:
    """One run of a model with a patch for each cell. For detail it maps the grid on ``days``."""
    if days is None:
        days = map_days(scenario.days)
    mapped = days if trial.detail else ()
    film = Film(scenario) if mapped else None
    run = simulate(
        scenario, trial.seed, model=scenario.model, map_days=mapped, on_day=trial.on_day, film=film
    )
    return patch_result(run)


def occupancy_trial(scenario: Scenario, trial: Trial) -> Result:
    """One run of the occupancy model. Its detail is the maps and the film of the grid."""
    days = map_days(scenario.days) if trial.detail else ()
    film = Film(scenario) if trial.detail else None
    return _cell_result(
        simulate_occupancy(scenario, trial.seed, map_days=days, on_day=trial.on_day, film=film)
    )


def rps_trial(scenario: Scenario, trial: Trial) -> Result:
    """Run the RPS model. It is deterministic, so the trial's seed is unused."""
    from ecology.huffaker.rps import simulate_rps  # SciPy's solvers are slow to load.

    return _cell_result(simulate_rps(scenario))


def patch_result(run: Run) -> Result:
    """A run of a patch model, in the form that all systems share."""
    return census_result(
        run.census,
        run.coexistence,
        detail=vars(run) | {"census": None},
        transitions=run.transitions,
        seconds=run.seconds,
    )


def _cell_result(run: Run) -> Result:
    return census_result(
        run.census,
        run.coexistence,
        detail={"maps": run.maps, "film": run.film},
        transitions=run.transitions,
        seconds=run.seconds,
    )


keep_old_names(__name__)
