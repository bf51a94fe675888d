"""Pickling what goes to another rank, so that it means there what it means here."""

from __future__ import annotations

import io
import pickle
from collections.abc import Container, Iterable, Iterator
from copyreg import __newobj__  # type: ignore[attr-defined]
from functools import cached_property
from typing import Any

from devs.checks import described
from devs.model._graph import is_immutable, role
from devs.partition._reach import fields, is_users_class, users_modules
from devs.partition.errors import SplitError
from devs.stats._statistics import Accumulator
from devs.storage._markers import Place, marker, marker_places

NO_PICKLE = "cannot be pickled, and so cannot cross ranks"
_DEPTH, _MOST_ITEMS = 3, 10_000  # how far into the modules' variables constants are looked for


class Packer(pickle.Pickler):
    """Never pickles a model. A constant, such as a module's ``BOLT``, goes as its name.

    So the receiver gets its own rank's, which is equal to the one that its code names. A constant
    is an object of the user's class whose fields cannot change, and are not ``assigned`` anew.
    ``warning`` tells of any other object that is ``shared``, and that loses its identity.
    """

    def __init__(self, assigned: set[str], shared: Container[int]) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file, protocol=5)
        self.warning: str | None = None
        self._assigned, self._shared = assigned, shared
        self._constants: dict[str, tuple[object, dict[str, Any]]] = {}  # each with its fields
        self._names: dict[int, str] = {}
        self._crossed: set[str] = set()
        for title, module in users_modules():
            for name, value in _named(title, vars(module), _DEPTH):
                if self._is_constant(value, _DEPTH):
                    self._constants[name] = value, fields(value)
                    self._names.setdefault(id(value), name)

    @cached_property
    def _markers(self) -> dict[int, list[Place]]:
        return marker_places()

    def dumps(self, value: object) -> bytes:
        self._file.seek(0)
        self._file.truncate()
        try:
            self.dump(value)
        finally:
            self.clear_memo()
        return self._file.getvalue()

    def dumps_all(self, whole: object, parts: Iterable[tuple[str, object]]) -> bytes:
        """As ``dumps``. An error names the first of the ``parts`` that fails."""
        try:
            return self.dumps(whole)
        except Exception:
            for name, part in parts:
                try:
                    self.dumps(part)
                except Exception as error:
                    raise SplitError(f"{name} {NO_PICKLE}: {error}") from None
            raise

    def loads(self, data: bytes) -> Any:
        unpickler = _Unpickler(io.BytesIO(data))
        unpickler.packer = self
        return unpickler.load()

    def check_constants(self) -> None:
        """Refuse a change in a constant that has crossed, such as a new attribute."""
        for name in self._crossed:
            value, before = self._constants[name]
            if fields(value) != before:
                raise SplitError(
                    f"{name}, {described(value)}, has crossed ranks and has been changed, but each "
                    "rank has its own. Send a copy of it"
                )

    def reducer_override(self, value: Any) -> Any:
        if (name := self._names.get(id(value))) is not None:
            self._crossed.add(name)
            return _constant, (name,)
        if (kind := role(value)) is not None:
            path = getattr(value, "path", "itself")
            raise pickle.PicklingError(f"it holds the {kind} {path}, which stays on its own rank")
        if isinstance(value, Accumulator):  # It ends now, and leaves its model behind.
            if hasattr(value, "_at_this_time"):
                return value._at_this_time().__reduce__()
            state: Any = value.__getstate__()
            return __newobj__, (type(value),), (None, *state[1:])
        if type(value) is object:
            if id(value) not in self._markers:
                raise pickle.PicklingError("it holds an object(), which no module has a name for")
            return marker, (self._markers[id(value)],)
        if id(value) in self._shared and _has_identity(value) and self.warning is None:
            self.warning = (
                f"{described(value)} has crossed ranks. Models there hold that object too, but its "
                "copy is neither the same nor equal. If they compare it, send its name"
            )
        return NotImplemented

    def _is_constant(self, value: object, depth: int) -> bool:
        if not is_users_class(type(value)) or role(value) or is_immutable(value) or not depth:
            return False
        held = fields(value)
        return (
            not isinstance(value, tuple | list | dict | set | BaseException)
            and self._assigned.isdisjoint(held)
            and all(self._is_fixed(part, depth - 1) for part in held.values())
        )

    def _is_fixed(self, value: object, depth: int) -> bool:
        if isinstance(value, tuple | frozenset):
            return all(self._is_fixed(part, depth) for part in value)
        return is_immutable(value) or self._is_constant(value, depth)

    def _own_constant(self, name: str) -> object:
        if name not in self._constants:
            raise SplitError(f"{name} has crossed ranks, but the receiver's rank has none")
        self._crossed.add(name)
        return self._constants[name][0]


class _Unpickler(pickle.Unpickler):
    packer: Packer

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _constant.__name__):
            return self.packer._own_constant
        return super().find_class(module, name)


def _constant(name: str) -> object:
    """A pickle names this function, and ``_Unpickler`` puts another in its place."""
    raise pickle.UnpicklingError(f"only a Packer can load {name}")


def _has_identity(value: Any) -> bool:
    kind: Any = type(value)
    return is_users_class(kind) and kind.__eq__ is object.__eq__ and not is_immutable(value)


def _named(path: str, holder: Any, depth: int) -> Iterator[tuple[str, object]]:
    """What a module's variables hold, each under a name that is the same on every rank."""
    items = holder.items() if hasattr(holder, "items") else enumerate(holder)
    for place, (key, value) in zip(range(_MOST_ITEMS), items, strict=False):
        if isinstance(key, str) and key.startswith("__"):
            continue
        name = f"{path}.{key}" if isinstance(key, str) else f"{path}[{place}]"
        yield name, value
        if is_users_class(type(key)):
            yield f"{name}'s key", key
        if depth and not role(value):
            if type(value) in (dict, list, tuple):
                yield from _named(name, value, depth - 1)
            elif isinstance(value, type):
                yield from _named(name, vars(value), depth - 1) if is_users_class(value) else ()
            elif is_users_class(type(value)) and not is_immutable(value):
                yield from _named(name, fields(value), depth - 1)
