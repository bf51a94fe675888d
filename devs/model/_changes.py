"""The changes that code makes to state outside a simulation, matched with the reads of it."""

from __future__ import annotations

from collections.abc import Hashable
from enum import Enum
from types import FunctionType
from typing import Any, NamedTuple

from devs.model._uses import uses
from devs.model._values import ANY, Place


class How(Enum):
    """A way of changing something, by the words for it."""

    TAKE = "takes values from"
    DRAW = "draws from"
    ALTER = "changes"
    COUNT = "counts in"
    FILL = "fills"  # as a cache does


class Change(NamedTuple):
    """``function`` changes the variable ``name``, whose value is ``held``, at ``place``.

    ``readers`` are the functions that read it. If there are none, it is only a record.
    """

    function: Any
    name: str
    how: How
    held: Any
    place: Place
    readers: frozenset[FunctionType] = frozenset()

    def __str__(self) -> str:
        return f"{self.function.__qualname__} {self.how.value} {self.name}"


class Ledger:
    """``variables`` has the value of each outside variable, by its name."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {}
        self._changes: dict[tuple[Any, ...], Change] = {}
        self._reads: dict[Hashable, dict[Hashable, set[FunctionType]]] = {}
        self._names: dict[Hashable, str] = {}  # of the outside objects that are read

    def note_read(self, function: FunctionType, place: Place, name: str) -> None:
        used, word = uses(function.__code__), name.rpartition(".")[2]
        if word in used.shown and word not in used.read:
            return
        self._reads.setdefault(place[0], {}).setdefault(place[1], set()).add(function)
        self._names.setdefault(place[0], name)

    def note_change(self, change: Change) -> None:
        self._changes.setdefault((change.function, change.name, change.how, change.place), change)

    def changes(self) -> list[Change]:
        found = []
        filled = {(c.function, c.place[0]) for c in self._changes.values() if c.how is How.FILL}
        for change in self._changes.values():
            holder, key = change.place
            is_cache = isinstance(change.held, dict) and (change.function, holder) in filled
            if is_cache and change.how is How.TAKE:
                change = change._replace(how=How.FILL)  # as a cache does that drops its oldest
            # What the simulation owns counts only if some code knows it by an outside name too.
            if name := change.name or self._names.get(holder):
                reads = self._reads.get(holder, {})
                keys = reads if key is ANY else (key, ANY)
                readers = {function for each in keys for function in reads.get(each, ())}
                if change.how in (How.TAKE, How.DRAW):
                    readers.add(change.function)
                if change.name or readers:
                    held = (
                        change.held
                        if change.how is How.DRAW
                        else self.variables.get(name, change.held)
                    )
                    found.append(change._replace(name=name, held=held, readers=frozenset(readers)))
        return found
