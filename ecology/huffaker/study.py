"""A study of a universe: the statistics of a census, and runs in the form all systems share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from ecology import study as general
from ecology.huffaker.film import Film
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Run, simulate
from ecology.reprs import brief
from ecology.study import Columns, Result, Trial
from ecology.study import Estimate as Estimate
from ecology.study import run_seed as run_seed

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
    return _result(run)


def _result(run: Run) -> Result:
    return census_result(
        run.census,
        run.coexistence,
        detail=vars(run) | {"census": None},
        transitions=run.transitions,
        seconds=run.seconds,
    )


@dataclass(frozen=True)
class Study:
    """The runs of a patch model. ``scenario`` holds the seed, so it repeats the study."""

    scenario: Scenario
    seed: int
    runs: tuple[Run, ...]

    __repr__ = brief

    @classmethod
    def of(cls, study: general.Study[Scenario]) -> Self:
        """The runs behind a general study of ``patch_trial``."""
        runs = (Run(**each.detail | {"census": each.tables["census"]}) for each in study.results)
        return cls(study.scenario, study.seed, tuple(runs))

    @cached_property
    def general(self) -> general.Study[Scenario]:
        """The same study, in the form that all systems share."""
        return general.Study(self.scenario, self.seed, tuple(map(_result, self.runs)))

    @property
    def coexisting(self) -> int:
        """How many runs end with both species alive."""
        return sum(bool(run.coexistence) for run in self.runs)

    @property
    def transitions(self) -> int:
        return self.general.transitions

    @property
    def seconds(self) -> float:
        return self.general.seconds

    def values(self, name: str) -> list[float]:
        """One of ``STATISTICS`` for each run, in run order."""
        return self.general.values(name)

    def estimate(self, name: str) -> Estimate:
        """The mean of one of ``STATISTICS``, with Student's t interval."""
        return self.general.estimate(name)


def run_study(
    scenario: Scenario,
    on_day: Callable[[int, int], object] | None = None,
    *,
    map_days: Sequence[int] = (),
    jobs: int | None = 1,
) -> Study:
    """Make the runs of the scenario's patch model, drawing a seed if it has none.

    ``on_day`` gets the run's number, from 1, and each day that it completes. The first run
    also maps the grid on ``map_days``. ``ecology.study.run_study`` runs any model.
    """
    model = partial(patch_trial, days=map_days)
    return Study.of(general.run_study(scenario, jobs=jobs, detail=True, on_day=on_day, model=model))
