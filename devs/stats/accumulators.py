"""Statistics gathered during one run, in bounded memory."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.checks import strictly_whole
from devs.stats._statistics import Accumulator, TallyCore, TimeWeightedCore
from devs.stats.frequencies import Frequencies, Histogram
from devs.stats.intervals import Interval, around
from devs.stats.plotting import axes, mark_mean
from devs.stats.tabular import Column, Tabular

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BatchMeans(Tabular):
    """The means of equal, consecutive batches of one run. Long batches are nearly independent.

    ``size`` is the length of a batch, in ``unit``. ``mean`` is that of the whole run, with
    any remainder that fills no batch.
    """

    _bounds = (-math.inf, math.inf)  # what the mean cannot pass, where that is known

    def __init__(self, means: ArrayLike, size: float, mean: float, unit: str) -> None:
        self.means = np.asarray(means, dtype=float)
        self.size = size
        self.mean = mean
        self.unit = unit

    @property
    def correlation(self) -> float:
        """The lag-1 autocorrelation of the batch means. Well above 0, the run is too short."""
        deviations = self.means - self.means.mean() if self.means.size else self.means
        squares = float(deviations @ deviations)
        return float(deviations[1:] @ deviations[:-1]) / squares if squares else math.nan

    def interval(self, level: float = 0.95) -> Interval:
        """Student's t interval for the long-run mean."""
        count = self.means.size
        sd = float(self.means.std(ddof=1)) if count > 1 else math.nan
        low, high = around(self.mean, sd, count, level)
        return Interval(max(low, self._bounds[0]), min(high, self._bounds[1]))

    def columns(self) -> dict[str, Column]:
        edges = np.arange(self.means.size + 1) * self.size
        return {"start": edges[:-1], "end": edges[1:], "mean": self.means}

    def plot(self, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        """The batch means in order, over the mean and its interval."""
        return _draw_batches(self, level, ax)


def _draw_batches(result: BatchMeans, level: float, ax: Axes | None) -> Axes:
    ax = axes(ax, f"{result.unit} after the warm-up", "batch mean")
    middles = (np.arange(result.means.size) + 0.5) * result.size
    ax.plot(middles, result.means, "o-", color="0.3", linewidth=0.8, markersize=4)
    mark_mean(ax, result.mean, result.interval(level), level, upright=False)
    return ax


def batch_means(values: ArrayLike, batches: int = 20) -> BatchMeans:
    """Cut a recorded series of observations into ``batches`` of equal size."""
    if np.asarray(values).dtype.kind in "mM":
        raise TypeError(
            "batch means take numbers; divide a timedelta by the model's unit of time, "
            "as np.timedelta64(1, 'm')"
        )
    if isinstance(values, np.ma.MaskedArray) and values.ndim == 1:
        values = values.compressed()
    series = np.asarray(values, dtype=float)
    if series.ndim != 1 or series.size < strictly_whole("batches", batches, 2):
        raise ValueError(
            f"{batches} batches need a flat series of at least as many values, "
            f"not one of shape {series.shape}"
        )
    size = series.size // batches
    means = series[: size * batches].reshape(batches, size).mean(axis=1)
    return BatchMeans(means, size, float(series.mean()), "observations")


class _Statistic(Tabular):
    """The base of ``Tally`` and ``TimeWeighted``. A figure is NaN until there is data for it."""

    __slots__ = ()
    _unit: str
    _extent: str
    _frequencies: Callable[[], tuple[int, int, bytes] | None]

    @abstractmethod
    def _closed(self) -> Accumulator: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    def mean(self) -> float:
        return self._closed()._moments()[1]

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def min(self) -> float:
        return self._closed()._moments()[3]

    @property
    def max(self) -> float:
        return self._closed()._moments()[4]

    @property
    def total(self) -> float:
        """The sum of a tally; the integral over time of a time-weighted statistic."""
        weight, mean, *_ = self._closed()._moments()
        return weight * mean if weight else 0.0

    @overload
    def quantile(self, probability: float) -> float: ...
    @overload
    def quantile(self, probability: Sequence[float] | NDArray[Any]) -> NDArray[np.float64]: ...
    def quantile(self, probability: ArrayLike) -> float | NDArray[np.float64]:
        """The least value that at least this share of the observations, or time, did not pass.

        That is NumPy's ``method="inverted_cdf"``. The result is within 0.8% of it, and exact for
        0, for up to 128 distinct values, and for up to 32,768 distinct whole numbers.

        Parameters
        ----------
        probability : float or sequence of float
            From 0 to 1. For several, the result is an array.

        Raises
        ------
        ValueError
            If the statistic was saved by a release that kept no record of the values.

        Examples
        --------
        >>> from devs.experiment import Tally
        >>> waits = Tally()
        >>> for wait in (0, 0, 1.5, 7):
        ...     waits.add(wait)
        >>> waits.quantile(0.95), waits.quantile([0.5, 0.75]).tolist()
        (7.0, [0.0, 1.5])
        """
        found = Frequencies(self._frequencies(), self.min, self.max).quantiles(probability)
        return found if found.ndim else float(found)

    def histogram(self, bins: int | ArrayLike | None = None) -> Histogram:
        """How the observations, or the time, divide among ranges of values.

        It is exact where ``quantile`` is. Otherwise a value within 1.6% of an edge may count on
        its other side.

        Parameters
        ----------
        bins : int or sequence of float, optional
            A number of equal bins from ``min`` to ``max``, or the edges, which may be infinite.
            By default, about 20 to 40 bins with round edges, or one for each whole number.

        Examples
        --------
        >>> from devs.experiment import TimeWeighted
        >>> queue = TimeWeighted()
        >>> for time, length in [(0, 2), (3, 6), (4, 0)]:
        ...     queue.set(length, time)
        >>> queue.histogram([0, 5, 10])["share"].tolist()
        [0.75, 0.25]
        """
        return Frequencies(self._frequencies(), self.min, self.max).histogram(bins, self._extent)

    def batch_means(self) -> BatchMeans:
        """The run so far, in 20 to 39 batches; fewer only if there are fewer observations."""
        closed = self._closed()
        size, means = closed._batches()
        batches = BatchMeans(means, size, self.mean, self._unit)
        if bounds_of := getattr(closed.clock, "_bounds_of", None):  # a block knows its own
            batches._bounds = bounds_of(self) or batches._bounds
        return batches

    def interval(self, level: float = 0.95) -> Interval:
        """A confidence interval for the long-run mean, by the method of batch means."""
        return self.batch_means().interval(level)

    def plot(self, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        return self.batch_means().plot(level=level, ax=ax)

    def columns(self) -> dict[str, Column]:
        return {name: [getattr(self, name)] for name in (self._extent, "mean", "sd", "min", "max")}


class Tally(_Statistic, TallyCore):
    """``Tally(clock=None, *, warm_up=0)``: a statistic of observations, such as waiting times.

    ``add`` ignores what comes before time ``warm_up``. ``clock`` is the model or simulator
    that tells the time.
    """

    _unit = "observations"
    _extent = "count"

    @property
    def count(self) -> int:
        return int(self._moments()[0])

    @property
    def variance(self) -> float:
        """The sample variance, which divides by one less than the count."""
        count, _, squares, *_ = self._moments()
        return squares / (count - 1) if count > 1 else math.nan

    def _closed(self) -> Accumulator:
        return self


class TimeWeighted(_Statistic, TimeWeightedCore):
    """``TimeWeighted(clock=None, value=0, *, warm_up=0)``: a statistic of a level over time.

    It covers the time from its making, or from ``warm_up``, to the ``now`` of ``clock``, a
    model or simulator; without a clock, to the last ``set``. A value held for zero time is
    ignored, even by ``min`` and ``max``.
    """

    _unit = "time"
    _extent = "duration"

    @property
    def duration(self) -> float:
        return self._closed()._moments()[0]

    @property
    def variance(self) -> float:
        duration, _, squares, *_ = self._closed()._moments()
        return squares / duration if duration else math.nan

    def _closed(self) -> TimeWeightedCore:
        return TimeWeightedCore._closed(self)
