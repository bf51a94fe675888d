"""Copies of states and values as plain data, of bounded size."""

import dataclasses
import random
import re
from array import array
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence, Set, ValuesView
from contextlib import suppress
from enum import Enum
from functools import lru_cache
from inspect import isroutine
from itertools import islice
from types import GetSetDescriptorType, MemberDescriptorType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from devs import Atomic, CompiledAtomic, Coupled, Model, Port, RandomStream
from devs.errors import blame, fault
from devs.stats._statistics import Accumulator
from devs.tracers.showing import Fields, Label, show

ITEMS = 100
MAX_DEPTH = 8
MAX_FIELDS = 1_000
MAX_TEXT = 1_000
MAX_SORTED = 10_000  # a set must be sorted whole to look the same in every run

_BASES = {*Atomic.__mro__, *Coupled.__mro__, *CompiledAtomic.__mro__}
_STREAMS = (RandomStream, random.Random, np.random.Generator, np.random.RandomState)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def snapshot(model: Model, items: int = ITEMS) -> dict[str, Any]:
    """Copy a model's state as plain data.

    The state is its attributes and slots, the public fields of a compiled model, and ``sigma``;
    but no ports or random streams. A model chooses other fields with a method ``traced_state()``
    that returns a dict.

    Parameters
    ----------
    model : Atomic
        It is not changed.
    items : int, default 100
        The most items to keep of each field.

    Returns
    -------
    dict
        For each of up to 1,000 fields, its copy by `~devs.tracers.plain`.

    Examples
    --------
    >>> from devs import Atomic
    >>> from devs.tracers import snapshot
    >>> class Till(Atomic):
    ...     pass
    >>> till = Till("till")
    >>> till.line = ["Ann", "Bo"]
    >>> snapshot(till)
    {'line': ['Ann', 'Bo'], 'sigma': inf}
    """
    chooses = hasattr(type(model), "traced_state")
    fields = _chosen_fields(model) if chooses else _model_fields(model)
    state = {str(name): plain(value, items) for name, value in islice(fields.items(), MAX_FIELDS)}
    if len(fields) > MAX_FIELDS:
        state["..."] = _more(len(fields) - MAX_FIELDS)
    return state


def public_fields(model: Model) -> dict[str, Any]:
    """Give the fields of a snapshot whose names have no leading underscore, for a ``traced_state``.

    Parameters
    ----------
    model : Atomic
        Its own ``traced_state`` is not called.

    Returns
    -------
    dict
        The values themselves, not copies.

    Examples
    --------
    >>> from devs import Atomic
    >>> from devs.tracers import public_fields
    >>> class Till(Atomic):
    ...     pass
    >>> till = Till("till")
    >>> till.served, till._cache = 3, {}
    >>> public_fields(till)
    {'served': 3, 'sigma': inf}
    """
    return {name: value for name, value in _model_fields(model).items() if name[:1] != "_"}


def plain(value: object, items: int = ITEMS) -> Any:
    """Copy a value as plain data: None, bools, numbers, text, lists, tuples and dicts.

    Deques and arrays become lists, and sets sorted lists. Mappings get text keys. Dataclasses,
    named tuples and objects with no repr of their own become dicts of their fields. Members of an
    enum, models, ports and functions become their names, and anything else its repr. It never
    raises, and uses up no iterator.

    Parameters
    ----------
    value : object
        It is not changed.
    items : int, default 100
        The most items to keep, over all levels. A mark stands for the rest.

    Returns
    -------
    object
        A copy of at most 8 levels, with 1,000 characters of each text. Of a set of more than 10,000
        items it has only the size.

    Examples
    --------
    >>> from devs.tracers import plain
    >>> plain({5, 3, 1, 4, 2}, items=3)
    [1, 2, 3, '... 2 more']
    """
    if value is None or type(value) in (float, bool):
        return value
    return _Copier(items).copy(value)


class _Copier:
    def __init__(self, items: int) -> None:
        self.left = items
        self.holders: list[int] = []  # the ids of the values that the current one is inside

    def copy(self, value: Any) -> Any:
        if id(value) in self.holders:
            return Label("...")
        self.holders.append(id(value))
        try:
            return self._copy(value)
        except Exception as error:
            return Label(f"<{type(value).__name__}: showing it raised {type(error).__name__}>")
        finally:
            self.holders.pop()

    def _copy(self, value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, Enum):
            return Label(value.name or repr(value))
        if isinstance(value, int):
            bits = value.bit_length()
            return int(value) if bits <= 1_000 else Label(f"<int of {bits} bits>")
        if isinstance(value, float | np.floating):
            return float(value)
        if isinstance(value, str):
            text = _cut(str.__str__(value))
            return Label(text) if isinstance(value, Label) else text
        if isinstance(value, np.integer | np.bool_):
            return self.copy(value.item())
        if isinstance(value, Model | Port):
            return Label(f"<{type(value).__name__} {_cut(value.path)}>")
        if isinstance(value, Accumulator):  # Its repr is a table.
            names = ("value",) if hasattr(value, "value") else ("count", "mean")
            return self._object(type(value), {name: getattr(value, name) for name in names})
        if isinstance(value, (*_STREAMS, ModuleType)):
            return Label(f"<{type(value).__name__}>")
        if isinstance(value, type) or isroutine(value):
            return Label(f"<{value.__name__.strip('<>')}>")
        if isinstance(value, bytes | bytearray):
            return Label(_cut(repr(value[:MAX_TEXT])))
        if len(self.holders) > MAX_DEPTH:
            return Label("...")
        return self._copy_parts(value)

    def _copy_parts(self, value: Any) -> Any:
        kind: Any = type(value)
        if isinstance(value, np.ndarray) or kind.__name__ == "_memoryviewslice":
            value = np.asarray(value)
            return self._list(value) if value.ndim else self.copy(value.item())
        if isinstance(value, tuple):
            if hasattr(value, "_fields"):
                return self._object(kind, dict(zip(value._fields, value, strict=True)))
            return tuple(self._list(value))
        if isinstance(value, Mapping):
            return self._dict(value)
        if isinstance(value, Set):
            if len(value) > MAX_SORTED:
                return Label(f"<{kind.__name__} of {len(value):,} items>")
            return self._list(sorted(value, key=_set_order))
        if isinstance(value, Sequence | ValuesView | deque | array):
            return self._list(value)
        if dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value) if field.repr]
            return self._object(kind, {name: getattr(value, name, None) for name in names})
        if kind.__repr__ is object.__repr__ or kind is SimpleNamespace:
            return self._object(kind, _fields(value))
        return Label(_ADDRESS.sub("", _cut(repr(value))))

    def _within_budget(self, values: Iterable[Any]) -> Iterable[Any]:
        for value in values:
            if self.left <= 0:
                return
            self.left -= 1
            yield value

    def _list(self, values: Collection[Any]) -> list[Any]:
        copies = [self.copy(value) for value in self._within_budget(values)]
        if len(copies) < len(values):
            copies.append(_more(len(values) - len(copies)))
        return copies

    def _dict(self, values: Mapping[Any, Any]) -> dict[str, Any]:
        copies: dict[str, Any] = {}
        for key, value in self._within_budget(values.items()):
            name = self.copy(key)
            if not isinstance(name, str):
                name = Label(show(name))
            while name in copies:  # such as 1 and "1"
                name += "'"
            copies[name] = self.copy(value)
        if len(copies) < len(values):
            copies[Label("...")] = _more(len(values) - len(copies))
        return copies

    def _object(self, kind: type, fields: Mapping[str, Any]) -> Fields:
        copy = Fields(self._dict(fields))
        copy.class_name = kind.__name__
        return copy


def _chosen_fields(model: Any) -> Mapping[Any, Any]:
    try:
        fields = model.traced_state()
    except Exception as error:
        blame(error, model, "traced_state")
        raise
    if not isinstance(fields, Mapping):
        raise fault(model, f"traced_state() must return a dict, not {type(fields).__name__}")
    return fields


def _model_fields(model: Model) -> dict[str, Any]:
    fields = {name: value for name, value in _fields(model).items() if not _is_wiring(value)}
    if hasattr(model, "sigma"):
        fields["sigma"] = model.sigma
    return fields


def _fields(value: object) -> dict[str, Any]:
    fields = {}
    for name in _declared_fields(type(value)):  # type: ignore[arg-type]
        with suppress(Exception):  # a slot not yet set, or a compiled property not yet ready
            fields[name] = getattr(value, name)
    return fields | getattr(value, "__dict__", {})


@lru_cache(maxsize=1024)
def _declared_fields(kind: type) -> list[str]:
    """The slots and the public compiled fields, other than the kernel's."""
    return [
        name
        for base in reversed(kind.__mro__)
        if base not in _BASES
        for name, member in vars(base).items()
        if isinstance(member, MemberDescriptorType)
        or (isinstance(member, GetSetDescriptorType) and not name.startswith("_"))
    ]


def _is_wiring(value: object) -> bool:
    """Whether this is a port, a list or dict of ports, or a random stream."""
    if type(value) is dict:
        value = list(islice(value.values(), ITEMS))
    if type(value) in (list, tuple) and isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, Port) for item in value[:ITEMS])
    return issubclass(type(value), (Port, *_STREAMS))


def _set_order(item: object) -> tuple[int, Any]:
    return (0, item) if isinstance(item, int | float) else (1, show(plain(item, 10)))


def _more(count: int) -> Label:
    return Label(f"... {count:,} more")


def _cut(text: str) -> str:
    if len(text) <= MAX_TEXT:
        return text
    return f"{text[:MAX_TEXT]}... {len(text) - MAX_TEXT:,} more"
