"""Clock times, durations and dates, from the text of a table's column."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np

from devs.blocks._zones import SHORT_NAME, by_short_names
from devs.tables import Table, quoted

# Days as Python and pandas write them, two or three fields, and the half of the day.
CLOCK = re.compile(
    r"^(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?"
    r"(?:[^\S\n]?([ap])\.?[^\S\n]?m\.?)?$",
    re.I | re.M,
)
_USUAL_CLOCKS = (
    (re.compile(r"(?:[0-9]{1,6}:[0-5][0-9]:[0-5][0-9]\n)++"), (3600, 60, 1)),
    (re.compile(r"(?:[0-9]{1,6}:[0-5][0-9]\n)++"), (3600, 60)),
)
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_HALF_AT_END = re.compile(r"(.+:\d\d(?:[.,]\d+)?)\s?([ap])\.?\s?m\.?", re.I)
_ZONE_AT_END = re.compile(rf"(.+:\d\d.*?) ({SHORT_NAME.pattern})")


def _by_strptime(form: str, part: str, prefix: str = "") -> Callable[[str], Any]:
    return lambda text: getattr(datetime.strptime(prefix + text, form), part)


def hour_of_day(hour: int, half: str) -> int:
    """The hour from 0 to 23. ``half`` is AM or PM in any spelling, or empty for a 24-hour clock."""
    return hour % 12 + 12 * (half[0] in "pP") if half else hour


def _microseconds(fraction: str) -> int:
    return round(float(f"0.{fraction}") * 1e6)


# For each directive of strptime: its pattern, the part of a datetime that it gives, and how.
_DIRECTIVES: dict[str, tuple[str, str, Callable[[str], Any]]] = {
    "Y": (r"\d{4}", "year", int),
    "y": (r"\d\d", "year", _by_strptime("%y", "year")),
    "m": (r"\d\d?", "month", int),
    "b": (r"[^\W\d]+", "month", _by_strptime("%b", "month")),
    "B": (r"[^\W\d]+", "month", _by_strptime("%B", "month")),
    "d": (r"\d\d?", "day", int),
    "a": (r"[^\W\d]+", "weekday", _by_strptime("%a", "day")),
    "H": (r"\d\d?", "hour", int),
    "I": (r"\d\d?", "hour", _by_strptime("%I", "hour")),
    "p": (r"[^\W\d]+", "half", _by_strptime("%I %p", "hour", "12 ")),
    "M": (r"\d\d?", "minute", int),
    "S": (r"\d\d?", "second", int),
    "f": (r"\d{1,6}", "microsecond", _microseconds),
    "z": (r"Z|[+-]\d\d:?\d\d", "tzinfo", _by_strptime("%z", "tzinfo")),
}
_DEFAULTS = {"year": 1900, "month": 1, "day": 1, "tzinfo": None}
_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond", "tzinfo")


def clock_times(
    table: Table, column: int, texts: Sequence[str], in_minutes: bool = False
) -> list[timedelta]:
    """Times such as 8:30 or 26:00:15. ``in_minutes``, two fields are minutes and seconds."""
    joined = "\n".join(texts) + "\n"
    is_by_line = joined.count("\n") == len(texts)
    for form, sizes in _USUAL_CLOCKS:  # read at once, which is several times as fast
        if is_by_line and form.fullmatch(joined) and not (in_minutes and len(sizes) == 2):
            parts = np.fromstring(joined.replace(":", " "), np.int64, sep=" ")
            return list((parts.reshape(-1, len(sizes)) @ sizes).astype("m8[s]").tolist())
    fields = CLOCK.findall(joined)
    if len(fields) != len(texts) or not is_by_line:
        fields = [match.groups("") if (match := CLOCK.fullmatch(t)) else None for t in texts]
    spans: list[timedelta] = []
    for found in fields:
        days, first, second, third, fraction, half = found or ("",) * 6
        if not found or (half and not 1 <= int(first) <= 12):
            break
        if third or half or not (in_minutes or fraction):
            seconds = 3600 * hour_of_day(int(first), half) + 60 * int(second) + int(third or 0)
        else:
            seconds = 60 * int(first) + int(second)
        if fraction and half and not third:
            break
        spans.append(
            timedelta(int(days) if days else 0, seconds, _microseconds(fraction) if fraction else 0)
        )
    else:
        return spans
    text = texts[len(spans)]
    row = table.rows[table.texts(column).index(text)]
    remedy = f"to leave the row out, give skip=[{row.number}]"
    raise table.error(f"{quoted(text)} is not a time such as 8:30; {remedy}", row, column)


def dates(table: Table, column: int, date_format: str | None) -> list[datetime]:
    """Dates, with or without a time, that have the year first or follow ``date_format``."""
    return _parsed(table, column, table.texts(column), date_format)


def dates_by_zone_names(
    table: Table, column: int, date_format: str | None, zone: tzinfo | None
) -> list[datetime] | None:
    """Dates that end in a name such as CEST, which ``zone`` gives its offset; else None."""
    texts = table.texts(column)
    if (date_format and not date_format.endswith(" %Z")) or not _ZONE_AT_END.fullmatch(texts[0]):
        return None
    found = [match.groups() for match in map(_ZONE_AT_END.fullmatch, texts) if match]
    if len(found) < len(texts) or {name for _, name in found} <= {"UTC", "GMT"}:
        return None
    moments = _parsed(table, column, [text for text, _ in found], date_format and date_format[:-3])
    return by_short_names(table, column, moments, [name for _, name in found], zone)


def _parsed(table: Table, column: int, texts: list[str], date_format: str | None) -> list[datetime]:
    forms = _forms(date_format) if date_format else []
    with suppress(ValueError):
        if forms:
            return _all_by_format(texts, forms[0])
        return list(map(datetime.fromisoformat, texts))
    with suppress(ValueError):
        # A workbook's dates have no format of their own, and read with the year first.
        if date_format and not table.separator and all(text[4:5] == "-" for text in texts):
            return list(map(datetime.fromisoformat, texts))

    @cache
    def parse(text: str) -> datetime:
        for form in forms[:-1]:
            with suppress(ValueError):
                return datetime.strptime(text, form)
        return datetime.strptime(text, forms[-1]) if forms else iso(text)

    moments = []
    for row, cell in zip(table.rows, texts, strict=True):
        try:
            moments.append(parse(cell))
        except (ValueError, re.error):
            rule = (
                f"does not follow the date_format {quoted(date_format)}"
                if date_format
                else "is not a date with the year first, as 2024-03-01 08:30; for another form, "
                "say which, as date_format='%d/%m/%Y %H:%M'"
            )
            raise table.error(f"{quoted(cell)} {rule}", row, column) from None
    return moments


def _forms(date_format: str) -> list[str]:
    """The formats to try in turn, so that an hour is read as it is written.

    ``strptime`` ignores PM after %H, and takes 12 for midnight if %I has no %p.
    """
    if "%p" not in date_format:
        return [date_format.replace("%I", "%H")]
    return list(dict.fromkeys((date_format.replace("%H", "%I"), date_format)))


def iso(text: str) -> datetime:
    """A date with the year first, also as 2024/3/1 8:30 pm or with "UTC" after it."""
    if text[-1:] in "mM." and (half := _HALF_AT_END.fullmatch(text)):
        moment = iso(half[1])
        if not 1 <= moment.hour <= 12:
            raise ValueError(f"{text!r} is no time of a 12-hour clock")
        return moment.replace(hour=hour_of_day(moment.hour, half[2]))
    if text[4:8:3] != "--" or len(text) < 10 or not text[8:10].isdigit():
        text = _YEAR_FIRST.sub(lambda date: "{}-{:0>2}-{:0>2}".format(*date.groups()), text)
    if text[12:13] == ":":
        text = f"{text[:11]}0{text[11:]}"
    if text.endswith(("UTC", "GMT")):
        text = f"{text[:-3].rstrip()}Z"
    return datetime.fromisoformat(text)


def _all_by_format(texts: Sequence[str], date_format: str) -> list[datetime]:
    """What ``strptime`` gives, several times as fast, since each distinct field is read once.

    Raises ``ValueError`` for whatever needs ``strptime`` itself.
    """
    pieces = re.split("%(.)", date_format)
    letters = pieces[1::2]
    if len(letters) < 2 or set(letters) - set(_DIRECTIVES) or "%" in pieces[-1]:
        raise ValueError
    pieces[::2] = map(re.escape, pieces[::2])
    pieces[1::2] = (f"({_DIRECTIVES[letter][0]})" for letter in letters)
    joined = "\n".join(texts)
    found = re.findall(f"^{''.join(pieces)}$", joined, re.M)
    if not len(found) == len(texts) == joined.count("\n") + 1:
        raise ValueError
    parts: dict[str, list[Any]] = {}
    for place, letter in enumerate(letters):
        _, part, read = _DIRECTIVES[letter]
        fields = [groups[place] for groups in found]
        parts[part] = list(map({text: read(text) for text in set(fields)}.__getitem__, fields))
    if len(parts) < len(letters):
        raise ValueError
    if "I" in letters:
        parts["hour"] = list(map(int.__add__, parts["hour"], parts["half"]))
    columns = (parts.get(part) or repeat(_DEFAULTS.get(part, 0), len(texts)) for part in _PARTS)
    return list(map(datetime, *columns))
