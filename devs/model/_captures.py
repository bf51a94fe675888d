"""Deciding which of its functions' outside variables a deep copy of a model must own.

A rule such as ``lambda: till.number_inside.value`` has to read the copy's ``till``. So a variable
goes with the copy if it leads to something that is copied, or if running the model can change it,
as with an iterator or a list that is popped. Settings and logs stay shared, so a program can
still alter the former after a fork, and read the latter.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from functools import lru_cache, partial
from io import IOBase
from types import BuiltinMethodType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from devs.errors import ModelError
from devs.model._graph import copies_itself, is_mutable, role, walk
from devs.model._variables import Variable, is_library, members, methods, usage, variables

_CONTAINERS = (list, dict, set, deque, bytearray, SimpleNamespace, partial)


class Captures:
    """The objects, variables and functions that one deep copy duplicates.

    ``done`` has the ids of the objects that the copy has reached by other ways.
    """

    def __init__(self, done: Container[int]) -> None:
        self._done = done
        self._objects: dict[int, Any] = {}
        self._uses: dict[FunctionType, list[Variable]] = {}
        self._changed: set[Hashable] = set()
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
        cached = [value.__wrapped__ for value in held if hasattr(type(value), "cache_info")]
        if tie := find_tie([*kinds, *cached], lambda part: id(part) in self, self._changed):
            raise ModelError(f"a copy would not be independent: {tie}")

    def _take(self, root: object) -> list[Any]:
        held = [value for value, _ in walk(root, self)]
        for value in held:
            if type(value) is FunctionType:
                self._meet(value)
            else:
                self._objects[id(value)] = value
        return held

    def _meet(self, function: FunctionType) -> None:
        if function not in self._uses:
            self._uses[function] = list(variables(function))

    def _decide(self) -> None:
        sharers: dict[Hashable, list[tuple[FunctionType, Variable]]] = {}
        for function, uses in self._uses.items():
            for use in uses:
                sharers.setdefault(use.key, []).append((function, use))
        for key, users in sharers.items():
            if key in self.variables or self._must_copy(users):
                self.variables.add(key)
                self.functions.update(function for function, _ in users)
                self._take(users[0][1].value)

    def _must_copy(self, users: list[tuple[FunctionType, Variable]]) -> bool:
        function, variable = users[0]
        if not any(use.is_read or use.is_assigned for _, use in users):
            return id(variable.value) in self
        found = list(walk(variable.value, self))
        held = [value for value, _ in found]
        inner = [value for value in held if type(value) is FunctionType]
        for each in inner:
            self._meet(each)
        mutable = list(filter(is_mutable, held))
        if any(id(value) in self for value in mutable) or not self.functions.isdisjoint(inner):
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
            return False  # such as a lock, or a file that is being written
        if (
            any(use.is_assigned for _, use in users)
            or any(map(_changes_itself, held))
            or (mutable and any(self._may_mutate(user) for user, _ in users))
        ):
            self._changed.add(variable.key)
            return True
        return False

    def _may_mutate(self, function: FunctionType) -> bool:
        helpers = [use.value for use in self._uses[function] if type(use.value) is FunctionType]
        return any(usage(each.__code__).may_mutate for each in [function, *helpers])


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
