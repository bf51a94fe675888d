"""Cells on a grid. The geometry is that of ``devs.cells``, moved to an origin."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, Generic

from devs.cells import Grid, moore, von_neumann
from devs.compat.errors import missing_from_module
from devs.compat.xdevs._files import expect
from devs.compat.xdevs.celldevs import S, V
from devs.compat.xdevs.celldevs.cell import Cell, CellConfig, built

__all__ = ["C", "Cell", "CellConfig", "GridCell", "GridCellConfig", "GridScenario", "S", "V"]
__getattr__ = missing_from_module(__name__)

C = tuple[int, ...]

MAX_CELLS = 10_000_000


class GridScenario:
    def __init__(
        self, shape: Sequence[int], origin: Sequence[int] | None = None, wrapped: bool = False
    ) -> None:
        try:
            self._grid = Grid(shape, bool(wrapped))
        except TypeError:
            raise ValueError(f"shape must be a list of whole numbers, not {shape!r:.40}") from None
        if self._grid.size > MAX_CELLS:
            raise ValueError(f"the shape {shape} has too many cells: the limit is {MAX_CELLS:,}")
        self.shape = self._grid.shape
        self.origin = self._grid.coordinates([0] * len(shape) if origin is None else origin)
        self.wrapped = wrapped

    @property
    def dimension(self) -> int:
        return len(self.shape)

    def cell_in_scenario(self, cell: C) -> bool:
        return self._inner(cell) in self._grid

    def distance_vector(self, cell_from: C, cell_to: C) -> C:
        """The shortest way between two cells. Of two equal ways, the one that does not wrap."""
        for cell in (cell_from, cell_to):
            if not self.cell_in_scenario(cell):
                raise ValueError(f"the cell {cell} is outside the grid")
        offset = self._grid.offset(self._inner(cell_from), self._inner(cell_to))
        axes = zip(offset, cell_from, cell_to, strict=True)
        return tuple(end - start if abs(end - start) == abs(by) else by for by, start, end in axes)

    def cell_to(self, cell_from: C, distance_vector: C) -> C:
        """The cell at an offset. Past an edge that does not wrap, raises ``OverflowError``."""
        if (cell := self._shifted(cell_from, distance_vector)) is None:
            raise OverflowError(f"{distance_vector} from {cell_from} is outside the grid")
        return cell

    def minkowski_distance(self, p: float, cell_from: C, cell_to: C) -> float:
        if not p >= 1:
            raise ValueError(f"p must be 1 or more, not {p!r}")
        steps = [abs(step) for step in self.distance_vector(cell_from, cell_to)]
        if p in (1, math.inf):
            return sum(steps) if p == 1 else max(steps)
        return math.pow(sum(step**p for step in steps), 1 / p)

    def moore_neighborhood(self, r: int = 1) -> list[C]:
        return [offset[::-1] for offset in moore(self.dimension, r, centre=True)]

    def von_neumann_neighborhood(self, r: int = 1) -> list[C]:
        return [offset[::-1] for offset in von_neumann(self.dimension, r, centre=True)]

    def iter_cells(self) -> Iterator[C]:
        """Every cell, the first coordinate fastest."""
        axes = [range(low, low + size) for low, size in zip(self.origin, self.shape, strict=True)]
        return (cell[::-1] for cell in product(*axes[::-1]))

    def _inner(self, cell: C) -> C:
        pairs = zip(self._grid.coordinates(cell), self.origin, strict=True)
        return tuple(at - low for at, low in pairs)

    def _shifted(self, cell: C, offset: C) -> C | None:
        moved = self._grid.shift(self._inner(cell), offset)
        if moved is None:
            return None
        return tuple(at + low for at, low in zip(moved, self.origin, strict=True))


class GridCellConfig(CellConfig[C, S, V], Generic[S, V]):
    def __init__(
        self,
        scenario: GridScenario,
        config_id: str,
        s_type: Callable[..., S],
        v_type: Callable[..., V],
        **kwargs: Any,
    ) -> None:
        self.scenario = scenario
        super().__init__(config_id, tuple, s_type, v_type, **kwargs)

    def load_cell_neighborhood(self, cell: C) -> dict[C, V]:
        """Each neighbour with its vicinity. Of two parts that name a cell, the later wins."""
        return {
            neighbor: built(self.v_type, part.get("vicinity"))
            for part in self.raw_neighborhood
            for neighbor in self._neighbors(cell, part)
            if neighbor is not None
        }

    def _neighbors(self, cell: C, part: dict[str, Any]) -> Sequence[C | None]:
        scenario = self.scenario
        match part.get("type", "absolute"):
            case "absolute":
                return self._inside(part.get("neighbors", []), "neighbors")
            case "relative":
                offsets = expect(part.get("neighbors", []), list, "neighbors")
            case "moore":
                offsets = scenario.moore_neighborhood(expect(part.get("range", 1), int, "range"))
            case "von_neumann":
                reach = expect(part.get("range", 1), int, "range")
                offsets = scenario.von_neumann_neighborhood(reach)
            case other:
                raise ValueError(
                    "the type of a neighborhood is 'moore', 'von_neumann', 'relative' or "
                    f"'absolute', not {other!r:.40}"
                )
        return [scenario._shifted(cell, offset) for offset in offsets]

    def _cells_of(self, entry: dict[str, Any]) -> list[C]:
        return self._inside(entry.get("cell_map"), "cell_map")

    def _inside(self, listed: Any, key: str) -> list[C]:
        cells = [self.scenario._grid.coordinates(cell) for cell in expect(listed, list, key)]
        for cell in cells:
            if not self.scenario.cell_in_scenario(cell):
                raise ValueError(f"{key} has the cell {cell}, which is outside the grid")
        return cells


class GridCell(Cell[C, S, V], Generic[S, V]):
    _config: GridCellConfig[S, V]

    def __init__(self, cell_id: C, config: GridCellConfig[S, V]) -> None:
        super().__init__(cell_id, config)
        self.scenario = config.scenario

    @property
    def location(self) -> C:
        return self.cell_id

    def neighbor(self, relative: C) -> C:
        return self.scenario.cell_to(self.cell_id, relative)

    def relative(self, neighbor: C) -> C:
        return self.scenario.distance_vector(self.cell_id, neighbor)

    def minkowski_distance(self, p: float, other: C) -> float:
        return self.scenario.minkowski_distance(p, self.cell_id, other)

    def manhattan_distance(self, other: C) -> float:
        return self.minkowski_distance(1, other)

    def euclidean_distance(self, other: C) -> float:
        return self.minkowski_distance(2, other)

    def chebyshev_distance(self, other: C) -> float:
        return self.minkowski_distance(math.inf, other)

    def _load_neighborhood(self) -> dict[C, V]:
        return self._config.load_cell_neighborhood(self.cell_id)
