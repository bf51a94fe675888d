import math

import numpy as np
import pytest

from devs.cells import Grid, moore, von_neumann
from devs.cells.grid import Stencil


@pytest.mark.parametrize(("dimensions", "radius"), [(1, 3), (2, 1), (2, 3), (3, 2), (4, 1), (2, 0)])
def test_neighbourhoods_have_their_known_sizes(dimensions, radius):
    delannoy = sum(math.comb(dimensions, k) * math.comb(radius, k) * 2**k for k in range(5))
    assert len(set(moore(dimensions, radius))) == (2 * radius + 1) ** dimensions - 1
    assert len(set(von_neumann(dimensions, radius, centre=True))) == delannoy


def test_offsets_come_in_sorted_order():
    assert von_neumann() == [(-1, 0), (0, -1), (0, 1), (1, 0)]
    assert moore(1, centre=True) == [(-1,), (0,), (1,)]


@pytest.mark.parametrize("arguments", [(0, 1), (2, -1), (2, 10**9), (30, 1), (10**9, 0)])
def test_absurd_neighbourhoods_are_refused_at_once(arguments):
    with pytest.raises(ValueError, match=r"must be|at most"):
        moore(*arguments)


def test_a_cylinder_wraps_one_axis():
    grid = Grid((4, 10), wrapped=(False, True))
    assert grid.shift((0, 0), (1, -1)) == (1, 9)
    assert grid.shift((0, 0), (-1, 0)) is None
    assert grid.offset((0, 1), (3, 7)) == (3, -4)
    assert [grid.distance((0, 1), (3, 7), p) for p in (1, 2, math.inf)] == [7, 5, 4]
    assert list(grid) == list(np.ndindex(4, 10))
    assert [grid.index(position) for position in grid] == list(range(40))


@pytest.mark.parametrize("wrapped", [True, False, (True, False, True)])
def test_a_stencil_finds_what_shift_finds(wrapped):
    grid = Grid((3, 1, 4), wrapped)
    offsets = [*moore(3), (7, 0, -9)]
    shifted = [[grid.shift(position, offset) for offset in offsets] for position in grid]
    expected = [[-1 if cell is None else grid.index(cell) for cell in row] for row in shifted]
    assert Stencil(grid, offsets).around(grid.positions(np.arange(12))).tolist() == expected


@pytest.mark.parametrize("p", [0, -1, float("nan")])
def test_a_distance_needs_a_positive_norm(p):
    with pytest.raises(ValueError, match="p must be above 0"):
        Grid((4, 4)).distance((0, 0), (1, 1), p)
