"""Confidence intervals for a mean and for a proportion."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from devs.checks import check_level, strictly_whole


class Interval(NamedTuple):
    """A confidence interval. ``x in interval`` tells whether it covers ``x``."""

    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def __contains__(self, value: object) -> bool:
        return bool(self.low <= value <= self.high)  # type: ignore[operator]


def t_interval(values: ArrayLike, level: float = 0.95) -> Interval:
    """Student's t interval for the mean of independent values. With one value it is infinite."""
    sample = np.asarray(values, dtype=float)
    with np.errstate(invalid="ignore", over="ignore"):
        mean = float(sample.mean()) if sample.size else math.nan
        sd = float(sample.std(ddof=1)) if sample.size > 1 else math.nan
    return around(mean, sd, sample.size, level)


def around(mean: float, sd: float, count: int, level: float) -> Interval:
    from scipy.special import stdtrit

    check_level(level)
    if count < 2:
        return Interval(-math.inf, math.inf)
    margin = float(stdtrit(count - 1, (1 + level) / 2)) * sd / math.sqrt(count)
    return Interval(mean - margin, mean + margin)


def wilson_interval(successes: int, trials: int, level: float = 0.95) -> Interval:
    """The Wilson score interval for a proportion.

    It stays within [0, 1], and has a positive width even if all trials agree.
    """
    from scipy.special import ndtri

    check_level(level)
    strictly_whole("successes", successes, 0, strictly_whole("trials", trials, 1))
    z = float(ndtri((1 + level) / 2))
    centre = (successes + z * z / 2) / (trials + z * z)
    margin = z * math.sqrt(successes * (trials - successes) / trials + z * z / 4) / (trials + z * z)
    return Interval(
        centre - margin if successes else 0.0, centre + margin if successes < trials else 1.0
    )
