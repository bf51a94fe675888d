"""What a replay shows of a model's state: fields as text, gauges, and counts at the ports."""

import math
from collections import Counter
from typing import Any, NamedTuple

from devs import Event, Model
from devs.pictures.outline import short
from devs.pictures.rounding import rounded, rounded_within
from devs.queueing.gauge import Gauge
from devs.tracers import plain, show, snapshot

ITEMS, LETTERS = 20, 200  # of a value or a field
NAME_LETTERS = 20  # before a gauge
WAKE_PORT = "unblocked"  # on which blocks wake one another; no job passes it


class Reading(NamedTuple):
    """One item of a state. ``look`` is empty for a field with a line in its box, or else one of:

    - ``("aside",)``, a field that only the tables show;
    - ``("count", port, count)``;
    - ``("gauge", kind, amount, blocked, limit or None)``.

    The keys of counts and gauges start with a tab, as no field's name does.
    """

    text: str
    look: tuple[Any, ...] = ()


class Reader:
    """Follows one model."""

    def __init__(self) -> None:
        self._readings: dict[str, Reading] = {}
        self._counts: Counter[str] = Counter()
        self.rostered: dict[str, tuple[str | None, Gauge]] = {}

    def count(self, event: Event) -> None:
        """Count the values that pass the ports, which a warm-up must not hide."""
        if event.kind == "start":  # it may have the name of a model that was removed
            self._counts.clear()
        for port, bag in () if event.kind in ("arrival", "input") else event.values.items():
            self._counts[port.name] += len(bag)

    def changes(self, model: Model, time: float) -> list[list[Any]]:
        """What differs from the last reading, each as its key, its text or None, and its look."""
        fields, gauges = _state_of(model)
        new = {key: _of_gauge(name, gauge, time) for key, (name, gauge) in gauges.items()}
        for name, value in fields.items():
            text = short(rounded_within(show(value)), LETTERS)
            is_aside = gauges and not isinstance(value, int | float)
            new[short(name)] = Reading(text, ("aside",) if is_aside else ())
        if is_pictured(model):
            for port in [name for name in model._ports if name != WAKE_PORT][:ITEMS]:
                name, count = short(port), f"{self._counts[port]:,}"
                new[f"\t:{name}"] = Reading(f"{name}: {count}", ("count", name, count))
        self.rostered = {key: each for key, each in gauges.items() if each[1].roster}
        return self._replace(new)

    def roster_changes(self, time: float) -> list[list[Any]]:
        """A roster makes no event while nobody waits, so the last gauges are read at a new time."""
        new = {key: _of_gauge(name, gauge, time) for key, (name, gauge) in self.rostered.items()}
        return self._replace(self._readings | new)

    def _replace(self, new: dict[str, Reading]) -> list[list[Any]]:
        old, self._readings = self._readings, new
        return [
            [key, new[key].text, *new[key].look] if key in new else [key, None]
            for key in old | new
            if old.get(key) != new.get(key)
        ]


def is_pictured(model: Model) -> bool:
    """Whether it is a block or a process model; see ``devs.queueing.gauge``."""
    return hasattr(type(model), "_pictured")


def bag_text(bag: list[Any]) -> str:
    """The values of a message. Several jobs are only counted."""
    texts = [rounded_within(show(value)) for value in plain(bag, ITEMS)]
    if len(bag) > 1 and all(text.startswith("Job(") for text in texts[:ITEMS]):
        return f"{len(bag):,} jobs"
    return short(", ".join(texts), LETTERS)


def _state_of(model: Any) -> tuple[dict[str, Any], dict[str, tuple[str | None, Gauge]]]:
    """The fields as plain data, and the gauges with the names of what they belong to."""
    own = model._pictured() if is_pictured(model) else {}
    meters = [each for each in model._model_reporters if hasattr(each, "_pictured")]
    gauges = {
        f"\t{number}{key}": (name, gauge)
        for number, (name, state) in enumerate(
            [(None, own), *((meter.name, meter._pictured()) for meter in meters)]
        )
        for key, gauge in state.items()
        if isinstance(gauge, Gauge)
    }
    if not is_pictured(model) or _has_users_state(type(model)):
        fields = snapshot(model, ITEMS)
    else:
        fields = {key: plain(it, ITEMS) for key, it in own.items() if not isinstance(it, Gauge)}
    if gauges or is_pictured(model):
        drawn = set(map(id, meters))
        held = [name for name, it in getattr(model, "__dict__", {}).items() if id(it) in drawn]
        for name in ("sigma", *held):
            fields.pop(name, None)
    return fields, gauges


def _has_users_state(kind: type) -> bool:
    owner = next((base for base in kind.__mro__ if "traced_state" in vars(base)), None)
    return owner is None or not owner.__module__.startswith("devs.")


def _of_gauge(name: str | None, gauge: Gauge, time: float) -> Reading:
    limit = gauge.limit if gauge.roster is None else gauge.roster.at(time)
    words = ", ".join(_words(gauge, limit))
    drawn = gauge.kind, float(rounded(gauge.amount)), gauge.blocked
    return Reading(
        words if name is None else f"{short(name, NAME_LETTERS)}: {words}",
        ("gauge", *drawn, limit if limit < math.inf else None),
    )


def _words(gauge: Gauge, limit: float) -> list[str]:
    amount = _number(gauge.amount)
    noun = "" if gauge.kind in ("items", "amount") else f" {gauge.kind}"
    if limit == math.inf or gauge.roster is not None:
        words = [f"{amount}{noun}"]
    elif gauge.kind == "waiting":
        words = [f"{amount}{noun} (max {_number(limit)})"]
    else:
        words = [f"{amount} of {_number(limit)}{noun}"]
    others = {"blocked": gauge.blocked, "waiting to get": gauge.gets, "waiting to put": gauge.puts}
    words += [f"{count:,} {what}" for what, count in others.items() if count]
    return words if gauge.roster is None else [*words, f"{_number(limit)} on duty"]


def _number(number: float) -> str:
    return f"{float(rounded(number, decimals=0)):,}".removesuffix(".0")
