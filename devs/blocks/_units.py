"""Units of time, and how a column's name spells them."""

import re
from datetime import timedelta

from devs.tables import words

_DAY = 86_400 * 10**9
UNITS = {
    "nanoseconds": 1,
    "microseconds": 10**3,
    "milliseconds": 10**6,
    "seconds": 10**9,
    "minutes": 60 * 10**9,
    "hours": 3600 * 10**9,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "years": 1461 * _DAY // 4,
}
"""Each unit in nanoseconds. A year has 365.25 days."""

_SHORT = "ns", "us μs", "ms msec millis", "s sec secs", "min mins", "h hr hrs", "d", "wk", "yr yrs"
SPELLINGS = {
    spelling: unit
    for unit, short in zip(UNITS, _SHORT, strict=True)
    for spelling in (unit, unit.removesuffix("s"), *short.split())
}


def checked_unit(option: str, unit: str | None) -> str | None:
    if unit is not None and unit not in UNITS:
        raise ValueError(f"{option} must be one of {', '.join(UNITS)}, not {unit!r}")
    return unit


def in_unit(span: timedelta, unit: str) -> float:
    return span // timedelta(microseconds=1) * 1000 / UNITS[unit]


def unit_in(name: str) -> str | None:
    """The unit with which a column's name ends, as "Time (min)" does, but not "time of day"."""
    *rest, last = words(name) or ("",)
    return None if rest[-1:] in (["of"], ["per"]) else SPELLINGS.get(last)


def is_in_minutes(name: str) -> bool:
    """Whether a column's name says that 4:30 is minutes and seconds, as "Talk (mm:ss)" does."""
    return bool(re.search(r"(?<![:\w])(mm?|min):(ss?|sec)\b", name, re.I))
