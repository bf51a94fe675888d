"""Pickle the classes defined in a script or notebook by value, that is, with their code.

Plain cloudpickle has two problems here. On loading, it overwrites the methods of the original
class, which detaches that class from the script's globals. And when the script is run again, it
creates a second class that fails ``isinstance``. Saved files refer to ``own_or_new``,
``known_or_new``, ``fill`` and ``_register`` by name, so none may be renamed or removed.
"""

import io
import pickle
from collections.abc import Callable
from functools import cached_property, partial, singledispatch, singledispatchmethod
from itertools import count
from types import CellType, FunctionType
from typing import IO, Any
from weakref import WeakSet

import cloudpickle

from devs.model._captures import find_tie
from devs.model._graph import as_pickled
from devs.storage import _first_fingerprint, _parts
from devs.storage._caches import CACHED, Forward, empty_wrapper, wrap
from devs.storage._origin import lookup
from devs.storage._survey import Survey
from devs.storage.fingerprint import class_digest

_saved_here: WeakSet[type] = WeakSet()  # loading gives these very classes, and must not alter them


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output, when loaded, does not modify the loading program's classes.

    If ``lasting``, a later run of the script gets instances of its own class, provided that the
    class has the same code and reads the same values. A class that leads to any of
    ``outside_state``, the ids of what a run changes and of the code that uses it, is always new.
    """

    def __init__(self, file: IO[bytes], *, lasting: bool = False) -> None:
        super().__init__(file, protocol=5)
        self.lasting = lasting
        self.outside_state: set[int] = set()
        self._cells: dict[int, tuple[CellType, CellType]] = {}  # each with its empty stand-in

    def reducer_override(self, value: Any) -> Any:
        if type(value) is cached_property:  # it holds a lock in Python 3.11
            return cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) is count:
            return as_pickled(value)
        if type(value) is singledispatchmethod:
            return singledispatchmethod, (value.func,), {"dispatcher": value.dispatcher}
        if type(value) is CACHED and not self._goes_by_name(value):
            options = value.cache_parameters()
            return empty_wrapper, tuple(options.values()), value.__wrapped__, None, None, wrap
        if _parts.is_dispatcher(value) and not self._goes_by_name(value):
            return singledispatch, (Forward(),), dict(value.registry), None, None, _register
        reduction = super().reducer_override(value)
        if type(value) is FunctionType and reduction is not NotImplemented:
            make, (*arguments, _), *rest = reduction
            return make, (*arguments, self._empty_cells(value)), *rest
        if not isinstance(value, type) or reduction is NotImplemented or len(reduction) < 6:
            return reduction
        make, arguments, *state, setter = reduction
        if self.lasting:
            _saved_here.add(value)
        if self.lasting and self._has_state(value):
            # Even this process needs the saved copy, with its own globals.
            # cloudpickle finds the original by an id, the last argument but one.
            arguments = (*arguments[:-2], None, arguments[-1])
        else:
            make, arguments = known_or_new, (make, arguments)
            if self.lasting and (digest := class_digest(value)):
                identity = value.__module__, value.__qualname__, digest
                make, arguments = own_or_new, (*identity, make, arguments)
        return make, arguments, *state, partial(fill, setter)

    def _empty_cells(self, function: FunctionType) -> tuple[CellType, ...] | None:
        """The cells to make a function with, and to fill afterwards.

        cloudpickle would give each closure its own, and so part a variable that several share.
        """
        cells = function.__closure__ or ()
        return tuple(self._cells.setdefault(id(c), (c, CellType()))[1] for c in cells) or None

    def _has_state(self, kind: type) -> bool:
        """Whether a class's code reaches a model through a global, or else what a run changes."""
        reached = Survey(kind).objects if self.outside_state else ()
        return not self.outside_state.isdisjoint(reached) or bool(find_tie([kind], lambda _: True))

    def _goes_by_name(self, wrapper: Any) -> bool:
        module = wrapper.__module__
        is_copied = module in {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        return not is_copied and lookup(module, wrapper.__qualname__) is wrapper


def dumps(value: object) -> bytes:
    """Pickle a value for a program that has the same classes, by name where that works."""
    try:
        return pickle.dumps(value)  # several times quicker
    except Exception:
        return dumps_with_code(value)


def dumps_with_code(value: object) -> bytes:
    """Pickle a value for a program that lacks this one's script."""
    buffer = io.BytesIO()
    Pickler(buffer).dump(value)
    return buffer.getvalue()


def own_or_new(
    module: str, name: str, digest: str, make: Callable[..., type], arguments: tuple[Any, ...]
) -> type:
    own = lookup(module, name)
    # The first release's digests have no version in front.
    digest_of = _first_fingerprint.class_digest if digest.startswith("sha256:") else class_digest
    return own if isinstance(own, type) and digest_of(own) == digest else make(*arguments)


def known_or_new(make: Callable[..., type], arguments: tuple[Any, ...]) -> type:
    """cloudpickle would define an empty class first, which ``__init_subclass__`` may register."""
    known: type | None = cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID.get(arguments[-2])
    return make(*arguments) if known is None else known


def fill(setter: Callable[[type, Any], object], kind: type, state: Any) -> None:
    if kind not in _saved_here and lookup(kind.__module__, kind.__qualname__) is not kind:
        setter(kind, state)


def _register(dispatcher: Any, registry: dict[type, Callable[..., Any]]) -> None:
    wrap(dispatcher, registry[object])
    for kind, function in registry.items():
        dispatcher.register(kind, function)
