"""A study: independent runs of one scenario, and statistics over them."""

import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ecology.errors import EcologyError
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Run, simulate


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


class Estimate(NamedTuple):
    """A mean over runs and its 95% confidence interval. One run gives no interval."""

    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Study:
    """The runs of a scenario. ``scenario`` holds the seed, so it repeats the study."""

    scenario: Scenario
    seed: int
    runs: tuple[Run, ...]

    @property
    def coexisting(self) -> int:
        """How many runs end with both species alive."""
        return sum(bool(run.coexistence) for run in self.runs)

    @property
    def transitions(self) -> int:
        return sum(run.transitions for run in self.runs)

    @property
    def seconds(self) -> float:
        return sum(run.seconds for run in self.runs)

    def values(self, name: str) -> list[float]:
        """One of ``STATISTICS`` for each run, in run order."""
        statistic = STATISTICS[name]
        return [float(statistic.reduce(run.census[statistic.column])) for run in self.runs]

    def estimate(self, name: str) -> Estimate:
        """The mean of one of ``STATISTICS``, with Student's t interval."""
        values = self.values(name)
        count, mean = len(values), float(np.mean(values))
        if count == 1:
            return Estimate(mean, None, None)
        margin = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1)) / math.sqrt(count)
        return Estimate(mean, mean - margin, mean + margin)


def run_seed(seed: int, index: int) -> int:
    """The seed of a study's run, counted from 0. It does not depend on the number of runs."""
    return int(np.random.SeedSequence(seed, spawn_key=(index,)).generate_state(1, np.uint64)[0])


def run_study(
    scenario: Scenario,
    on_day: Callable[[int, int], object] | None = None,
    *,
    map_days: Sequence[int] = (),
) -> Study:
    """Make the scenario's runs, drawing a seed if it has none.

    ``on_day`` gets the run's number, from 1, and each day that it completes. The first run
    also maps the grid on ``map_days``.
    """
    seed = scenario.run.seed
    if seed is None:
        seed = secrets.randbits(32)
        seeded = scenario.run.model_copy(update={"seed": seed})
        scenario = scenario.model_copy(update={"run": seeded})
    runs = []
    for index in range(scenario.run.runs):
        try:
            run = simulate(
                scenario,
                run_seed(seed, index),
                map_days=() if index else map_days,
                on_day=None if on_day is None else partial(on_day, index + 1),
            )
        except EcologyError as error:
            raise EcologyError(f"run {index + 1} of seed {seed}: {error}") from error
        runs.append(run)
    return Study(scenario, seed, tuple(runs))
