"""The cells that a colony of the occupancy model can reach."""

from itertools import product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecology.errors import EcologyError
from ecology.huffaker.occupancy_keys import Colonies
from ecology.huffaker.scenario import Grid


class Neighbourhood:
    """``size`` (N) neighbours, each reached with ``probability`` (p).

    N is that of a cell far from any edge. Beyond an edge a neighbour is lost or, with
    ``wrap``, is the cell as far in from the opposite edge. ``species`` names the keys in errors.
    """

    def __init__(self, species: str, keys: Colonies, grid: Grid, *, wrap: bool = False) -> None:
        self._sides = (grid.shelves, grid.rows, grid.columns)
        self._wrap = wrap
        self._offsets = None if keys.neighbourhood == "all" else _offsets(keys, grid)
        self.size = keys.neighbours(grid.size, grid.shelves)
        try:
            keys.check_reach(species, grid.size, grid.shelves)
        except ValueError as error:
            raise EcologyError(str(error)) from None
        self.probability = keys.reach / max(self.size, 1)

    def reached(self, cell: int, generator: Generator) -> list[int]:
        """Sample the cells that one emigration from ``cell`` reaches, in O(cells reached)."""
        count = generator.binomial(self.size, self.probability)
        chosen = generator.choice(self.size, count, replace=False, shuffle=False)
        if self._offsets is None:
            cells = np.where(chosen >= cell, chosen + 1, chosen)  # skip the source cell
        else:
            places = self._offsets[chosen] + np.unravel_index(cell, self._sides)
            if not self._wrap:
                places = places[((places >= 0) & (places < self._sides)).all(axis=1)]
            cells = np.ravel_multi_index(tuple(places.T), self._sides, mode="wrap")
        reached: list[int] = cells.tolist()
        return reached


def _offsets(keys: Colonies, grid: Grid) -> NDArray[np.int64]:
    """Shelves, rows and columns to each neighbour."""
    if isinstance(keys.neighbourhood, tuple):
        offsets = [(*offset, 0)[2::-1] for offset in keys.neighbourhood]
    else:
        height = min(keys.shelf_radius, grid.shelves - 1)
        across = range(-keys.radius, keys.radius + 1)
        offsets = [
            (shelves, rows, columns)
            for shelves, rows, columns in product(range(-height, height + 1), across, across)
            if (shelves or rows or columns)
            and (keys.neighbourhood == "square" or abs(rows) + abs(columns) <= keys.radius)
        ]
    return np.array(offsets, dtype=np.int64).reshape(-1, 3)
