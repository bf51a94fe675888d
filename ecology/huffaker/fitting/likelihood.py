"""Fitting so that the data look like one of the runs: a synthetic likelihood, searched by CMA-ES.

Each statistic of a single run is taken to follow Student's t, with the mean and the deviation of
the simulated runs. The loss is the negative log-likelihood of the data's statistics. Unlike a
distance between means, it does not ask the average run to copy the accidents of one experiment.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from cmaes import CMA

from devs.experiment import run_seed
from ecology.huffaker.fitting.journal import Summary
from ecology.huffaker.fitting.objective import Objective
from ecology.huffaker.fitting.space import Space
from ecology.huffaker.fitting.targets import LASTING, Array, Target
from ecology.huffaker.fitting.trials import Trials
from ecology.huffaker.ranking import Observation
from ecology.study import Result

FEWEST_RUNS = 8
"""Fewer runs at a point say too little about their deviation."""
DEGREES_OF_FREEDOM = 6
"""The tails are heavy, so that a statistic beyond the model's reach cannot rule the fit."""
WEIGHTS = {"mean_prey_cells": 0.3, "founders_peak": 0.3, "waves": 0.3}
"""These depend on how the experimenter counted or began, or are crude. The others weigh 1."""
RESOLUTION, WAVES_RESOLUTION = 0.03, 0.15
"""The least deviation of a scaled statistic; a count of waves moves in whole steps."""
PERSISTENCE = 10.0
"""The loss if every run ends the wrong way."""
WORST = 100.0
"""The loss of a statistic that no run has, or of each one if the runs fail."""
POPULATION = 16
FIRST_STEP = 0.08
"""The standard deviation of the first generation, as a fraction of each range, at most."""
PRIOR = 0.25
"""The usual standard deviation of a normal prior around the start, as a fraction of each range."""
GROWTH_RANGE = 4.0
"""The range of the prey's net growth rate, as a factor."""


@dataclass(frozen=True)
class SingleRun(Target):
    """A target whose data are judged as one run.

    A run's features are its scaled statistics (0 for one that it lacks), whether it has each, and
    its coexistence.
    """

    @classmethod
    def of(cls, target: Target) -> Self:
        return cls(**{each.name: getattr(target, each.name) for each in fields(target)})

    @cached_property
    def observed(self) -> Observation:
        """The statistics to fit: the target's, and those of its waves."""
        if self.series:
            return Observation.of_series(self.series)
        if self.is_published and self.statistics and self.scenario.has_predators:
            return Observation.of_published(self.scenario)
        return Observation(self.statistics)

    def layout(self) -> list[Any]:
        days = {kind: counted.tolist() for kind, counted in self.observed.days.items()}
        return ["single run", list(self.observed.figures), days]

    def features(self, result: Result) -> Array:
        figures = self.observed.scaled(self.observed.of_run(result.tables["census"]))
        coexistence = float(result.statistics["coexistence"])
        return np.hstack([np.nan_to_num(figures), ~np.isnan(figures), coexistence])

    def loss(self, summary: Summary | None) -> float:
        """The weighted negative log-likelihood of the data, up to a constant."""
        figures = self.observed.figures
        if summary is None:
            return self.weight * WORST * (len(figures) + 1)
        total = 0.0
        for place, data in enumerate(self.observed.scaled(list(figures.values()))):
            name, share = list(figures)[place], summary.mean[len(figures) + place]
            if share == 0:
                total += WORST
                continue
            # The moments of the runs that have the statistic; the others added zeros.
            mean = summary.mean[place] / share
            square = (summary.deviation[place] ** 2 + summary.mean[place] ** 2) / share
            resolution = WAVES_RESOLUTION if name == "waves" else RESOLUTION
            variance = max(square - mean**2, 0) + resolution**2
            misfit = math.log1p((data - mean) ** 2 / variance / DEGREES_OF_FREEDOM)
            loss = (DEGREES_OF_FREEDOM + 1) / 2 * misfit + math.log(variance) / 2 - math.log(share)
            total += WEIGHTS.get(name, 1.0) * loss
        lasting = summary.mean[-1]
        wrong = {None: 0, True: max(LASTING - lasting, 0), False: lasting}[self.coexistence]
        return float(self.weight * (total + PERSISTENCE * wrong))


class Likelihood(Objective):
    """The loss over ``SingleRun`` targets. ``leaders`` gets the best point of each generation."""

    def __init__(
        self,
        space: Space,
        trials: Trials,
        places: Sequence[int],
        seed: int,
        runs: Sequence[int],
        prior: float = PRIOR,
    ) -> None:
        super().__init__(space, trials, places, seed, runs)
        self._prior = prior
        self.leaders: list[Array] = []

    def losses(self, points: Sequence[Array]) -> Array:
        targets = [target for target in self._targets if isinstance(target, SingleRun)]
        return np.array(
            [
                sum(target.loss(summary) for target, summary in zip(targets, each, strict=True))
                for each in self.summaries(points)
            ]
        )

    def search(self, point: Array, free: Sequence[int], steps: int) -> Array:
        """Search by CMA-ES for ``steps`` generations, each on seeds of its own.

        The result is the average centre of the last quarter of them. The best single point would
        be the luckiest one.
        """
        step = min(FIRST_STEP, self._prior)
        strategy = CMA(
            np.zeros(len(free)), step, seed=self._seed % 2**32, population_size=POPULATION
        )
        centres = []
        for generation in range(steps):
            seed = run_seed(self._seed, generation) >> 1
            fresh = Likelihood(self._space, self._trials, self._places, seed, self._runs)
            moves = [strategy.ask() for _ in range(POPULATION)]
            points = [self._moved(point, free, move) for move in moves]
            losses = fresh.losses(points)
            penalties = np.sum(np.square(moves), axis=1) / (2 * self._prior**2)
            strategy.tell(list(zip(moves, losses + penalties, strict=True)))
            centres.append(strategy.mean.copy())
            self.leaders.append(points[np.argmin(losses)])
        return self._moved(point, free, np.mean(centres[-math.ceil(steps / 4) :], axis=0))

    def _moved(self, point: Array, free: Sequence[int], move: Array) -> Array:
        """The point after a move, within the bounds.

        Prey grow at the small difference of two large rates, so if both are free, the move of the
        birth rate is taken as one of that difference.
        """
        moved = point.copy()
        moved[list(free)] = np.clip(point[list(free)] + move, 0, 1)
        parameters = self._space.parameters
        places = {parameters[place].key: place for place in free}
        birth, death = places.get("patch.prey_birth_rate"), places.get("patch.prey_death_rate")
        if birth is not None and death is not None:
            births, deaths = parameters[birth], parameters[death]
            growth = births.value(point[birth]) - deaths.value(point[death])
            growth *= GROWTH_RANGE ** move[list(free).index(birth)]
            rate = np.clip(deaths.value(moved[death]) + growth, births.low, births.high)
            moved[birth] = births.position(rate)
        return moved
