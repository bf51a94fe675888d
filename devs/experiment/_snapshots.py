"""Snapshots of each kind of mutable object, which tell whether it has changed and undo that."""

import inspect
import io
import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import is_
from types import FunctionType, ModuleType
from typing import Any
from warnings import catch_warnings

import numpy as np

from devs.experiment._exact import exact_reduction
from devs.model._graph import as_pickled
from devs.storage import _parts
from devs.storage._origin import own_names
from devs.storage._survey import Place, Survey

GENERATORS = (
    *(random.Random, np.random.Generator, np.random.RandomState),
    *(np.random.BitGenerator, np.random.SeedSequence),
)


class Snapshot:
    _saved: list[Any]

    def read(self) -> list[Any]:
        raise NotImplementedError

    def restore(self) -> None:
        raise NotImplementedError

    def changed(self) -> bool:
        now = self.read()
        return len(now) != len(self._saved) or not all(map(is_, now, self._saved))

    def replace(self, old: object, new: object) -> bool:
        """Have ``restore`` put ``new`` wherever ``old`` was. Tell whether it was anywhere."""
        is_held = any(each is old for each in self._saved)
        if is_held:
            self._saved = [new if each is old else each for each in self._saved]
        return is_held


class Variable(Snapshot):
    def __init__(self, place: Place) -> None:
        self._place = place
        self._saved = [place.get()]

    def changed(self) -> bool:
        return self._place.get() is not self._saved[0]

    def restore(self) -> None:
        self._place.set(self._saved[0])


class NewMembers(Snapshot):
    """The attributes that a run gives a class."""

    def __init__(self, kind: type) -> None:
        self._kind, self._names, self._saved = kind, set(vars(kind)), []

    def read(self) -> list[Any]:
        return [name for name in vars(self._kind).keys() - self._names if name[-1] != "_"]

    def restore(self) -> None:
        for name in self.read():
            delattr(self._kind, name)


class NewVariables(Snapshot):
    """The variables that a run gives a module, and that the code reads."""

    def __init__(self, module: ModuleType, survey: Survey) -> None:
        self._module, self._survey, self._saved = module, survey, []
        self._names = set(vars(module))

    def read(self) -> list[Any]:
        if self._names.issuperset(vars(self._module)):
            return []
        return list(filter(self._survey.is_read, own_names(self._module) - self._names))

    def restore(self) -> None:
        for name in self.read():
            del vars(self._module)[name]


class Items(Snapshot):
    def __init__(self, container: Any) -> None:
        self._container = container
        self._saved = list(self.read())

    def read(self) -> Any:
        held = self._container
        if isinstance(held, dict):
            return [*held, *held.values()]
        return held if type(held) is list else list(held)

    def restore(self) -> None:
        held, saved = self._container, self._saved
        held.clear()
        if isinstance(held, dict):
            for key, item in zip(saved, saved[len(saved) // 2 :], strict=False):
                held[key] = item
        elif isinstance(held, set):
            held.update(saved)
            self._saved = self.read()  # in their new order
        else:
            held.extend(saved)


class Attributes(Snapshot):
    def __init__(self, value: object, survey: Survey) -> None:
        self._value = value
        held = _parts.attributes(value)
        self._spared = {name for name, item in held.items() if survey.outlives(name, item)}
        self._saved = self.read()

    def read(self) -> list[Any]:
        held = _parts.attributes(self._value)
        for name in self._spared:
            held.pop(name, None)
        return [*held, *held.values()]

    def restore(self) -> None:
        value, saved = self._value, self._saved
        wanted = dict(zip(saved, saved[len(saved) // 2 :], strict=False))
        own = getattr(value, "__dict__", {})
        for name in _parts.attributes(value).keys() - wanted.keys() - self._spared:
            own.pop(name) if name in own else object.__delattr__(value, name)
        for name, item in wanted.items():
            if inspect.ismemberdescriptor(getattr(type(value), name, None)):
                object.__setattr__(value, name, item)
            else:
                own[name] = item
        self._saved = self.read()


class Array(Snapshot):
    def __init__(self, array: Any) -> None:
        self._array, self._copy, self._saved = array, array.copy(), []

    def changed(self) -> bool:
        now, was = self._array, self._copy
        if now.shape != was.shape or now.dtype.hasobject or now.itemsize not in (1, 2, 4, 8):
            return bool(now.shape != was.shape or now.tobytes() != was.tobytes())
        bits = f"u{now.itemsize}"  # NaN must equal itself.
        return not np.array_equal(now.view(bits), was.view(bits))

    def restore(self) -> None:
        if self._array.shape != self._copy.shape:
            self._array.resize(self._copy.shape, refcheck=False)
        self._array[...] = self._copy


class Position(Snapshot):
    """A file that is open for reading."""

    def __init__(self, file: Any) -> None:
        self._file, self._saved = file, []
        self._start = self._tell()

    def _tell(self) -> object:
        with suppress(OSError, ValueError):
            return self._file.tell()
        return None

    def changed(self) -> bool:
        return self._tell() != self._start

    def restore(self) -> None:
        self._file.seek(self._start)


class Pickled:
    """An object whose state shows only in its pickle.

    The pickle refers to the objects in ``exposed``, which have snapshots of their own, and to
    code and services. A copy of a global generator, say, would no longer follow its seeding.
    """

    def __init__(self, value: Any, name: str, exposed: dict[int, Any]) -> None:
        self.name = name
        self._exposed = exposed
        self.follow(value)

    def follow(self, value: Any) -> None:
        self.value = value
        self._saved = self._read()
        self._was_started = _is_started(value)

    def changed(self) -> bool:
        if self._saved is None and isinstance(self.value, Iterator):
            return _is_started(self.value) or self._was_started  # It cannot tell.
        return self._saved is not None and self._read() != self._saved

    def copy(self) -> Any:
        assert self._saved is not None
        with catch_warnings(action="ignore", category=DeprecationWarning):  # of itertools
            return _Unpickler(self._saved, self._exposed).load()

    def restore(self) -> bool:
        """Restore the object in place, if it allows that."""
        value = self.value
        if isinstance(value, Iterator) and not isinstance(value, io.IOBase):
            return False
        was, now = self.copy().__reduce_ex__(4), value.__reduce_ex__(4)
        if isinstance(value, np.random.Generator):
            value.bit_generator.state = was[1][0].state
        elif hasattr(value, "__setstate__") and was[2:] and was[2] is not None:
            if not isinstance(value, GENERATORS) and self._dumps(was[1]) != self._dumps(now[1]):
                return False
            value.__setstate__(was[2])
        else:
            return False
        self.follow(value)
        return True

    def _read(self) -> bytes | None:
        if isinstance(self.value, random.SystemRandom):
            return None
        try:
            return self._dumps(self.value)
        except Exception:
            return None

    def _dumps(self, value: object) -> bytes:
        buffer = io.BytesIO()
        own, exposed = id(self.value), self._exposed

        def refer(part: object) -> int | None:
            kind = type(part)
            if kind in _parts.ATOMS or kind is tuple or (key := id(part)) == own:
                return None
            if key not in exposed:
                if kind in _parts.BUILT_IN or not (
                    isinstance(part, FunctionType | type) or _parts.is_service(part)
                ):
                    return None
                exposed[key] = part
            return key

        _Pickler(buffer, refer).dump(value)
        return buffer.getvalue()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, refer: Callable[[object], int | None]) -> None:
        self._refer = refer
        super().__init__(file, protocol=4)

    def reducer_override(self, value: Any) -> Any:
        is_objects = type(value) is np.ndarray and value.dtype.hasobject
        if is_objects and _parts.ATOMS.issuperset(map(type, value.flat)):
            return pickle.loads, (pickle.dumps(value),)  # This spares a call for each string.
        if _parts.package_of(value) == "itertools":
            return as_pickled(value)
        if _parts.package_of(value) == "pandas" and not callable(value):
            reduction = as_pickled(value)
            if isinstance(reduction, tuple) and len(reduction) > 2:
                return *reduction[:2], _without_cache(reduction[2]), *reduction[3:]
        return exact_reduction(value)

    def persistent_id(self, value: object) -> int | None:
        return self._refer(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, objects: dict[int, Any]) -> None:
        self._objects = objects
        super().__init__(io.BytesIO(pickled))

    def persistent_load(self, key: int) -> object:
        return self._objects[key]


def _without_cache(state: Any) -> Any:
    """The state of an object of pandas, less what it notes merely on being read."""
    if type(state) is tuple:
        parts = tuple(map(_without_cache, state))
        # An array's state has a third part only if the array has attributes.
        return parts[:2] if len(parts) == 3 and type(parts[2]) is dict and not parts[2] else parts
    if type(state) is dict and "_cache" in state:
        return {name: part for name, part in state.items() if name != "_cache"}
    return state


def _is_started(iterator: Any) -> bool:
    return not inspect.isgenerator(iterator) or inspect.getgeneratorstate(iterator) != "GEN_CREATED"
