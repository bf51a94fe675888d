"""Time zones: the one that a user names, or each row's own in a column of the log."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from devs.tables import Table, quoted, words
from devs.tables._cells import SAMPLE, as_text, cell_at
from devs.tables._numerals import MISSING, readings

SHORT_NAME = re.compile(r"UTC|[A-Z]{2,4}T|MSK")
_USUAL_NAME = re.compile(r"CES?T|EES?T|GMT|BST|([ECMP]|AE)[SD]T")  # unlike WEST, no part of a town
_FULL_NAME = re.compile(r"[A-Z][A-Za-z]+(/[A-Z][\w+-]+){1,2}")
_WINDOWS_NAME = re.compile(r".+ (Standard|Daylight) Time( \(.+\))?|\((UTC|GMT)[-+:\d]*\) .+")
_OF_ZONES = re.compile(r"\b(tz|tzid|tzname|time ?zone|(utc|gmt) offset)\b")
_ZONE_WORDS = {"tz", "tzid", "tzname", "zone", "timezone", "offset"}
_PLAIN_WORDS = _ZONE_WORDS | {"time", "name", "id", "iana", "event", "local", "utc", "gmt"}
_log = logging.getLogger("devs.blocks.events")


def named(name: str) -> tzinfo | None:
    """The zone with a name such as Europe/Berlin, if there is one."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        return None


def zone_columns(table: Table, time: int) -> tuple[int | None, list[int]]:
    """The column that its name makes the zone of the times, and those with anyone else's zones."""
    own = set(words(table.header[time]))
    if own & {"utc", "gmt"}:
        return None, []
    found, others = [], []
    for column, name in enumerate(table.header):
        cells = (as_text(cell_at(row, column)) for row in table.rows[:SAMPLE])
        first = next((text for text in cells if text.casefold() not in MISSING), "")
        if column == time or not first:
            continue
        is_zone = first == "UTC" or bool(_FULL_NAME.fullmatch(first) and named(first))
        is_zone |= bool(_WINDOWS_NAME.fullmatch(first))
        parts = set(words(name))
        if not (parts & _ZONE_WORDS and parts <= _PLAIN_WORDS | own):
            if is_zone and set(table.texts(column)) != {"UTC"}:
                others.append(column)
        elif is_zone or _OF_ZONES.search(" ".join(words(name))) or _USUAL_NAME.fullmatch(first):
            found.append(column)
    # Of an offset and a zone, the zone says more.
    return max(found, key=lambda column: "/" in table.texts(column)[0], default=None), others


def zones_in(table: Table, column: int, is_given: bool) -> list[tzinfo] | None:
    """The zone of each row. None if all have one label, such as EST, that names no rules."""
    texts = table.texts(column)
    zones = {text: _zone_or_offset(text) for text in dict.fromkeys(texts)}
    if known := {text: zone for text, zone in zones.items() if zone}:
        if len(known) == len(zones):
            return list(map(known.__getitem__, texts))
    elif len(zones) == 1 and not is_given and "/" not in texts[0]:
        if not SHORT_NAME.fullmatch(texts[0]) and not readings(texts[0]):
            _log.warning(
                "%s: the time zone %s in column %s is not known, so a change of the clocks is "
                "not applied. Say where the times were taken, as zone='America/New_York'.",
                table.name,
                quoted(texts[0]),
                quoted(table.header[column]),
            )
        return None
    text = next(text for text, zone in zones.items() if not zone)
    row = table.rows[texts.index(text)]
    fault = (
        f"the event has no time zone; fill it in, leave the row out with skip=[{row.number}], or"
        if text.casefold() in MISSING
        else f"{quoted(text)} is neither a zone such as America/New_York nor an offset such as "
        "-05:00; write it so, or"
    )
    remedy = "say where all times were taken, as zone='Europe/Berlin'"
    raise table.error(f"{fault} {remedy}", row, column)


def _zone_or_offset(text: str) -> tzinfo | None:
    if text in ("UTC", "GMT", "Z"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT) ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", text):
        sign, hours, minutes = offset.groups("00")
        text = f"{sign}{hours:0>2}:{minutes}"
    if re.fullmatch(r"[+-][01]\d:?[0-5]\d", text):
        return datetime.strptime(text, "%z").tzinfo
    return named(text) if "/" in text else None


def in_own_zones(
    table: Table, column: int, moments: list[datetime], zones: Sequence[tzinfo], fold: int | None
) -> list[datetime]:
    """The moments in UTC. Those without an offset are local times of their row's zone."""
    groups: dict[tzinfo, list[int]] = {}
    for place, zone in enumerate(zones):
        groups.setdefault(zone, []).append(place)
    placed: dict[int, datetime] = {}
    for zone, places in groups.items():
        part = replace(table, rows=tuple(table.rows[place] for place in places))
        local = [moments[place] for place in places]
        placed.update(zip(places, in_zone(part, column, local, zone, fold), strict=True))
    return [placed[place] for place in range(len(moments))]


def by_short_names(
    table: Table, column: int, moments: list[datetime], names: Sequence[str], zone: tzinfo | None
) -> list[datetime]:
    """The moments with the offsets for which names such as CEST stand in ``zone``."""
    placed = []
    for row, moment, name in zip(table.rows, moments, names, strict=True):
        local = [moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        options = {"UTC": moment.replace(tzinfo=UTC), "GMT": moment.replace(tzinfo=UTC)}
        meant = next((each for each in local if each.tzname() == name), options.get(name))
        if moment.tzinfo is None and meant is None:
            raise table.error(
                f"the clocks in {zone} did not show {name} at {moment}; check zone="
                if zone
                else f"a name such as {name} may stand for several time zones; say where the "
                "times were taken, as zone='Europe/Berlin'",
                row,
                column,
            )
        placed.append(fixed(moment if moment.tzinfo or meant is None else meant, None))
    return placed


def in_zone(
    table: Table, column: int, moments: list[datetime], zone: tzinfo, fold: int | None
) -> list[datetime]:
    """The moments in UTC. Those without an offset are local times of ``zone``."""
    placed = []
    twice: dict[int, list[int]] = {}  # by day, the places of times that came round twice
    for place, moment in enumerate(moments):
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone)
            early, late = moment.utcoffset(), moment.replace(fold=1).utcoffset()
            if early != late and early is not None and late is not None:
                if early < late:
                    row = table.rows[place]
                    raise table.error(
                        f"the clocks in {zone} skipped {moments[place]}; check zone=, or leave "
                        f"the row out with skip=[{row.number}]",
                        row,
                        column,
                    )
                twice.setdefault(moment.toordinal(), []).append(place)
        placed.append(moment.astimezone(UTC))
    for places in twice.values():
        # A log in order of time shows the change by stepping back once.
        around = range(max(places[0] - 1, 0), min(places[-1] + 2, len(moments)))
        naive = [moments[place].replace(tzinfo=None) for place in around]
        back = [p for p, (a, b) in zip(around[1:], pairwise(naive), strict=True) if b < a]
        if fold is None and not (len(back) == 1 and len(naive) > 2 and back[0] in places[1:]):
            raise table.error(
                f"the clocks in {zone} showed {moments[places[0]]} twice, and the order of the "
                "rows does not tell which is meant; say fold=0 for the first, or fold=1",
                table.rows[places[0]],
                column,
            )
        for place in places:
            if fold or (fold is None and place >= back[0]):
                placed[place] = moments[place].replace(tzinfo=zone, fold=1).astimezone(UTC)
    return placed


def fixed(moment: datetime, zone: tzinfo | None) -> datetime:
    """A moment with a fixed offset, if it or ``zone`` gives one.

    Python subtracts two times of one zone as the clock shows them, whatever their offsets.
    """
    offset = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset))
