"""Which runs an experiment consists of: its points, and each run's seed."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from devs.experiment._ignored_seed import watch
from devs.storage._parts import ATOMS, NUMBERS

MAX_POINTS = 1_000_000
MAX_RUNS = 100_000_000

Point = Mapping[str, Any]
Grid = Mapping[str, Iterable[Any]] | Iterable[Point]


def run_seed(seed: int, index: int) -> int:
    """Compute the seed that one run of an experiment gets.

    It is the first 64-bit word of NumPy's ``SeedSequence(seed, spawn_key=(index,))``. So it does
    not depend on the number of runs, and experiments with neighbouring seeds share no run.

    Parameters
    ----------
    seed : int
        The experiment's seed, 0 or more.
    index : int
        The run's number, from 0.

    Returns
    -------
    int
        From 0 to 2**64 - 1.

    Raises
    ------
    ValueError
        If either number is negative.

    Examples
    --------
    >>> from devs.experiment import collect, run_seed
    >>> collect(lambda seed: seed, runs=3, seed=1).results[2] == run_seed(1, 2)
    True
    """
    return int(np.random.SeedSequence(seed, spawn_key=(index,)).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Plan:
    """Maps a run's number to its point and seed, and executes it when called.

    Numbers go through every point for run 0, then for run 1, and so on. More runs thus only add
    numbers, and any range of numbers is a fair mix of quick and slow points.
    """

    run: Callable[..., Any]
    points: Sequence[Point]
    seed: int
    convert: Callable[[Any], Any] | None = None
    _watched: int = 0  # Runs with lower numbers return their result in a ``Watched``.
    _total: int = 0
    _is_loop: bool = False  # whether the user has asked for every run here, and in order

    def locate(self, number: int) -> tuple[int, Point]:
        """The run's index and its point."""
        index, place = divmod(number, len(self.points))
        return index, self.points[place]

    def __call__(self, number: int) -> Any:
        if number < self._watched:
            return watch(lambda: self._call(number))
        return self._call(number)

    def _inputs(self) -> list[Any]:
        """The function and whatever in the points may be changed, or may name something."""
        found: list[Any] = [self.run]
        for point in self.points:
            if not NUMBERS.issuperset(map(type, point.values())):
                is_flat = ATOMS.issuperset(map(type, point.values()))
                found += point.values() if is_flat else [point]
        return found

    def _call(self, number: int) -> Any:
        index, point = self.locate(number)
        result = self.run(run_seed(self.seed, index), **point)
        return result if self.convert is None else self.convert(result)


def grid_points(grid: Grid) -> list[Point]:
    """Every combination of a dict of lists, the last name varying fastest; or a list's dicts."""
    if isinstance(grid, Mapping):
        _check_columns(grid)
        axes = [_axis(name, values) for name, values in grid.items()]
        _check_size(math.prod(map(len, axes)))
        points: list[Any] = [dict(zip(grid, values, strict=True)) for values in product(*axes)]
    elif hasattr(grid, "columns") and hasattr(grid, "to_dict"):
        raise TypeError(
            "a table is no grid: give table.to_dict('records') for a point a row, or "
            "table.to_dict('list') for every combination"
        )
    elif isinstance(grid, Iterable):
        points = list(islice(grid, MAX_POINTS + 1))
        _check_size(len(points))
    else:
        points = [grid]
    if not points:
        raise ValueError("the grid has no points")
    for point in points:
        if not isinstance(point, Mapping) or not all(isinstance(name, str) for name in point):
            raise TypeError(
                "a grid maps names to lists of values, or is a list of dicts from names "
                f"to values; this one holds {point!r}"
            )
        if point.keys() != points[0].keys():
            raise ValueError(f"the points {points[0]} and {point} have different parameters")
    return [dict(point) for point in points]


def check_call(run: Callable[..., Any], point: Point) -> None:
    """Refuse a function that cannot take a seed and the point."""
    if not callable(run):
        raise TypeError(f"run must be a function of the seed, not {run!r}")
    try:
        inspect.signature(run, follow_wrapped=False).bind(0, **point)
    except TypeError as error:
        call = ", ".join(["seed", *(f"{name}=..." for name in point)])
        raise TypeError(f"the function is called as run({call}), but: {error}") from None
    except ValueError:  # a built-in with no introspectable signature
        pass


def describe(point: Point) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items())


def _check_columns(grid: Mapping[str, Any]) -> None:
    """Warn of dicts from a table's row labels to its cells. Other dicts may be meant as keys."""
    labels = {
        name: list(axis)
        for name, axis in grid.items()
        if isinstance(axis, Mapping) and axis
        if not any(callable(cell) or isinstance(cell, Mapping) for cell in axis.values())
    }
    for name, keys in labels.items():
        is_numbered = all(type(key) is int and key == place for place, key in enumerate(keys))
        if is_numbered or any(
            grid[other] is not grid[name] and labels[other] == keys for other in labels
        ):
            warnings.warn(
                f"the grid's {name!r} is a dict, so the sweep goes over its keys and not its "
                "values. From a table, give table.to_dict('records') for a point a row, or "
                "table.to_dict('list') for every combination. For the keys, give list(...)",
                RuntimeWarning,
                stacklevel=4,
            )
            return


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    # A set has no order that would hold from one process to the next.
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        raise TypeError(f"the grid's {name!r} must be a list of values, not {values!r}")
    axis = list(map(_plain, islice(values, MAX_POINTS + 1)))
    if not axis:
        raise ValueError(f"the grid's {name!r} has no values")
    return axis


def _plain(value: Any) -> Any:
    """A NumPy scalar as Python's own, unless that would turn a time into a bare count or None."""
    if not isinstance(value, np.generic):
        return value
    item = value.item()
    return value if value.dtype.kind in "mM" and isinstance(item, int | None) else item


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise ValueError(f"a grid may have at most {MAX_POINTS:,} points")
