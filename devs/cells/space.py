"""The base class of cell spaces, shared by per-cell and vectorised rules.

One transition, at time t:

1. The changes due at t enter ``state``, and go out on the ports.
2. The active cells are those that changed, those with a changed neighbour, and those
   with input.
3. The rule gives each active cell a value. If that differs from the value which the rule
   last gave the cell, it is due after the cell's delay.

Nothing looks at any other cell, and no object is kept for a quiescent cell.
"""

import math
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.cells._pending import add_arrays, first_arrays
from devs.cells._picking import flagged
from devs.cells.delays import DelayBuffer, DelayKind
from devs.cells.grid import MAX_NEIGHBOURS, Grid, Indices, Position, Stencil, moore
from devs.cells.values import Changes, Values, differ, exactly, put, read_only, where
from devs.errors import fault
from devs.model import Atomic
from devs.model._ports import InPort, OutPort
from devs.tracers import public_fields

Inputs = dict[int, list[Any]]
# A set of cells: their indices in rising order or, if they are many, a flag for every cell.
_CellSet = NDArray[Any]

# Cells are handled in batches with about this many neighbours in all. That bounds the
# memory of a step, and keeps its arrays in the processor's cache.
BATCH = 1 << 17


class Space(Atomic):
    """The base of ``CellSpace`` and ``ArrayCellSpace``. The first tells the parameters."""

    def __init__(
        self,
        name: str,
        state: ArrayLike,
        *,
        neighbourhood: Iterable[Sequence[int] | int] | None = None,
        wrapped: bool | Sequence[bool] = False,
        delay: float = 1.0,
        delay_kind: DelayKind = "transport",
        border: object = None,
        quiescent: object = None,
    ) -> None:
        super().__init__(name)
        start = self._as_array(state, "the state")
        try:
            self.grid = Grid(start.shape, wrapped)
            offsets = moore(start.ndim) if neighbourhood is None else neighbourhood
            self.neighbourhood = _checked_offsets(self.grid, offsets)
            self._pending: DelayBuffer[int, Any] = DelayBuffer(delay_kind)
        except ValueError as error:
            raise fault(self, str(error)) from None
        self.delay = float(self._checked_delays(delay, 1))
        self.inputs = self.in_port("inputs")
        self.changes = self.out_port("changes", Changes)
        self._inlets: dict[int, InPort] = {}
        self._outlets: dict[int, OutPort] = {}

        # The last element is the border, which a stencil finds at index -1.
        self._shown: Values = np.zeros(start.size + 1, start.dtype)
        self._shown[:-1] = start.ravel()
        if border is not None:
            self._shown[-1:] = self._as_states([border], "border is")
        self._planned: Values = self._shown[:-1].copy()
        self._quiescent = (
            None if quiescent is None else self._as_states([quiescent], "quiescent is")
        )
        self._seen = Stencil(self.grid, self.neighbourhood)
        mirrored = [tuple(-step for step in offset) for offset in self.neighbourhood]
        self._seen_by = Stencil(self.grid, [(0,) * start.ndim, *mirrored])
        self._batch = BATCH // (len(self.neighbourhood) + 1)
        self._due: Changes | None = None

    @property
    def state(self) -> Values:
        """The cells' values now, as a read-only array that follows the run. Copy it to keep it."""
        return read_only(self._shown[:-1].reshape(self.grid.shape))

    def inlet(self, position: Sequence[int] | int) -> InPort:
        """Get an input port for one cell. The rule finds what arrives in the cell's ``inputs``.

        The first call for a cell makes its port. Any input makes the space look at every inlet, so
        for thousands of cells use the port ``inputs``.

        Parameters
        ----------
        position : sequence of int, or int
            The cell. With one axis, a bare number will do.

        Returns
        -------
        InPort

        Raises
        ------
        ModelError
            If there is no such cell.
        """
        index = self._index(position)
        if index not in self._inlets:
            self._inlets[index] = self.in_port(f"in{list(self.grid.coordinates(position))}")
        return self._inlets[index]

    def outlet(self, position: Sequence[int] | int) -> OutPort:
        """Get an output port that sends each new value of one cell.

        The first call for a cell makes its port.

        Parameters
        ----------
        position : sequence of int, or int
            The cell. With one axis, a bare number will do.

        Returns
        -------
        OutPort

        Raises
        ------
        ModelError
            If there is no such cell.
        """
        index = self._index(position)
        if index not in self._outlets:
            self._outlets[index] = self.out_port(f"out{list(self.grid.coordinates(position))}")
        return self._outlets[index]

    def traced_state(self) -> dict[str, object]:
        """What a trace shows: the cells' values, and the public fields other than settings.

        :meta private:
        """
        fields = public_fields(self)
        for setting in ("grid", "neighbourhood", "delay"):
            fields.pop(setting, None)
        return {"state": self.state, **fields}

    def initialize(self) -> None:
        self._activate(self._first_active(), {})

    def output(self) -> None:
        changes = self._due_changes()
        if not changes:
            return
        self.changes.send(changes)
        if self._outlets:
            for index, value in zip(
                changes._indices.tolist(), changes.values.tolist(), strict=True
            ):
                if index in self._outlets:
                    self._outlets[index].send(value)

    def internal(self) -> None:
        self._activate(self._show_changes(), {})

    def external(self, elapsed: float) -> None:
        inputs = self._take_inputs()
        self._activate(np.array(sorted(inputs), np.intp), inputs)

    def confluent(self) -> None:
        """Evaluate the rule once for both a cell's input and its neighbours' changes.

        :meta private:
        """
        inputs = self._take_inputs()
        self._activate(_union(self._show_changes(), np.array([*inputs], np.intp)), inputs)

    def _evaluate(self, cells: Indices, inputs: Inputs) -> tuple[Values, Values, object]:
        """The rule's values for these cells, its last ones, and their delay or delays."""
        raise NotImplementedError

    def _first_active(self) -> _CellSet:
        if self._quiescent is None:
            return np.ones(self.grid.size, bool)
        non_quiescent = differ(self._shown, self._quiescent)
        active = self._affected(np.flatnonzero(non_quiescent[:-1]))
        if non_quiescent[-1]:  # the border, which the cells near an edge see
            near_edge = [
                cells[(self._seen.around(self.grid.positions(cells)) < 0).any(axis=1)]
                for cells in self._batches(np.arange(self.grid.size))
            ]
            active = _union(active, np.concatenate(near_edge))
        return active

    def _due_changes(self) -> Changes:
        if self._due is None:
            cells, values = first_arrays(self._pending, self._shown.dtype)
            is_new = differ(values, self._shown.take(cells))
            if np.count_nonzero(is_new) < len(cells):
                cells, values = where(is_new, cells, values)
            self._due = Changes(self.grid, cells, values)
        return self._due

    def _show_changes(self) -> _CellSet:
        """Put the due changes into the state, and return the cells that they make active."""
        changes, self._due = self._due_changes(), None
        self._pending.pop()
        put(self._shown, changes._indices, changes.values)
        return self._affected(changes._indices)

    def _affected(self, changed: Indices) -> _CellSet:
        """These cells and all that have one of them as a neighbour."""
        if len(changed) * (len(self.neighbourhood) + 1) * 32 > self.grid.size:
            # For so many, a pass over the grid is quicker than sorting.
            return self._seen_by.walk.reached(changed)
        return self._seen_by.walk.listed(changed)

    def _activate(self, active: _CellSet, inputs: Inputs) -> None:
        for cells in self._batches(active):
            values, planned, delay = self._evaluate(cells, inputs)
            delays = self._checked_delays(delay, len(cells))
            is_new = differ(values, planned)
            changed, values = where(is_new, cells, values)
            if not len(changed):
                continue
            put(self._planned, changed, values)
            if delays.ndim:
                self._plan_each(changed, values, delays[is_new])
            else:
                add_arrays(self._pending, self.time_after(float(delays)), changed, values)
        self.sigma = _wait(self.now, self._pending.next_time)

    def _plan_each(self, cells: Indices, values: Values, delays: NDArray[np.float64]) -> None:
        by_delay: dict[float, dict[int, Any]] = {}
        changes = zip(delays.tolist(), cells.tolist(), values.tolist(), strict=True)
        for delay, cell, value in changes:
            by_delay.setdefault(delay, {})[cell] = value
        for delay, group in by_delay.items():
            self._pending.add(self.time_after(delay), group)

    def _batches(self, cells: _CellSet) -> Iterator[Indices]:
        if cells.dtype.kind != "b":
            for start in range(0, len(cells), self._batch):
                yield cells[start : start + self._batch]
            return
        start = 0
        while len(batch := flagged(cells, start, self._batch)):
            yield batch
            start = batch[-1] + 1

    def _take_inputs(self) -> Inputs:
        inputs = {index: [*port.values] for index, port in self._inlets.items() if port.values}
        for message in self.inputs.values:
            for pair in message if isinstance(message, Changes) else [message]:
                if not isinstance(pair, tuple | list) or len(pair) != 2:
                    raise fault(
                        self.inputs,
                        f"expected (position, value) or Changes, not {reprlib.repr(pair)}",
                    )
                inputs.setdefault(self._index(pair[0]), []).append(pair[1])
        return inputs

    def _index(self, position: Sequence[int] | int) -> int:
        try:
            return self.grid.index(position)
        except ValueError as error:
            raise fault(self, f"no such cell: {error}") from None

    def _checked_delays(self, delay: object, cells: int) -> NDArray[np.float64]:
        delays = np.asarray(delay)
        if delays.dtype.kind not in "fiu" or delays.shape not in ((), (cells,)):
            raise fault(self, f"a cell's delay must be one number, not {reprlib.repr(delay)}")
        least = delays.min() if delays.ndim else delays.item()
        if not least >= 0:
            raise fault(self, f"a delay must be from 0 to INFINITY, not {least}")
        return delays.astype(float, copy=False)

    def _as_array(self, values: ArrayLike, source: str) -> Values:
        """Refuse what ``np.asarray`` would alter: it drops a mask, and makes text of anything."""
        if type(values) is np.ndarray:
            return values
        if np.ma.is_masked(values):
            raise fault(self, f"{source} has masked values; give them one with filled(value)")
        array = np.asarray(values)
        if array.dtype.kind in "SU" and array.tolist() != np.array(values, object).tolist():
            raise fault(self, f"{source} is not all plain text; give np.array(values, object)")
        return array

    def _as_states(self, values: list[Any] | Values, source: str) -> Values:
        """The values in the state's dtype. Only rounding a float may alter one."""
        dtype = self._shown.dtype
        if isinstance(values, np.ndarray):
            if values.dtype == dtype:
                return values
            if values.dtype.kind in "biuf" and dtype.kind in "biuf":
                with np.errstate(invalid="ignore", over="ignore"):
                    cast = values.astype(dtype)
                kept = np.isinf(cast) == np.isinf(values) if dtype.kind == "f" else cast == values
                if kept.all():
                    return cast
        items = values
        if isinstance(items, np.ndarray):  # tolist() would drop the fields' names, or a time's unit
            are_times = items.dtype.kind in "mM" and dtype.kind in "mM"
            items = list(items) if items.dtype.names or are_times else items.tolist()
        states = exactly(items, dtype)
        if states is None:
            wrong = next(value for value in items if exactly([value], dtype) is None)
            raise fault(
                self, f"{source} {reprlib.repr(wrong)}, which a state of dtype {dtype} cannot hold"
            )
        return states


def _union(cells: _CellSet, more: Indices) -> _CellSet:
    """Both together. It may reuse ``cells``."""
    if cells.dtype.kind != "b":
        return np.union1d(cells, more)
    cells[more] = True
    return cells


def _checked_offsets(grid: Grid, offsets: Iterable[Sequence[int] | int]) -> tuple[Position, ...]:
    checked = []
    for offset in offsets:
        try:
            checked.append(grid.coordinates(offset))
        except ValueError as error:
            raise ValueError(f"in the neighbourhood: {error}") from None
        if len(checked) > MAX_NEIGHBOURS:
            raise ValueError(f"a neighbourhood can have {MAX_NEIGHBOURS:,} cells at most")
    return tuple(checked)


def _wait(now: float, time: float) -> float:
    """The time advance that reaches exactly ``time``, correcting the rounding of ``time - now``."""
    wait = max(time - now, 0.0)
    if now + wait < time:
        return math.nextafter(wait, math.inf)
    return math.nextafter(wait, 0.0) if now + wait > time else wait
