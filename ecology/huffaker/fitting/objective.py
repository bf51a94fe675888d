"""The loss function on common random numbers, its Jacobian, and the optimisers that minimise it."""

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
"""Scale of the pseudo-Huber loss: quadratic below this error, linear (like the score) above."""
PULL = 0.02
"""Weight of the ridge penalty, which keeps unidentified parameters at their starting values.
It is the cost of moving one parameter across its whole range."""
RUNAWAY = 10.0
"""The value given to every error of a candidate that is invalid or exceeds a limit."""
STENCIL = 0.12
"""Finite-difference step, as a fraction of the range. It is wide, to exceed Monte Carlo noise."""
POPULATION = 5
"""Members for each free parameter, in differential evolution."""


class Slopes(NamedTuple):
    """The Jacobian (errors by parameters), estimated from all runs and from every second run."""

    whole: Array
    half: Array


class Objective:
    """The loss over the targets whose indices are ``places``.

    Every point is evaluated with the same ``runs[place]`` runs of ``seed``.
    """

    def __init__(
        self, space: Space, trials: Trials, places: Sequence[int], seed: int, runs: Sequence[int]
    ) -> None:
        self._space, self._trials, self._places = space, trials, places
        self._seed, self._runs = seed, runs
        self._targets = [space.targets[place] for place in places]
        self._shares = np.concatenate([target.shares for target in self._targets])

    def summaries(self, points: Sequence[Array]) -> list[list[Summary | None]]:
        """For each point, the summary of each target's runs, or None if they failed."""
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
        """The loss at each point: approximately the weighted sum of the targets' scores."""
        return np.array([np.sum(residuals**2) for residuals in self._residuals(points)])

    def slopes(self, point: Array, free: Sequence[int], stencil: float = STENCIL) -> Slopes:
        """The Jacobian by central differences; one-sided at a bound, or where one side fails."""
        offsets = np.eye(len(point))[list(free)] * stencil
        points = np.clip(np.vstack([point, point - offsets, point + offsets]), 0, 1)
        summaries = self.summaries(list(points))
        sides = np.arange(1, len(points)).reshape(2, -1)
        shifts = (points - point).sum(axis=1)[sides, np.newaxis]

        def differences(part: str) -> Array:
            errors = np.array([self._errors(each, part) for each in summaries])
            changes = errors[sides] - errors[0]
            spans = np.where(np.isnan(changes), 0, shifts)
            change, span = np.diff(np.nan_to_num(changes), axis=0)[0], np.diff(spans, axis=0)[0]
            slopes: Array = np.divide(change, span, out=np.zeros_like(change), where=span > 0)
            return slopes.T

        return Slopes(differences("mean"), differences("half"))

    def least_squares(self, point: Array, free: Sequence[int], steps: int) -> Array:
        """A local search by SciPy's trust region method, trying at most ``steps`` points."""
        # Optimise the displacement from ``point``: from zero, SciPy's first trust radius is 1.
        origin = np.clip(point[list(free)], 1e-6, 1 - 1e-6)

        def at(displacement: Array) -> Array:
            return _with_free_values(point, free, origin + displacement)

        def residuals(displacement: Array) -> Array:
            return self._residuals([at(displacement)])[0]

        def jacobian(displacement: Array) -> Array:
            here = at(displacement)
            errors = np.nan_to_num(self._errors(self.summaries([here])[0]), nan=RUNAWAY)
            above, below = self._pseudo_huber(errors + 1e-6), self._pseudo_huber(errors - 1e-6)
            derivative = (above - below) / 2e-6  # of each residual with respect to its error
            ridge = np.sqrt(PULL) * np.eye(len(point))[:, list(free)]
            return np.vstack([derivative[:, np.newaxis] * self.slopes(here, free).whole, ridge])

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
            return self.losses([_with_free_values(point, free, member) for member in members.T])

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
        return _with_free_values(point, free, found.x)

    def _errors(self, summaries: list[Summary | None], part: str = "mean") -> Array:
        return np.concatenate(
            [
                target.errors(getattr(summary, part)) if summary else target.shares * np.nan
                for target, summary in zip(self._targets, summaries, strict=True)
            ]
        )

    def _pseudo_huber(self, errors: Array) -> Array:
        """Residuals whose squares are the shares times sqrt(error^2 + SOFTNESS^2) - SOFTNESS."""
        residuals: Array = errors * np.sqrt(self._shares / (np.hypot(errors, SOFTNESS) + SOFTNESS))
        return residuals

    def _residuals(self, points: Sequence[Array]) -> list[Array]:
        return [
            np.r_[
                self._pseudo_huber(np.nan_to_num(self._errors(summaries), nan=RUNAWAY)),
                np.sqrt(PULL) * (point - self._space.start),
            ]
            for point, summaries in zip(points, self.summaries(points), strict=True)
        ]


def _with_free_values(point: Array, free: Sequence[int], positions: Array) -> Array:
    changed = point.copy()
    changed[list(free)] = positions
    return changed
