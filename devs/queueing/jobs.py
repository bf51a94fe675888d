"""Reading a job, which may be any value: its number, its attributes and its class."""

import datetime
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import lru_cache
from numbers import Number
from typing import Any

import numpy as np

from devs.checks import described
from devs.errors import Located, fault

MOST_CLASSES = 1_000
_PLAIN = {str, int, float, bool, type(None)}
_FIXED = (str, Number, Enum, datetime.date, datetime.time, datetime.timedelta)


def identity(job: Any) -> tuple[Any, dict[str, Any]]:
    """What stands for the job in the log, and its other attributes as they are now."""
    names = _declared(type(job))  # type: ignore[arg-type]
    if names is None:
        attributes = {str(name): value for name, value in job.items()}
    else:
        attributes = {name: getattr(job, name, None) for name in names}
        if not isinstance(job, Enum):
            attributes.update(getattr(job, "__dict__", ()))
    attributes = {
        name: value if type(value) in _PLAIN else _cell(value)
        for name, value in attributes.items()
        if name[:1] != "_"
    }
    for name in ("number", "id", "name"):
        if name in attributes:
            return attributes.pop(name), attributes
    return None if attributes else _cell(job), attributes


@lru_cache(maxsize=256)
def _declared(kind: type) -> list[str] | None:
    """The attributes that an instance may have outside its dict. None for a mapping."""
    if issubclass(kind, Mapping):
        return None
    names = [name for name in ("number", "created") if hasattr(kind, name)]
    for base in reversed(kind.__mro__):
        slots = vars(base).get("__slots__", ())
        names += [slots] if isinstance(slots, str) else slots
    return [*names, *getattr(kind, "_fields", ())]


def _cell(value: Any) -> Any:
    """A value that cannot change, as it is. Any other, as text."""
    if isinstance(value, np.generic):
        return value if value.dtype.kind in "mM" else value.item()
    return value if value is None or isinstance(value, _FIXED) else described(value)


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
