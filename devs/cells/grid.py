"""The geometry of a cell space: positions, edges and neighbourhoods."""

import math
import operator
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from devs.cells._walk import Walk

Position = tuple[int, ...]
Indices = NDArray[np.intp]

MAX_DIMENSIONS = 32
MAX_NEIGHBOURS = 100_000


def moore(dimensions: int = 2, radius: int = 1, *, centre: bool = False) -> list[Position]:
    """The offsets of at most ``radius`` along every axis, in sorted order."""
    return _offsets_within(dimensions, radius, radius * dimensions, centre)


def von_neumann(dimensions: int = 2, radius: int = 1, *, centre: bool = False) -> list[Position]:
    """The offsets of at most ``radius`` along all axes together, in sorted order."""
    return _offsets_within(dimensions, radius, radius, centre)


def _offsets_within(dimensions: int, radius: int, total: int, centre: bool) -> list[Position]:
    if not 1 <= dimensions <= MAX_DIMENSIONS:
        raise ValueError(f"dimensions must be from 1 to {MAX_DIMENSIONS}, not {dimensions}")
    if radius < 0:
        raise ValueError(f"radius must be 0 or more, not {radius}")
    offsets: list[Position] = [()]
    for _ in range(dimensions):
        longer: list[Position] = []
        for offset in offsets:
            reach = min(radius, total - sum(map(abs, offset)))
            if len(longer) + 2 * reach > MAX_NEIGHBOURS:
                raise ValueError(f"a neighbourhood can have {MAX_NEIGHBOURS:,} cells at most")
            longer += [(*offset, step) for step in range(-reach, reach + 1)]
        offsets = longer
    return [offset for offset in offsets if centre or any(offset)]


class Grid:
    """A box of cells, counted from 0 along each axis. It iterates in NumPy's order.

    ``wrapped`` joins opposite edges: of every axis, or of those marked in a sequence.
    """

    def __init__(self, shape: Sequence[int], wrapped: bool | Sequence[bool] = False) -> None:
        self.shape = tuple(map(operator.index, shape))
        if not 1 <= len(self.shape) <= MAX_DIMENSIONS or min(self.shape) < 1:
            raise ValueError(
                f"a grid needs 1 to {MAX_DIMENSIONS} axes of one cell or more, "
                f"not the shape {self.shape}"
            )
        flags = np.asarray(wrapped)
        if flags.dtype != bool or flags.shape not in ((), (len(self.shape),)):
            raise ValueError(
                f"wrapped must be True or False, or one of them for each axis, not {wrapped!r}"
            )
        self.wrapped: tuple[bool, ...] = tuple(np.broadcast_to(flags, len(self.shape)).tolist())
        self.size = math.prod(self.shape)

    def __iter__(self) -> Iterator[Position]:
        return product(*map(range, self.shape))

    def __contains__(self, position: Sequence[int]) -> bool:
        return all(0 <= at < size for at, size in self._with_sizes(position))

    def __repr__(self) -> str:
        return f"Grid({self.shape}, wrapped={self.wrapped})"

    def coordinates(self, position: Sequence[int] | int) -> Position:
        """A position or an offset as a tuple. With one axis, a bare number will do."""
        try:
            parts = position if isinstance(position, Iterable) else (position,)
            result = tuple(map(operator.index, parts))
        except TypeError:
            result = ()
        if len(result) != len(self.shape):
            raise ValueError(
                f"expected one whole number for each axis of the shape {self.shape}, "
                f"not {reprlib.repr(position)}"
            )
        return result

    def index(self, position: Sequence[int] | int) -> int:
        """The cell's place in the flattened grid."""
        index = 0
        for at, size in self._with_sizes(position):
            if not 0 <= at < size:
                raise ValueError(f"{position} is outside the grid, whose shape is {self.shape}")
            index = index * size + at
        return index

    def positions(self, indices: Indices) -> tuple[Indices, ...]:
        """The inverse of ``index`` for many cells: an array for each axis."""
        return np.unravel_index(indices, self.shape)

    def shift(self, position: Sequence[int], offset: Sequence[int]) -> Position | None:
        """The cell at ``offset`` from ``position``; None past an edge that is not wrapped."""
        axes = zip(self._with_sizes(position), self.coordinates(offset), self.wrapped, strict=True)
        moved = tuple((at + by) % size if wraps else at + by for (at, size), by, wraps in axes)
        return moved if moved in self else None

    def offset(self, start: Sequence[int], end: Sequence[int]) -> Position:
        """The shortest offset that leads from ``start`` to ``end``."""
        axes = zip(self._with_sizes(start), self.coordinates(end), self.wrapped, strict=True)
        return tuple(
            (to - at + size // 2) % size - size // 2 if wraps else to - at
            for (at, size), to, wraps in axes
        )

    def distance(self, start: Sequence[int], end: Sequence[int], p: float = 2) -> float:
        """The ``p``-norm of ``offset``: 1 is Manhattan, 2 Euclidean, infinity Chebyshev."""
        return float(np.linalg.norm(self.offset(start, end), p))

    def _with_sizes(self, position: Sequence[int] | int) -> Iterator[tuple[int, int]]:
        return zip(self.coordinates(position), self.shape, strict=True)


class Stencil:
    """Finds the cells at fixed offsets from many cells at once.

    A flat index is a sum of one term for each axis, so a small table for each axis replaces a
    table of every cell's neighbours.
    """

    def __init__(self, grid: Grid, offsets: Sequence[Position]) -> None:
        self._tables: list[Indices] = []
        self._has_edge = not all(grid.wrapped)
        steps = np.array(offsets, np.intp).reshape(len(offsets), len(grid.shape))
        stride = grid.size
        for size, wraps, step in zip(grid.shape, grid.wrapped, steps.T, strict=True):
            stride //= size
            at = np.arange(size)[:, None] + step
            inside = wraps | ((at >= 0) & (at < size))
            self._tables.append(np.where(inside, at % size * stride, -grid.size))

    @cached_property
    def walk(self) -> Walk:
        """Compiled loops over the same neighbours, which make no array of their indices."""
        return Walk(self._tables)

    def around(self, positions: tuple[Indices, ...]) -> Indices:
        """Flat indices, a row for each cell and a column for each offset; -1 past an edge."""
        found = self._tables[0].take(positions[0], axis=0)
        for table, along in zip(self._tables[1:], positions[1:], strict=True):
            found += table.take(along, axis=0)
        if self._has_edge:
            np.maximum(found, -1, out=found)
        return found
