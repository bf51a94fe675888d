"""Reading a job, which may be any value: its number, its attributes and its class."""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from enum import Enum
from numbers import Number
from typing import Any

import numpy as np

from devs.checks import described
from devs.errors import Located, fault

MOST_CLASSES = 1_000
_PLAIN = (str, int, float, bool, type(None))
_FIXED = (str, Number, Enum, datetime.date, datetime.time, datetime.timedelta)


def identity(job: Any) -> tuple[Any, dict[str, Any]]:
    """What stands for the job in the log, and its other attributes as they are now."""
    if job is None or isinstance(job, (*_FIXED, np.generic)):
        return _cell(job), {}
    attributes = {str(name): _cell(value) for name, value in _attributes(job)}
    for name in ("number", "id", "name"):
        if name in attributes:
            return attributes.pop(name), attributes
    return None if attributes else _cell(job), attributes


def _attributes(job: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(job, Mapping):
        return job.items()
    names = [name for name in ("number", "created") if hasattr(type(job), name)]
    if dataclasses.is_dataclass(job):
        names += [field.name for field in dataclasses.fields(job)]
    names += getattr(type(job), "_fields", ())
    fields = {name: getattr(job, name, None) for name in names} | getattr(job, "__dict__", {})
    return [(name, value) for name, value in fields.items() if not name.startswith("_")]


def _cell(value: Any) -> Any:
    """A value that cannot change, as it is. Any other, as text."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.generic):
        return value if value.dtype.kind in "mM" else value.item()
    return value if isinstance(value, _FIXED) else described(value)


class Classes:
    """The values of an attribute by which jobs are counted apart.

    They are listed beforehand, so that every replication gives the same figures.
    """

    def __init__(self, network: Located, given: Any) -> None:
        pairs = list(given.items()) if isinstance(given, Mapping) else []
        attribute, values = pairs[0] if len(pairs) == 1 else (None, ())
        is_plural = isinstance(values, Iterable) and not isinstance(values, str | set | frozenset)
        if not isinstance(attribute, str) or not is_plural:
            raise fault(
                network,
                'classes names one attribute and lists its values, as {"priority": [1, 2, 3]}, '
                f"not {described(given)}",
            )
        self.attribute = attribute
        self.values: dict[Any, None] = {}
        for value in values:
            if value is None or value != value or not isinstance(value, (*_FIXED, np.generic)):
                raise fault(network, f"a class is a number or text, not {described(value)}")
            self.values[_cell(value)] = None
            if len(self.values) > MOST_CLASSES:
                raise fault(network, f"there can be {MOST_CLASSES:,} classes at most")
        if len(set(map(str, self.values))) != len(self.values) or not self.values:
            raise fault(
                network, f"the classes must be some, and differ as text: {described(given)}"
            )

    def of(self, job: Any, place: Located) -> Any:
        """The job's class, or None if it lacks the attribute."""
        if isinstance(job, Mapping):
            value = job.get(self.attribute)
        else:
            value = getattr(job, self.attribute, None)
        if value is not None and (type(value).__hash__ is None or value not in self.values):
            raise fault(
                place,
                f"a job's {self.attribute} is {described(value)}, which is not among the "
                f"network's classes, {described(list(self.values))}",
            )
        return value
