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
    """What `CellSpace.rule` is told about one cell.

    Attributes
    ----------
    position : tuple of int
        The cell's indices in the grid.
    state : object
        The cell's present value, which its neighbours see. A structured value is a tuple.
    planned : object
        The rule's last result for this cell, which may still be waiting for its delay. At first it
        is the state. Return it to change nothing.
    neighbours : list
        The neighbours' states, one for each offset in the space's ``neighbourhood``.
    inputs : sequence
        The values that have just arrived for this cell from other models; usually empty.
    delay : float
        The space's delay. Set it to give this one change another, from 0 to ``INFINITY``.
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
    """What `ArrayCellSpace.rule` is told about a batch of cells.

    Each array has a row for each cell, and ``len(cells)`` is their number.

    Attributes
    ----------
    positions : tuple of numpy.ndarray
        An array for each axis, so the tuple indexes any array of the grid's shape.
    state : numpy.ndarray
        The cells' present values.
    planned : numpy.ndarray
        The rule's last results, which may still be waiting. Return it to change nothing.
    neighbours : numpy.ndarray
        The neighbours' states, with a column for each offset in the space's ``neighbourhood``.
    inputs : dict of int to list
        For each row that has input, the values that have just arrived.
    delay : float or array_like
        The space's delay. Set it to another number, or to an array with one for each row.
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
    """A grid of cells that follow one rule, as one atomic model. Subclass it, and define ``rule``.

    The rule runs for a cell at the start, when the cell or a neighbour changes, and when it gets
    input. If the result differs from the last one for that cell, it enters the state after a delay.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    state : array_like
        The cells' first values. It is copied, and fixes the shape (1 to 32 axes) and the dtype,
        which may be structured or ``object``.
    neighbourhood : iterable of tuple of int, optional
        Offsets from a cell to its neighbours, at most 100,000, such as ``[(0, -1), (2, 1)]`` or the
        result of :func:`von_neumann`. With one axis, bare numbers will do. The default is
        :func:`moore` of radius 1.
    wrapped : bool or sequence of bool, default False
        Whether opposite edges are joined: for all axes, or for each. ``(False, True)`` makes a
        cylinder.
    delay : float, default 1.0
        Time from a result until it shows, from 0 to ``INFINITY``, unless the rule sets another.
    delay_kind : {"transport", "inertial", "hybrid"}, default "transport"
        What a new result does to the same cell's waiting ones: "transport" keeps them, "inertial"
        drops them, and "hybrid" drops those due later.
    border : optional
        What a neighbour past an edge reads as. By default, the dtype's zero.
    quiescent : optional
        A value that the rule leaves as it is if all neighbours have it too. Such cells are skipped
        at the start. By default, the rule runs for every cell then.

    Attributes
    ----------
    grid : Grid
        The geometry, for positions and distances.
    neighbourhood : sequence of tuple of int
        The offsets, in the order in which a rule gets the neighbours' states.
    inputs : InPort
        Takes ``(position, value)``, or the `Changes` of another space.
    changes : OutPort
        Sends one `Changes` for each step in which cells change.

    Raises
    ------
    ModelError
        If the state is empty or has masked values, the dtype cannot hold ``border`` or
        ``quiescent``, or another argument is out of range or does not fit the shape.

    See Also
    --------
    ArrayCellSpace : The same with a rule on arrays, which is faster when many cells are active.

    Examples
    --------
    A fire spreads along a row, by one cell in each unit of time.

    >>> from devs import Simulator
    >>> from devs.cells import CellSpace
    >>> class Fire(CellSpace):
    ...     def rule(self, cell):
    ...         return max(cell.state, *cell.neighbours)
    >>> fire = Fire("fire", [1, 0, 0, 0, 0])
    >>> Simulator(fire).run(until=2)
    >>> fire.state.tolist()
    [1, 1, 1, 0, 0]
    """

    def rule(self, cell: Cell) -> Any:
        """Compute a cell's next value. A subclass must define this.

        It runs at most once a step for each cell, and may use ``self.now`` and ``self.rng``.

        Parameters
        ----------
        cell : Cell
            The cell's position, state, neighbours and input. Set its ``delay`` to delay this result
            by another time than the space's.

        Returns
        -------
        object
            The next value; ``cell.planned`` changes nothing. If the state's dtype cannot hold it,
            as with 0.5 among integers, the run raises `ModelError`.

        Raises
        ------
        ModelError
            If the subclass does not define it.
        """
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
    """A cell space whose rule takes arrays of cells. Subclass it, and define ``rule``.

    In all else it is like `CellSpace`, with the same ports, attributes and errors.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    state : array_like
        The cells' first values. It is copied, and fixes the shape and the dtype.
    neighbourhood, wrapped, delay, delay_kind, border, quiescent : optional
        As for `CellSpace`.

    Examples
    --------
    A fire spreads along a row. The third cell is damp, and takes 5 units of time to catch.

    >>> import numpy as np
    >>> from devs import Simulator
    >>> from devs.cells import ArrayCellSpace
    >>> class Fire(ArrayCellSpace):
    ...     def rule(self, cells):
    ...         cells.delay = np.array([1, 1, 5, 1])[cells.positions]
    ...         return cells.state | cells.neighbours.any(axis=1)
    >>> sim = Simulator(Fire("fire", [True, False, False, False]))
    >>> sim.run()
    >>> sim.now
    7.0
    """

    def rule(self, cells: Cells) -> ArrayLike:
        """Compute the next values of a batch of cells. A subclass must define this.

        Only cells that may change are passed. If they are many, it is called several times a step.

        Parameters
        ----------
        cells : Cells
            The cells' positions, states, neighbours and input. Set its ``delay`` to delay these
            results by other times than the space's.

        Returns
        -------
        array_like
            One value for each row. If the shape is another, or the state's dtype cannot hold a
            value, the run raises `ModelError`.

        Raises
        ------
        ModelError
            If the subclass does not define it.
        """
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
