"""The two ways to write a cell space's rule: for one cell, or for arrays of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from devs.cells._rows import with_quick_sums
from devs.cells._walk import Walk
from devs.cells.grid import Indices, Position
from devs.cells.space import Inputs, Space
from devs.cells.values import Values, each_position
from devs.errors import add_note, fault


@dataclass(slots=True)
class Cell:
    """What a rule knows of one cell. It may set ``delay``, for this change alone.

    ``state`` is the value that the neighbours see, and ``planned`` the one that the rule
    last gave. ``neighbours`` has a value for each offset of the neighbourhood.
    """

    position: Position
    state: Any
    planned: Any
    neighbours: list[Any]
    inputs: Sequence[Any]
    delay: float


class _LazyPositions:
    """Works out ``positions`` on first use: it is the largest array, and many rules ignore it."""

    __slots__ = ("_cells", "_walk")
    _cells: Indices
    _walk: Walk

    def _defer_positions(self, cells: Indices, walk: Walk) -> None:
        delattr(self, "positions")
        self._cells, self._walk = cells, walk

    if not TYPE_CHECKING:  # or a type checker would pass any misspelt attribute

        def __getattr__(self, name: str) -> Any:
            if name != "positions":
                return object.__getattribute__(self, name)
            self.positions = self._walk.positions(self._cells)
            return self.positions


@dataclass(slots=True)
class Cells(_LazyPositions):
    """``Cell`` for many cells: each array has a row for each of them.

    ``positions`` has an array for each axis, so it indexes any array of the grid's shape.
    ``inputs`` maps a row to what has arrived for it. ``delay`` may be set to an array.
    """

    positions: tuple[Indices, ...]
    state: Values
    planned: Values
    neighbours: Values
    inputs: dict[int, list[Any]]
    delay: ArrayLike

    def __len__(self) -> int:
        return len(self.state)


class CellSpace(Space):
    """A cell space whose rule takes one cell. Override ``rule``."""

    def rule(self, cell: Cell) -> Any:
        """The cell's next value."""
        raise fault(self, "a CellSpace must define rule(self, cell)")

    def _evaluate(self, cells: Indices, inputs: Inputs) -> tuple[Values, Values, object]:
        states, plans, around = _gather(self, cells)
        values, delays = [], []
        for index, position, state, planned, neighbours in zip(
            cells.tolist(),
            each_position(self._seen.walk.positions(cells)),
            states.tolist(),
            plans.tolist(),
            around.tolist(),
            strict=True,
        ):
            cell = Cell(position, state, planned, neighbours, inputs.get(index, ()), self.delay)
            try:
                value = self.rule(cell)
            except Exception as error:
                add_note(error, f"in rule() of cell {position}")
                raise
            if value is None and states.dtype != object:
                raise fault(self, f"rule() returned None for cell {position}; return its value")
            values.append(value)
            delays.append(cell.delay)
        same = delays.count(delays[0]) == len(delays)
        delay = delays[0] if same else delays
        return self._as_states(values, "rule() returned"), plans, delay


class ArrayCellSpace(Space):
    """A cell space whose rule takes many active cells at once. Override ``rule``."""

    def rule(self, cells: Cells) -> ArrayLike:
        """The cells' next values, one for each row."""
        raise fault(self, "an ArrayCellSpace must define rule(self, cells)")

    def _evaluate(self, cells: Indices, inputs: Inputs) -> tuple[Values, Values, object]:
        states, plans, around = _gather(self, cells)
        by_row = {
            int(cells.searchsorted(index)): values
            for index, values in inputs.items()
            if cells[0] <= index <= cells[-1]
        }
        # The rule may write to its arrays, so it gets a copy of the plans.
        batch = Cells((), states, plans.copy(), with_quick_sums(around), by_row, self.delay)
        batch._defer_positions(cells, self._seen.walk)
        result = self.rule(batch)
        values = self._as_array(result, "the result of rule()")
        if values.shape != cells.shape:
            found = "None" if result is None else f"the shape {values.shape}"
            raise fault(self, f"rule() must return an array of shape {cells.shape}, not {found}")
        return self._as_states(values, "rule() returned"), plans, batch.delay


def _gather(space: Space, cells: Indices) -> tuple[Values, Values, Values]:
    """The cells' states, planned values and neighbours."""
    shown, planned = space._shown, space._planned
    if shown.itemsize in (1, 2, 4, 8) and not shown.dtype.hasobject:
        return space._seen.walk.gather(cells, shown, planned)
    around = space._seen.around(space._seen.walk.positions(cells))
    return shown[cells], planned[cells], shown.take(around)
