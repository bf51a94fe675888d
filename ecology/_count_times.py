"""When the counts in a file were taken: the column of times, its unit, and the start."""

import logging
import re
from dataclasses import replace
from itertools import compress, pairwise

from devs.blocks.times import read_times
from devs.tables import Table, quoted, words
from ecology._count_columns import SPECIES, UNITS, refers_to, single_column, texts
from ecology.errors import EcologyError

_OTHER_UNITS = {"h", "hr", "hrs", "hour", "hours", "min", "minutes", "month", "months"} | {
    *("s", "sec", "seconds")
}
_CALENDAR = re.compile(r"(day|week) of (the )?(week|month|year)|(calendar|julian|iso) (day|week)")
_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]+\d+|[^\W\d]{3,} \d\d?, \d{4}")
_DURATION = re.compile(r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?")
_DATE_NAMES = {(name,) for name in ("datetime", "timestamp", "datum", "fecha", "index")}
_FIRST_CALENDAR_YEAR = 1000
_log = logging.getLogger("ecology.counts")


def time_column(table: Table, given: str | None, unit: str | None) -> int:
    if given is not None:
        return table.column(given)
    names = {
        column: name
        for column, name in enumerate(table.header)
        if not any(refers_to(kind, name) for kind in SPECIES)
    }
    found = [column for column, name in names.items() if refers_to("time", name)]
    found = [c for c in found if not _CALENDAR.fullmatch(" ".join(words(names[c])))] or found
    found = [c for c in found if set(_units(names[c])) - {"years"} or unit] or found
    found = [c for c in found if _units(names[c])] or found
    dated = [c for c, name in names.items() if "date" in words(name) and _holds_dates(table, c)]
    if not (found or dated):
        dated = [c for c in names if words(names[c]) in _DATE_NAMES and _holds_dates(table, c)]
    if len(dated) == 1 and all(":" in "".join(texts(table, c)) for c in found):
        return dated[0]  # a time of day does not count
    found = found or dated or [c for c, name in names.items() if _units(name) == ["years"]]
    by_unit = {each: c for c in found for each in _units(names[c])}
    if len(found) == len(by_unit) == 2:
        if unit is not None and _given_unit(unit) in by_unit:
            return by_unit[_given_unit(unit)]
        if by_unit.keys() == {"days", "weeks"}:
            days, weeks = table.numbers(by_unit["days"]), table.numbers(by_unit["weeks"])
            pairs = zip(days, weeks, strict=True)
            if all(w is None or (d is not None and abs(d - 7 * w) <= 7) for d, w in pairs):
                return by_unit["days"]  # the two columns agree, and days have the finer resolution
    return single_column(table, "time", found)


def days_of(
    table: Table,
    time: int,
    given_unit: str | None,
    is_named: bool,
    start: str | float | None,
    date_format: str | None,
) -> tuple[list[float | None], str]:
    """The time of each row since the start, and its unit."""
    if date_format or _holds_dates(table, time):
        return _from_dates(table, time, start, date_format), "days"
    spans = _durations(table, time)
    times = spans or table.numbers(time)
    present = [number for number in times if number is not None]
    if present and not spans and _is_of_a_calendar(table, time, present, is_named, start):
        return _from_dates(table, time, start, None), "days"
    unit = "days" if spans else _unit(table, time, given_unit, is_named)
    if start is None:
        if unit == "years" and min(present, default=0) >= _FIRST_CALENDAR_YEAR:
            raise table.error(f"these are calendar years; {_ask_start('1900')}", column=time)
        return times, unit
    try:
        origin = min(present, default=0) if start == "first" else float(start)
    except ValueError:
        message = f"these are numbers, so --start must be one too, or first, not {start!r}"
        raise table.error(message, column=time) from None
    return [None if number is None else number - origin for number in times], unit


def _durations(table: Table, time: int) -> list[float | None]:
    """The days in a column such as 168:00:00, if it goes beyond what a clock can show."""
    cells = table.texts(time)
    if not any(cells) or not all(_DURATION.fullmatch(cell) for cell in cells if cell):
        return []
    timed = replace(table, rows=tuple(compress(table.rows, cells)))
    days = read_times(timed, time, "days", None, date=False, overnight=False)
    found = iter(days)
    return [next(found) if cell else None for cell in cells] if max(days) >= 1 else []


def _ask_start(example: str) -> str:
    return (
        f"say when the experiment began, as --start {example}, or --start first for the first row"
    )


def _holds_dates(table: Table, column: int) -> bool:
    return bool(_DATE.match(next((text for text in texts(table, column) if len(text) > 4), "")))


def _from_dates(
    table: Table, time: int, start: str | float | None, date_format: str | None
) -> list[float | None]:
    if start is None:
        raise table.error(f"these are dates; {_ask_start('2024-05-01')}", column=time)
    has_date = [bool(re.search(r"\d", text)) for text in table.texts(time)]
    if not any(has_date):
        raise table.error("there are no dates", column=time)
    dated = replace(table, rows=tuple(compress(table.rows, has_date)))
    days = iter(read_times(dated, time, "days", date_format, start=start))
    return [next(days) if is_dated else None for is_dated in has_date]


def _is_of_a_calendar(
    table: Table, time: int, times: list[float], is_named: bool, start: str | float | None
) -> bool:
    """Whether a column is the day of a date in three columns. Other parts of a date are refused."""
    name = table.header[time]
    month, year = table.find("month", "mon", "monat", "mois", "mes"), table.find("year", "yr")
    fits_a_month = _units(name) == ["days"] and min(times) >= 1 and max(times) <= 31
    is_date = fits_a_month and None not in (month, year) and time == table.find("day")
    if is_date and (not is_named or re.search(r"\d-\d", str(start))):
        return True
    if is_named:
        return False
    reason = None
    if _CALENDAR.fullmatch(" ".join(words(name))):
        reason = "of a calendar"
    elif fits_a_month and month is not None:
        reason = "days of the month"
    elif _units(name) == ["years"] and month is not None and len({*texts(table, month)}) > 1:
        reason = "only a part of the dates"
    elif year not in (None, time) and _starts_anew(table, time, year):
        reason = "counted within each year"
    elif fits_a_month and _repeats_dates(table, time):
        reason = "days of the month"
    if reason:
        raise table.error(
            f"the times may be {reason}; give whole dates, with --time and --start, or if they "
            f"count from the start, --time {name!r}",
            column=time,
        )
    return False


def _starts_anew(table: Table, time: int, year: int | None) -> bool:
    """Whether a later year has an earlier time."""
    years = [] if year is None else texts(table, year)
    pairs = sorted((y, t) for y, t in zip(years, table.numbers(time), strict=False) if y and t)
    return any(before[1] > after[1] for before, after in pairwise(pairs))


def _repeats_dates(table: Table, time: int) -> bool:
    """Whether the times are the days of the month in a column of dates, not all of one month."""
    days = table.numbers(time)
    for column in range(len(table.header)):
        if _holds_dates(table, column):
            parts = [list(map(float, re.findall(r"\d+", text)[:3])) for text in table.texts(column)]
            parts = [found[2:] if found and found[0] > 31 else found[:2] for found in parts]
            if all(day in found for day, found in zip(days, parts, strict=True) if day and found):
                return days[0] != 1 or days != sorted(days, key=lambda day: day or 0)
    return False


def _units(name: str) -> list[str]:
    found = set(words(name))
    if "d" in found and len(found) > 1:  # as in "time (d)"
        found.add("days")
    if _CALENDAR.fullmatch(" ".join(words(name))):
        found = {next(word for word in words(name) if word in ("day", "week"))}
    units = [unit for unit, spellings in UNITS.items() if found & spellings]
    return [unit for unit in units if unit != "years"] or units  # as in "day (year 1)"


def _given_unit(given: str) -> str:
    if len(_units(given)) != 1:
        raise EcologyError(f"the unit of time must be days or weeks, or years, not {quoted(given)}")
    return _units(given)[0]


def _unit(table: Table, time: int, given: str | None, is_named: bool) -> str:
    name = table.header[time]
    units = _units(name)
    is_other = not units and bool(_OTHER_UNITS & set(words(name)))
    if given is not None:
        unit = _given_unit(given)
        if (is_other or (units and unit not in units)) and not is_named:
            raise table.error(
                f"the header has another unit than --time-unit {unit}; leave that out, or if "
                f"the header is wrong, add --time {name!r}",
                column=time,
            )
        return unit
    if is_other:
        message = "times must be in days or weeks, or years; convert the column, and rename it"
        raise table.error(message, column=time)
    if len(units) > 1:
        message = "times must be in days or weeks, or years; say which with --time-unit"
        raise table.error(message, column=time)
    if not units:
        _log.warning(
            "%s gives no unit of time, so days are taken. For weeks, add --time-unit weeks.",
            table.name,
        )
    return units[0] if units else "days"
