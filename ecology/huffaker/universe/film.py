"""Daily maps of a universe for its replay, quantised and downsampled to a bounded size."""

import math

import numpy as np
from numpy.typing import NDArray

from ecology.huffaker.scenario import Scenario

MAX_SHELVES = 6
MAX_TILES, MAX_SIDE = 6_400, 160
MAX_FRAMES = 2_000
MAX_TILE_FRAMES = 1_000_000  # three bytes each
STEPS = 12  # quantisation levels for each doubling of a count


class Film:
    """Maps of food, prey and predators, at one byte a value.

    On a large grid, a tile is a square of ``block`` cells a side and holds the mean over
    its oranges. In a long run, ``days`` has only every n-th day, and the last.
    """

    def __init__(self, scenario: Scenario) -> None:
        grid = scenario.grid
        self.shelves = min(grid.shelves, MAX_SHELVES)
        self.block = math.ceil(max(grid.rows, grid.columns) / MAX_SIDE)
        while (tiles := self._tile_count(grid.rows, grid.columns)) > MAX_TILES:
            self.block += 1
        stride = math.ceil(scenario.days / (min(MAX_FRAMES, MAX_TILE_FRAMES // tiles) - 1))
        self.days = frozenset([*range(0, scenario.days, stride), scenario.days])
        cells = np.zeros((grid.shelves, grid.rows, grid.columns))
        cells.flat[grid.orange_cells()] = 1
        self.oranges = self._sum_by_tile(cells)
        self.frames: dict[int, NDArray[np.uint8]] = {}
        self._fresh = grid.food

    def add(self, day: int, layers: NDArray[np.float64]) -> None:
        """Keep a map as ``Census`` gives it. Food becomes 255ths of a fresh orange, and a count
        n becomes ``STEPS * log2(1 + n)``. Only an amount of zero is coded as 0."""
        means = self._sum_by_tile(layers) / np.maximum(self.oranges, 1)
        codes = STEPS * np.log2(1 + np.maximum(means, 0))
        codes[0] = 255 * means[0] / self._fresh
        self.frames[day] = np.clip(np.rint(codes), means > 0, 255).astype(np.uint8)

    def add_presence(self, day: int, *layers: NDArray[np.bool_]) -> None:
        """Keep a map that tells only where food, prey and predators are: each counts as one."""
        food, prey, predators = layers
        self.add(day, np.array([food * self._fresh, prey, predators]))

    def _tile_count(self, rows: int, columns: int) -> int:
        return self.shelves * math.ceil(rows / self.block) * math.ceil(columns / self.block)

    def _sum_by_tile(self, cells: NDArray[np.float64]) -> NDArray[np.float64]:
        cells = cells[..., : self.shelves, :, :]
        for axis in (-2, -1):
            cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], self.block), axis)
        return cells
