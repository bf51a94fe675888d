"""The objects in NumPy's arrays and pandas' tables, which their own copying gets wrong.

A table's deep copy shares them all. An array's copies them all, even a job or a model.
"""

from collections.abc import Callable
from typing import Any

from devs.model._graph import SCALARS, is_table, object_arrays


def holds_objects(value: Any) -> bool:
    """Whether it is a table, or a plain array of objects."""
    is_array = type(value).__module__ == "numpy" and type(value).__name__ == "ndarray"
    return bool(value.dtype.kind == "O") if is_array else is_table(value)


def copy_cells(duplicate: Any, copy: Callable[[Any], Any]) -> None:
    """Replace the objects in a new array or table with their copies."""
    import numpy as np

    for array in object_arrays(duplicate):
        array.flags.writeable = True  # pandas' own setters would unpack a cell that is an array.
        for position, cell in np.ndenumerate(array):
            if type(cell) not in SCALARS:
                array[position] = copy(cell)
