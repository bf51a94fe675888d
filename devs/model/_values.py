"""The objects that an expression may stand for, looked up without running any of their code."""

from __future__ import annotations

import random
import sys
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from types import FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

from devs.model._graph import SCALARS
from devs.model._variables import is_library
from devs.model._views import is_array, owner_of

SAMPLE = 32  # So many items of a container, or instances of a class, stand for all.
ANY: Any = object()  # a key that is not known
_GIVING_ITEMS = {"get", "setdefault", "pop", "popleft"}
_PICKING = {"min", "max", "next", "choice"}
_KEEPING_ITEMS = {"values", "list", "tuple", "sorted", "reversed", "iter", "filter"}
_VIEWING = {"asarray", "transpose", "view"}
_RESHAPING = {"ravel", "reshape", "squeeze", "flat"}
_INDEXERS = {"at", "iat", "loc", "iloc"}
Place = tuple[Hashable, Hashable]  # the identity of a holder, and a name or key in it


class Unordered(tuple[Any, ...]):
    """Stands for a new container, whose own changes do not matter, and whose order is unknown."""


class Value(NamedTuple):
    """An object, and where it was found.

    ``name`` is that of the variable outside the simulation which led to it, if one did. An
    instance that a run has yet to make is given by its class, with ``is_future``.
    """

    held: Any
    name: str = ""
    place: Place | None = None
    is_future: bool = False

    @property
    def identity(self) -> int:
        """The same for an array and its views."""
        return id(owner_of(self.held))


CONSTANT = Value(0)  # stands for any number or string in a container
_COLLECTIONS = (list, deque, set, frozenset, Unordered)


def is_users(function: object) -> bool:
    return type(function) is FunctionType and not is_library(function.__code__.co_filename)


def is_generator(value: object) -> bool:
    """Whether it is a random generator whose draws follow from its state."""
    numpy = sys.modules.get("numpy.random")
    kinds = (random.Random, *((numpy.Generator, numpy.RandomState) if numpy else ()))
    is_stream = type(value).__name__ == "RandomStream"
    return is_stream or (issubclass(type(value), kinds) and type(value) is not random.SystemRandom)


def attribute(owner: Value, name: str) -> Value | None:
    """An attribute that is stored. A method is given as its class has it."""
    held = owner.held
    if isinstance(held, ModuleType):
        scope = vars(held)
        label = f"{held.__name__}.{name}"
        return Value(scope[name], label, (id(scope), name)) if name in scope else None
    if name in _INDEXERS and str(type(held).__module__).startswith("pandas"):
        return owner  # Writing through these changes the owner.
    if name in ("T", "flat") and is_array(held):
        return _view(owner, name)
    if isinstance(held, tuple) and name in (fields := getattr(type(held), "_fields", ())):
        return part(owner, name, tuple.__getitem__(held, fields.index(name)))
    if not isinstance(held, type):
        with suppress(AttributeError, KeyError, TypeError):
            if isinstance(slot := getattr(type(held), name, None), MemberDescriptorType):
                return part(owner, name, slot.__get__(held))
            return part(owner, name, object.__getattribute__(held, "__dict__")[name])
    for base in (held if isinstance(held, type) else type(held)).__mro__:
        if name in vars(base) and not isinstance(vars(base)[name], MemberDescriptorType):
            return Value(vars(base)[name], f"{base.__name__}.{name}", (id(base), name))
    return None


def _view(array: Value, name: str) -> Value:
    """A new shape is not known, so its items are taken for numbers and not for rows."""
    is_reshaped = name in _RESHAPING and array.held.ndim > 1
    return array._replace(held=array.held.ravel()) if is_reshaped else array


def part(owner: Value, key: Hashable, held: object) -> Value:
    return Value(held, owner.name, (owner.identity, key))


def items(owner: Value, key: object = ANY) -> Iterator[Value]:
    """The items of a container, or the rows of an array. A slice of a list is a new object."""
    held = owner.held
    found: Iterable[Any] = ()
    if is_array(held):
        if isinstance(key, slice):
            found = [held]
        elif held.ndim and (held.dtype.hasobject or (held.ndim > 1 and type(key) is not tuple)):
            found = held[:1]
    elif isinstance(held, dict):
        found = dict.values(held) if key_of(key) is ANY else [dict.get(held, key)]
    elif has_fields(held) and type(key) is int:
        found = held[key:][:1]
    elif has_fields(held) or type(held) in _COLLECTIONS:
        if isinstance(key, slice):  # a new container of the same items
            yield Value(Unordered(islice(held, SAMPLE)), owner.name)
        else:
            found = held
    for each in islice(found, SAMPLE):
        if type(each) not in SCALARS:
            yield part(owner, key_of(key), each)
        elif each is not None:
            yield CONSTANT


def has_fields(held: object) -> bool:
    """Whether it is a tuple, named or not, whose items keep their places."""
    return type(held) is tuple or (isinstance(held, tuple) and hasattr(type(held), "_fields"))


def elements(owner: Value) -> Iterable[Value]:
    """What a loop over the value gives."""
    if isinstance(owner.held, dict):
        owner = owner._replace(held=Unordered(islice(dict.keys(owner.held), SAMPLE)))
    return items(owner)


def key_of(key: object) -> Hashable:
    """Only strings are told apart, since two numbers can mean the same item of a list."""
    return key if type(key) is str else ANY


def functions_of(member: Any) -> list[FunctionType]:
    """The Python functions of a class's member, with those within decorators."""
    found: list[Any]
    if isinstance(member, property):
        found = [member.fget, member.fset]
    elif isinstance(member, staticmethod | classmethod):
        found = [member.__func__]
    else:
        found = [member.func if isinstance(member, cached_property) else member]
    found = [each for each in found if type(each) is FunctionType]
    return found + [f for each in found for f in functions_of(vars(each).get("__wrapped__"))]


def first_arguments(member: object, selves: list[Value]) -> list[list[Value]]:
    if isinstance(member, classmethod):
        return [list(map(class_of, selves))]
    return [] if isinstance(member, staticmethod) else [selves]


def class_of(value: Value) -> Value:
    kind = value.held if isinstance(value.held, type) else type(value.held)
    return Value(kind, kind.__name__)


def holding(value: Value, position: int, length: int = 0) -> Value:
    """A new tuple with the value at this position, and of this length if that is known."""
    return Value((*[None] * position, value.held, *[None] * (length - position - 1)), value.name)


def collection(values: Iterable[Value]) -> list[Value]:
    """New containers that together stand for one with these values."""
    return [Value(Unordered([each.held]), each.name) for each in values]


def library_results(
    owner: Value | None, name: str, arguments: list[list[Value]], key: object = ANY
) -> list[Value]:
    """What a library's function gives back of the objects that it is given.

    ``key`` is its first argument, if that is a constant.
    """
    if name == "type" and not owner and len(arguments) == 1:
        return list(map(class_of, arguments[0]))
    if owner and name in _GIVING_ITEMS:
        return list(items(owner, key))
    if name in _PICKING and (len(arguments) == 1 or name == "next"):
        sources = [each for each in chain(*arguments[:1]) if not is_array(each.held)]
        return [each for source in sources for each in elements(source)]
    results = []
    for position, sources in enumerate([[owner]] if owner else arguments):
        for source in sources:
            held = items(source) if name in ("values", "items") else elements(source)
            if (name in _VIEWING or name in _RESHAPING) and is_array(source.held):
                results.append(_view(source, name))
            elif name in _KEEPING_ITEMS:
                results += collection(held)
            elif name in ("items", "enumerate", "zip"):
                results += collection(holding(v, position if name == "zip" else 1) for v in held)
    return results


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", "")) if callable(function) else ""


def is_member(owner: Value, found: Value) -> bool:
    """Whether an attribute comes from the owner's class, and so is bound to the owner."""
    is_stored = not isinstance(owner.held, type) and (found.place or (0,))[0] == owner.identity
    return not is_stored and hasattr(type(found.held), "__get__")
