"""Walking the objects that a deep copy duplicates, without copying them."""

from __future__ import annotations

import copyreg
import datetime
import sys
import threading
import weakref
from collections.abc import Container, Iterator
from contextlib import suppress
from enum import Enum
from io import IOBase
from numbers import Number
from pathlib import PurePath
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from warnings import catch_warnings

from devs.model._views import window

SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
_IMMUTABLE = (type, ModuleType, CodeType, property, Enum, PurePath, datetime.date, datetime.tzinfo)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
# Objects of these packages show, log or synchronise. Their state is no input to a run.
SERVICES = {
    *("logging", "loguru", "structlog", "rich", "tqdm", "matplotlib", "ipykernel", "unittest"),
    *("threading", "_thread", "multiprocessing", "concurrent", "distributed", "_pytest", "_abc"),
}
_FIXED_WITH_PARTS = (tuple, frozenset, FunctionType, MethodType, BuiltinMethodType, weakref.ref)


def role(value: object) -> str | None:
    """Whether the value is a "model", a "port" or a "simulator". Those classes declare it."""
    return getattr(type(value), "_role_in_simulation", None)


def is_immutable(value: object) -> bool:
    """Whether the value cannot change, and holds nothing that can."""
    return (
        type(value) in SCALARS
        or type(value) is object  # a marker, which code tells by its identity
        or type(value) in _LOCKS  # It has no state of a run's, so copies can go on sharing it.
        or isinstance(value, _IMMUTABLE)
        or (isinstance(value, Number) and type(value).__hash__ is not None)
        or (isinstance(value, BuiltinMethodType) and is_immutable(value.__self__))
    )


def is_mutable(value: object) -> bool:
    """Whether the value itself can change, whatever it holds."""
    return not is_immutable(value) and not isinstance(value, _FIXED_WITH_PARTS)


def is_service(value: object) -> bool:
    """Whether it is a logger, an output stream or the like, which a simulation's copies share."""
    if isinstance(value, IOBase):
        return value.closed or value.writable()
    kind = type(value)
    return str(kind.__module__).partition(".")[0] in SERVICES and not hasattr(kind, "get_nowait")


def copies_itself(value: object) -> bool:
    """Whether its class has a ``__deepcopy__`` other than the kernel's."""
    method = getattr(type(value), "__deepcopy__", None)
    return method is not None and getattr(method, "__module__", None) != "devs.model._copying"


def as_pickled(value: Any) -> Any:
    """How pickle would take the value apart."""
    if type(value).__module__ == "itertools":
        with catch_warnings(action="ignore"):  # Python 3.12 deprecates pickling them.
            return value.__reduce_ex__(4)
    reducer = copyreg.dispatch_table.get(type(value))
    return reducer(value) if reducer else value.__reduce_ex__(4)


def reduced(value: Any) -> tuple[Any, ...] | None:
    """How to rebuild the value, in pickle's five parts; None if it is known by its name."""
    reduction = window(value) or as_pickled(value)
    if isinstance(reduction, str):
        return None
    make, arguments, state, items, pairs = (*of_same_class(reduction), None, None, None)[:5]
    return make, arguments, state, list(items or ()), list(pairs or ())


def of_same_class(reduction: Any) -> Any:
    """Mend a reduction whose ``__new__`` may choose another class when it gets no arguments.

    That of ``scipy.stats.Normal`` chooses the standard normal, whatever the mean was.
    """
    make, arguments, *rest = reduction
    is_bare = make is copyreg.__newobj__ and len(arguments) == 1  # type: ignore[attr-defined]
    if is_bare and isinstance(arguments[0].__new__, FunctionType):
        return new_instance, arguments, *rest
    return reduction


def new_instance(kind: Any) -> object:
    """Checkpoints refer to this by name, so it may not be renamed."""
    with suppress(TypeError):  # It needs arguments.
        if type(made := kind.__new__(kind)) is kind:  # A singleton stays one.
            return made
    return (dict if issubclass(kind, dict) else object).__new__(kind)


def walk(root: object, stop: Container[int] = ()) -> Iterator[tuple[Any, Exception | None]]:
    """Each object that ``root`` holds, but for immutable ones, and any error in taking it apart.

    Functions, and the objects whose ids are in ``stop``, are given but not entered.
    """
    seen, pending = {}, [root]
    while pending:
        value = pending.pop()
        if type(value) in SCALARS or id(value) in seen or is_immutable(value):
            continue
        seen[id(value)] = value  # keeps the temporary objects of reductions, and so their ids
        try:
            if id(value) not in stop:
                pending += contents(value)
        except Exception as error:
            yield value, error
        else:
            yield value, None


def contents(value: Any) -> list[Any]:
    """The objects that a copy of the value is made from."""
    kind = type(value)
    if kind in (list, tuple, set, frozenset):
        return list(value)
    if kind is dict:
        return [*value, *value.values()]
    if kind is FunctionType:
        return []
    if kind is MethodType:
        return [value.__self__, value.__func__]
    if isinstance(value, BuiltinMethodType):
        return [value.__self__]
    if kind is weakref.ref:
        return [value()]
    if is_table(value):
        return cells(value)
    if copies_itself(value):
        numpy = sys.modules.get("numpy")
        is_array = numpy is not None and isinstance(value, numpy.ndarray)
        return list(value.flat) if is_array and value.dtype.kind == "O" else []
    _, arguments, state, items, pairs = reduced(value) or (None, (), None, [], [])
    return [*arguments, state, *items, *pairs]


def is_table(value: object) -> bool:
    """Whether it is a DataFrame or a Series."""
    kind = type(value)
    return kind.__module__.startswith("pandas") and hasattr(kind, "iat")


def cells(value: Any) -> list[Any]:
    """The objects in a table or an array, other than numbers and strings."""
    return [it for array in object_arrays(value) for it in array.flat if type(it) not in SCALARS]


def object_arrays(value: Any) -> list[Any]:
    """The array itself, or views of a table's columns of objects."""
    if not is_table(value):
        return [value]
    if value.ndim == 1:
        return [value.to_numpy()] if value.dtype == "object" else []
    places = [place for place, dtype in enumerate(value.dtypes) if dtype == "object"]
    return [value.iloc[:, place].to_numpy() for place in places]
