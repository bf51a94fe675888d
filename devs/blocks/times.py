"""A table's column of times: numbers, clock times or dates."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

from devs.tables import Table, quoted
from devs.tables._numerals import MISSING, readings

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?", re.I)
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)")


def read_times(table: Table, column: int, unit: str | None, date_format: str | None) -> list[float]:
    """Numbers as they are; clock times and dates in ``unit``, from the first day's midnight."""
    if unit is not None and unit not in _SECONDS:
        raise ValueError(f"unit must be one of {', '.join(_SECONDS)}, not {unit!r}")
    texts = table.texts(column)
    for row, cell in zip(table.rows, texts, strict=True):
        if cell.casefold() in MISSING:
            raise table.error("the event has no time", row, column)
    if date_format or (
        not readings(texts[0]) and re.search(r"\d:\d|\d[-/. ]\w+[-/. ]\d", texts[0])
    ):
        spans = _since_midnight(table, column, date_format)
        if unit is None:
            raise table.error(
                f"to count times such as {quoted(texts[0])}, say in which unit the model counts: "
                f"read_events(path, unit=...), with one of {', '.join(_SECONDS)}"
            )
        return [span / timedelta(seconds=_SECONDS[unit]) for span in spans]
    times = [time or 0.0 for time in table.numbers(column)]
    if unit is not None:
        raise table.error(
            "unit is for clock times and dates, but these are numbers; leave it out, or have "
            "the spreadsheet show them as dates",
            None,
            column,
        )
    for row, time in zip(table.rows, times, strict=True):
        if time < 0:
            raise table.error(f"the time {time:g} lies before the start, which is 0", row, column)
    return times


def _since_midnight(table: Table, column: int, date_format: str | None) -> list[timedelta]:
    if _CLOCK.fullmatch(table.texts(column)[0]):
        clocks = _parse_clock_times(table, column)
        dates = table.find("date")
        if dates is None or len(set(table.texts(dates))) == 1:
            for row, (before, after) in zip(table.rows[1:], pairwise(clocks), strict=True):
                if before - after > timedelta(hours=12):
                    advice = "add a column 'date', or sort the rows"
                    raise table.error(f"the clock seems to pass midnight; {advice}", row, column)
            return clocks
        days = _parse_datetimes(table, dates, date_format)
        moments = [_midnight(day) + clock for day, clock in zip(days, clocks, strict=True)]
    else:
        moments = _parse_datetimes(table, column, date_format)
    if len({moment.tzinfo is None for moment in moments}) > 1:
        raise table.error("some times have a time zone, and some have none", None, column)
    start = _midnight(min(moments))
    return [moment - start for moment in moments]


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _parse_clock_times(table: Table, column: int) -> list[timedelta]:
    clocks = []
    for row, cell in zip(table.rows, table.texts(column), strict=True):
        match = _CLOCK.fullmatch(cell)
        if not match or (match[4] and not 1 <= int(match[1]) <= 12):
            raise table.error(f"{quoted(cell)} is not a time such as 8:30", row, column)
        hours = int(match[1])
        if match[4]:
            hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
        seconds = float((match[3] or "0").replace(",", "."))
        clocks.append(timedelta(hours=hours, minutes=int(match[2]), seconds=seconds))
    return clocks


def _parse_datetimes(table: Table, column: int, date_format: str | None) -> list[datetime]:
    moments = []
    for row, cell in zip(table.rows, table.texts(column), strict=True):
        try:
            moments.append(datetime.strptime(cell, date_format) if date_format else _iso(cell))
        except ValueError:
            rule = (
                f"does not follow the date_format {quoted(date_format)}"
                if date_format
                else "is not a date with the year first, as 2024-03-01 08:30; for another form, "
                "say which, as read_events(path, date_format='%d/%m/%Y %H:%M')"
            )
            raise table.error(f"{quoted(cell)} {rule}", row, column) from None
    return moments


def _iso(text: str) -> datetime:
    text = _YEAR_FIRST.sub(lambda date: "{}-{:0>2}-{:0>2}".format(*date.groups()), text)
    return datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", text))
