"""The objects in NumPy's arrays and pandas' tables, which their own copying gets wrong.

A table's deep copy shares them all. An array's copies them all, even a job or a model.
"""

from collections.abc import Callable
from typing import Any

from devs.model._graph import SCALARS


def is_table(value: object) -> bool:
    """Whether it is a DataFrame or a Series."""
    kind = type(value)
    return kind.__module__.startswith("pandas") and hasattr(kind, "iat")


def holds_objects(value: Any) -> bool:
    """Whether it is a table, or a plain array of objects."""
    is_array = type(value).__module__ == "numpy" and type(value).__name__ == "ndarray"
    return bool(value.dtype.kind == "O") if is_array else is_table(value)


def cells(value: Any) -> list[Any]:
    """The objects in it, other than numbers and strings."""
    return [cell for array in _arrays(value) for cell in array.flat if type(cell) not in SCALARS]


def copy_cells(duplicate: Any, copy: Callable[[Any], Any]) -> None:
    """Replace the objects in a new array or table with their copies."""
    import numpy as np

    for array in _arrays(duplicate):
        array.flags.writeable = True  # pandas' own setters would unpack a cell that is an array.
        for position, cell in np.ndenumerate(array):
            if type(cell) not in SCALARS:
                array[position] = copy(cell)


def _arrays(value: Any) -> list[Any]:
    """The array itself, or views of a table's columns of objects."""
    if not is_table(value):
        return [value]
    if value.ndim == 1:
        return [value.to_numpy()] if value.dtype == "object" else []
    places = [place for place, dtype in enumerate(value.dtypes) if dtype == "object"]
    return [value.iloc[:, place].to_numpy() for place in places]
