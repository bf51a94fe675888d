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
    time: str | int | None = None,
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
    """Read a log of timed events from a CSV, TSV or xlsx file, or from a DataFrame.

    One column holds the times, and each other column gives an attribute. The result suits
    `Replay` and `Rates.from_log`. Most logs need few of the options: where a table can be read
    in more than one way, the error names the option that settles it.

    Parameters
    ----------
    path : path or DataFrame
        The log. A dict of columns is accepted too.
    time : str or int, optional
        The column of times, by name or by number from 1. By default it is the one with a name
        such as ``time``, ``arrival``, ``time:timestamp`` or ``Time (min)``.
    unit : str, optional
        The model's unit of time: "nanoseconds", "microseconds", "milliseconds", "seconds",
        "minutes", "hours", "days", "weeks" or "years" (of 365.25 days). It is needed for dates,
        durations and clock times such as ``8:30`` (hours and minutes) or ``8:30:15 pm``.
    file_unit : str, optional
        The unit of the times in the file, if they are numbers and the column's name does not
        give it. They are converted to ``unit``.
    start : "first", number, str or datetime, optional
        What becomes time 0: the earliest row, as a log in Unix seconds needs, or the given time.
        By default it is the number 0, or the first day's midnight.
    date : str or False, optional
        The column with the days of clock times, or False to use none. By default the days come
        from a column such as ``date``, or from ``year``, ``month`` and ``day``.
    date_format : str, optional
        A format for ``datetime.strptime``, such as "%d/%m/%Y", for dates that do not have the
        year first. ``%I`` needs ``%p``, or a column of AM and PM.
    overnight : bool, optional
        What it means when the clock steps back from one row to the next. With True, midnight has
        passed. With False, the rows are out of order, and are sorted.
    zone : str or tzinfo, optional
        The time zone, such as "Europe/Berlin", of times that have no offset or only a name such
        as ``CEST``. Or the column with each row's zone. Without a zone, every day has 24 hours.
    fold : {0, 1}, optional
        Whether a time that the clocks of ``zone`` showed twice is the first (0) or the second
        (1). By default the order of the rows must tell.
    text : collection of str, optional
        Columns to read as text, whatever they look like.
    numbers : collection of str, optional
        Columns to read as numbers, even if they look like codes.
    durations : collection of str, or mapping, optional
        Columns of durations, such as ``0:04:30``, to be counted in ``unit``. A mapping says for
        each column whether ``4:30`` is "h:mm" or "m:ss", or that its numbers are "days".
    where : mapping, optional
        Keeps only the rows with the given values in the given columns, as in ``{"run": 2}``.
    sheet : str, optional
        The sheet of a workbook. This and the options below describe the file's layout, which by
        default is found from its content; `tables.read_table` has the details.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a file that is not Unicode, such as "cp1250".
    separator : str, optional
        The character between cells.
    header : int or sequence of int, optional
        The row or rows of the header, counted from 1; 0 if there is none.
    row_names : bool, default False
        Whether each row begins with a cell that has no name in the header, as R writes them.
    skip : iterable of int, optional
        Rows to leave out, counted from 1.
    notes : bool, optional
        Whether to leave out rows that may be either notes or data.

    Returns
    -------
    list of (float, dict)
        The time and the attributes of each row, in order of time. Rows that are out of order are
        sorted, with a logged warning.

    Raises
    ------
    devs.tables.TableError
        If the table cannot be read, or can be read in more than one way.
    ValueError
        If an option is invalid, such as an unknown unit or zone.

    Notes
    -----
    **Times.** Dates are read to the microsecond. AM and PM, or the offset from UTC, may have a
    column of their own. So may the zone, such as ``America/New_York``, under a name such as
    ``timezone`` or ``tz``. Times without an offset are then local to their row's zone, and count
    from midnight in the zone of the earliest. Windows names such as ``Eastern Standard Time``
    are not applied: a single one draws a warning that asks for ``zone``, and several are refused.

    **Names of attributes** are in lower case with underscores, so "Service time" becomes
    ``service_time``. ``number``, ``created`` and Python's keywords get a trailing underscore.

    **Types of attributes.** A column holds numbers, or True and False, if most of its cells do,
    and any other cell in it is then refused. An empty cell is None, and ``Inf`` is infinity.
    Codes such as ``007`` and ``1E5`` stay text, with a warning. Cells such as ``0:04:30`` are
    counted in ``unit`` if their column has a name such as ``duration``, ``wait`` or ``service``.
    A DataFrame keeps its own types.

    **Timedeltas in workbooks.** pandas' ``to_excel`` writes a timedelta as a plain number of
    days. Say so with ``durations={"stay": "days"}``, or for the times with ``file_unit="days"``.
    Otherwise the column is refused or draws a warning. Whole days look like any integers, so
    they draw a warning only under a name such as ``duration``, and if ``unit`` is not days.

    Examples
    --------
    The clocks in Berlin went forward at 02:00 that night, so the calls are 20 minutes apart.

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
