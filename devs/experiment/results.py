"""What ``replicate`` and ``sweep`` return."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.checks import unknown
from devs.experiment.plan import Point, describe, run_seed
from devs.stats.intervals import Interval, as_floats, t_interval
from devs.stats.plotting import MAX_LEGEND, axes, mark_mean, plain
from devs.stats.tabular import Column, Table, Tabular, joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
_Bounds = Mapping[str, tuple[float, float]]


class Replications(Tabular):
    """The values from independent runs of one design, as ``replicate`` returns them.

    It prints as its `~Replications.summary`. Converted to a table, it has a row for each run, with
    the columns ``run`` and ``seed``, the parameters, and the values. ``len()`` gives the number of
    runs. Construct one yourself only to analyse values that you already have.

    Parameters
    ----------
    values : mapping of str to array_like
        For each name, one number for each run. A masked value becomes NaN.
    seed : int
        The experiment's seed, which repeats it.
    point : mapping, optional
        The design's parameters, if it is part of a sweep.

    Attributes
    ----------
    values : dict of str to numpy.ndarray
        For each name, its values in run order.
    runs : int
        The number of runs.

    Raises
    ------
    ValueError
        If there are no values, or the names have different numbers of them.
    TypeError
        If the values are dates or timedeltas.

    Examples
    --------
    >>> from devs.experiment import Replications
    >>> Replications({"wait": [9, 10, 11]}, seed=1)
    3 runs, seed 1, 95% intervals
    name  mean      low     high
    wait    10  7.51586  12.4841
    """

    _bounds: _Bounds = MappingProxyType({})

    def __init__(
        self, values: Mapping[str, ArrayLike], seed: int, point: Point | None = None
    ) -> None:
        self.values: dict[str, Floats] = {
            name: as_floats(f"the values of {name!r}", column) for name, column in values.items()
        }
        self.seed = seed
        self.point = dict(point or {})
        shapes = {column.shape for column in self.values.values()}
        if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
            raise ValueError("values must hold, for each name, one number for each run")
        self.runs: int = shape[0]

    def __len__(self) -> int:
        return self.runs

    @cached_property
    def seeds(self) -> list[int]:
        """The seed that each run got, as a list in run order."""
        return [run_seed(self.seed, index) for index in range(self.runs)]

    def mean(self, name: str) -> float:
        """Compute the mean of a value over the runs.

        Parameters
        ----------
        name : str
            One of the names that the runs returned.

        Returns
        -------
        float
            NaN if any run gave NaN.

        Raises
        ------
        KeyError
            If there is no value of that name.
        """
        with np.errstate(invalid="ignore"):
            return float(self._column(name).mean())

    def interval(self, name: str, level: float = 0.95) -> Interval:
        """Compute Student's t confidence interval for the mean of a value.

        Parameters
        ----------
        name : str
            One of the names that the runs returned.
        level : float, default 0.95
            Confidence level, above 0 and below 1.

        Returns
        -------
        Interval
            It is infinite for a single run, and is cut at any bounds given to ``within``.

        Raises
        ------
        KeyError
            If there is no value of that name.
        ValueError
            If ``level`` is out of range.

        Examples
        --------
        >>> from devs.experiment import Replications
        >>> low, high = Replications({"wait": [9, 10, 11]}, seed=1).interval("wait", level=0.9)
        >>> round(low, 1), round(high, 1)
        (8.3, 11.7)
        """
        low, high = t_interval(self._column(name), level)
        least, greatest = self._bounds.get(name, (-math.inf, math.inf))
        return Interval(min(max(low, least), greatest), max(min(high, greatest), least))

    def within(self, bounds: _Bounds) -> Replications:
        """Return the same runs, with intervals that are cut at known bounds.

        The true mean lies within the bounds too, so a cut interval covers it just as often. The
        bounds apply to ``interval``, ``summary`` and ``plot``.

        Parameters
        ----------
        bounds : mapping of str to (float, float)
            For some names, the least and the greatest possible value. Either may be infinite.

        Returns
        -------
        Replications

        Raises
        ------
        ValueError
            If a pair is not two rising numbers, or the value of some run lies outside its bounds.
        KeyError
            If there is no value of one of the names.
        TypeError
            If ``bounds`` is not a mapping.

        Examples
        --------
        >>> from devs.experiment import Replications
        >>> result = Replications({"busy": [1.0, 0.9, 1.0]}, seed=1)
        >>> round(result.interval("busy").high, 2)
        1.11
        >>> result.within({"busy": (0, 1)}).interval("busy").high
        1.0
        """
        if not isinstance(bounds, Mapping):
            raise TypeError(f"bounds must be a dict, such as {{'busy': (0, 1)}}, not {bounds!r}")
        checked = {name: _checked(name, pair, self._column(name)) for name, pair in bounds.items()}
        bounded = copy(self)
        bounded._bounds = {**self._bounds, **checked}
        return bounded

    def minus(self, other: Replications) -> Replications:
        """Subtract another design's values from this one's, run by run: a paired comparison.

        Runs with the same seed meet the same luck, so much of it cancels in the difference.

        Parameters
        ----------
        other : Replications
            A result with the same seed and number of runs.

        Returns
        -------
        Replications
            The differences, for the names that both have. It has no ``point`` and no bounds.

        Raises
        ------
        ValueError
            If the seeds or the numbers of runs differ, or the two share no name.

        Examples
        --------
        The two designs' own intervals overlap, yet the saving is clearly above zero.

        >>> from devs.experiment import Replications
        >>> before = Replications({"wait": [10, 20, 30]}, seed=1)
        >>> after = Replications({"wait": [8, 17, 28]}, seed=1)
        >>> saving = before.minus(after)
        >>> saving.values["wait"].tolist(), saving.interval("wait").low > 0
        ([2.0, 3.0, 2.0], True)
        """
        if (self.seed, self.runs) != (other.seed, other.runs):
            raise ValueError(
                "a paired comparison needs the same seed and number of runs, not "
                f"{self.runs} runs of seed {self.seed} and {other.runs} of seed {other.seed}"
            )
        names = [name for name in self.values if name in other.values]
        if not names:
            raise ValueError("the two designs report no value under the same name")
        with np.errstate(invalid="ignore"):
            differences = {name: self.values[name] - other.values[name] for name in names}
        return Replications(differences, self.seed)

    def summary(self, level: float = 0.95) -> Table:
        """Tabulate the mean and the confidence interval of every value.

        Parameters
        ----------
        level : float, default 0.95
            Confidence level, above 0 and below 1.

        Returns
        -------
        Table
            A row for each value, with the columns ``name``, ``mean``, ``low`` and ``high``.
        """
        names = list(self.values)
        lows, highs = zip(*(self.interval(name, level) for name in names), strict=True)
        means = [self.mean(name) for name in names]
        at = f" at {describe(self.point)}" if self.point else ""
        return Table(
            f"{self.runs:,} runs{at}, seed {self.seed}, {level * 100:g}% intervals",
            {"name": names, "mean": means, "low": lows, "high": highs},
        )

    def columns(self) -> dict[str, Column]:
        return _run_by_run([self])

    def plot(self, name: str | None = None, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        """Draw a histogram of one value over the runs, with its mean and confidence interval.

        Parameters
        ----------
        name : str, optional
            The value to draw. By default, the first that the runs returned.
        level : float, default 0.95
            Confidence level, above 0 and below 1.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.

        Raises
        ------
        KeyError
            If there is no value of that name.
        """
        return _draw_replications(self, self._name_or_first(name), level, ax)

    def _name_or_first(self, name: str | None) -> str:
        """The name, checked; by default the first."""
        name = next(iter(self.values)) if name is None else name
        self._column(name)
        return name

    def _column(self, name: str) -> Floats:
        if name not in self.values:
            raise unknown("value", name, self.values)
        return self.values[name]

    def _shown(self) -> tuple[str, dict[str, Column]]:
        return self.summary()._shown()


class Sweep(Tabular):
    """The `Replications` at each point of a grid, as ``sweep`` returns them.

    Iterate over it, index it by a point's position, or pick a point with `~Sweep.at`. It prints as
    its `~Sweep.summary`. Converted to a table, it has a row for each run of each point.

    Attributes
    ----------
    points : list of dict
        The parameters of each point, in the grid's order.
    seed : int
        The experiment's seed, which repeats it.
    runs : int
        The number of runs at each point.
    """

    def __init__(self, results: Sequence[Replications]) -> None:
        self._results = list(results)
        self.points = [result.point for result in results]
        self.seed = results[0].seed
        self.runs = results[0].runs

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Replications]:
        return iter(self._results)

    def __getitem__(self, index: int) -> Replications:
        return self._results[index]

    @cached_property
    def values(self) -> dict[str, Floats]:
        """For each name, an array with a row for each point and a column for each run."""
        return {name: np.stack([one.values[name] for one in self]) for name in self[0].values}

    def at(self, /, **parameters: Any) -> Replications:
        """Pick the runs at one point.

        Parameters
        ----------
        **parameters
            Enough of the point's parameters to tell it from all others. Floats match in spite of
            rounding, so 0.3 finds ``0.1 + 0.2``.

        Returns
        -------
        Replications

        Raises
        ------
        KeyError
            If a parameter is unknown, or if no point or several points match.

        Examples
        --------
        >>> from devs.experiment import sweep
        >>> result = sweep(lambda seed, side: {"area": side**2}, {"side": [2, 3]}, runs=2)
        >>> result.at(side=3).values["area"].tolist()
        [9.0, 9.0]
        """
        for name in parameters.keys() - self.points[0].keys():
            raise unknown("parameter", name, self.points[0])
        found = [
            result
            for result in self
            if all(_same(result.point[name], value) for name, value in parameters.items())
        ]
        if len(found) != 1:
            raise KeyError(f"{len(found)} points of the sweep have {describe(parameters)}")
        return found[0]

    def mean(self, name: str) -> Floats:
        """Compute the mean of a value at each point.

        Parameters
        ----------
        name : str
            One of the names that the runs returned.

        Returns
        -------
        numpy.ndarray
            The means, in the order of ``points``.

        Raises
        ------
        KeyError
            If there is no value of that name.
        """
        return np.array([result.mean(name) for result in self])

    def interval(self, name: str, level: float = 0.95) -> tuple[Floats, Floats]:
        """Compute Student's t confidence interval for the mean of a value at each point.

        Parameters
        ----------
        name : str
            One of the names that the runs returned.
        level : float, default 0.95
            Confidence level, above 0 and below 1.

        Returns
        -------
        lows, highs : numpy.ndarray
            The ends of the intervals, in the order of ``points``.

        Raises
        ------
        KeyError
            If there is no value of that name.
        ValueError
            If ``level`` is out of range.
        """
        lows, highs = np.array([result.interval(name, level) for result in self]).T
        return lows, highs

    def within(self, bounds: _Bounds) -> Sweep:
        """Return the same runs, with intervals that are cut at known bounds.

        Parameters
        ----------
        bounds : mapping of str to (float, float)
            For some names, the least and the greatest possible value. Either may be infinite.

        Returns
        -------
        Sweep

        Raises
        ------
        ValueError, KeyError, TypeError
            As for `Replications.within`.
        """
        return Sweep([result.within(bounds) for result in self])

    def summary(self, level: float = 0.95) -> Table:
        """Tabulate the means and the confidence intervals at every point.

        Parameters
        ----------
        level : float, default 0.95
            Confidence level, above 0 and below 1.

        Returns
        -------
        Table
            A row for each point. The columns are its parameters, and then ``NAME`` (the mean),
            ``NAME_low`` and ``NAME_high`` for each value.
        """
        estimates: list[tuple[str, Column]] = []
        for name in self[0].values:
            lows, highs = self.interval(name, level)
            estimates += (name, self.mean(name)), (f"{name}_low", lows), (f"{name}_high", highs)
        parameters = [(name, [point[name] for point in self.points]) for name in self.points[0]]
        return Table(
            f"{self.runs:,} runs a point, seed {self.seed}, {level * 100:g}% intervals",
            joined(parameters, estimates),
        )

    def columns(self) -> dict[str, Column]:
        return _run_by_run(self._results)

    def plot(
        self,
        name: str | None = None,
        *,
        x: str | None = None,
        level: float = 0.95,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the means and intervals of a value against one parameter.

        There is a line for each combination of the other parameters.

        Parameters
        ----------
        name : str, optional
            The value to draw. By default, the first that the runs returned.
        x : str, optional
            The parameter on the horizontal axis. By default, the one with the most distinct values.
        level : float, default 0.95
            Confidence level, above 0 and below 1.
        ax : matplotlib.axes.Axes, optional
            Axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``.figure.savefig(path)``.

        Raises
        ------
        KeyError
            If ``name`` or ``x`` is unknown.
        ValueError
            If the sweep has no parameters.
        """
        return _draw_sweep(self, self[0]._name_or_first(name), x, level, ax)

    def _shown(self) -> tuple[str, dict[str, Column]]:
        return self.summary()._shown()


def _checked(name: str, pair: Any, values: Floats) -> tuple[float, float]:
    """The bounds of ``name``, if they hold for its values, apart from rounding."""
    ends = list(pair) if np.iterable(pair) else []
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not ends[0] < ends[1]:
        raise ValueError(
            f"the bounds of {name!r} must be its least and its greatest value, such as (0, 1) or "
            f"(0, math.inf), not {pair!r}"
        )
    least, greatest = map(float, ends)
    slack = 1e-9 * np.abs(values[np.isfinite(values)]).max(initial=0)
    if (outside := np.flatnonzero((values < least - slack) | (values > greatest + slack))).size:
        raise ValueError(
            f"{name!r} is {values[outside[0]]:.12g} in run {outside[0]}, which is not within "
            f"{least:g} and {greatest:g}"
        )
    return least, greatest


def _run_by_run(results: Sequence[Replications]) -> dict[str, Column]:
    first = results[0]
    return joined(
        [
            ("run", np.tile(np.arange(first.runs), len(results))),
            ("seed", np.tile(np.array(first.seeds, dtype=np.uint64), len(results))),
        ],
        (
            (name, [result.point[name] for result in results for _ in range(first.runs)])
            for name in first.point
        ),
        ((name, np.concatenate([one.values[name] for one in results])) for name in first.values),
    )


def _same(first: Any, second: Any) -> bool:
    """Equal, allowing for the rounding in a grid such as ``linspace(0, 1, 11)``."""
    if isinstance(first, float) and isinstance(second, int | float):
        return first == second or abs(first - second) <= 1e-14 * abs(first)
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)


def _draw_replications(result: Replications, name: str, level: float, ax: Axes | None) -> Axes:
    ax = axes(ax, name, "runs")
    values = result.values[name]
    ax.hist(values[np.isfinite(values)], bins="sturges", color="0.75", edgecolor="white")
    mark_mean(ax, result.mean(name), result.interval(name, level), level, upright=True)
    ax.set_title(f"{result.runs:,} runs, seed {result.seed}")
    return ax


def _draw_sweep(result: Sweep, name: str, x: str | None, level: float, ax: Axes | None) -> Axes:
    parameters = list(result.points[0])
    if not parameters:
        raise ValueError("the sweep has no parameter to plot against")
    if x is None:
        x = max(parameters, key=lambda key: len({str(point[key]) for point in result.points}))
    elif x not in parameters:
        raise unknown("parameter", x, parameters)
    ax = axes(ax, x, name)
    along = [point[x] for point in result.points]
    numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in along)
    if not numeric:
        along = [_label(value) for value in along]
    elif len(ticks := set(along)) <= 10 and all(isinstance(value, int) for value in ticks):
        ax.set_xticks(sorted(ticks))
    lines: dict[str, list[int]] = {}
    for place, point in enumerate(result.points):
        label = ", ".join(f"{plain(k)} = {_label(v)}" for k, v in point.items() if k != x)
        lines.setdefault(label, []).append(place)
    means, ends = result.mean(name), np.array(result.interval(name, level))
    margins = np.abs(np.where(np.isfinite(ends), ends, np.nan) - means)
    drawn = []
    for places in lines.values():
        if numeric:
            places.sort(key=along.__getitem__)
        across = [along[place] for place in places]
        style = "o-" if numeric else "o"
        drawn.append(ax.errorbar(across, means[places], margins[:, places], fmt=style, capsize=3))
    if 1 < len(lines) <= MAX_LEGEND:
        ax.legend(drawn, list(lines))
    ax.set_title(f"means of {result.runs:,} runs, with {level * 100:g}% intervals")
    return ax


def _label(value: object) -> str:
    return plain(f"{value:.12g}" if isinstance(value, float) else str(value))
