"""The state that models on different ranks would share in one process.

Each rank has its own copy of it, so it must not change. It is what models of this rank and of
others both refer to, the root's attributes, and the variables outside the models that their code
names. Each rank notes these before a run, and looks at them again during it and afterwards.
"""

from __future__ import annotations

import gc
import pickle
import random
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from operator import is_
from types import CellType, GeneratorType
from typing import Any, NamedTuple

from devs.model import Coupled, Model
from devs.model._graph import is_immutable
from devs.model._values import is_generator
from devs.partition._reach import (
    SEQUENCES,
    UNNAMED,
    Found,
    Reach,
    Variable,
    fields,
    holdings,
    is_open,
    users_modules,
)
from devs.partition.errors import SplitError
from devs.stats._statistics import Accumulator

_GLOBAL_DRAWS = "the global generator of the module"
_MOST_CHANGES = 50


class Change(NamedTuple):
    """Something has changed on one rank. Code would read it by one of the ``labels``.

    ``variable`` is the one outside the models that leads to it, if no model of another rank does.
    """

    what: str
    variable: str | None
    labels: frozenset[str]


class Names(NamedTuple):
    """Of one rank's code: the outside variables that it names, all that it reads and not just adds
    to, and the attributes that it sets."""

    variables: set[str]
    read: set[str]
    assigned: set[str]


class Sharing:
    """Make it before the models of other ranks are guarded.

    ``shared`` has the ids of the objects that other ranks have too. ``statistics`` has those that
    only other ranks' models hold, each with its model.
    """

    def __init__(self, root: Coupled, own: list[Model], others: list[Model]) -> None:
        here, there = Reach(follows_code=True), Reach(follows_code=False)
        for model in own:
            here.walk(holdings(model))
        outside: dict[int, Found] = {}
        watched = [(each, None) for each in here.walk(holdings(root), outside)]
        known, homes = 0, _homes()
        variables: dict[str, str] = {}
        self._watched: list[tuple[Found, str | None]] = [*watched]
        while known < len(here.variables):  # A variable may lead to code with more variables.
            known, fresh = len(here.variables), list(here.variables.values())[known:]
            for start in fresh:
                value = start.value.scope.get(start.name) if type(start.value) is Variable else None
                variables[start.where] = home = homes.get(id(value), start.where)
                self._watched += [(each, home) for each in here.walk([start], outside)]
        self.statistics: list[tuple[object, Model]] = []
        for model in others:
            for each in there.walk(holdings(model)):
                if mine := here.seen.get(id(each.value)) or outside.get(id(each.value)):
                    self._watched.append((each, None))
                    here.aliases[id(each.value)].add(mine.name)
                elif isinstance(each.value, Accumulator):
                    self.statistics.append((each.value, model))
        self.shared = {id(each.value) for each, _ in self._watched}
        self._aliases = {
            key: here.aliases.get(key, set()) | there.aliases.get(key, set())
            for key in self.shared & (here.aliases.keys() | there.aliases.keys())
        }
        used = here.used
        by_string = used.strings if "getattr" in used.globals else set()
        self.names = Names(set(variables.values()), used.read | by_string, here.assigned)
        self._memos = used.memos - used.read
        self._reseeds = "random" in used.reseeded
        self._changes: dict[Change, None] = {}
        self.note()

    def note(self) -> None:
        """Take all as it is now for the unchanged state."""
        self._stamps = [_stamp(each.value) for each, _ in self._watched]
        self._draws = [] if self._reseeds else list(_global_generators())

    def changes(self) -> list[Change]:
        """Look again, and return all the changes that were ever seen."""
        for before, after in zip(self._draws, _global_generators(), strict=False):
            if before != after:
                self._changes[Change(f"{_GLOBAL_DRAWS} {before[0]}", None, frozenset())] = None
        for (each, variable), stamp in zip(self._watched, self._stamps, strict=True):
            if len(self._changes) < _MOST_CHANGES and (labels := self._changed(each, stamp)):
                label = min(labels - {UNNAMED}, default=UNNAMED)
                what = f"{label if label == UNNAMED else repr(label)} in {each.where}"
                what = each.where if each.where.endswith(f" {label}") else what
                self._changes[Change(what, variable, labels)] = None
        return list(self._changes)

    def _changed(self, found: Found, before: Any) -> frozenset[str]:
        """The names by which code would read what has changed in it; none if nothing has."""
        value = found.value
        if _is_same(before, after := _stamp(value)):
            return frozenset()
        labels = {found.name, *self._aliases.get(id(value), ())}
        if isinstance(before, dict):
            altered = {key for key in before if after.get(key, before) is not before[key]}
            added = after.keys() - before.keys()
            if not isinstance(value, dict):  # The keys are attributes.
                kind = type(value)
                cached = {it for it in added if type(getattr(kind, it, None)) is cached_property}
                return frozenset(altered | added - cached)
            if not altered and (labels & self._memos or _are_defaults(value, added)):
                return frozenset()
        elif type(value) is list and _is_same(before, after[: len(before)]):
            return frozenset(labels - {UNNAMED} or {"a list"})  # It has only grown, as a log does.
        return frozenset(labels)


def judge(changes: Sequence[list[Change]], names: Sequence[Names], culprit: str) -> str | None:
    """Refuse a change on which the run may depend. Return a warning of any other, or None.

    The first two arguments have an item for each rank.
    """
    warning = None
    for rank, own in enumerate(changes):
        for what, variable, labels in own:
            if what.startswith(_GLOBAL_DRAWS):
                if sum(any(it.what == what for it in each) for each in changes) > 1:
                    raise SplitError(
                        f"on several ranks, {culprit} draws from {what}, so the numbers are not "
                        "those of one process. Use self.rng in a model, and elsewhere a generator "
                        "with a seed of its own"
                    )
                continue
            is_private = [n for n, it in enumerate(names) if variable in it.variables] == [rank]
            is_read = UNNAMED in labels or any(each.read & labels for each in names)
            if is_read and not is_private:
                raise SplitError(
                    f"{culprit} on rank {rank} has changed {what}. In one process other models "
                    "would see that, but each rank has its own copy. Keep such state in one "
                    "model, and send it along couplings"
                )
            warning = warning or (
                f"models have changed {what}, and each rank sees only its own models' changes. "
                "Keep results in the models, and collect them with gather()"
            )
    return warning


def _homes() -> dict[int, str]:
    """One name for each object that the user's modules name, however many of them import it."""
    homes: dict[int, str] = {}
    for title, module in users_modules():
        for name, value in vars(module).items():
            if not is_immutable(value):
                homes.setdefault(id(value), f"{title}'s variable {name}")
    return homes


def _are_defaults(table: dict[Any, Any], keys: set[Any]) -> bool:
    """Whether merely looking these keys up would have put them there."""
    if not isinstance(table, defaultdict) or not isinstance(table.default_factory, type):
        return False
    with suppress(Exception):
        return all(table[key] == table.default_factory() for key in keys)
    return False


def _stamp(value: Any) -> Any:
    """What to compare later: a container's parts by identity, or else a digest."""
    if isinstance(value, Variable):
        return [value.scope.get(value.name)]
    if isinstance(value, dict):
        return dict(value)
    if isinstance(value, SEQUENCES):
        return list(value)
    if isinstance(value, CellType):
        return gc.get_referents(value)
    if isinstance(value, GeneratorType):
        frame = value.gi_frame
        return frame and repr((frame.f_lasti, frame.f_locals))
    if isinstance(value, Accumulator):
        return repr(value._moments())
    if is_generator(value):
        return pickle.dumps(value)
    if is_open(value):
        return fields(value)
    from devs.storage.fingerprint import canonical  # It loads NumPy, which takes memory.

    with suppress(Exception):
        return canonical(value)
    return None


def _is_same(before: Any, after: Any) -> bool:
    if isinstance(before, dict):
        return _is_same([*before, *before.values()], [*after, *after.values()])
    if isinstance(before, list):
        return len(before) == len(after) and all(map(is_, before, after))
    return bool(before == after)


def _global_generators() -> Iterator[tuple[str, object]]:
    yield "random", random.getstate()
    if (numpy_random := sys.modules.get("numpy.random")) is not None:
        yield "numpy.random", pickle.dumps(numpy_random.get_state(legacy=False))
