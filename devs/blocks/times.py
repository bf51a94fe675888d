"""A table's column of times: numbers, clock times or dates."""

import datetime as dt
import logging
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from numbers import Real
from operator import add
from typing import Any, Literal

from devs.blocks import _days, _stamps, _timedeltas, _zones
from devs.blocks._units import UNITS, checked_unit, in_unit, is_in_minutes, unit_in
from devs.tables import Table, quoted, words
from devs.tables._numerals import missing_among, readings

_UNIX_TIMES = 1e8  # from here up, a first time is seldom one that a model should wait for
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-5]\d)?)?")
_HOUR = timedelta(hours=1)
_log = logging.getLogger("devs.blocks.events")


def read_times(
    table: Table,
    column: int,
    unit: str | None,
    date_format: str | None,
    *,
    file_unit: str | None = None,
    start: str | float | dt.date | None = None,
    date: str | Literal[False] | None = None,
    overnight: bool | None = None,
    zone: str | tzinfo | None = None,
    fold: int | None = None,
) -> list[float]:
    """The time of each row: numbers as they are, and clock times and dates in ``unit``.

    Parameters
    ----------
    table : Table
    column : int
        The column of times, from 0.
    unit, date_format, file_unit, start, date, overnight, zone, fold
        As for ``read_events``.

    Returns
    -------
    list of float

    Examples
    --------
    >>> from devs.blocks.times import read_times
    >>> from devs.tables import read_table
    >>> table = read_table({"seen": ["2024-02-28", "2024-03-01"]})
    >>> read_times(table, 0, "days", None, start="2024-02-20")
    [8.0, 10.0]
    """
    if fold not in (None, 0, 1):
        raise ValueError(f"fold must be 0 or 1, not {fold!r}")
    letters = set(re.findall("%(.)", date_format or ""))
    if letters >= {"d", "M"} and letters.isdisjoint("mbBHI"):
        raise ValueError(f"in the date_format {date_format!r}, %M is the minute; the month is %m")
    return _Reader(
        table,
        column,
        checked_unit("unit", unit),
        checked_unit("file_unit", file_unit),
        date_format,
        start,
        date,
        overnight,
        *_zone(table, zone),
        fold,
    ).times()


def _zone(table: Table, zone: str | tzinfo | None) -> tuple[tzinfo | None, int | None]:
    """The zone that the argument names, or else the column of zones."""
    if zone is None or isinstance(zone, tzinfo):
        return zone, None
    if found := _zones.named(zone):
        return found, None
    if isinstance(zone, str) and (column := table.find(zone)) is not None:
        return None, column
    raise ValueError(
        f"zone must name a time zone, such as 'Europe/Berlin', or a column of them, not {zone!r}; "
        "where the system has no list of zones, install tzdata"
    )


@dataclass(frozen=True)
class _Reader:
    table: Table
    column: int
    unit: str | None
    file_unit: str | None
    date_format: str | None
    start: Any
    date: str | Literal[False] | None
    overnight: bool | None
    zone: tzinfo | None
    given_zones: int | None  # the column that zone= names
    fold: int | None

    def times(self) -> list[float]:
        table, column = self.table, self.column
        texts = table.texts(column)
        if absent := missing_among(texts):
            place = next(place for place, text in enumerate(texts) if text in absent)
            raise self._in_row(place, "the event has no time; to leave it out, give skip=[{row}]")
        first = texts[0]
        is_number = bool(readings(first))
        name = table.header[column]
        if self.date_format and not re.search("%[YyGmbBdjcx]", self.date_format):
            moments = _stamps.dates(table, column, self.date_format)
            # Offsets are kept, as the distance from midnight at the first one.
            midnight = _days.midnight(moments[0])
            clocks = [moment - midnight for moment in moments]
            self._check_halves(moments, is_dated=False)
            return self._counted(self._on_days(clocks, None))
        if _stamps.CLOCK.fullmatch(first):
            clocks = _stamps.clock_times(table, column, texts, is_in_minutes(name))
            return self._counted(self._on_days(clocks, self.date_format))
        try:
            if is_number and (spans := self._clocks_from_numbers()):
                return self._counted(self._on_days(spans, self.date_format))
        except OverflowError:
            raise self._error("these are too large for times of day; give date=False") from None
        is_day = is_number and not self.date_format and words(name) == ("day",)
        if is_day and self.date is not False and (days := _days.calendar_days(table)):
            return self._counted(days)
        if self.date_format or (not is_number and re.search(r"\d:\d|\d[-/. ]\w+[-/. ]\d", first)):
            return self._counted(self._dates())
        return self._numbers(first)

    def _in_row(self, place: int, message: str) -> Exception:
        row = self.table.rows[place]
        return self.table.error(message.replace("{row}", str(row.number)), row, self.column)

    def _error(self, message: str) -> Exception:
        return self.table.error(message, column=self.column)

    def _day_column(self) -> int | None:
        if self.date is None:
            return _days.day_column(self.table, self.column)
        return None if self.date is False else self.table.column(str(self.date))

    def _floats(self, column: int) -> list[float]:
        numbers: list[Any] = self.table.numbers(column)
        if None in numbers:
            row = self.table.rows[numbers.index(None)]
            remedy = f"to leave it out, give skip=[{row.number}]"
            raise self.table.error(f"the event has no time; {remedy}", row, column)
        return numbers

    def _numbers(self, first: str) -> list[float]:
        times = self._floats(self.column)
        file_unit = self.file_unit or unit_in(self.table.header[self.column])
        if file_unit is None:
            _timedeltas.check_numbers(
                self.table, self.column, "file_unit='days' and unit=", "their own file_unit="
            )
        if self.file_unit is None and _DIGITS_OF_A_DATE.fullmatch(first):
            form = "%Y%m%d%H%M%S"[: len(first) - 2]
            if all(map(_DIGITS_OF_A_DATE.fullmatch, self.table.texts(self.column))):
                raise self._error(
                    f"times such as {first} may be dates; if so, give date_format={form!r}, and "
                    "if not, their unit, as file_unit='seconds'"
                )
        if self.unit and not file_unit:
            raise self._error(
                "unit is for clock times and dates, but these are numbers; leave it out, or say "
                "what they count, as file_unit='seconds'"
            )
        self._check_against_dates(times)
        earliest = min(times)
        origin = earliest if self.start == "first" else self._number_at_start(file_unit)
        if earliest < origin:
            place = next(place for place, time in enumerate(times) if time < origin)
            raise self._in_row(
                place,
                f"the time {times[place]:.15g} lies before the start, which is {origin:.15g}; "
                "to count from the earliest row, give start='first'",
            )
        if self.start is None and earliest >= _UNIX_TIMES:
            _log.warning(
                "%s: the first time is %.15g. To count from there, give start='first'.",
                self.table.name,
                earliest,
            )
        if origin >= _UNIX_TIMES and (exact := self._exact_since_start(origin)):
            times = exact
        elif origin >= _UNIX_TIMES:  # the digits below a microsecond are rounding errors
            times = [round((time - origin) * 1e6) / 1e6 for time in times]
        elif origin or earliest == 0:
            times = [time - origin + 0.0 for time in times]  # the sum turns -0.0 into 0.0
        if self.unit and file_unit and self.unit != file_unit:
            if file_unit == "days" and _timedeltas.possible_days(self.table, self.column):
                return [in_unit(timedelta(time), self.unit) for time in times]
            up, down = Fraction(UNITS[file_unit], UNITS[self.unit]).as_integer_ratio()
            return [time * up / down for time in times]
        return times

    def _exact_since_start(self, origin: float) -> list[float] | None:
        """Differences of times with more digits than a float has, as Unix nanoseconds have."""
        texts = self.table.texts(self.column)
        # Fewer than nine decimals are a float's rounding errors, and not nanoseconds.
        if not all(re.fullmatch(r"\d{16,}|\d+[.,]\d{9}", text) for text in texts):
            return None
        exact = [Fraction(text.replace(",", ".")) for text in texts]
        if self.start == "first":
            start = min(exact)
        elif isinstance(self.start, Real):
            start = Fraction(str(self.start))
        else:
            start = Fraction(str(origin))
        return [max(float(time - start), 0.0) for time in exact]

    def _number_at_start(self, file_unit: str | None) -> float:
        if self.start is None or isinstance(self.start, Real):
            if self.zone is not None or self.given_zones is not None:
                raise self._error("zone is for dates, but these are numbers; leave it out")
            return float(self.start or 0)
        if file_unit is None or min(self._floats(self.column)) < _UNIX_TIMES:
            raise self._error(
                "these are numbers, so start must be one too, or 'first'; a date goes only with "
                "Unix times and their unit, as file_unit='seconds'"
            )
        return (
            _zones.fixed(self._start_date(), self.zone or UTC).timestamp() * 1e9 / UNITS[file_unit]
        )

    def _check_against_dates(self, times: list[float]) -> None:
        """Refuse numbers that begin anew each day."""
        table = self.table
        days = self._day_column()
        if days is None:
            return
        texts = table.texts(days)
        spans: dict[str, tuple[float, float]] = {}
        for day, time in zip(texts, times, strict=True):
            low, high = spans.get(day, (time, time))
            if not low < time < high:
                spans[day] = min(low, time), max(high, time)
        in_order = list(spans.values())
        steps = [after[0] - before[1] for before, after in pairwise(in_order)]
        if all(text[4:5] == "-" or text.isdigit() for text in spans):
            ranked = [spans[day] for day in sorted(spans, key=lambda day: (len(day), day))]
            steps = [after[0] - before[1] for before, after in pairwise(ranked)]
        unit = self.file_unit or unit_in(table.header[self.column])
        within_a_day = max(times) * UNITS[unit or "hours"] <= UNITS["days"]
        if steps and (min(steps) < 0 or (within_a_day and unit not in (None, "days"))):
            raise self._error(
                f"these numbers may count within each {quoted(table.header[days])}; if so, give "
                f"date={table.header[days]!r} with file_unit= and unit=, and if not, date=False"
            )
        if steps and within_a_day:
            _log.warning(
                "%s: the times are read as they are. If they count within each day, give date=%r.",
                table.name,
                table.header[days],
            )

    def _clocks_from_numbers(self) -> list[timedelta] | None:
        """The times of day, if numbers give them: hour and minute, or any beside ``date``."""
        table = self.table
        parts = _days.clock_columns(table, self.column)
        if parts and (self.date or len(parts) > 1 or self._day_column() is not None):
            columns = zip(*map(self._floats, parts.values()), strict=True)
            names = [f"{part}s" for part in parts]
            return [timedelta(**dict(zip(names, row, strict=True))) for row in columns]
        if not self.date:
            return None
        unit = self.file_unit or unit_in(table.header[self.column])
        if unit is None:
            raise self._error("say what these numbers count within a day, as file_unit='hours'")
        return [timedelta(microseconds=n * UNITS[unit] / 1000) for n in self._floats(self.column)]

    def _dates(self) -> list[datetime]:
        table, column = self.table, self.column
        moments = _stamps.dates_by_zone_names(table, column, self.date_format, self.zone)
        moments = moments or _stamps.dates(table, column, self.date_format)
        if self.date:
            raise self._error("these times have their own dates, so leave date out")
        self._check_halves(moments, is_dated=True)
        shifts = _days.half_day_shifts(table, column, (m.hour for m in moments), is_dated=True)
        if shifts and any(moment.hour for moment in moments):  # mere dates have no half
            moments = list(map(add, moments, shifts))
        if self.unit in ("nanoseconds", "microseconds") and re.search(
            r"[.,]\d{6}0*[1-9]", "\n".join(table.texts(column))
        ):
            _log.warning(
                "%s: dates are read to the microsecond. To keep the digits below it, give the "
                "times as numbers.",
                table.name,
            )
        return self._with_years(moments, self.date_format)

    def _check_halves(self, moments: list[datetime], is_dated: bool) -> None:
        table, form = self.table, self.date_format or ""
        if "%I" not in form or "%p" in form:
            return
        is_iso = all(text[4:5] == "-" for text in table.texts(self.column))
        if is_iso and not table.separator and not form.startswith("%Y-"):
            return  # a workbook's own dates, which follow no format
        hours = [moment.hour for moment in moments]
        if _days.half_day_shifts(table, self.column, hours, is_dated):
            return
        column = None if is_dated else self._day_column()
        days = [m.date() for m in moments] if column is None else table.texts(column)
        steps = pairwise(zip(days, moments, strict=True))
        steps_back = any(day == next_day and b < a for (day, a), (next_day, b) in steps)
        _days.check_halves(table, self.column, hours, steps_back)

    def _with_years(self, moments: list[datetime], date_format: str | None) -> list[datetime]:
        """Dates, if they are not in doubt for want of a year. ``start`` may give one."""
        if not date_format or re.search("%[YyGcx]", date_format):
            return moments
        if self._starts_on_a_date:
            year, dated = self._start_date().year, []
            for before, moment in pairwise([self._start_date(), *moments]):
                year += before.month - moment.month > 6
                dated.append(moment.replace(year=year))
            return dated
        if min(moments).month <= 2 < max(moments).month:
            raise self._error(
                "the dates have no year, and may pass New Year or a leap day; give the first "
                "day, as start='2024-01-31'"
            )
        return moments

    def _on_days(self, clocks: list[timedelta], date_format: str | None) -> list[Any]:
        """Clock times as moments if they have dates, or else as spans from the first midnight."""
        table = self.table
        if shifts := _days.half_day_shifts(table, self.column, (c // _HOUR for c in clocks)):
            clocks = list(map(add, clocks, shifts))
        days = self._day_column()
        if days is None and self.date is None:
            _days.refuse_other_days(table, self.column)
        elif days is not None and self.date is None:
            _days.refuse_other_clocks(table, self.column, days, clocks)
        is_one_day = days is not None and len(set(table.texts(days))) == 1
        needs_date = self.zone is not None or self._starts_on_a_date or self._has_zones
        if days is None or is_one_day:
            clocks = self._past_midnight(clocks, is_one_day)
        if days is None or (is_one_day and not needs_date and table.find("month") is None):
            return clocks
        starts: list[Any] = _days.midnights(table, days, date_format, self.date is not None)
        if isinstance(starts[0], datetime):
            starts = self._with_years(starts, date_format)
        return list(map(add, starts, clocks))

    def _past_midnight(self, clocks: list[timedelta], has_one_date: bool) -> list[timedelta]:
        """Clock times that go on into the next day where they step back, if that is wanted."""
        if self.overnight is False or clocks == sorted(clocks):
            return clocks
        if self.overnight:
            later, days = [clocks[0]], timedelta(0)
            for before, clock in pairwise(clocks):
                days += timedelta(clock < before)
                later.append(days + clock)
            return later
        if max(clocks) > timedelta(1):  # not times of day
            return clocks
        for place, (before, clock) in enumerate(pairwise(clocks), 1):
            if before - clock > timedelta(hours=12 * has_one_date):
                raise self._in_row(
                    place,
                    "the clock steps back, and may pass midnight; if a new day begins there, give "
                    "overnight=True, and if the rows are only out of order, overnight=False",
                )
        return clocks

    def _counted(self, moments: list[Any]) -> list[float]:
        """Dates, or spans from a midnight, as numbers in the model's unit."""
        if self.unit is None:
            raise self.table.error(
                f"to count times such as {quoted(self.table.texts(self.column)[0])}, say in which "
                "unit the model counts: read_events(path, unit=...), with one of "
                f"{', '.join(UNITS)}"
            )
        if isinstance(moments[0], timedelta) and self._starts_on_a_date:
            first_day = _days.midnight(self._start_date()).replace(tzinfo=None)
            moments = [first_day + span for span in moments]
        if offsets := _days.offsets(self.table, self.column):
            pairs = zip(moments, offsets, strict=True)
            if isinstance(moments[0], timedelta):  # from midnight at the first offset
                moments = [span - offset + offsets[0] for span, offset in pairs]
            else:
                moments = [m.replace(tzinfo=m.tzinfo or timezone(offset)) for m, offset in pairs]
        if isinstance(moments[0], timedelta):
            remedy = "give date=, or the day, as start='2024-03-31'"
            if self.zone is not None or self.given_zones is not None:
                raise self._error(f"zone needs dates; {remedy}")
            if not offsets and self._has_zones and len(set(self._zone_names)) > 1:
                message = f"times of several zones need dates; {remedy}"
                raise self.table.error(message, column=self._zone_column)
            return self._since(min(moments) if self.start == "first" else self._clock(), moments)

        is_naive = [moment.tzinfo is None for moment in moments]
        zone = self.zone
        if zone is not None:
            if any(is_naive) and (names := self._short_zone_names()):
                moments = _zones.by_short_names(self.table, self.column, moments, names, zone)
            moments = _zones.in_zone(self.table, self.column, moments, zone, self.fold)
        elif any(is_naive) and (zones := self._own_zones(moments)):
            moments = _zones.in_own_zones(self.table, self.column, moments, zones, self.fold)
            zone = zones[moments.index(min(moments))]
        elif any(is_naive) and not all(is_naive):
            raise self._in_row(
                is_naive.index(not is_naive[0]),
                "some times have a time zone, and some have none; say where the others were "
                "taken, as zone='Europe/Berlin'",
            )
        earliest = min(moments)
        if self.start == "first":
            return self._since(earliest, moments)
        local = earliest.astimezone(zone) if zone else earliest
        if self._starts_on_a_date:
            start = self._start_date()
        else:
            start = _days.midnight(local) + self._clock()
        if start.tzinfo and not earliest.tzinfo:
            raise self._error("start has a time zone, but the times have none; give zone=")
        return self._since(_zones.fixed(start, local.tzinfo), moments)

    @cached_property
    def _zone_column(self) -> int | None:
        if self.given_zones is not None:
            return self.given_zones
        column, others = _zones.zone_columns(self.table, self.column)
        if column is None and others and self.zone is None:
            _log.warning(
                "%s: column %s holds time zones, which are not applied. If they are those of the "
                "times, give zone=%r; if the times are all of one zone, name it, as zone='UTC'.",
                self.table.name,
                quoted(self.table.header[others[0]]),
                self.table.header[others[0]],
            )
        return column

    @property
    def _zone_names(self) -> list[str]:
        return [] if self._zone_column is None else self.table.texts(self._zone_column)

    @property
    def _has_zones(self) -> bool:
        """Whether a column gives zones whose offsets depend on the date."""
        return not _days.offsets(self.table, self.column) and bool(self._zone_names)

    def _short_zone_names(self) -> list[str] | None:
        """Each row's name such as CEST, if they differ, and so tell summer from winter."""
        names = set(self._zone_names)
        is_short = len(names) > 1 and all(map(_zones.SHORT_NAME.fullmatch, names))
        return self._zone_names if is_short else None

    def _own_zones(self, moments: list[datetime]) -> list[tzinfo] | None:
        is_given = self.given_zones is not None
        are_days = not is_given and all(moment.time() == dt.time() for moment in moments)
        if are_days or self._zone_column is None:
            return None
        return _zones.zones_in(self.table, self._zone_column, is_given)

    @property
    def _starts_on_a_date(self) -> bool:
        return self.start not in (None, "first") and not _stamps.CLOCK.fullmatch(str(self.start))

    def _clock(self) -> timedelta:
        """The time of day at which to start."""
        return _stamps.clock_times(self.table, self.column, [str(self.start or "0:00")])[0]

    def _since(self, origin: Any, moments: list[Any]) -> list[float]:
        size = UNITS[self.unit or ""]
        tick = timedelta(microseconds=max(size // 1000, 1))
        times = [(moment - origin) / tick for moment in moments]
        if min(times) < 0:
            place = next(place for place, time in enumerate(times) if time < 0)
            raise self._in_row(
                place,
                f"the time lies before the start, which is {origin}; give an earlier start=, or "
                "leave the row out with skip=[{row}]",
            )
        return times if size >= 1000 else [time * 1000 for time in times]

    def _start_date(self) -> datetime:
        try:
            if isinstance(self.start, Real):
                raise ValueError
            return _stamps.iso(str(self.start))
        except ValueError:
            raise self._error(
                f"start must be 'first', or a time such as '2024-03-01 08:00', not {self.start!r}"
            ) from None
