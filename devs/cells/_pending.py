"""Keeps a space's transport-delayed changes in its ``DelayBuffer`` as arrays."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from devs.cells.delays import DelayBuffer
from devs.cells.grid import Indices
from devs.cells.values import Values

# Cells in rising order, and their values.
Part = tuple[Indices, Values]


class _Parts:
    """The changes due at one time, oldest first. It stands in for the buffer's dict of them."""

    def __init__(self) -> None:
        self.parts: list[Part | dict[int, Any]] = []

    def update(self, values: Mapping[int, Any]) -> None:
        if self.parts and isinstance(last := self.parts[-1], dict):
            last.update(values)
        else:
            self.parts.append(dict(values))


def add_arrays(buffer: DelayBuffer[int, Any], time: float, cells: Indices, values: Values) -> None:
    """``buffer.add`` for one cell or more, in rising order. It keeps the arrays."""
    if buffer.kind != "transport":
        buffer.add(time, dict(zip(cells.tolist(), values.tolist(), strict=True)))
    elif time < math.inf:
        by_time: Any = buffer._due
        due = earlier = by_time.get(time)
        if not isinstance(due, _Parts):
            due = by_time[time] = _Parts()
            if earlier:
                due.update(earlier)
        due.parts.append((cells, values))


def first_arrays(buffer: DelayBuffer[int, Any], dtype: np.dtype[Any]) -> Part:
    """``buffer.peek`` as arrays, with the cells in rising order."""
    due: Any = buffer.peek()
    if not isinstance(due, _Parts):
        return _as_part(due, dtype)
    parts = [_as_part(part, dtype) if isinstance(part, dict) else part for part in due.parts]
    if len(parts) == 1:
        return parts[0]
    cells = np.concatenate([part[0] for part in parts])
    values = np.concatenate([part[1] for part in parts], dtype=dtype)
    if all(before[0][-1] < after[0][0] for before, after in pairwise(parts)):
        return cells, values
    # np.unique finds the first of each cell, so from the end it finds the newest.
    cells, newest = np.unique(cells[::-1], return_index=True)
    return cells, values[::-1][newest]


def _as_part(due: Mapping[int, Any], dtype: np.dtype[Any]) -> Part:
    cells = np.fromiter(due, np.intp, len(due))
    order = cells.argsort()
    return cells[order], np.fromiter(due.values(), dtype, len(due))[order]
