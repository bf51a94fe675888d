"""Columns that are in memory: a DataFrame, a Series, a dict of columns or a structured array.

pandas is optional, so its objects are recognised by what they can do.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from devs.tables._cells import Known
from devs.text import TextError


def is_frame(source: object) -> bool:
    """Whether something has named columns."""
    if isinstance(source, Mapping):
        return all(isinstance(key, str) for key in source)
    fields = getattr(getattr(source, "dtype", None), "names", None)
    return hasattr(source, "columns") or hasattr(source, "to_frame") or bool(fields)


def frame_columns(source: Any, known: Known) -> tuple[list[str], list[list[Any]]]:
    """The names, and for each a list of Python objects in which None is the only missing value."""
    if hasattr(source, "nlevels"):  # an Index, which is not to be its own index too
        is_flat = source.nlevels == 1
        source = source.to_series(range(len(source))) if is_flat else source.to_frame(index=False)
    if hasattr(source, "to_frame"):
        source = source.to_frame("value" if source.name is None else source.name)
    if hasattr(source, "iloc"):
        names = [_name(label) for label in source.columns]
        columns = [source.iloc[:, place] for place in range(len(names))]
        for level in reversed(range(source.index.nlevels)):
            index = source.index.get_level_values(level)
            if index.name is None and index.dtype.kind in "iu":  # only the numbers of the rows
                continue
            is_time = index.dtype.kind in "mM" and not any(map(known, names))
            name = ("time" if is_time else "index") if index.name is None else _name(index.name)
            if name not in names or not np.array_equal(index, columns[names.index(name)]):
                names, columns = [name, *names], [index, *columns]
    else:
        labels = source if isinstance(source, Mapping) else getattr(source, "columns", None)
        names = list(source.dtype.names if labels is None else labels)
        columns = [source[name] for name in names]
    for name, column in zip(names, columns, strict=True):
        if isinstance(column, str | Mapping) or not isinstance(column, Iterable):
            raise TextError(f"has no list of values under {name!r}")
    values = list(map(_values, columns))
    for name, column in zip(names, values, strict=True):
        if len(column) != len(values[0]):
            raise TextError(
                f"has {len(values[0])} values under {names[0]!r}, but {len(column)} under {name!r}"
            )
    return names, values


def _name(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(map(str, parts)).strip()


def _values(column: Any) -> list[Any]:
    if hasattr(column, "isna"):
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        column = [None if is_missing else value for value, is_missing in pairs]
    return [value if type(value) in (str, int) else _plain(value) for value in column]


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")  # in nanoseconds, item() is an integer
    if isinstance(value, np.generic):
        value = value.item()
    is_missing = type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")
    return None if is_missing or (isinstance(value, float) and math.isnan(value)) else value
