"""Reading a user's table of timed events."""

import logging
import os
import re
from collections.abc import Collection
from datetime import datetime, timedelta
from itertools import pairwise
from keyword import iskeyword
from typing import Any

from devs._numerals import MISSING, readings
from devs.tables import Table, TableError, quoted, read_table, words

_log = logging.getLogger(__name__)

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
# A time column's name, without any unit after it.
_TIME_NAME = re.compile(
    r"(t|time|time ?stamp|date ?time|at|when|created( at)?"
    r"|arriv(al|als|es|ed)( ?time| at)?|event time|time of arrival)"
    r"( (in )?(m?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|utc))?"
)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def read_events(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    unit: str | None = None,
    text: Collection[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
) -> list[tuple[float, dict[str, Any]]]:
    """The ``(time, attributes)`` of each row of a CSV, TSV or xlsx file, in order of time.

    ``time`` names the column of times, unless it has a usual name. They are numbers, or else
    clock times or ISO dates, which are counted in ``unit`` from the first day's midnight.
    Each other column gives an attribute, "Service time" as ``service_time``. It holds numbers
    if most of its cells do, unless ``text`` names it. Faults raise ``TableError``.
    """
    if unit is not None and unit not in _SECONDS:
        raise ValueError(f"unit must be one of {', '.join(_SECONDS)}, not {unit!r}")
    named = _is_time if time is None else [str(time)]
    table = read_table(path, named, sheet=sheet, decimal=decimal)
    column = _time_column(table) if time is None else table.column(str(time))
    times = _times(table, column, unit)
    kept = {table.column(name) for name in ([text] if isinstance(text, str) else text)}
    columns = {
        name: _values(table, place, place in kept)
        for name, place in _attribute_names(table, column).items()
    }
    if times != sorted(times):
        _log.warning("%s: the rows are not in order of time, so they have been sorted", table.name)
    return [
        (times[row], {name: values[row] for name, values in columns.items()})
        for row in sorted(range(len(times)), key=times.__getitem__)
    ]


def _is_time(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(" ".join(words(name))))


def _time_column(table: Table) -> int:
    found = [place for place, name in enumerate(table.header) if _is_time(name)]
    if len(found) == 1:
        return found[0]
    if len(table.header) == 1 and not table.header[0]:
        return 0
    raise table.error(
        f"{'several columns may' if found else 'no column is known to'} hold the times; "
        f"{table.listing()}. Give its name, or its number from 1: read_events(path, time=...)"
    )


def _times(table: Table, column: int, unit: str | None) -> list[float]:
    texts = table.texts(column)
    for row, cell in zip(table.rows, texts, strict=True):
        if cell.casefold() in MISSING:
            raise table.error("the event has no time", row, column)
    if _CLOCK.fullmatch(texts[0]) or _DATE.match(texts[0]):
        if unit is None:
            raise table.error(
                f"to count times such as {quoted(texts[0])}, say in which unit the model counts: "
                f"read_events(path, unit=...), with one of {', '.join(_SECONDS)}"
            )
        spans = _since_midnight(table, column)
        return [span / timedelta(seconds=_SECONDS[unit]) for span in spans]
    if re.match(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}\b", texts[0]) and not readings(texts[0]):
        _moment(table, column, 0, texts[0])
    if unit is not None:
        raise table.error("unit is for clock times and dates, but these are numbers", None, column)
    times = [time or 0.0 for time in table.numbers(column)]
    for row, time in zip(table.rows, times, strict=True):
        if time < 0:
            raise table.error(f"the time {time:g} lies before the start, which is 0", row, column)
    return times


def _since_midnight(table: Table, column: int) -> list[timedelta]:
    texts = table.texts(column)
    if _CLOCK.fullmatch(texts[0]):
        clocks = [_clock(table, column, row, cell) for row, cell in enumerate(texts)]
        dates = table.find("date")
        if dates is None or len(set(table.texts(dates))) == 1:
            for row, (before, after) in zip(table.rows[1:], pairwise(clocks), strict=True):
                if before - after > timedelta(hours=12):
                    raise table.error(
                        "the clock seems to pass midnight; add a column 'date', or sort the rows",
                        row,
                        column,
                    )
            return clocks
        days = [_moment(table, dates, row, cell) for row, cell in enumerate(table.texts(dates))]
        moments = [day + clock for day, clock in zip(days, clocks, strict=True)]
    else:
        moments = [_moment(table, column, row, cell) for row, cell in enumerate(texts)]
    if len({moment.tzinfo is None for moment in moments}) > 1:
        raise table.error("some times have a time zone, and some have none", None, column)
    midnight = min(moments).replace(hour=0, minute=0, second=0, microsecond=0)
    return [moment - midnight for moment in moments]


def _clock(table: Table, column: int, row: int, cell: str) -> timedelta:
    match = _CLOCK.fullmatch(cell)
    if not match or (match[4] and not 1 <= int(match[1]) <= 12):
        raise table.error(f"{quoted(cell)} is not a time such as 8:30", table.rows[row], column)
    hours = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    seconds = float((match[3] or "0").replace(",", "."))
    return timedelta(hours=hours, minutes=int(match[2]), seconds=seconds)


def _moment(table: Table, column: int, row: int, cell: str) -> datetime:
    try:
        return datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", cell))
    except ValueError:
        raise table.error(
            f"{quoted(cell)} is not a date with the year first, such as 2024-03-01 08:30",
            table.rows[row],
            column,
        ) from None


def _attribute_names(table: Table, time_column: int) -> dict[str, int]:
    names: dict[str, int] = {}
    for column, title in enumerate(table.header):
        if column == time_column or not (title or any(table.texts(column))):
            continue
        name = "_".join(words(title)) or f"column_{column + 1}"
        name += "_" * (name in ("number", "created") or iskeyword(name))
        if name in names:
            raise table.error(
                f"columns {names[name] + 1} and {column + 1} both give the attribute "
                f"{quoted(name)}; rename one"
            )
        names[name] = column
    return names


def _values(table: Table, column: int, is_text: bool) -> list[Any]:
    texts = table.texts(column)
    filled = [cell for cell in texts if cell.casefold() not in MISSING]
    if is_text or 2 * sum(bool(readings(cell)) for cell in filled) <= len(filled):
        return [cell or None for cell in texts]
    try:
        numbers = table.numbers(column)
    except TableError as error:
        raise TableError(
            f"{error}. If the column is text, say read_events(path, text=[...])"
        ) from None
    if all(number is None or (number.is_integer() and abs(number) < 2**53) for number in numbers):
        return [None if number is None else int(number) for number in numbers]
    return numbers
