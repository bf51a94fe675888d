"""Arrays of cell values: converting and comparing them, and sending their changes."""

import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.cells.grid import Grid, Indices, Position

Values = NDArray[Any]


class Changes:
    """The cells that change in one step. It iterates as ``(position, value)``.

    ``positions`` has an array for each axis: ``picture[changes.positions] = changes.values``.
    """

    def __init__(self, grid: Grid, indices: Indices, values: Values) -> None:
        self._grid = grid
        self._indices = indices
        self.values = read_only(values)

    @property
    def positions(self) -> tuple[Indices, ...]:
        return self._grid.positions(self._indices)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[tuple[Position, Any]]:
        return zip(each_position(self.positions), self.values.tolist(), strict=True)

    def __repr__(self) -> str:
        return f"Changes({reprlib.repr(dict(self))})"


def each_position(positions: tuple[Indices, ...]) -> Iterator[Position]:
    return zip(*[along.tolist() for along in positions], strict=True)


def exactly(values: list[Any], dtype: np.dtype[Any]) -> Values | None:
    """The values as an array, or None if the dtype cannot hold one of them."""
    try:
        states = np.fromiter(values, dtype, len(values))
    except (TypeError, ValueError, OverflowError):
        return None
    return None if dtype.kind in "biuSU" and states.tolist() != values else states


def differ(first: Values, second: Values) -> NDArray[np.bool_]:
    """Where the values differ. NaN equals NaN here, or its cell would stay active for ever."""
    unequal: NDArray[np.bool_] = first != second
    if first.dtype.names:
        fields = [differ(first[name], second[name]) for name in first.dtype.names]
        unequal = np.any([field.any(axis=tuple(range(1, field.ndim))) for field in fields], axis=0)
    elif first.dtype.kind in "fcO":
        unequal &= (first == first) | (second == second)
    return unequal


def read_only(values: Values) -> Values:
    values.flags.writeable = False
    return values
