"""The variables that a function takes from outside itself: closure cells, defaults and globals."""

from __future__ import annotations

import sysconfig
from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from devs.model import _lookups
from devs.model._bytecode import ATTRIBUTES, steps
from devs.model._lookups import only_reads, path_from

_APPENDING = {"append", "extend", "write", "put", "put_nowait"}
MUTATING = _APPENDING | {
    *("add", "appendleft", "clear", "discard", "fill", "insert", "pop", "popitem", "popleft"),
    *("remove", "reverse", "rotate", "setdefault", "sort", "subtract", "update"),
    *("heappop", "heappush", "heappushpop", "heapreplace", "insort", "setattr", "shuffle"),
    *("__setitem__", "copyto", "extendleft", "move_to_end", "setitem"),
}
_STORING = ("STORE_SUBSCR", "STORE_ATTR", "DELETE_SUBSCR", "DELETE_ATTR")
CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__init_subclass__", "__setstate__")


class Variable(NamedTuple):
    """One function's use of a variable. All functions that share it see the same ``key``."""

    key: Hashable
    name: str
    value: Any
    is_read: bool = True  # False for a log, to which the function only appends
    is_assigned: bool = False
    paths: frozenset[_lookups.Path] = frozenset({()})  # what the function looks up in it

    def is_setting(self) -> bool:
        """Whether the function is known to do no more than read values that cannot change."""
        return all(only_reads(self.value, path) for path in self.paths)

    def is_log(self) -> bool:
        """Whether the function only appends to it, or to its parts."""
        return all(path and path[-1] in _APPENDING for path in self.paths)


class Usage(NamedTuple):
    """What some code does. Its variables stand under ("GLOBAL", name) or ("DEREF", name)."""

    named: set[tuple[str, str]]
    read: set[tuple[str, str]]
    assigned: set[tuple[str, str]]
    attributes: set[str]
    paths: set[tuple[tuple[str, str], _lookups.Path]]
    may_mutate: bool


@lru_cache(maxsize=4096)
def usage(code: CodeType) -> Usage:
    """Read the bytecode, that of nested functions included."""
    found = Usage(set(), set(), set(), set(), set(), False)
    may_mutate = not MUTATING.isdisjoint(code.co_names)
    body = steps(code)
    for following, step in enumerate(body, 1):
        action, _, scope = step.operation.partition("_")
        if scope in ("GLOBAL", "DEREF"):
            found.named.add(variable := (scope, step.argument))
            if action != "LOAD":
                found.assigned.add(variable)
                continue
            found.paths.add((variable, path := path_from(body, following)))
            if not (path and path[0] in _APPENDING):
                found.read.add(variable)
        elif step.operation in ATTRIBUTES:
            found.attributes.add(step.argument)
        may_mutate |= step.operation in _STORING
        may_mutate |= step.symbol.endswith("=")
    for nested in map(usage, filter(lambda value: isinstance(value, CodeType), code.co_consts)):
        found.named.update(nested.named)
        found.read.update(nested.read)
        found.assigned.update(nested.assigned)
        found.attributes.update(nested.attributes)
        found.paths.update(nested.paths)
        may_mutate |= nested.may_mutate
    return found._replace(may_mutate=may_mutate)


def variables(function: FunctionType) -> Iterator[Variable]:
    """The cells and defaults of a function and, unless it is a library's, the globals it uses."""
    code = function.__code__
    used = usage(code)

    def variable(key: Hashable, use: tuple[str, str], value: Any) -> Variable:
        paths = frozenset(path for each, path in used.paths if each == use)
        return Variable(key, use[1], value, use in used.read, use in used.assigned, paths)

    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            yield variable(id(cell), ("DEREF", name), cell.cell_contents)
    for place, value in defaults(function).items():
        yield Variable((id(function), place), "a default", value)
    if not is_library(code.co_filename):
        scope = function.__globals__
        for use in sorted(used.named):
            if use[0] == "GLOBAL" and (name := use[1]) in scope:
                yield variable((id(scope), name), use, scope[name])


def defaults(function: FunctionType) -> dict[int | str, Any]:
    """The default values of the parameters, by position or by keyword."""
    return dict([*enumerate(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).items()])


def members(owner: type | ModuleType, function: FunctionType) -> Iterator[Variable]:
    """The attributes of a user's class or module that a function may be reading."""
    used = usage(function.__code__)
    for place in owner.__mro__ if isinstance(owner, type) else [owner]:
        for name in sorted(used.attributes & vars(place).keys()):
            is_read = _APPENDING.isdisjoint(used.attributes)
            yield Variable((id(vars(place)), name), name, vars(place)[name], is_read)


def methods(kind: type) -> Iterator[FunctionType]:
    """The Python methods and properties that can run once an instance has been made."""
    for base in kind.__mro__:
        for name, member in vars(base).items():
            if isinstance(member, property):
                functions = [member.fget, member.fset]
            elif isinstance(member, staticmethod | classmethod):
                functions = [member.__func__]
            else:
                functions = [member]
            if name not in CONSTRUCTORS:
                yield from (each for each in functions if isinstance(each, FunctionType))


@cache
def is_library(file: str) -> bool:
    """Whether a source file is part of Python, of an installed package, or of this one."""
    return file.startswith("<frozen") or is_own(file) or is_installed(Path(file))


def is_own(file: str) -> bool:
    """Whether a source file is part of this package."""
    return Path(file).is_relative_to(Path(__file__).parents[1])


def is_installed(path: Path) -> bool:
    """Whether the path lies in the standard library, or among the installed packages."""
    is_package = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_package or path.is_relative_to(sysconfig.get_path("stdlib"))
