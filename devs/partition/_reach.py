"""Finding all that some models can reach and change, short of other models."""

from __future__ import annotations

import dis
import gc
import sys
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from devs.compiled import CompiledAtomic
from devs.model import Model
from devs.model._context import Context
from devs.model._graph import SCALARS, is_immutable, is_service, role
from devs.model._ports import Port, transform_and_delay
from devs.model._uses import Uses, uses
from devs.model._variables import CONSTRUCTORS
from devs.stats._statistics import Accumulator
from devs.storage._origin import is_users, is_users_function

SEQUENCES = (list, tuple, deque, set, frozenset)
UNNAMED = "an argument"  # the name of what code may read by any name


class Found(NamedTuple):
    """``name`` is the attribute or variable that led to it, and ``where`` says whose that is."""

    value: Any
    name: str
    where: str


class Variable(NamedTuple):
    """A name in a module or a class."""

    scope: Any
    name: str


class Reach:
    """A walk through data, and through the user's code by the variables that it names.

    It is far cheaper than the survey that stores make, which takes every object apart as pickle
    does. ``seen`` has each object by its id, and ``aliases`` any further names for it. ``used``
    sums up the code, and ``assigned`` has the attributes that it sets outside constructors.
    """

    def __init__(self, *, follows_code: bool) -> None:
        self.seen: dict[int, Found] = {}
        self.aliases: defaultdict[int, set[str]] = defaultdict(set)
        self.variables: dict[str, Found] = {}
        self.used = Uses()
        self.assigned: set[str] = set()
        self._follows_code = follows_code
        self._codes: set[CodeType] = set()

    def walk(self, start: Iterable[Found], seen: dict[int, Found] | None = None) -> list[Found]:
        """All that can change, of what is not yet ``seen``."""
        seen = self.seen if seen is None else seen
        found, pending = [], list(start)
        while pending:
            value, name, where = each = pending.pop()
            if isinstance(value, Variable):
                found.append(each)
                pending.append(Found(value.scope.get(name), name, where))
            elif id(value) in seen:
                if seen[id(value)].name != name:
                    self.aliases[id(value)].add(name)
            elif not (type(value) in SCALARS or role(value) or is_service(value)):
                seen[id(value)] = each
                if isinstance(value, type | ModuleType | FunctionType):
                    pending += self._of_code(value, where)
                    continue
                pending += _parts(each)
                is_fixed = isinstance(value, tuple | frozenset | MethodType | partial)
                if not (is_fixed or is_immutable(value)):
                    found.append(each)
        return found

    def _of_code(self, code: Any, where: str) -> Iterator[Found]:
        if isinstance(code, FunctionType):
            yield from _cells(code, where)
            yield Found(code.__defaults__, UNNAMED, where)
            if self._follows_code and is_users_function(code):
                if attributes := vars(code):
                    self._add_variable(attributes, *attributes, owner=f"{code.__qualname__}()")
                self._note_code(code)
        elif self._follows_code and is_users(getattr(code, "__module__", code.__name__)):
            for name, member in list(vars(code).items()):
                member = getattr(member, "__func__", getattr(member, "fget", member))
                if isinstance(member, FunctionType):
                    yield Found(member, name, f"{code.__name__}.{name}()")
                    # Classes that are defined in one function share its variables.
                    home = member.__qualname__.rpartition(".<locals>")[0] or code.__name__
                    for cell in _cells(member, ""):
                        label = f"{home}'s variable {cell.name}"
                        self.variables.setdefault(label, cell._replace(where=label))
                elif not name.startswith(("__", "_abc_", "_jit_")):
                    self._add_variable(vars(code), name, owner=code.__name__)
            yield from (Found(base, "", where) for base in getattr(code, "__bases__", ()))

    def _note_code(self, function: FunctionType) -> None:
        if function.__code__ not in self._codes:
            self._codes.add(function.__code__)
            self.used.add(used := uses(function.__code__))
            if function.__name__ not in CONSTRUCTORS:
                self.assigned |= assigned_by(function.__code__)
            scope = function.__globals__
            self._add_variable(scope, *sorted(used.globals), owner=scope.get("__name__"))

    def _add_variable(self, scope: Any, *names: str, owner: object) -> None:
        for name in names:
            where = f"{owner}'s variable {name}"
            self.variables.setdefault(where, Found(Variable(scope, name), name, where))


def holdings(model: Model) -> Iterator[Found]:
    """A model's class, its attributes, and the transforms of its ports' couplings."""
    path = model.path
    yield Found(type(model), "", path)
    if model._parent_model is None:
        yield Found(_Root(model), "", path)
    else:
        for name, value in fields(model).items():
            if type(value) not in SCALARS and not isinstance(value, Port):
                yield Found(value, name, path)
    if isinstance(model, CompiledAtomic):
        yield from (Found(part, UNNAMED, path) for part in _given_to(gc.get_referents(model)))
    for port in model._ports.values():
        for link in (port._targets or {}).values():
            if link is not None and (transform := transform_and_delay(link)[0]) is not None:
                yield Found(transform, UNNAMED, path)


def is_open(value: object) -> bool:
    """Whether its attributes are its state. A library's may be caches, and are left alone."""
    return isinstance(value, SimpleNamespace | _Root) or is_users_class(type(value))


def is_users_class(kind: type) -> bool:
    return _is_users_module(kind.__module__)


_is_users_module = lru_cache(maxsize=1024)(is_users)


def fields(value: object) -> dict[str, Any]:
    """An object's attributes, with those in slots, but for the kernel's."""
    found = dict(getattr(value, "__dict__", ()))
    for kind in type(value).__mro__:
        slots = () if kind.__module__.startswith("devs.model.") else vars(kind).get("__slots__", ())
        for name in [slots] if isinstance(slots, str) else slots:
            if not name.startswith("__") and hasattr(value, name):
                found[name] = getattr(value, name)
    return found


def assigned_by(code: CodeType) -> set[str]:
    """The attributes that the code may set, with the code nested in it."""
    found = {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_ATTR"}
    if "setattr" in code.co_names:
        found |= uses(code).strings
    return found.union(*(assigned_by(it) for it in code.co_consts if isinstance(it, CodeType)))


def users_modules() -> list[tuple[str, ModuleType]]:
    modules = [it for it in list(sys.modules.items()) if isinstance(it[1], ModuleType)]
    own = [it for it in modules if it[0] == "__main__" or getattr(it[1], "__file__", None)]
    return sorted(((name, module) for name, module in own if is_users(name)), key=lambda it: it[0])


class _Root:
    """Stands for the root's own attributes, which every model can reach."""

    def __init__(self, model: Model) -> None:
        self.__dict__ = vars(model)


def _parts(found: Found) -> list[Found]:
    value, name, where = found
    parts: Iterable[Any] = ()
    if isinstance(value, dict):
        parts = [*value, *value.values()]
    elif isinstance(value, SEQUENCES):
        parts = value
    elif isinstance(value, CellType | MethodType):
        parts = gc.get_referents(value)
    elif isinstance(value, partial):
        parts, name = [value.func, *value.args, *value.keywords.values()], UNNAMED
    elif is_open(value):
        named = [Found(part, key, where) for key, part in fields(value).items()]
        return [Found(type(value), name, where), *named]
    elif type(value).__module__ == "numpy":
        parts = [getattr(value, "base", None)]  # Views of one array share it.
    elif type(value).__module__.startswith("devs."):
        parts, name = _given_to(gc.get_referents(value)), UNNAMED
    return [Found(part, name, where) for part in parts if type(part) not in SCALARS]


def _cells(function: FunctionType, where: str) -> list[Found]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return [Found(cell, name, where) for name, cell in cells if name != "__class__"]


def _given_to(pending: list[Any]) -> Iterator[object]:
    """In our own objects: the user's functions and objects, and the statistics."""
    seen = set(map(id, pending))
    while pending:
        part = pending.pop()
        if role(part) or isinstance(part, type | Context):
            continue
        if isinstance(part, FunctionType | MethodType | partial | Accumulator) or is_open(part):
            yield part
        elif type(part).__module__.startswith("devs.") or type(part) in (dict, *SEQUENCES):
            for each in gc.get_referents(part):
                if id(each) not in seen and type(each) not in SCALARS:
                    seen.add(id(each))
                    pending.append(each)
        elif isinstance(part, Iterator) or type(part).__module__.startswith(("random", "numpy.r")):
            yield part
