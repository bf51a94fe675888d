"""Cell-DEVS: grids of cells that change after a delay, each grid one atomic model."""

from devs.cells.delays import DelayBuffer, DelayKind
from devs.cells.grid import Grid, Position, moore, von_neumann
from devs.cells.rules import ArrayCellSpace, Cell, Cells, CellSpace
from devs.cells.values import Changes

__all__ = [
    "ArrayCellSpace",
    "Cell",
    "CellSpace",
    "Cells",
    "Changes",
    "DelayBuffer",
    "DelayKind",
    "Grid",
    "Position",
    "moore",
    "von_neumann",
]
