"""The day of each row, where a log has it in other columns than the time of day."""

import logging
import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise

from devs.blocks._stamps import dates, hour_of_day
from devs.tables import Table, quoted, words
from devs.tables._cells import DATE, SAMPLE, as_text, cell_at
from devs.tables._numerals import MISSING, readings

_DAY_WORDS = {"date", "day", "datum", "fecha", "weekday", "dow"}
_PLAIN_WORDS = _DAY_WORDS | {"event", "of", "the", "utc", "local", "dd", "mm", "yy", "yyyy"}
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?", re.I)
_HALF = re.compile(r"[ap]\.?\s?m\.?", re.I)
_HALF_WORDS = {"am", "pm", "ampm", "meridiem", "meridian", "half"}
_OFFSET = re.compile(r"[+-][01][0-9]:?[0-5][0-9]")
_OFFSET_WORDS = {"tz", "zone", "timezone", "offset"}
_OWN_CLOCK = re.compile(
    r"(?<![\d+:-])(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s?(?:([ap])\.?\s?m)?", re.I
)
_log = logging.getLogger("devs.blocks.events")


def day_column(table: Table, time: int) -> int | None:
    """The column that its name makes the date of the times in column ``time``."""
    own = _PLAIN_WORDS | set(words(table.header[time]))
    named = [
        column
        for column, name in enumerate(table.header)
        if column != time
        and _DAY_WORDS & set(words(name))
        and set(words(name)) <= own
        and not _first_matches(table, column, _WEEKDAY)
    ]
    named = [column for column in named if _first_matches(table, column, DATE)] or named
    if len(named) > 1 and len({tuple(table.texts(column)) for column in named}) > 1:
        both = " or ".join(quoted(table.header[column]) for column in named[:2])
        raise table.error(
            f"the days may be in {both}; say which, as date={table.header[named[0]]!r}"
        )
    return named[0] if named else None


def refuse_other_days(table: Table, time: int) -> None:
    """Refuse clock times beside a column of several days that is not known to go with them."""
    for column, name in enumerate(table.header):
        is_dated = _first_matches(table, column, DATE) or _first_matches(table, column, _WEEKDAY)
        if column == time or not (is_dated or {"date", "day", "week", "month"} & set(words(name))):
            continue
        if len({re.sub(r"[ T]\d+:.*", "", text) for text in set(table.texts(column))} - {""}) > 1:
            remedy = (
                "use the dates of these days, or overnight=True with date=False"
                if _first_matches(table, column, _WEEKDAY)
                else f"say date={name or str(column + 1)!r}"
            )
            raise table.error(
                f"this may hold the days of the events; if so, {remedy}, and if not, date=False",
                column=column,
            )


def midnights(
    table: Table, column: int, date_format: str | None, is_given: bool
) -> list[datetime] | list[timedelta]:
    """Where each row's day begins: as a date, or after the first day if the days are numbered."""
    texts = table.texts(column)
    if "" in texts:
        row = table.rows[texts.index("")]
        remedy = f"fill it in, or leave the row out with skip=[{row.number}]"
        raise table.error(f"the event has no date; {remedy}", row, column)
    if date_format or not readings(texts[0]) or re.fullmatch(r"(19|20)\d{6}", texts[0]):
        days = dates(table, column, date_format)
        starts = {day: midnight(day) for day in set(days)}
        return list(map(starts.__getitem__, days))
    if (calendar := calendar_days(table)) and column == table.find("day"):
        return calendar
    numbers = _whole_numbers(table, column)
    month = table.find("month", "week")
    if month is not None and len(set(table.texts(month))) > 1 and not is_given:
        raise table.error(
            f"the days may count within {quoted(table.header[month])}; give the columns year, "
            f"month and day, or if they count on from the start, date={table.header[column]!r}",
            column=column,
        )
    for row, (before, after) in zip(table.rows[1:], pairwise(numbers), strict=True):
        if after < before and not is_given:
            raise table.error(
                "the day's number falls, as in a new month; give dates, or if the rows are only "
                f"out of order, date={table.header[column]!r}",
                row,
                column,
            )
    first = min(numbers)
    return [timedelta(number - first) for number in numbers]


def calendar_days(table: Table) -> list[datetime] | None:
    """The dates in columns called year, month and day, if there are all three."""
    columns = [table.find(name) for name in ("year", "month", "day")]
    parts = [_whole_numbers(table, c) for c in columns if c is not None and None not in columns]
    days = []
    for row, (year, month, day) in zip(table.rows, zip(*parts, strict=True), strict=False):
        try:
            days.append(datetime(year, month, day))
        except (ValueError, OverflowError):
            message = f"there is no day {day} in month {month} of {year}; give skip=[{row.number}]"
            raise table.error(f"{message} to leave the row out", row) from None
    return days or None


def clock_columns(table: Table, time: int) -> dict[str, int]:
    """If the times are called hour, their column, and those called minute and second."""
    found: dict[str, int] = {}
    if words(table.header[time]) in (("hour",), ("hr",)):
        found["hour"] = time
        for part, short in ("minute", "min"), ("second", "sec"):
            if (column := table.find(part, short)) is None:
                break
            found[part] = column
    return found


def refuse_other_clocks(table: Table, time: int, days: int, clocks: list[timedelta]) -> None:
    """Refuse dates that have times of day of their own, other than the ``clocks`` beside them."""
    texts = table.texts(days)
    own = {text: _minute_of_day(text) for text in set(texts)}
    if not any(own.values()):
        return
    for row, text, clock in zip(table.rows, texts, clocks, strict=True):
        if abs(own[text] - clock.total_seconds() / 60) > 1:
            name = table.header[days]
            raise table.error(
                f"this has another time of day than {quoted(table.header[time])}; if it holds "
                f"the events' times, give time={name!r}, and if only their days, date={name!r}",
                row,
                days,
            )


def _minute_of_day(text: str) -> int:
    if not (clock := _OWN_CLOCK.search(text)):
        return 0
    return 60 * hour_of_day(int(clock[1]), clock[3] or "") + int(clock[2])


def half_day_shifts(
    table: Table, time: int, hours: Iterable[int], is_dated: bool = False
) -> list[timedelta] | None:
    """What a column of AM and PM adds to each time, if the times are of a 12-hour clock.

    Dated times are seldom split so, and need a column without a name or with one such as AM/PM.
    """
    column = _rest_of_times(table, time, _HALF, _HALF_WORDS, is_any_name=not is_dated)
    if column is None or table.texts(time)[0].lower().endswith(("m", "m.")):
        return None
    shown = list(hours)
    if max(shown) > 12:  # the column names a shift or a session
        return None
    return [
        timedelta(hours=hour_of_day(hour, half) - hour)
        for hour, half in zip(shown, _in_every_row(table, column), strict=True)
    ]


def offsets(table: Table, time: int) -> list[timedelta] | None:
    """Each time's offset from UTC, if another column has it."""
    column = _rest_of_times(table, time, _OFFSET, _OFFSET_WORDS, is_any_name=False)
    if column is None:
        return None
    texts = _in_every_row(table, column)
    found = {text: datetime.strptime(text, "%z").utcoffset() for text in set(texts)}
    return [found[text] or timedelta(0) for text in texts]


def check_halves(table: Table, time: int, hours: list[int], steps_back: bool) -> None:
    """Refuse, or warn of, times of a 12-hour clock of which nothing says AM or PM."""
    if max(hours) > 12:
        return
    remedy = "add %p if the times have AM or PM, or write %H if their clock has 24 hours"
    doubt = f"date_format has the 12-hour clock %I, but nothing says AM or PM; {remedy}"
    if 12 in hours or steps_back:
        raise table.error(doubt, table.rows[hours.index(12)] if 12 in hours else None, time)
    _log.warning("%s: %s. All times are read as AM.", table.name, doubt)


def _rest_of_times(
    table: Table, time: int, form: re.Pattern[str], names: set[str], is_any_name: bool
) -> int | None:
    """The column of cells in this form that follows the times, or is named as a part of them."""
    plain = names | _PLAIN_WORDS | {"time", "gmt", "or", *words(table.header[time])}
    following = max(clock_columns(table, time).values(), default=time) + 1
    for column in sorted(range(len(table.header)), key=lambda column: column != following):
        if not _first_matches(table, column, form):
            continue
        name = set(words(table.header[column]))
        if column == following:
            belongs = is_any_name or not name or bool(name & names)
        else:  # unless it follows other times
            is_taken = column > 0 and ":" in table.texts(column - 1)[0]
            belongs = bool(name & names) and name <= plain and not is_taken
        texts = set(table.texts(column))
        if belongs and all(form.fullmatch(text) or text.casefold() in MISSING for text in texts):
            return column
    return None


def _in_every_row(table: Table, column: int) -> list[str]:
    texts = table.texts(column)
    for row, text in zip(table.rows, texts, strict=True):
        if text.casefold() in MISSING:
            remedy = f"fill it in, or leave the row out with skip=[{row.number}]"
            raise table.error(f"this part of the event's time is missing; {remedy}", row, column)
    return texts


def midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _whole_numbers(table: Table, column: int) -> list[int]:
    numbers = table.numbers(column)
    for row, number in zip(table.rows, numbers, strict=True):
        if number is None or not number.is_integer() or abs(number) > 10**6:
            remedy = f"to leave the row out, give skip=[{row.number}]"
            raise table.error(f"a date needs a whole number here; {remedy}", row, column)
    return [int(number or 0) for number in numbers]


def _first_matches(table: Table, column: int, form: re.Pattern[str]) -> bool:
    cells = (cell_at(row, column) for row in table.rows[:SAMPLE])
    return bool(form.fullmatch(next((as_text(cell) for cell in cells if cell != ""), "")))
