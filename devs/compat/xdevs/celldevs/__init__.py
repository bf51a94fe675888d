"""Cell-DEVS with one atomic model for each cell. ``devs.cells`` is the faster, native way."""

from typing import TypeVar

from devs.compat.errors import missing_from_module

__all__ = ["C", "S", "V"]
__getattr__ = missing_from_module(__name__)

C = TypeVar("C")  # a cell's id
S = TypeVar("S")  # its state
V = TypeVar("V")  # a vicinity: what a cell knows about the way to a neighbour
