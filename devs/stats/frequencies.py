"""Quantiles and histograms, from the weights that a statistic has kept of its values."""

from __future__ import annotations

import math
import reprlib
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.checks import strictly_whole
from devs.stats._frequencies import extents
from devs.stats.plotting import axes
from devs.stats.tabular import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]

_USUAL_BINS, _MOST_BINS = 40, 100_000


class Histogram(Table):
    """The table that `Tally.histogram` and `TimeWeighted.histogram` return.

    A row is a bin, from ``low`` up to but not including ``high``; the last bin includes both ends.
    The column ``count``, or ``duration`` for a level, tells how much fell into the bin, and
    ``share`` what fraction of the whole that is. Values outside all bins count in the whole.

    Examples
    --------
    >>> from devs.experiment import Tally
    >>> sizes = Tally()
    >>> for size in (1, 1, 1, 3):
    ...     sizes.add(size)
    >>> sizes.histogram()
    Histogram
    low  high  count  share
      1     2      3   0.75
      2     3      0      0
      3     4      1   0.25
    """

    _are_whole = False  # whether each bin holds one whole number, its low edge

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the shares as bars. A bin with an infinite edge is as wide as the widest other.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.
        """
        whole = "time" if "duration" in self._columns else "observations"
        ax = axes(ax, "value", f"share of the {whole}")
        low, high = self["low"], self["high"]
        usual = np.max(high - low, where=np.isfinite(high - low), initial=0) or 1
        widths = np.where(np.isfinite(high - low), high - low, usual)
        starts = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high - usual, 0))
        if self._are_whole:
            starts = starts - 0.5
            ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.bar(starts, self["share"], widths, align="edge", color="0.6", edgecolor="white")
        for place in np.flatnonzero(~np.isfinite(high - low)):
            text = f"{low[place]:g} and over" if low[place] > -np.inf else f"below {high[place]:g}"
            top = starts[place] + widths[place] / 2, self["share"][place]
            ax.annotate(text, top, ha="center", va="bottom", fontsize="small")
        return ax


class Frequencies:
    """A statistic's buckets in rising order: the value that stands for each, and its weight."""

    def __init__(self, saved: tuple[int, int, bytes] | None, least: float, greatest: float) -> None:
        if saved is None:
            raise ValueError(
                "this statistic has no record of its past values, and so no quantiles or "
                "histogram: it was saved by a release that kept none. Run the model from the "
                "start, or call reset() to count from now"
            )
        _, self.dropped, pairs = saved
        table = np.frombuffer(pairs, "<f8").reshape(-1, 2).astype(float)
        self.values, self.weights = table[np.argsort(table[:, 0], kind="stable")].T.copy()
        self.least, self.greatest = least + 0.0, greatest + 0.0  # The sums turn -0.0 into 0.0.

    def quantiles(self, probability: ArrayLike) -> Floats:
        wanted = np.asarray(probability)
        if wanted.dtype.kind not in "iuf" or not np.all((wanted >= 0) & (wanted <= 1)):
            raise ValueError(
                "a probability must be a number from 0 to 1, such as 0.95, "
                f"not {reprlib.repr(probability)}"
            )
        if not self.values.size:
            return np.full(wanted.shape, math.nan)
        reached = np.cumsum(self.weights)
        found = self.values[np.searchsorted(reached / reached[-1], wanted)] + 0.0
        found = np.clip(found, self.least, self.greatest)
        return np.select([wanted == 0, wanted == 1], [self.least, self.greatest], found)

    def histogram(self, bins: int | ArrayLike | None, extent: str) -> Histogram:
        are_whole = not self.dropped and bool(np.all(self.values == np.floor(self.values)))
        edges = self._round_edges(are_whole) if bins is None else self._given_edges(bins)
        below = self._below(edges) if self.values.size else np.zeros(edges.size)
        amounts = np.diff(below.round().astype(np.int64) if extent == "count" else below)
        shares = amounts / (self.weights.sum() or math.nan)
        columns = {"low": edges[:-1], "high": edges[1:], extent: amounts, "share": shares}
        histogram = Histogram("Histogram", dict(columns))
        histogram._are_whole = are_whole and bins is None and bool(np.all(np.diff(edges) == 1))
        return histogram

    def _below(self, edges: Floats) -> Floats:
        """The weight below each edge, and up to the last. A bucket's is spread evenly over it."""
        sizes = np.abs(self.values)
        keys = np.where(sizes == 0, 1.0, sizes).view(np.uint64)
        bits = np.minimum(extents(keys, self.dropped), np.finfo(float).max.view(np.uint64))
        ends = np.sign(self.values) * bits.view(float)
        lows, highs = np.clip(np.sort(ends, axis=0), self.least, self.greatest)
        points = np.r_[edges[:-1], math.nextafter(edges[-1], math.inf)]
        passed = np.searchsorted(highs, points)
        cut = np.minimum(passed, highs.size - 1)
        is_cut = (passed < highs.size) & (lows[cut] < points)
        below = np.r_[0, np.cumsum(self.weights)][passed]
        cut, points = cut[is_cut], points[is_cut]
        below[is_cut] += (points - lows[cut]) / (highs[cut] - lows[cut]) * self.weights[cut]
        return np.asarray(below)

    def _round_edges(self, are_whole: bool) -> Floats:
        """Multiples of 1, 2 or 5 times a power of ten."""
        least, greatest = self.least, self.greatest
        if not self.values.size:
            return np.empty(0)
        size, width = max(-least, greatest), greatest / _USUAL_BINS - least / _USUAL_BINS
        width = max(width, 1.0 if are_whole else 0.0)
        if width <= 1e-14 * size:
            return np.array([least, greatest])
        if size > 1e300 or width < 1e-300:
            raise ValueError(f"for values of the size {size:g}, give bins=")
        power = math.floor(math.log10(width))
        digit = next(each for each in (1, 2, 5, 10) if each * 10.0**power >= width)
        first, last = (math.floor(end / (digit * 10.0**power)) for end in (least, greatest))
        edges = np.array([float(f"{n * digit}e{power}") for n in range(first - 1, last + 3)])
        start, end = np.searchsorted(edges, [least, greatest], side="right")
        return edges[start - 1 : end + 1]

    def _given_edges(self, bins: Any) -> Floats:
        if isinstance(bins, Integral):
            shares = np.linspace(0, 1, strictly_whole("bins", bins, 1, _MOST_BINS) + 1)
            if not self.least < self.greatest:
                return self._round_edges(False)
            if math.isinf(self.greatest - self.least):
                return self.least * (1 - shares) + self.greatest * shares
            return np.linspace(self.least, self.greatest, shares.size)
        edges = np.asarray(bins)
        is_list = edges.dtype.kind in "iuf" and edges.ndim == 1 and edges.size > 1
        if not is_list or not np.all(edges[1:] > edges[:-1]):
            raise ValueError(
                f"bins must be a whole number, or edges in rising order, not {reprlib.repr(bins)}"
            )
        return edges.astype(float)
