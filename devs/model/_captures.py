"""Deciding which of its functions' outside variables a deep copy of a model must own.

A rule such as ``lambda: till.number_inside.value`` has to read the copy's ``till``. So a variable
goes with the copy if it leads to something that is copied, or if running the model can change it,
as with an iterator or a list that is popped. Settings and logs stay shared, so a program can
still alter the former after a fork, and read the latter. Classes are not copied, so neither are the
variables of their methods: whatever a run changes among all that stays shared is reported.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from functools import lru_cache, partial
from io import IOBase
from math import inf
from types import BuiltinMethodType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from devs.errors import ModelError
from devs.model._graph import copies_itself, is_mutable, is_service, role, walk
from devs.model._variables import Variable, is_library, members, methods, usage, variables
from devs.model._views import DICT_VIEWS, Reduction, is_array, owner_of, shared_views

Users = list[tuple[FunctionType, Variable]]

_CONTAINERS = (list, dict, set, deque, bytearray, SimpleNamespace, partial, *DICT_VIEWS)


class Captures:
    """The objects, variables and functions that one deep copy duplicates.

    ``done`` has the ids of the objects that the copy has reached by other ways.
    """

    def __init__(self, done: Container[int]) -> None:
        self._done = done
        self._objects: dict[int, Any] = {}
        self._uses: dict[FunctionType, list[Variable]] = {}
        self._changed: set[Hashable] = set()
        self._owners: set[int] = set()  # of the arrays' memory
        self._read: dict[int, Any] = {}  # the containers that some function reads, under any name
        self._arrays: list[Any] = []  # those that the present root leads to
        self._cached: list[Any] = []  # the functions within caches, which are not copied
        self.views: dict[int, Reduction] = {}
        self.variables: set[Hashable] = set()
        self.functions: set[FunctionType] = set()

    def __contains__(self, key: object) -> bool:
        return key in self._objects or key in self._done

    def add(self, root: object) -> None:
        """Take in all that ``root`` holds. Raise ``ModelError`` if a copy would be tied to it."""
        if id(root) in self._objects:
            return
        held = self._take(root)
        size = None
        while size != (size := (len(self._objects), len(self._uses), len(self.variables))):
            self._decide()
        kinds = {type(value) for value in held}
        shared = [*kinds, *self._cached, *_within_caches(held)]
        if tie := find_tie(shared, lambda part: id(part) in self, self._changed):
            raise ModelError(f"a copy would not be independent: {tie}")
        if any(role(value) == "simulator" for value in held):
            self._check_shared(held)
        self.views.update(shared_views(self._arrays))
        self._arrays, self._cached = [], []

    def _check_shared(self, held: list[Any]) -> None:
        """A model that is copied alone is one more instance, and may share what the others do."""
        from devs.model._effects import Effects  # These would slow down ``import devs``.
        from devs.model._outside import check_shared

        def owns(function: FunctionType, key: Hashable) -> bool:
            return function in self.functions and key in self.variables

        check_shared(Effects([*held, *self._objects.values()], owns).changes())

    def _take(self, root: object) -> list[Any]:
        held = [value for value, _ in walk(root, self)]
        for value in held:
            if type(value) is FunctionType:
                self._meet(value)
            else:
                self._objects[id(value)] = value
                if is_array(value):
                    self._arrays.append(value)
                    self._owners.add(id(owner_of(value)))
        return held

    def _is_copied(self, value: object) -> bool:
        return id(value) in self or (is_array(value) and id(owner_of(value)) in self._owners)

    def _meet(self, function: FunctionType) -> None:
        if function not in self._uses:
            self._uses[function] = list(variables(function))

    def _decide(self) -> None:
        sharers: dict[Hashable, Users] = {}
        for function, uses in self._uses.items():
            for use in uses:
                sharers.setdefault(use.key, []).append((function, use))
        # Logs come last, when it is known whether they are read under another name.
        for key, users in sorted(sharers.items(), key=lambda item: _is_log(item[1])):
            if key in self.variables or self._must_copy(users):
                self.variables.add(key)
                self.functions.update(function for function, _ in users)
                held = self._take(users[0][1].value)
                if key in self._changed:  # such as a count that is kept on a function
                    self.functions.update(filter(_has_attributes, held))

    def _must_copy(self, users: Users) -> bool:
        function, variable = users[0]
        is_read = id(variable.value) in self._read
        is_assigned = any(use.is_assigned for _, use in users)
        is_used = is_read or any(use.is_read for _, use in users)
        if not is_assigned and (not is_used or is_service(variable.value)):
            return id(variable.value) in self
        found = list(walk(variable.value, self))
        held = [value for value, _ in found]
        inner = [value for value in held if type(value) is FunctionType]
        for each in inner:
            self._meet(each)
        self._cached += _within_caches(held)
        mutable = list(filter(is_mutable, held))
        if any(map(self._is_copied, mutable)) or not self.functions.isdisjoint(inner):
            return True
        if is_library(function.__code__.co_filename):
            return False
        if stuck := [value for value, error in found if error]:
            if source := next(filter(_is_source, stuck), None):
                raise ModelError(
                    f"a copy would not be independent: {function.__qualname__} takes values from "
                    f"{variable.name}, and a {type(source).__name__} cannot be copied. Read "
                    "them into a list, and use iter() of that"
                )
            return False  # such as an object with a file that is being written
        return self._is_changed(users, held)

    def _is_changed(self, users: Users, held: list[Any]) -> bool:
        """Whether the run may change a variable, which holds ``held``."""
        key = users[0][1].key
        parts = {id(value): value for value in held if isinstance(value, list | dict | deque)}
        if not _is_log(users):
            self._read.update(parts)
        is_log = _is_log(users) and self._read.keys().isdisjoint(parts)
        others = [f for f, use in users if not (is_log if use.is_log() else use.is_setting())]
        can_change = any(is_mutable(value) or _has_attributes(value) for value in held)
        if (
            any(use.is_assigned for _, use in users)
            or (others and any(map(_changes_itself, held)))
            or (can_change and _may_mutate(others, depth=1))
        ):
            self._changed.add(key)
            return True
        # A change in a remote helper is reason enough to copy, but too little to refuse.
        return can_change and _may_mutate(others, depth=inf)


def find_tie(
    shared: Iterable[Any], is_own: Callable[[Any], bool], changed: Container[Hashable] = ()
) -> str | None:
    """Describe a way in which code that is not copied reaches the simulation, if there is one.

    ``shared`` has the classes and functions that a copy or a checkpoint only refers to, and
    ``is_own`` tells whether a model, port or simulator is one of those being copied.
    """
    pending: list[tuple[Any, type | None]] = []
    for each in shared:
        pending += [(m, each) for m in methods(each)] if isinstance(each, type) else [(each, None)]
    functions, keys = set(), set()
    while pending:
        function, kind = pending.pop()
        is_users = type(function) is FunctionType and not is_library(function.__code__.co_filename)
        if not is_users or function in functions:
            continue
        functions.add(function)
        for variable in _reached_by(function, kind):
            if not variable.is_read or variable.key in keys:
                continue
            keys.add(variable.key)
            is_tied = variable.key in changed
            for value, _ in walk(variable.value):
                if is_tied or (is_tied := bool(role(value) and is_own(value))):
                    break
                if type(value) is FunctionType:
                    pending.append((value, None))
            if is_tied:
                return (
                    f"{function.__qualname__} uses {variable.name}, which stands outside the model "
                    "and would remain the original's. Keep it in an attribute of a model"
                )
    return None


def _is_log(users: Users) -> bool:
    return all(use.is_log() for _, use in users)


def _has_attributes(value: object) -> bool:
    """Whether it is a user's function with attributes of its own."""
    return (
        type(value) is FunctionType
        and bool(vars(value).keys() - {"__wrapped__"})
        and not is_library(value.__code__.co_filename)
    )


def _within_caches(values: Iterable[Any]) -> list[Any]:
    return [value.__wrapped__ for value in values if hasattr(type(value), "cache_info")]


def _may_mutate(functions: list[FunctionType], depth: float) -> bool:
    """Whether the functions, or their helpers so many calls away, have code that changes things."""
    level, seen = set(functions), set(functions)
    while level and depth >= 0:
        if any(usage(function.__code__).may_mutate for function in level):
            return True
        level = {
            variable.value
            for function in level
            if not is_library(function.__code__.co_filename)
            for variable in _reached_by(function, None)
            if type(variable.value) is FunctionType and variable.value not in seen
        }
        seen |= level
        depth -= 1
    return False


def _reached_by(function: FunctionType, kind: type | None) -> Iterator[Variable]:
    if kind is not None:
        yield from members(kind, function)
    for variable in variables(function):
        yield variable
        value = variable.value
        file = vars(value).get("__file__") if isinstance(value, ModuleType) else None
        if isinstance(value, type) or (file and not is_library(file)):
            yield from members(value, function)


def _is_source(value: object) -> bool:
    if isinstance(value, IOBase):
        return not value.closed and value.readable() and not value.writable()
    return isinstance(value, Iterator)


def _changes_itself(value: object) -> bool:
    """Whether merely using the value may change it, as with a random generator."""
    if isinstance(value, BuiltinMethodType | Iterator):
        return True
    if not is_mutable(value) or isinstance(value, _CONTAINERS) or copies_itself(value):
        return False
    return _has_state(type(value))  # type: ignore[arg-type]


@lru_cache(maxsize=256)
def _has_state(kind: type) -> bool:
    """Nothing is known of a compiled class, and a Python class shows it in its methods."""
    is_python = all({"__dict__", "__slots__"} & vars(b).keys() for b in kind.__mro__[-2:-1])
    return not is_python or any(usage(each.__code__).may_mutate for each in methods(kind))
