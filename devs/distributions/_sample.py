"""Measurements, and how well a distribution accounts for them. Only ``fit`` loads this module."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats = NDArray[np.float64]

# To find parameters, more distinct values than these are grouped, but for the outermost.
_MOST_GROUPS, _OUTERMOST = 1000, 100
_LEAST_PER_CLASS = 5


class Sample:
    """Distinct ``values`` in rising order, with their ``counts``.

    If they are rounded, each stands for the numbers within half a ``step`` of it.
    """

    def __init__(self, values: Floats, counts: NDArray[np.intp], step: float) -> None:
        self.values, self.counts, self.step = values, counts, step
        self.size = int(counts.sum())
        self.mean = float(np.average(values, weights=counts))
        self.sd = float(np.sqrt(np.average((values - self.mean) ** 2, weights=counts)))

    @classmethod
    def of(cls, measured: Floats) -> "Sample":
        """Values that differ only by the noise of floats, as 0.1 + 0.2 and 0.3 do, are one."""
        values, counts = np.unique(measured, return_counts=True)
        if values.size > 1:
            is_new = np.diff(values) > 1e-10 * np.abs(values[1:])
            starts = np.flatnonzero(np.r_[True, is_new])
            values, counts = values[starts], np.add.reduceat(counts, starts)
        return cls(values, counts, _step(values))

    def likelihood(self) -> Callable[..., float]:
        """The log-likelihood, as a function of a family of SciPy and its arguments."""
        starts = np.arange(self.values.size)
        if starts.size > _MOST_GROUPS:
            inner = np.linspace(_OUTERMOST, starts.size - _OUTERMOST - 1, _MOST_GROUPS // 2)
            starts = np.r_[starts[:_OUTERMOST], inner.astype(int), starts[-_OUTERMOST:]]
        counts = np.add.reduceat(self.counts, starts)
        means = np.add.reduceat(self.values * self.counts, starts) / counts
        firsts, lasts = self.values[starts], self.values[np.r_[starts[1:] - 1, -1]]
        ends = np.array([firsts - self.step / 2, lasts + self.step / 2])
        # Far in the upper tail, the distribution function rounds to 1.
        is_low = means <= self.mean
        lower, upper = ends[:, is_low], ends[:, ~is_low]

        def of_rounded(family: Any, *arguments: float) -> float:
            below, above = family.cdf(lower, *arguments), family.sf(upper, *arguments)
            return float(counts @ np.log(np.r_[below[1] - below[0], above[0] - above[1]]))

        def of_exact(family: Any, *arguments: float) -> float:
            return float(counts @ family.logpdf(means, *arguments))

        return of_rounded if self.step else of_exact

    def goodness(self, cdf: Callable[[Floats], Floats], parameters: int) -> tuple[float, float]:
        """The Kolmogorov-Smirnov distance, and the lesser p-value of that test and chi-square.

        Only chi-square allows for estimated parameters, but it needs a few dozen values.
        """
        reached = np.cumsum(self.counts)
        before = cdf(np.nextafter(self.values - self.step / 2, -np.inf))
        after = cdf(self.values + self.step / 2)
        gaps = np.r_[after - reached / self.size, before - (reached - self.counts) / self.size]
        distance = float(np.abs(gaps).max())
        p_value = float(stats.kstwo.sf(distance, self.size))

        # Classes of about equal counts. Equal values stay together.
        classes = min(int(2 * self.size**0.4), self.size // _LEAST_PER_CLASS)
        chances = np.arange(1, classes) / classes
        ends = np.unique(np.searchsorted(reached, chances * self.size))
        ends = ends[ends < self.values.size - 1]
        edges = (after[ends] + before[ends + 1]) / 2
        expected = np.diff(np.r_[0, edges, 1]) * self.size
        observed = np.diff(np.r_[0, reached[ends], self.size])
        if ends.size > parameters:
            # The likelihood-ratio form, since the classes follow the sample's own quantiles.
            statistic = 2 * observed @ np.log(observed / expected)
            p_value = min(p_value, float(stats.chi2.sf(statistic, ends.size - parameters)))
        return distance, p_value


def _step(values: Floats) -> float:
    """The spacing of a grid on which all the values lie, or 0."""
    if values.size < 2:
        return 0.0
    span = values[-1] - values[0]
    least = span / np.round(span / np.diff(values).min())
    for step in (least, *(10.0 ** -np.arange(7))):
        places = (values - values[0]) / step
        is_coarse = 0.999 * step <= least and span < 1e7 * step
        if is_coarse and np.abs(places - places.round()).max() < 1e-4:
            return float(step)
    return 0.0
