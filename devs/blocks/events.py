"""Reading a user's table of timed events."""

import datetime as dt
import logging
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, repeat
from operator import itemgetter
from typing import Any, Literal

from devs.blocks import _attributes, _days, _timedeltas
from devs.blocks._stamps import CLOCK
from devs.blocks._units import SPELLINGS, unit_in
from devs.blocks.times import read_times
from devs.tables import Table, quoted, read_table, words
from devs.tables._cells import DATE, as_text
from devs.tables._collector import collector_paused
from devs.tables._numerals import MISSING, missing_among, readings

_log = logging.getLogger(__name__)

_USUAL = (
    r"t|time|time ?stamp|date ?time|at|when|created( at)?"
    r"|arriv(al|als|es|ed)( ?time| at)?|event time|time of arrival"
)
_UNIT = rf"( (in )?({'|'.join(SPELLINGS)}|utc|local|unix|epoch|(hh?|mm?)( mm| ss)+))?"
# The names of a column of times, from the surest to the least sure.
_TIME_NAMES = [
    re.compile(pattern)
    for pattern in (
        rf"({_USUAL})"
        r"( (in )?(m?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|utc))?",
        rf"({_USUAL}|time time ?stamp|(event|arrival|log|unix|utc|local) ?(time ?stamp|date ?time)"
        rf"|(unix|epoch|utc|local|log|sim|simulation|clock) ?time|ts|epoch|time of day"
        rf"|date and time|time created|time generated){_UNIT}",
        rf"(.+ (time ?stamp|date ?time)|start ?time|started at|occurred at|logged at){_UNIT}",
        r"hour",
        r"((arrival|event) )?date",
        r"day",
        r"week|year",
    )
]
_SURE = 3  # the later names need a table with no time of day beside them
_SPREADSHEET_1970 = 25_569  # spreadsheets count days from 1900
_EXPERIMENT = re.compile(r"(experiment|replicate|replication|rep|run|trial)( (id|no|number))?")


@collector_paused()
def read_events(
    path: str | os.PathLike[str] | Any,
    *,
    time: str | None = None,
    unit: str | None = None,
    file_unit: str | None = None,
    start: str | float | dt.date | None = None,
    date: str | Literal[False] | None = None,
    date_format: str | None = None,
    overnight: bool | None = None,
    zone: str | dt.tzinfo | None = None,
    fold: int | None = None,
    text: Collection[str] = (),
    numbers: Collection[str] = (),
    durations: Collection[str] | Mapping[str, str] = (),
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: int | Sequence[int] | None = None,
    row_names: bool = False,
    skip: Iterable[int] = (),
    notes: bool | None = None,
) -> list[tuple[float, dict[str, Any]]]:
    """Read the events of a log: a CSV, TSV or xlsx file, or a DataFrame.

    One column holds the times. Each other one gives an attribute, "Service time" as
    ``service_time``. Where the table leaves doubt, the error names the argument that settles it.

    Parameters
    ----------
    path : path or DataFrame
    time : str, optional
        The column of times, by name or by number from 1, unless it has a usual name.
    unit : str, optional
        The model's unit, in which clock times, dates and durations are counted: "nanoseconds",
        "microseconds", "milliseconds", "seconds", "minutes", "hours", "days", "weeks" or "years".
    file_unit : str, optional
        What the times count, if they are numbers and the column's name does not say.
    start : "first", number, str or datetime, optional
        What becomes time 0: the earliest row, or this time. By default it is the number 0, or
        the first day's midnight.
    date : str or False, optional
        The column with the days of clock times; False if none has them.
    date_format : str, optional
        As for ``datetime.strptime``, for dates that do not have the year first.
    overnight : bool, optional
        Whether a clock that steps back has passed midnight. If not, the rows are sorted.
    zone : str or tzinfo, optional
        The time zone, such as "Europe/Berlin", of times that have no offset; or the column with
        each row's zone, unless it has a name such as "timezone".
    fold : {0, 1}, optional
        Whether a time that the clocks of ``zone`` showed twice is the first or the second. By
        default the order of the rows must tell.
    text, numbers : collection of str
        Columns to read as text, and as numbers, whatever they look like.
    durations : collection of str, or mapping
        Columns of durations, such as 0:04:30. A mapping says for each whether 4:30 is "h:mm"
        or "m:ss", or that its numbers are "days", as pandas writes timedeltas to a workbook.
    where, sheet, decimal, encoding, separator, header, row_names, skip, notes
        As for ``devs.tables.read_table``.

    Returns
    -------
    list of (float, dict)
        The time and the attributes of each row, in order of time.

    Raises
    ------
    TableError
        If the table cannot be read, or not in only one way.

    Examples
    --------
    >>> from pathlib import Path
    >>> from devs.blocks import read_events
    >>> _ = Path("calls.csv").write_text(
    ...     "time:timestamp,Talk time,Urgent\\n"
    ...     "2024-03-31 01:50,0:04:30,TRUE\\n"
    ...     "2024-03-31 03:10,0:12:00,FALSE\\n"
    ... )
    >>> read_events("calls.csv", unit="minutes", zone="Europe/Berlin", start="first")
    [(0.0, {'talk_time': 4.5, 'urgent': True}), (20.0, {'talk_time': 12.0, 'urgent': False})]
    """
    table = read_table(
        path,
        _is_time if time is None else [str(time)],
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
        header=header,
        row_names=row_names,
        skip=skip,
        notes=notes,
        where=where,
    )
    table = _without_empty_rows(table)
    column = _time_column(table) if time is None else table.column(str(time))
    of_text, of_numbers, forms = (_columns(table, given) for given in (text, numbers, durations))
    names = _attributes.attribute_names(table, column)
    columns = []
    for place in names.values():
        if place in of_text:
            columns.append(_attributes.as_texts(table, place))
        elif place in of_numbers:
            columns.append(_attributes.as_numbers(table, place))
        elif place in forms:
            columns.append(_attributes.as_durations(table, place, unit, forms[place]))
        else:
            columns.append(_attributes.as_found(table, place, unit))
    # Numbers of no stated unit are in the model's, if the durations give a reason to name it.
    if (
        unit
        and not (file_unit or date or unit_in(table.header[column]))
        and all(day.is_integer() for day in _timedeltas.possible_days(table, column))
        and (forms or any(_attributes.holds_durations(table, place) for place in names.values()))
    ):
        file_unit = unit if _is_small_number(table.texts(column)[0]) else None
    times = read_times(
        table,
        column,
        unit,
        date_format,
        file_unit=file_unit,
        start=start,
        date=date,
        overnight=overnight,
        zone=zone,
        fold=fold,
    )
    rows = zip(*columns, strict=True) if columns else repeat((), len(times))
    events = list(zip(times, map(dict, map(zip, repeat(names), rows)), strict=True))
    if times != sorted(times):
        _refuse_several_experiments(table, times, _columns(table, list(where or ())))
        _log.warning("%s: the rows are not in order of time, so they have been sorted", table.name)
        events.sort(key=itemgetter(0))
    return events


def _is_small_number(text: str) -> bool:
    """Whether a first time is a number, too small for a Unix time or a spreadsheet's date."""
    return any(value < _SPREADSHEET_1970 for value in readings(text).values())


def _sureness(name: str) -> int | None:
    spaced = " ".join(words(name))
    return next((rank for rank, form in enumerate(_TIME_NAMES) if form.fullmatch(spaced)), None)


def _is_time(name: str) -> bool:
    return _sureness(name) in range(_SURE)


def _time_column(table: Table) -> int:
    ranks = list(map(_sureness, table.header))
    best = min((rank for rank in ranks if rank is not None), default=None)
    found = [column for column, rank in enumerate(ranks) if rank is not None and rank == best]
    if best is not None and best >= _SURE:
        is_calendar = table.find("month") is not None and None in map(table.find, ("year", "day"))
        if is_calendar or (best > _SURE and _has_finer_times(table, found[0])):
            found = []
    if len(found) == 1:
        _refuse_times_of_day_beside(table, found[0])
        return found[0]
    if len(table.header) == 1 and (not table.header[0] or DATE.fullmatch(table.texts(0)[0])):
        return 0
    raise table.error(
        f"{'several columns may' if found else 'no column is known to'} hold the times; "
        f"{table.listing()}. Give its name, or its number from 1: read_events(path, time=...)"
    )


def _refuse_times_of_day_beside(table: Table, column: int) -> None:
    """Refuse a column of mere dates, if another may have their hours."""
    if not DATE.fullmatch(table.texts(column)[0]) or any(
        ":" in text.removesuffix("00:00:00") for text in table.texts(column)
    ):
        return
    for other, name in enumerate(table.header):
        is_clock = CLOCK.fullmatch(table.texts(other)[0])
        if words(name) == ("hour",) or (is_clock and not _attributes.holds_durations(table, other)):
            days = table.header[column]
            raise table.error(
                f"this may hold the events' times of day; if so, give time={name!r} and "
                f"date={days!r}, and if not, time={days!r}",
                column=other,
            )


def _has_finer_times(table: Table, column: int) -> bool:
    """Whether another column may divide the days or years of this one."""
    if ":" in table.texts(column)[0].removesuffix("00:00:00"):
        return False
    parts = {column}
    if readings(table.texts(column)[0]) and _days.calendar_days(table):
        parts |= {c for c in map(table.find, ("year", "month")) if c is not None}
    return any(
        CLOCK.fullmatch(table.texts(other)[0])
        or "time" in words(name)[:1]
        or {"hour", "minute", "week", "year", "month"} & set(words(name))
        for other, name in enumerate(table.header)
        if other not in parts
    )


def _columns(table: Table, names: Collection[str]) -> dict[int, str | None]:
    """The columns that an argument names, each with what a mapping gives it."""
    listed = [names] if isinstance(names, str) else names
    return {
        table.column(str(name)): names[name] if isinstance(names, Mapping) else None
        for name in listed
    }


def _without_empty_rows(table: Table) -> Table:
    """The table without rows that have NA in all of several columns."""
    if len(table.header) == 1 or not (absent := missing_among(table.texts(0))):
        return table
    empty = {
        row.number
        for row in table.rows
        if row.cells[0] in absent and all(as_text(cell).casefold() in MISSING for cell in row.cells)
    }
    if not empty or len(empty) == len(table.rows):
        return table
    _log.warning("%s, row %d: rows without any value are left out.", table.name, min(empty))
    return replace(table, rows=tuple(row for row in table.rows if row.number not in empty))


def _refuse_several_experiments(table: Table, times: list[float], chosen: Collection[int]) -> None:
    """Refuse a log whose time steps back only where another run begins."""
    back = [place for place, (before, time) in enumerate(pairwise(times), 1) if time < before]
    for column, name in enumerate(table.header):
        if column not in chosen and _EXPERIMENT.fullmatch(" ".join(words(name))):
            texts = table.texts(column)
            if all(texts[place] != texts[place - 1] for place in back):
                raise table.error(
                    f"the time starts again with {quoted(texts[back[0]])}; pick one, as "
                    f"where={ {name: texts[0]}!r}, or list there those to merge",
                    table.rows[back[0]],
                    column,
                )
