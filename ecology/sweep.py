"""A sweep: one study for each combination of values of some scenario keys."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from ecology.errors import EcologyError
from ecology.reprs import brief
from ecology.scenario import BaseScenario
from ecology.schema import shown
from ecology.study import Study

MAX_POINTS = 10_000

_NUMBER = r"\s*([+-]?(?:\d{1,18}\.?\d{0,18}|\.\d{1,18})(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?", re.ASCII)
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)


class Axis(NamedTuple):
    """Keys that vary together, and their values, written as for ``--set``."""

    keys: tuple[str, ...]
    values: tuple[str, ...]

    @property
    def name(self) -> str:
        return ",".join(self.keys)


def parse_axis(text: str) -> Axis:
    """Read "KEY=1,2,5", "KEY=0:1:0.25" (both ends included) or "KEY,KEY=4,8"."""
    names, equals, written = text.partition("=")
    keys = tuple(re.sub(r"\s*\.\s*", ".", key.strip().lower()) for key in names.split(","))
    items = _split(written)
    if not equals or not all(keys) or not all(items):
        raise EcologyError(
            f"--vary takes KEY=VALUES, like days=50,100 or days=50:200:50, not {shown(text)}"
        )
    values: list[str] = []
    for item in items:
        values += _expand(item)
        _check_size(len(values))
    return Axis(keys, tuple(values))


def point_settings(axes: Sequence[Axis]) -> list[list[str]]:
    """The "KEY=VALUE" settings of every point. The last axis varies fastest."""
    keys = [key for axis in axes for key in axis.keys]
    for key in keys:
        if keys.count(key) > 1:
            raise EcologyError(f"--vary names {shown(key)} twice; list its values in one option")
        if key.partition(".")[0] in ("run", "format", "system"):
            raise EcologyError(f"{shown(key)} cannot be varied: all points of a sweep share it")
    _check_size(math.prod(len(axis.values) for axis in axes))
    return [
        [f"{key}={value}" for axis, value in zip(axes, values, strict=True) for key in axis.keys]
        for values in product(*(axis.values for axis in axes))
    ]


@dataclass(frozen=True)
class Sweep:
    """The studies of a sweep, in the order of ``point_settings``. They share their seeds."""

    axes: Sequence[Axis]
    studies: Sequence[Study[Any]]

    __repr__ = brief

    @property
    def names(self) -> list[str]:
        """The statistics that any point has, events first."""
        names = {name: study.is_event(name) for study in self.studies for name in study.names}
        return sorted(names, key=lambda name: not names[name])

    @property
    def outcomes(self) -> list[str]:
        """The outcomes that any point has."""
        return list({name: 0 for study in self.studies for name in study.results[0].outcomes})

    def is_event(self, name: str) -> bool:
        return any(study.is_event(name) for study in self.studies if name in study.names)

    def point(self, study: Study[Any]) -> dict[str, Any]:
        """The value of each axis in a study, as its scenario has it."""
        return {axis.name: value_of(study.scenario, axis.keys[0]) for axis in self.axes}


def value_of(scenario: BaseScenario, key: str) -> Any:
    """The value of a dotted key, as plain data."""
    path = key.split(".")
    value = scenario.model_dump(mode="json", include={path[0]}, context="every key")
    try:
        for part in path:
            value = value[part]
    except KeyError:
        raise EcologyError(f"{shown(key)} cannot be varied: the scenario does not use it") from None
    return value


def _split(written: str) -> list[str]:
    """Cut at the commas that are outside brackets and quotes."""
    items: list[list[str]] = [[]]
    depth = 0
    for token in _TOKEN.findall(written):
        if token in "[{":
            depth += 1
        elif token in "]}":
            depth -= 1
        if token == "," and not depth:
            items.append([])
        else:
            items[-1].append(token)
    return ["".join(item).strip() for item in items]


def _expand(item: str) -> list[str]:
    span = _RANGE.fullmatch(item)
    if span is None:
        return [item]
    # In decimal, 0.1:0.3:0.1 ends on 0.3 exactly.
    start, stop, step = (Decimal(part) for part in span.groups("1"))
    if not step or (stop - start) * step < 0:
        raise EcologyError(f"the range {shown(item)} never gets from {start} to {stop}")
    count = int((stop - start) / step) + 1
    _check_size(count)
    return [f"{start + step * place:f}" for place in range(count)]


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise EcologyError(f"a sweep may have at most {MAX_POINTS:,} points")
