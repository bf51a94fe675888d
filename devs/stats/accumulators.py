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
    """The means of equal, consecutive batches of one run.

    Long batches are nearly independent even if single values are not, so they give a confidence
    interval for the long-run mean. `Tally.batch_means`, `TimeWeighted.batch_means` and the function
    ``batch_means`` return this. As a table, it has the ``start``, ``end`` and ``mean`` of each
    batch, counted from the end of the warm-up.

    Attributes
    ----------
    means : numpy.ndarray
        The mean of each batch, in order.
    size : float
        The length of a batch, in ``unit``.
    unit : {"observations", "time"}
        What ``size`` measures.
    mean : float
        The mean of the whole run, including any remainder that fills no batch.
    """

    _bounds = (-math.inf, math.inf)  # what the mean cannot pass, where that is known

    def __init__(self, means: ArrayLike, size: float, mean: float, unit: str) -> None:
        self.means = np.asarray(means, dtype=float)
        self.size = size
        self.mean = mean
        self.unit = unit

    @property
    def correlation(self) -> float:
        """The lag-1 autocorrelation of the batch means; NaN if they do not vary.

        By chance alone it seldom passes 0.4 with 20 batches or more. A higher value means that the
        run is too short for `interval` to be trusted.
        """
        deviations = self.means - self.means.mean() if self.means.size else self.means
        squares = float(deviations @ deviations)
        return float(deviations[1:] @ deviations[:-1]) / squares if squares else math.nan

    def interval(self, level: float = 0.95) -> Interval:
        """Compute Student's t interval for the long-run mean, centred on ``mean``.

        For a statistic of a block, it is cut at what the figure can be, such as 0 for a wait.

        Parameters
        ----------
        level : float, default 0.95
            Confidence level, above 0 and below 1.

        Returns
        -------
        Interval
            With fewer than two batches, it excludes nothing.

        Raises
        ------
        ValueError
            If ``level`` is out of range.
        """
        count = self.means.size
        sd = float(self.means.std(ddof=1)) if count > 1 else math.nan
        low, high = around(self.mean, sd, count, level)
        return Interval(max(low, self._bounds[0]), min(high, self._bounds[1]))

    def columns(self) -> dict[str, Column]:
        edges = np.arange(self.means.size + 1) * self.size
        return {"start": edges[:-1], "end": edges[1:], "mean": self.means}

    def plot(self, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        """Draw the batch means in order, over the mean and its confidence interval.

        Parameters
        ----------
        level : float, default 0.95
            Confidence level, above 0 and below 1.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.
        """
        return _draw_batches(self, level, ax)


def _draw_batches(result: BatchMeans, level: float, ax: Axes | None) -> Axes:
    ax = axes(ax, f"{result.unit} after the warm-up", "batch mean")
    middles = (np.arange(result.means.size) + 0.5) * result.size
    ax.plot(middles, result.means, "o-", color="0.3", linewidth=0.8, markersize=4)
    mark_mean(ax, result.mean, result.interval(level), level, upright=False)
    return ax


def batch_means(values: ArrayLike, batches: int = 20) -> BatchMeans:
    """Cut a recorded series into batches, to get a confidence interval for its long-run mean.

    Parameters
    ----------
    values : array_like
        The observations of one run, in order and without the warm-up. Masked values are left out.
    batches : int, default 20
        Number of equal batches, at least 2. Values left over at the end count only in the mean.

    Returns
    -------
    BatchMeans

    Raises
    ------
    ValueError
        If ``batches`` is below 2, or the series is not flat or has fewer values than batches.
    TypeError
        If the values are NumPy dates or timedeltas, or ``batches`` is not an integer.

    Examples
    --------
    >>> from devs.experiment import batch_means
    >>> batches = batch_means([1, 3, 5, 7, 2, 6], batches=3)
    >>> batches.means.tolist(), batches.mean
    ([2.0, 6.0, 4.0], 4.0)
    >>> round(batches.interval().half_width, 2)
    4.97
    """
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
        """The mean of the observations, or of the level over time; NaN without data."""
        return self._closed()._moments()[1]

    @property
    def sd(self) -> float:
        """The standard deviation, which is the square root of ``variance``."""
        return math.sqrt(self.variance)

    @property
    def min(self) -> float:
        """The least observation, or the lowest level that lasted a while; NaN without data."""
        return self._closed()._moments()[3]

    @property
    def max(self) -> float:
        """The greatest observation, or the highest level that lasted a while; NaN without data."""
        return self._closed()._moments()[4]

    @property
    def total(self) -> float:
        """The sum of the observations, or the integral of the level over time; 0 without data."""
        weight, mean, *_ = self._closed()._moments()
        return weight * mean if weight else 0.0

    @overload
    def quantile(self, probability: float) -> float: ...
    @overload
    def quantile(self, probability: Sequence[float] | NDArray[Any]) -> NDArray[np.float64]: ...
    def quantile(self, probability: ArrayLike) -> float | NDArray[np.float64]:
        """Find the least value that a given share of the observations, or time, did not exceed.

        This is NumPy's ``method="inverted_cdf"``, which does not interpolate. The result is exact
        for up to 128 distinct values, and for up to 32,768 distinct whole numbers. Otherwise it is
        within 0.8%, and a result of 0 is exact.

        Parameters
        ----------
        probability : float or sequence of float
            The share, from 0 (which gives ``min``) to 1 (which gives ``max``).

        Returns
        -------
        float or numpy.ndarray
            An array if several shares are given. NaN without data.

        Raises
        ------
        ValueError
            If a probability is out of range, or if the statistic was saved by a release that kept
            no record of the values and has not been reset since.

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
        """Count how the observations, or the time, divide among ranges of values.

        It is exact where ``quantile`` is. Otherwise a value within 1.6% of an edge may count on
        its other side.

        Parameters
        ----------
        bins : int or sequence of float, optional
            A number of equal bins from ``min`` to ``max``, at most 100,000; or the edges in rising
            order, which may be infinite. By default there are up to about 40 bins with round edges,
            and whole numbers that span up to 40 have a bin each.

        Returns
        -------
        Histogram

        Raises
        ------
        ValueError
            If ``bins`` is neither of these, or if the statistic was saved by a release that kept no
            record of the values and has not been reset since.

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
        """Cut the run so far into 20 to 39 equal batches.

        Returns
        -------
        BatchMeans
            It has fewer batches only if there are fewer than 20 observations, or no time has
            passed.
        """
        closed = self._closed()
        size, means = closed._batches()
        batches = BatchMeans(means, size, self.mean, self._unit)
        if bounds_of := getattr(closed.clock, "_bounds_of", None):  # a block knows its own
            batches._bounds = bounds_of(self) or batches._bounds
        return batches

    def interval(self, level: float = 0.95) -> Interval:
        """Compute a confidence interval for the long-run mean, by the method of batch means.

        It holds if the batches are nearly independent; `BatchMeans.correlation` tests that.

        Parameters
        ----------
        level : float, default 0.95
            Confidence level, above 0 and below 1.

        Returns
        -------
        Interval

        Raises
        ------
        ValueError
            If ``level`` is out of range.

        Examples
        --------
        >>> from devs.experiment import Tally
        >>> sizes = Tally()
        >>> for job in range(1000):
        ...     sizes.add(job % 5)
        >>> 2 in sizes.interval()
        True
        """
        return self.batch_means().interval(level)

    def plot(self, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        """Draw the batch means in order, over the mean and its confidence interval.

        Parameters
        ----------
        level : float, default 0.95
            Confidence level, above 0 and below 1.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.
        """
        return self.batch_means().plot(level=level, ax=ax)

    def columns(self) -> dict[str, Column]:
        return {name: [getattr(self, name)] for name in (self._extent, "mean", "sd", "min", "max")}


class Tally(_Statistic, TallyCore):
    """A statistic of observations, such as waiting times, kept in bounded memory.

    Feed it with `~Tally.add`. It prints as one row of figures, and converts as any `Tabular` does.

    Parameters
    ----------
    clock : Model or Simulator, optional
        What tells the time, usually the model that owns the tally. Only a warm-up needs it.
    warm_up : float, default 0
        Observations before this time are ignored. It must be finite, and 0 or more.

    Raises
    ------
    ValueError
        If ``warm_up`` is out of range.
    TypeError
        If ``clock`` has no attribute ``now``.

    See Also
    --------
    TimeWeighted : For a level that lasts, such as the length of a queue.

    Examples
    --------
    >>> from devs.experiment import Tally
    >>> waits = Tally()
    >>> for wait in (2, 4, 6):
    ...     waits.add(wait)
    >>> waits
    Tally
    count  mean  sd  min  max
        3     4   2    2    6
    """

    _unit = "observations"
    _extent = "count"

    @property
    def count(self) -> int:
        """The number of observations, without those of the warm-up."""
        return int(self._moments()[0])

    @property
    def variance(self) -> float:
        """The sample variance, which divides by ``count - 1``; NaN below two observations."""
        count, _, squares, *_ = self._moments()
        return squares / (count - 1) if count > 1 else math.nan

    def _closed(self) -> Accumulator:
        return self


class TimeWeighted(_Statistic, TimeWeightedCore):
    """A statistic of a level, such as a queue's length, weighted by how long each value lasts.

    Feed it with `~TimeWeighted.set`. It covers the time from its making, or from ``warm_up`` if
    that is later, to the clock's ``now``. Reading it changes no later result. A value held for zero
    time is ignored, even by ``min`` and ``max``. It takes bounded memory, prints as one row of
    figures, and converts as any `Tabular` does.

    Parameters
    ----------
    clock : Model or Simulator, optional
        What tells the time, usually the model that owns the statistic. Without a clock, give each
        change its time; the statistic then runs from time 0 to the last change.
    value : float, default 0
        The level at the start.
    warm_up : float, default 0
        The time before this is ignored. It must be finite, and 0 or more.

    Attributes
    ----------
    value : float
        The present level. It is read-only.

    Raises
    ------
    ValueError
        If ``warm_up`` is out of range, or ``value`` is not finite.
    TypeError
        If ``clock`` has no attribute ``now``.

    See Also
    --------
    Tally : For single observations, such as waiting times.

    Examples
    --------
    A queue holds 2 jobs for three units of time, and then 6 for one.

    >>> from devs.experiment import TimeWeighted
    >>> queue = TimeWeighted()
    >>> for time, length in [(0, 2), (3, 6), (4, 0)]:
    ...     queue.set(length, time)
    >>> queue.mean, queue.duration, queue.min
    (3.0, 4.0, 2.0)
    """

    _unit = "time"
    _extent = "duration"

    @property
    def duration(self) -> float:
        """The length of time covered, without the warm-up."""
        return self._closed()._moments()[0]

    @property
    def variance(self) -> float:
        """The variance of the level over time; NaN until some time is covered."""
        duration, _, squares, *_ = self._closed()._moments()
        return squares / duration if duration else math.nan

    def _closed(self) -> TimeWeightedCore:
        return TimeWeightedCore._closed(self)
