"""Other parameter sets that fit about as well as the fitted one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecology.huffaker.fitting.looseness import Finding
from ecology.huffaker.fitting.objective import Objective
from ecology.huffaker.fitting.space import Parameter
from ecology.huffaker.fitting.targets import Array

MOST_TRIED = 24
MORE_RUNS = 3
"""Rivals are judged on this many times the runs of a point of the search."""
MARGIN = 3.0
"""A rival's loss may exceed the fitted set's by this much: a likelihood ratio of 20."""


class Rivals(NamedTuple):
    """The values and the loss of the fitted set, then of those ``tried`` that fit about as well."""

    tried: int
    sets: list[list[float]]
    losses: list[float]

    def findings(self, parameters: Sequence[Parameter]) -> list[Finding]:
        """Each parameter's fitted value, and its range over the sets."""
        return [
            Finding(each, values[0], min(values), max(values), None)
            for each, values in zip(parameters, zip(*self.sets, strict=True), strict=True)
        ]


def rivals_of(
    parameters: Sequence[Parameter], objective: Objective, point: Array, leaders: Sequence[Array]
) -> Rivals:
    """Try ``leaders`` from all through the search against ``point``.

    ``objective`` must have new seeds, since a leader owes its place partly to luck.
    """
    chosen = np.unique(np.linspace(0, len(leaders) - 1, MOST_TRIED).round().astype(int))
    points = [point, *(leaders[place] for place in chosen)]
    losses = objective.losses(points)
    kept = np.flatnonzero(losses <= losses[0] + MARGIN)
    sets = [list(map(Parameter.value, parameters, points[place])) for place in kept]
    return Rivals(len(chosen), sets, losses[kept].tolist())
