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
from devs.stats.intervals import Interval, t_interval
from devs.stats.plotting import MAX_LEGEND, axes, mark_mean, plain
from devs.stats.tabular import Column, Table, Tabular, joined

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
_Bounds = Mapping[str, tuple[float, float]]


class Replications(Tabular):
    """Independent runs of one design. ``values[name]`` is an array in run order.

    ``seed`` repeats the experiment, and ``point`` holds the parameters, if it is part of a
    sweep. As a table it has a row for each run.
    """

    _bounds: _Bounds = MappingProxyType({})

    def __init__(
        self, values: Mapping[str, ArrayLike], seed: int, point: Point | None = None
    ) -> None:
        self.values: dict[str, Floats] = {
            name: np.asarray(column, dtype=float) for name, column in values.items()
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
        """Each run's own seed."""
        return [run_seed(self.seed, index) for index in range(self.runs)]

    def mean(self, name: str) -> float:
        with np.errstate(invalid="ignore"):
            return float(self._column(name).mean())

    def interval(self, name: str, level: float = 0.95) -> Interval:
        """Student's t interval for the mean, cut at the bounds given to ``within``."""
        low, high = t_interval(self._column(name), level)
        least, greatest = self._bounds.get(name, (-math.inf, math.inf))
        return Interval(min(max(low, least), greatest), max(min(high, greatest), least))

    def within(self, bounds: _Bounds) -> Replications:
        """The same runs, with intervals that keep to what a figure can be.

        The true mean lies within the bounds too, so a cut interval covers it just as often.

        Parameters
        ----------
        bounds : mapping
            For some names, the least and the greatest value. Either may be infinite.

        Returns
        -------
        Replications

        Raises
        ------
        ValueError
            If the value of some run lies outside its bounds.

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
        """The paired comparison: this design's values less the other's, run by run."""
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
        """A row for each name, with its mean and interval."""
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
        """A histogram of the runs' values, with the mean and its interval."""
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
    """The ``Replications`` at each point of a grid: iterate, index, or ask with ``at``.

    ``values[name]`` has a row for each point and a column for each run. As a table it has a
    row for each run of each point.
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
        return {name: np.stack([one.values[name] for one in self]) for name in self[0].values}

    def at(self, /, **parameters: Any) -> Replications:
        """The runs at the one point that has these parameters."""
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
        """The mean at each point."""
        return np.array([result.mean(name) for result in self])

    def interval(self, name: str, level: float = 0.95) -> tuple[Floats, Floats]:
        """The low ends and the high ends of the intervals at each point."""
        lows, highs = np.array([result.interval(name, level) for result in self]).T
        return lows, highs

    def within(self, bounds: _Bounds) -> Sweep:
        """The same runs, with intervals cut at these bounds, as by ``Replications.within``."""
        return Sweep([result.within(bounds) for result in self])

    def summary(self, level: float = 0.95) -> Table:
        """A row for each point: its parameters, and ``NAME``, ``NAME_low`` and ``NAME_high``."""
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
        """Means and intervals against parameter ``x``, a line for each value of the others."""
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
