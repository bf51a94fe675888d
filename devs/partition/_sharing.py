"""The state that models on different ranks would share in one process.

Each rank has its own copy of it, so it must not change. It is what models of this rank and of
others both refer to, the root's attributes, and the variables outside the models that their code
names. Each rank notes these before a run, and looks at them again afterwards.
"""

from __future__ import annotations

import gc
import pickle
import random
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from operator import is_
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from devs.model import Coupled, Model
from devs.model._context import Context
from devs.model._graph import SCALARS, is_immutable, is_service, role
from devs.model._ports import Port, transform_and_delay
from devs.model._uses import uses
from devs.model._values import is_generator
from devs.partition.errors import SplitError
from devs.storage._origin import is_users, is_users_function

_SEQUENCES = (list, tuple, deque, set, frozenset)
_GLOBAL_DRAWS = "the global generator of the module"
_OWN_GENERATOR = "Use self.rng in a model, and a generator with a seed of its own elsewhere"


class _Watched(NamedTuple):
    """``name`` is the attribute or variable that led to it, and ``where`` says whose that is."""

    value: Any
    name: str
    where: str


class _Variable(NamedTuple):
    scope: Any
    name: str


class Change(NamedTuple):
    """Something has changed on one rank. ``names`` are those by which code would read it."""

    what: str
    where: str
    names: tuple[str, ...]
    has_only_grown: bool


class Names(NamedTuple):
    """The outside variables that one rank's code names; and all that it reads, not just adds to."""

    variables: set[str]
    read: set[str]


class Sharing:
    """Make it before the models of other ranks are guarded, and after the own ones are built."""

    def __init__(self, root: Coupled, own: list[Model], others: list[Model]) -> None:
        self._read: set[str] = set()
        self._reseeds = False
        self._variables: dict[str, _Watched] = {}
        self._codes: set[CodeType] = set()
        mine: dict[int, object] = {}
        for model in own:
            deque(self._walk(_holdings(model), mine), maxlen=0)
        outside: dict[int, object] = {}
        self._watched = list(self._walk(_holdings(root), outside))
        known = 0
        while known < len(self._variables):  # A variable may lead to code with more variables.
            known, fresh = len(self._variables), list(self._variables.values())[known:]
            self._watched += self._walk(fresh, outside)
        seen: dict[int, object] = {}
        for model in others:
            found = self._walk(_holdings(model), seen, follows_code=False)
            self._watched += [it for it in found if id(it.value) in mine or id(it.value) in outside]
        self._drawn: set[str] = set()
        self._stamps: list[Any] = []
        self._draws: list[Any] = []

    def names(self) -> Names:
        return Names(set(self._variables), self._read)

    def note(self) -> None:
        self._stamps = [_stamp(each.value) for each in self._watched]
        self._draws = [] if self._reseeds else list(_global_generators())

    def changes(self) -> list[Change]:
        states = zip(self._draws, _global_generators(), strict=False)
        self._drawn.update(before[0] for before, after in states if before != after)
        found = [Change(f"{_GLOBAL_DRAWS} {name}", name, (), False) for name in sorted(self._drawn)]
        for (value, name, where), before in zip(self._watched, self._stamps, strict=True):
            if _is_same(before, after := _stamp(value)):
                continue
            names, has_grown = (name,), False
            if isinstance(before, dict):
                keys = [key for key in before if after.get(key, before) is not before[key]]
                has_grown = not keys
                if not isinstance(value, dict):  # the attributes of an object
                    names = tuple(keys or after.keys() - before.keys())
                    members = [getattr(type(value), each, None) for each in names]
                    if all(isinstance(member, cached_property) for member in members):
                        continue
                    has_grown = False
            elif isinstance(before, list) and not isinstance(value, _Variable | CellType):
                has_grown = _is_same(before, after[: len(before)])
            label = ", ".join(names[:3]) if names != (name,) else name
            what = where if where.endswith(f" {label}") else f"{label!r} in {where}"
            found.append(Change(what, where, names, has_grown))
        return found[:20]

    def _walk(
        self, start: Iterable[_Watched], seen: dict[int, object], *, follows_code: bool = True
    ) -> Iterator[_Watched]:
        """Give all that can change, short of models. Note the code on the way."""
        pending = list(start)
        while pending:
            value, name, where = each = pending.pop()
            if isinstance(value, _Variable):
                yield each
                value = value.scope.get(value.name)
                pending.append(_Watched(value, name, where))
                continue
            if type(value) in SCALARS or id(value) in seen or role(value) or is_service(value):
                continue
            seen[id(value)] = value
            if isinstance(value, type | ModuleType | FunctionType):
                pending += self._enter_code(value, where, follows_code)
            elif isinstance(value, dict):
                yield each
                pending += _unless_scalar([*value, *value.values()], name, where)
            elif isinstance(value, _SEQUENCES):
                yield from () if isinstance(value, tuple | frozenset) else (each,)
                pending += _unless_scalar(value, name, where)
            elif isinstance(value, CellType | MethodType | partial):
                yield from (each,) if isinstance(value, CellType) else ()
                pending += _unless_scalar(gc.get_referents(value), name, where)
            elif _is_open(value):
                yield each
                pending.append(_Watched(type(value), name, where))
                pending += [_Watched(part, key, where) for key, part in _fields(value).items()]
            elif not is_immutable(value):
                yield each
                pending += _unless_scalar(_given_to(value), name, where)

    def _enter_code(self, code: Any, where: str, follows_code: bool) -> Iterator[_Watched]:
        if isinstance(code, FunctionType):
            yield from _cells(code, where)
            yield _Watched(code.__defaults__, "a default", where)
            if follows_code and code.__code__ not in self._codes and is_users_function(code):
                self._codes.add(code.__code__)
                used = uses(code.__code__)
                self._reseeds |= "random" in used.reseeded
                self._read |= used.read | used.strings  # as in getattr(model, "stock")
                module = code.__globals__.get("__name__")
                for name in sorted(used.globals):
                    self._add_variable(code.__globals__, name, f"{module}'s variable {name}")
        elif follows_code and is_users(
            code.__module__ if isinstance(code, type) else code.__name__
        ):
            for name, member in list(vars(code).items()):
                member = getattr(member, "__func__", getattr(member, "fget", member))
                if isinstance(member, FunctionType):
                    yield _Watched(member, name, f"{code.__name__}.{name}()")
                    for cell in _cells(member, ""):
                        label = f"{code.__name__}'s variable {cell.name}"
                        self._variables.setdefault(label, cell._replace(where=label))
                elif not name.startswith(("__", "_abc_", "_jit_")):
                    self._add_variable(vars(code), name, f"{code.__name__}'s variable {name}")
            yield from (_Watched(base, "", where) for base in getattr(code, "__bases__", ()))

    def _add_variable(self, scope: Any, name: str, where: str) -> None:
        self._variables.setdefault(where, _Watched(_Variable(scope, name), name, where))


def judge(changes: Sequence[list[Change]], names: Sequence[Names], culprit: str) -> str | None:
    """Refuse a change on which the run may depend. Return a warning of any other, or None.

    The first two arguments have an item for each rank.
    """
    warning = None
    for rank, own in enumerate(changes):
        for what, where, labels, has_only_grown in own:
            if what.startswith(_GLOBAL_DRAWS):
                if sum(any(it.what == what for it in each) for each in changes) > 1:
                    raise SplitError(
                        f"on several ranks, {culprit} draws from {what}, so the numbers are not "
                        f"those of one process. {_OWN_GENERATOR}"
                    )
            elif [n for n, each in enumerate(names) if where in each.variables] == [rank]:
                continue  # No other rank's code names it.
            elif has_only_grown or all(each.read.isdisjoint(labels) for each in names):
                warning = warning or (
                    f"models have added to {what}, and each rank has only its own models' part. "
                    "Keep records in the models, and collect them with gather()"
                )
            else:
                raise SplitError(
                    f"{culprit} on rank {rank} has changed {what}. In one process other models "
                    "would see that, but each rank has its own copy. Keep such state in one "
                    "model, and send it along couplings"
                )
    return warning


def _holdings(model: Model) -> Iterator[_Watched]:
    """A model's class, its attributes, and the transforms of its ports' couplings."""
    path = model.path
    yield _Watched(type(model), "", path)
    if model._parent_model is None:
        yield _Watched(_Root(model), "", path)
    else:
        for name, value in _fields(model).items():
            if type(value) not in SCALARS and not isinstance(value, Port):
                yield _Watched(value, name, path)
    for port in model._ports.values():
        yield from _transforms(port, path)


def _cells(function: FunctionType, where: str) -> list[_Watched]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return [_Watched(cell, name, where) for name, cell in cells if name != "__class__"]


def _transforms(port: Port, where: str) -> Iterator[_Watched]:
    for link in (port._targets or {}).values():
        if link is not None and (transform := transform_and_delay(link)[0]) is not None:
            yield _Watched(transform, f"a transform of {port.name}", where)


class _Root:
    """Stands for the root's own attributes, which every model can reach."""

    def __init__(self, model: Model) -> None:
        self.__dict__ = vars(model)


def _is_open(value: object) -> bool:
    """Whether its attributes are its state. A library's may be caches, and are left alone."""
    return isinstance(value, SimpleNamespace | _Root) or is_users(type(value).__module__)


def _fields(value: object) -> dict[str, Any]:
    """Its attributes, those in slots and the objects that a compiled class holds included."""
    fields = dict(getattr(value, "__dict__", ()))
    for kind in type(value).__mro__:
        if kind.__module__.startswith("devs.model."):
            break
        slots = vars(kind).get("__slots__", ())
        for name in [slots] if isinstance(slots, str) else slots:
            if not name.startswith("__") and hasattr(value, name):
                fields[name] = getattr(value, name)
    else:
        if isinstance(value, Model):  # a compiled one
            held = gc.get_referents(value)
            fields["an argument"] = [part for part in held if part is not value._ports]
    return fields


def _given_to(value: object) -> Iterator[object]:
    """The user's functions and objects in one of our own, such as the rule of a block."""
    pending, seen = [value], {id(value)}
    while pending:
        part = pending.pop()
        if isinstance(part, FunctionType | MethodType | partial) or _is_open(part):
            yield part
        elif type(part).__module__.startswith("devs.") or type(part) in (dict, *_SEQUENCES):
            for each in () if role(part) or type(part) is Context else gc.get_referents(part):
                if id(each) not in seen and type(each) not in SCALARS:
                    seen.add(id(each))
                    pending.append(each)


def _unless_scalar(values: Iterable[Any], name: str, where: str) -> list[_Watched]:
    return [_Watched(value, name, where) for value in values if type(value) not in SCALARS]


def _stamp(value: Any) -> Any:
    """What to compare later: a container's parts by identity, or else a digest."""
    if isinstance(value, _Variable):
        return [value.scope.get(value.name)]
    if isinstance(value, dict):
        return dict(value)
    if isinstance(value, _SEQUENCES):
        return list(value)
    if isinstance(value, CellType):
        return gc.get_referents(value)
    if _is_open(value):
        return _fields(value)
    from devs.storage.fingerprint import canonical  # It loads NumPy, which takes memory.

    with suppress(Exception):
        return pickle.dumps(value) if is_generator(value) else canonical(value)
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
