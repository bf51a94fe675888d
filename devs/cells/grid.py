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
    """List the offsets of a Moore neighbourhood: the square or cube around a cell.

    Parameters
    ----------
    dimensions : int, default 2
        Number of axes of the grid, from 1 to 32.
    radius : int, default 1
        The greatest distance along any one axis, 0 or more.
    centre : bool, default False
        Whether to include the cell itself.

    Returns
    -------
    list of tuple of int
        The offsets, sorted.

    Raises
    ------
    ValueError
        If an argument is out of range, or there would be over 100,000 offsets.

    Examples
    --------
    >>> from devs.cells import moore
    >>> moore()
    [(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)]
    >>> len(moore(3))
    26
    """
    return _offsets_within(dimensions, radius, radius * dimensions, centre)


def von_neumann(dimensions: int = 2, radius: int = 1, *, centre: bool = False) -> list[Position]:
    """List the offsets of a von Neumann neighbourhood: the diamond around a cell.

    Parameters
    ----------
    dimensions : int, default 2
        Number of axes of the grid, from 1 to 32.
    radius : int, default 1
        The greatest distance summed over all axes (the Manhattan distance), 0 or more.
    centre : bool, default False
        Whether to include the cell itself.

    Returns
    -------
    list of tuple of int
        The offsets, sorted.

    Raises
    ------
    ValueError
        If an argument is out of range, or there would be over 100,000 offsets.

    Examples
    --------
    >>> from devs.cells import von_neumann
    >>> von_neumann()
    [(-1, 0), (0, -1), (0, 1), (1, 0)]
    """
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
    """The geometry of a box of cells. A cell space has its own in ``grid``.

    A position is a tuple of indices, each counted from 0. Iterating gives all positions in NumPy's
    order, with the last axis varying fastest. ``position in grid`` tells whether one lies inside.

    Parameters
    ----------
    shape : sequence of int
        Number of cells along each axis, for 1 to 32 axes.
    wrapped : bool or sequence of bool, default False
        Whether opposite edges are joined: for all axes, or for each. ``(False, True)`` makes a
        cylinder.

    Attributes
    ----------
    size : int
        The number of cells.

    Raises
    ------
    ValueError
        If the shape has no axes, too many, or an empty one; or if ``wrapped`` does not fit it.

    Examples
    --------
    >>> from devs.cells import Grid
    >>> cylinder = Grid((3, 10), wrapped=(False, True))
    >>> cylinder.shift((0, 9), (0, 1)), cylinder.shift((0, 9), (-1, 0))
    ((0, 0), None)
    >>> cylinder.distance((0, 0), (0, 8))
    2.0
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
        """A position or an offset as a tuple. With one axis, a bare number will do.

        :meta private:
        """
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
        """Find a cell's place in the flattened grid.

        Parameters
        ----------
        position : sequence of int, or int
            The cell. With one axis, a bare number will do.

        Returns
        -------
        int
            From 0 to ``size - 1``, in the order of iteration.

        Raises
        ------
        ValueError
            If the position is outside the grid, or has not one whole number for each axis.
        """
        index = 0
        for at, size in self._with_sizes(position):
            if not 0 <= at < size:
                raise ValueError(f"{position} is outside the grid, whose shape is {self.shape}")
            index = index * size + at
        return index

    def positions(self, indices: Indices) -> tuple[Indices, ...]:
        """Find the positions of many cells from their places in the flattened grid.

        Parameters
        ----------
        indices : array of int
            Places, as ``index`` gives them.

        Returns
        -------
        tuple of numpy.ndarray
            An array for each axis, so the tuple indexes any array of the grid's shape.

        Raises
        ------
        ValueError
            If a place is outside the grid.
        """
        return np.unravel_index(indices, self.shape)

    def shift(self, position: Sequence[int], offset: Sequence[int]) -> Position | None:
        """Find the cell at an offset from another.

        Parameters
        ----------
        position : sequence of int
            The cell to start from.
        offset : sequence of int
            The steps to take along each axis.

        Returns
        -------
        tuple of int or None
            None if the offset leads past an edge that is not wrapped.

        Raises
        ------
        ValueError
            If an argument has not one whole number for each axis.
        """
        axes = zip(self._with_sizes(position), self.coordinates(offset), self.wrapped, strict=True)
        moved = tuple((at + by) % size if wraps else at + by for (at, size), by, wraps in axes)
        return moved if moved in self else None

    def offset(self, start: Sequence[int], end: Sequence[int]) -> Position:
        """Find the shortest offset from one cell to another, which may cross a wrapped edge.

        Parameters
        ----------
        start, end : sequence of int
            The positions of the two cells.

        Returns
        -------
        tuple of int
            Exactly halfway round a wrapped axis, the step is the negative one.

        Raises
        ------
        ValueError
            If a position has not one whole number for each axis.
        """
        axes = zip(self._with_sizes(start), self.coordinates(end), self.wrapped, strict=True)
        return tuple(
            (to - at + size // 2) % size - size // 2 if wraps else to - at
            for (at, size), to, wraps in axes
        )

    def distance(self, start: Sequence[int], end: Sequence[int], p: float = 2) -> float:
        """Measure the shortest distance between two cells, which may cross a wrapped edge.

        Parameters
        ----------
        start, end : sequence of int
            The positions of the two cells.
        p : float, default 2
            The norm, above 0: 1 is Manhattan, 2 Euclidean, and ``math.inf`` Chebyshev.

        Returns
        -------
        float
            The distance, in cells.

        Raises
        ------
        ValueError
            If a position has not one whole number for each axis, or ``p`` is not above 0.
        """
        if not p > 0:
            raise ValueError(f"p must be above 0, not {p!r}")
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
