"""What a timeline shows: a lane for each model, its changing fields, and the messages."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from devs import Model
from devs.pictures.messages import DelayedMessage, Message, messages
from devs.pictures.messages import Names as Names
from devs.pictures.messages import onward as onward  # the first release had it here
from devs.pictures.outline import PictureError
from devs.tracers import Entry, Filter, show
from devs.tracers.showing import Label

MAX_LANES = 30
MAX_EVENTS = 20_000
MAX_ROWS = 120
FIELDS = 3  # for each model, unless they are named


class Row(NamedTuple):
    """A field over time: all numbers (NaN for none), or all text."""

    label: str
    times: list[float]
    values: list[Any]
    is_numeric: bool


@dataclass
class Lane:
    names: Names
    entries: list[Entry] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


class Chart:
    def __init__(
        self, entries: list[Entry], only: Filter, fields: list[str] | None, model: Model | None
    ) -> None:
        lanes = {names: Lane(names) for names in dict.fromkeys(entry.names for entry in entries)}
        lanes = {names: lane for names, lane in lanes.items() if only.picks(names)}
        inside = [entry for entry in entries if only.since <= entry.time <= only.until]
        for entry in entries:
            is_own = entry.kind not in ("arrival", "input")
            if is_own and entry.names in lanes and entry.time <= only.until:
                kept = lanes[entry.names].entries
                if entry.time < only.since:
                    kept.clear()  # only the last state before the picture matters
                kept.append(entry)
        self.lanes = [
            lane
            for lane in lanes.values()
            if lane.entries
            and (lane.entries[-1].kind != "remove" or lane.entries[-1].time >= only.since)
        ]
        if not self.lanes:
            raise PictureError(
                "there is no event to draw: give the Simulator the tracer before the run, "
                "and check paths, since and until"
            )
        events = sum(len(lane.entries) for lane in self.lanes)
        _require(len(self.lanes), MAX_LANES, "models", "paths")
        _require(events, MAX_EVENTS, "events", "since and until")
        self.start = max(only.since, entries[0].time)
        self.end = only.until if only.until < math.inf else max(entries[-1].time, self.start)
        self._add_rows(fields)
        found = list(messages(inside, {lane.names for lane in self.lanes}, model))
        self.messages = [message for message in found if isinstance(message, Message)]
        self.delayed = [message for message in found if isinstance(message, DelayedMessage)]

    def _add_rows(self, fields: list[str] | None) -> None:
        known: dict[str, None] = {}
        for lane in self.lanes:
            states = [(entry.time, entry.state) for entry in lane.entries if entry.state]
            names = dict.fromkeys(name for _, state in states for name in state)
            known |= names
            if fields is None:
                rows = [_row(name, states) for name in names if name != "sigma" and name[:1] != "_"]
                lane.rows = [row for row in rows if len(row.times) > 1][:FIELDS]
            else:
                lane.rows = [_row(name, states) for name in fields if name in names]
        if unknown := [name for name in fields or () if name not in known]:
            some = ", ".join(list(known)[:20]) or "none"
            raise PictureError(f"no model here has a field {unknown[0]!r}; the fields: {some}")
        _require(sum(len(lane.rows) for lane in self.lanes), MAX_ROWS, "fields", "fields")


def _require(count: int, most: int, things: str, option: str) -> None:
    if count > most:
        raise PictureError(
            f"a timeline shows {most:,} {things} at most, not {count:,}; pick some with {option}"
        )


def _row(name: str, states: list[tuple[float, dict[str, Any]]]) -> Row:
    values = [state.get(name) for _, state in states]
    present = [value for value in values if value is not None]
    is_numeric = bool(present) and all(type(value) in (int, float) for value in present)
    if present and all(type(value) in (list, dict) for value in present):
        name, is_numeric = f"len({name})", True
        values = [None if value is None else _length(value) for value in values]
    if is_numeric:
        values = [math.nan if v is None or not math.isfinite(v) else float(v) for v in values]
    else:
        values = [value if isinstance(value, str) else show(value) for value in values]
    kept = [i for i, value in enumerate(values) if not i or repr(value) != repr(values[i - 1])]
    return Row(name, [states[i][0] for i in kept], [values[i] for i in kept], is_numeric)


def _length(copy: list[Any] | dict[str, Any]) -> int:
    """The length of the original, of which a snapshot may hold only the start."""
    last = next(reversed(copy.values() if isinstance(copy, dict) else copy), None)
    more = isinstance(last, Label) and re.fullmatch(r"\.\.\. ([\d,]+) more", last)
    return len(copy) - 1 + int(more[1].replace(",", "")) if more else len(copy)
