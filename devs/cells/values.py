"""Arrays of cell values: converting and comparing them, and sending their changes."""

import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs.cells._picking import chosen, scatter
from devs.cells.grid import Grid, Indices, Position
from devs.errors import ModelError

Values = NDArray[Any]

_NOT_NUMBERS = (str, bytes, type(None), np.timedelta64, np.datetime64)


class Changes:
    """The cells that change in one step, as a cell space sends them on its port ``changes``.

    Iterating gives ``(position, value)`` for each cell, and ``len()`` their number. The arrays
    update a picture in one statement: ``picture[changes.positions] = changes.values``.

    Attributes
    ----------
    values : numpy.ndarray
        The new value of each cell. It is read-only.
    """

    def __init__(self, grid: Grid, indices: Indices, values: Values) -> None:
        self._grid = grid
        self._indices = indices
        self.values = read_only(values)

    @property
    def positions(self) -> tuple[Indices, ...]:
        """The cells' positions, as a tuple with an array for each axis."""
        return self._grid.positions(self._indices)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[tuple[Position, Any]]:
        return zip(each_position(self.positions), self.values.tolist(), strict=True)

    def __repr__(self) -> str:
        return f"Changes({reprlib.repr(dict(self))})"


def each_position(positions: tuple[Indices, ...]) -> Iterator[Position]:
    return zip(*[along.tolist() for along in positions], strict=True)


def exactly(values: list[Any], dtype: np.dtype[Any]) -> Values | None:
    """The values as an array, or None if the dtype cannot hold one of them.

    Only the rounding of a float may alter a value.
    """
    if dtype.names:
        values = [value if type(value) is tuple else _by_name(value, dtype) for value in values]
    try:
        with np.errstate(over="raise", invalid="raise"):
            states = np.fromiter(values, dtype, len(values))
        return states if _holds(states, values) else None
    except (TypeError, ValueError, IndexError, ArithmeticError):
        return None


def _by_name(value: Any, dtype: np.dtype[Any]) -> Any:
    """A named tuple or a NumPy record in the dtype's order, if its fields have the same names."""
    names = value.dtype.names if isinstance(value, np.void) else getattr(value, "_fields", None)
    if not names or not dtype.names or set(names) != set(dtype.names):
        return value
    return tuple(value[names.index(name)] for name in dtype.names)


def _holds(states: Values, values: list[Any]) -> bool:
    """Whether the array, which was made from the values, still has them."""
    names, kind = states.dtype.names, states.dtype.kind
    if names:  # NumPy gives a lone value to every field
        rows = [v if isinstance(v, tuple | np.void) else [v] * len(names) for v in values]
        return all(_holds(states[name], [row[n] for row in rows]) for n, name in enumerate(names))
    if states.ndim > 1:  # a field that is an array
        spread = (np.broadcast_to(np.array(value, object), states.shape[1:]) for value in values)
        return _holds(states.ravel(), [item for each in spread for item in each.flat])
    if kind in "fc":  # NumPy would parse text, read None as NaN, and drop an imaginary part
        wrong = _NOT_NUMBERS if kind == "c" else (*_NOT_NUMBERS, np.complexfloating)
        return not any(issubclass(each, wrong) for each in set(map(type, values)))
    if kind in "mM":
        # A time that ``datetime`` cannot hold, as one in nanoseconds, reaches a rule as an int.
        read = states.tolist()
        rest = [n for n, value in enumerate(values) if not type(value) is type(read[n]) is int]
        given = np.array([values[n] for n in rest], dtype=kind + "8")
        return bool(((states[rest] == given) | np.isnat(given)).all())
    return kind not in "biuSU" or bool(states.tolist() == values)


def differ(first: Values, second: Values) -> NDArray[np.bool_]:
    """Where the values differ. NaN and NaT equal themselves, or a cell would never rest."""
    if first.dtype.names:
        fields = [differ(first[name], second[name]) for name in first.dtype.names]
        by_field = [field.any(axis=tuple(range(1, field.ndim))) for field in fields]
        return np.asarray(np.any(by_field, axis=0))
    try:
        unequal: NDArray[np.bool_] = first != second
        if first.dtype.kind in "fcmMO":
            unequal &= (first == first) | (second == second)
    except (TypeError, ValueError) as error:
        raise ModelError(
            "a cell's value must compare with == to True or False, which an array, a table and "
            "pandas.NA do not; use tuples, or a structured dtype such as [('stock', float, 3)]"
        ) from error
    return unequal


def where(flags: NDArray[np.bool_], cells: Indices, values: Values) -> tuple[Indices, Values]:
    """Copies of the cells and values whose flag is set."""
    if values.dtype.hasobject:
        return cells[flags], values[flags]
    return chosen(flags, cells, np.ascontiguousarray(values))


def put(target: Values, cells: Indices, values: Values) -> None:
    """``target[cells] = values``, for cells in rising order and values of the target's dtype."""
    if target.dtype.hasobject:
        target[cells] = values
    else:
        scatter(target, cells, np.ascontiguousarray(values))


def read_only(values: Values) -> Values:
    values.flags.writeable = False
    return values
