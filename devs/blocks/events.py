"""Reading a user's table of timed events."""

import logging
import os
import re
from collections.abc import Collection
from keyword import iskeyword
from typing import Any

from devs.blocks.times import read_times
from devs.tables import Table, TableError, quoted, read_table, words
from devs.tables._numerals import MISSING, readings

_log = logging.getLogger(__name__)

# A time column's name, without any unit after it.
_TIME_NAME = re.compile(
    r"(t|time|time ?stamp|date ?time|at|when|created( at)?"
    r"|arriv(al|als|es|ed)( ?time| at)?|event time|time of arrival)"
    r"( (in )?(m?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|utc))?"
)


def read_events(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    unit: str | None = None,
    date_format: str | None = None,
    text: Collection[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
) -> list[tuple[float, dict[str, Any]]]:
    """The ``(time, attributes)`` of each row of a CSV, TSV or xlsx file, in order of time.

    ``time`` names the column of times, unless it has a usual name. They are numbers, or else
    clock times or dates, which are counted in ``unit`` from the first day's midnight. Dates
    have the year first, or follow ``date_format``, which is as for ``datetime.strptime``.
    Each other column gives an attribute, "Service time" as ``service_time``. It holds numbers
    if most of its cells do, unless ``text`` names it. Faults raise ``TableError``.
    """
    named = _is_time if time is None else [str(time)]
    table = read_table(path, named, sheet=sheet, decimal=decimal)
    column = _time_column(table) if time is None else table.column(str(time))
    times = read_times(table, column, unit, date_format)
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


def _attribute_names(table: Table, time_column: int) -> dict[str, int]:
    names: dict[str, int] = {}
    for column, title in enumerate(table.header):
        if column == time_column or not (title or any(table.texts(column))):
            continue
        name = "_".join(words(title)) or f"column_{column + 1}"
        if name in ("number", "created") or iskeyword(name):
            name += "_"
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
