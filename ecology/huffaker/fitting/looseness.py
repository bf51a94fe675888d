"""Which parameters the data leave loose, from the slopes of the errors at the fitted point."""

from typing import Literal, NamedTuple

import numpy as np

from ecology.huffaker.fitting.objective import Slopes
from ecology.huffaker.fitting.space import Parameter
from ecology.huffaker.fitting.targets import Array

STENCIL = 0.2
_FLAT = 12.0  # one over the variance of a position that may be anywhere from 0 to 1
_NARROWED = 4 * _FLAT  # the data at least halve its standard deviation


class Finding(NamedTuple):
    """A fitted value, and about where one experiment's data would allow it to be.

    It is "loose" if the data hardly notice it, and "traded" if they do, but other parameters
    can make up for a change.
    """

    parameter: Parameter
    value: float
    low: float
    high: float
    verdict: Literal["determined", "traded", "loose"]


def findings(
    parameters: list[Parameter], point: Array, slopes: Slopes, precision: Array
) -> list[Finding]:
    """Treat the errors as linear and normal, with the given precision."""
    # Squared noise would pass for information. That of two halves of the runs averages out.
    product = slopes.half.T @ (precision[:, np.newaxis] * (2 * slopes.whole - slopes.half))
    sizes, directions = np.linalg.eigh((product + product.T) / 2)
    noise = max(-sizes.min(), 0)  # only noise is negative, and it is as large on the other side
    information = directions * np.where(sizes > noise, sizes, 0) @ directions.T
    known = information + _FLAT * np.eye(len(point))
    variances = np.diag(np.linalg.inv(known))
    found = []
    for each, position, alone, variance in zip(
        parameters, point, np.diag(known), variances, strict=True
    ):
        low, high = np.clip(position + np.array([-2, 2]) * np.sqrt(variance), 0, 1)
        finding = Finding(
            each, each.value(position), each.value(low), each.value(high), "determined"
        )
        if 1 / variance < _NARROWED:
            finding = finding._replace(verdict="loose" if alone < _NARROWED else "traded")
        found.append(finding)
    return found
