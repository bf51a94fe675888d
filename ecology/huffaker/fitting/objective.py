"""The loss of a point on fixed seeds, its slopes, and SciPy's searches over it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, differential_evolution, least_squares

from ecology.errors import EcologyError
from ecology.huffaker.fitting.journal import Summary
from ecology.huffaker.fitting.space import Space
from ecology.huffaker.fitting.targets import Array
from ecology.huffaker.fitting.trials import Candidate, Trials

SOFTNESS = 0.05
"""An error counts by its square below this, and by its size above, as it does in the score."""
PULL = 0.02
"""The cost of moving a parameter across its whole range. What the data leave loose stays put."""
RUNAWAY = 10.0
"""Each error of a candidate that cannot be run to its end."""
STENCIL = 0.12
"""Slopes are taken over this share of the range on each side, to stand out from the noise."""
POPULATION = 5
"""Members for each free parameter, in differential evolution."""


class Slopes(NamedTuple):
    """Errors by parameters: from all the runs, and from every other run."""

    whole: Array
    half: Array


class Objective:
    """The targets at ``places``, with ``runs[place]`` runs of ``seed`` at every point."""

    def __init__(
        self, space: Space, trials: Trials, places: Sequence[int], seed: int, runs: Sequence[int]
    ) -> None:
        self._space, self._trials, self._places = space, trials, places
        self._seed, self._runs = seed, runs
        self._targets = [space.targets[place] for place in places]
        self._shares = np.concatenate([target.shares for target in self._targets])

    def summaries(self, points: Sequence[Array]) -> list[list[Summary | None]]:
        """For each point, the runs of each target."""
        candidates = {}
        for number, point in enumerate(points):
            for place, target in zip(self._places, self._targets, strict=True):
                with suppress(EcologyError):  # such as more deaths than births
                    scenario = self._space.scenario(place, point)
                    runs = self._runs[place]
                    candidates[number, place] = Candidate(target, scenario, self._seed, runs)
        found = dict(zip(candidates, self._trials.summaries([*candidates.values()]), strict=True))
        return [[found.get((n, place)) for place in self._places] for n in range(len(points))]

    def losses(self, points: Sequence[Array]) -> Array:
        """About the sum of the targets' weighted scores."""
        return np.array([np.sum(residuals**2) for residuals in self._residuals(points)])

    def slopes(self, point: Array, free: Sequence[int], stencil: float = STENCIL) -> Slopes:
        """Central differences; one-sided at a bound, or where one side runs away."""
        moves = np.eye(len(point))[list(free)] * stencil
        points = np.clip(np.vstack([point, point - moves, point + moves]), 0, 1)
        summaries = self.summaries(list(points))
        sides = np.arange(1, len(points)).reshape(2, -1)
        shifts = (points - point).sum(axis=1)[sides, np.newaxis]

        def differences(part: str) -> Array:
            errors = np.array([self._errors(each, part) for each in summaries])
            rises = errors[sides] - errors[0]
            spans = np.where(np.isnan(rises), 0, shifts)
            rise, span = np.diff(np.nan_to_num(rises), axis=0)[0], np.diff(spans, axis=0)[0]
            slopes: Array = np.divide(rise, span, out=np.zeros_like(rise), where=span > 0)
            return slopes.T

        return Slopes(differences("mean"), differences("half"))

    def least_squares(self, point: Array, free: Sequence[int], steps: int) -> Array:
        """A local search by SciPy's trust region method, trying at most ``steps`` points."""
        # The search is over the move from here, for SciPy then starts with a radius of one.
        origin = np.clip(point[list(free)], 1e-6, 1 - 1e-6)

        def at(move: Array) -> Array:
            return _with(point, free, origin + move)

        def residuals(move: Array) -> Array:
            return self._residuals([at(move)])[0]

        def jacobian(move: Array) -> Array:
            errors = np.nan_to_num(self._errors(self.summaries([at(move)])[0]), nan=RUNAWAY)
            chain = (self._softened(errors + 1e-6) - self._softened(errors - 1e-6)) / 2e-6
            pull = np.sqrt(PULL) * np.eye(len(point))[:, list(free)]
            return np.vstack([chain[:, np.newaxis] * self.slopes(at(move), free).whole, pull])

        found = least_squares(
            residuals,
            np.zeros(len(free)),
            jacobian,
            bounds=(-origin, 1 - origin),
            x_scale=0.2,
            ftol=1e-3,
            xtol=1e-3,
            max_nfev=steps + 1,
        )
        return at(found.x)

    def evolution(self, point: Array, free: Sequence[int], steps: int) -> Array:
        """A search of the whole range by differential evolution, for ``steps`` generations."""

        def losses(members: Any) -> Any:
            return self.losses([_with(point, free, member) for member in members.T])

        found = differential_evolution(
            losses,
            Bounds(np.zeros(len(free)), np.ones(len(free))),
            x0=np.clip(point[list(free)], 1e-6, 1 - 1e-6),
            popsize=POPULATION,
            maxiter=steps,
            seed=np.random.default_rng(self._seed),
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return _with(point, free, found.x)

    def _errors(self, summaries: list[Summary | None], part: str = "mean") -> Array:
        return np.concatenate(
            [
                target.errors(getattr(summary, part)) if summary else target.shares * np.nan
                for target, summary in zip(self._targets, summaries, strict=True)
            ]
        )

    def _softened(self, errors: Array) -> Array:
        """Residuals whose squares are the shares times sqrt(error^2 + SOFTNESS^2) - SOFTNESS."""
        softened: Array = errors * np.sqrt(self._shares / (np.hypot(errors, SOFTNESS) + SOFTNESS))
        return softened

    def _residuals(self, points: Sequence[Array]) -> list[Array]:
        return [
            np.r_[
                self._softened(np.nan_to_num(self._errors(summaries), nan=RUNAWAY)),
                np.sqrt(PULL) * (point - self._space.start),
            ]
            for point, summaries in zip(points, self.summaries(points), strict=True)
        ]


def _with(point: Array, free: Sequence[int], positions: Array) -> Array:
    changed = point.copy()
    changed[list(free)] = positions
    return changed
