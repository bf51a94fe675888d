"""Cell-DEVS: grids of cells that follow a rule, with delays. Each grid is one atomic model."""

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
