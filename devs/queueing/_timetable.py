"""A value that changes at given times, and may repeat: the base of rosters and tables of rates."""

import math
import reprlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

from devs.checks import described, number

_TIME_NAMES = {"from", "start", "t", "time", "second", "minute", "hour", "day", "week", "month"}


class Timetable:
    """``values[n]`` holds from ``times[n]`` on. The first time is 0, and neighbours differ."""

    def __init__(
        self, kind: str, table: Any, period: float | None, checked: Callable[[Any], float]
    ) -> None:
        rows = [(number(f"{kind}: a time", at) + 0.0, checked(x)) for at, x in _rows(kind, table)]
        self.period = None if period is None else number(f"{kind}: period", period, positive=True)
        for (earlier, _), (later, _) in pairwise(rows):
            if later <= earlier:
                raise ValueError(
                    f"{kind}: each row is (from, value), and the times must rise, but {later:g} "
                    f"follows {earlier:g}"
                )
        if rows[0][0] < 0 or (rows[0][0] > 0 and self.period is None):
            raise ValueError(f"{kind}: the first row must be from time 0, not {rows[0][0]:g}")
        if self.period is not None and rows[-1][0] >= self.period:
            raise ValueError(
                f"{kind}: each row says from when a value holds, so its time must be below the "
                f"period of {self.period:g}, and {rows[-1][0]:g} is not"
            )
        if hasattr(table, "index") and hasattr(table, "to_dict"):
            _require_no_missing_row(kind, rows, self.period)
        if rows[0][0] > 0:  # the last row goes on past the period's end
            rows.insert(0, (0.0, rows[-1][1]))
        rows = rows[:1] + [row for before, row in pairwise(rows) if row[1] != before[1]]
        self.times, self.values = [at for at, _ in rows], [value for _, value in rows]

    def locate(self, time: float) -> tuple[int, int, float]:
        """The whole periods before a time, its row, and the time within its period."""
        periods, phase = (0, time) if self.period is None else divmod(time, self.period)
        return int(periods), bisect_right(self.times, phase) - 1, phase

    def at(self, time: float) -> float:
        if not 0 <= number("a time", time) < math.inf:
            raise ValueError(f"a time must be 0 or more, not {time}")
        return self.values[self.locate(time)[1]]

    def __repr__(self) -> str:
        rows = reprlib.repr(list(zip(self.times, self.values, strict=True)))
        return rows if self.period is None else f"{rows}, period={self.period:g}"


def _rows(kind: str, table: Any) -> list[tuple[Any, Any]]:
    rows = table
    if hasattr(table, "columns"):  # a DataFrame
        rows = _rows_of_frame(kind, table)
    elif isinstance(table, Mapping) or hasattr(table, "to_frame"):
        rows = table.items()
    rows = list(rows) if isinstance(rows, Iterable) and not isinstance(rows, str) else []
    if not rows or not all(hasattr(row, "__len__") and len(row) == 2 for row in rows):
        raise TypeError(
            f"{kind} takes rows of (from, value), as [(0, 1), (8, 3)], not {described(table)}; "
            "for a value each hour, give enumerate(values)"
        )
    return [tuple(row) for row in rows]


def _rows_of_frame(kind: str, frame: Any) -> list[Any]:
    """The times are in the column that is named so, or else in the first."""
    rows = list(frame.itertuples(index=False))
    if len(frame.columns) != 2:
        return rows
    are_times = [str(name).strip().lower() in _TIME_NAMES for name in frame.columns]
    if are_times == [False, True]:
        return [row[::-1] for row in rows]
    is_named = all(isinstance(name, str) for name in frame.columns)
    second = frame.iloc[:, 1]
    could_be_times = len(rows) > 1 and second.is_monotonic_increasing and second.is_unique
    if is_named and are_times != [True, False] and could_be_times:
        raise ValueError(
            f"{kind} cannot tell which of {described(list(frame.columns))} has the times; "
            "name that column 'from'"
        )
    return rows


def _require_no_missing_row(
    kind: str, rows: list[tuple[float, float]], period: float | None
) -> None:
    """A count by the hour, as ``groupby`` makes, has no rows for the hours without any."""
    times = [at for at, _ in rows] + ([] if period is None else [rows[0][0] + period])
    gaps = [later - earlier for earlier, later in pairwise(times)]
    for usual, count in Counter(gaps).most_common(1):
        is_regular = count >= max(4, 0.7 * len(gaps))
        for (at, value), gap in zip(rows, gaps, strict=False):
            if is_regular and value and gap > 1.5 * usual:
                raise ValueError(
                    f"{kind}: the rows are {usual:g} apart, but the one from {at:g} would last "
                    f"{gap:g}. If the missing rows are 0, add them, as reindex(..., fill_value=0) "
                    "does. If it is to last, give the rows as a dict or a list"
                )
