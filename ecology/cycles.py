"""Measuring a population cycle."""

import math

import numpy as np
from numpy.typing import NDArray


def period(times: NDArray[np.float64], excess: NDArray[np.float64]) -> float:
    """The mean time between interpolated zero upcrossings of ``excess``; NaN if fewer than two."""
    rises = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    if len(rises) < 2:
        return math.nan
    crossings = times[rises] - excess[rises] * np.diff(times)[rises] / np.diff(excess)[rises]
    return float(np.diff(crossings).mean())
