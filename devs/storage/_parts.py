"""What an object consists of, for the code that follows, compares or restores objects."""

import copyreg
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import io
import os
import random
import re
import types
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

from devs.model._graph import SERVICES, as_pickled
from devs.storage._caches import CACHED
from devs.storage._origin import is_devs, is_users

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
NUMBERS = frozenset({int, float, bool})
BUILT_IN = frozenset({list, tuple, dict, set, frozenset})
CONTAINERS = (list, tuple, dict, set, frozenset, deque)
# The generators behind the functions of random and numpy.random.
GLOBAL_RANDOM: Any = random.random.__self__  # type: ignore[attr-defined]
GLOBAL_NUMPY: Any = np.random.random.__self__  # type: ignore[attr-defined]

_IMMUTABLE = (
    *(np.generic, np.dtype, PurePath, re.Pattern, decimal.Decimal, fractions.Fraction),
    *(datetime.date, datetime.time, datetime.timedelta, datetime.tzinfo),
)
_DESCRIPTORS = (types.MemberDescriptorType, types.GetSetDescriptorType)
_CLASS_NOTES = {
    *("__module__", "__qualname__", "__doc__", "__dict__", "__weakref__", "__firstlineno__"),
    *("__static_attributes__", "__annotations__", "__annotate_func__", "__annotations_cache__"),
    *("__slotnames__", "__orig_bases__", "__parameters__", "__type_params__", "__signature__"),
    *("__abstractmethods__", "__protocol_attrs__", "__class_vars__", "_abc_impl"),
    *("_value2member_map_", "_member_map_", "_member_names_", "_hashable_values_"),
    *("_all_bits_", "_flag_mask_", "_singles_mask_"),
    "_jit_compilation",  # which changes no result
}


class Opaque(Exception):
    """The object does not reveal its state."""


def package_of(value: object) -> str:
    return str(type(value).__module__).partition(".")[0]


def is_hidden(value: object) -> bool:
    """Whether the value is a proxy that does not even answer ``isinstance``."""
    try:
        return not isinstance(value.__class__, type)
    except Exception:
        return True


def is_service(value: Any) -> bool:
    """Whether the value is a logger, a lock, an output stream or the like."""
    if value is GLOBAL_RANDOM or value is GLOBAL_NUMPY or value is os.environ:
        return True  # Each of these is looked after separately.
    kind = type(value)
    if issubclass(kind, io.IOBase) and not issubclass(kind, io.StringIO | io.BytesIO):
        return value.closed or value.writable() or not value.seekable()
    return (
        package_of(value) in SERVICES and not is_users(kind.__module__)
    ) or f"{kind.__module__}.{kind.__name__}" in (
        "_csv.writer",
        "csv.DictWriter",
        "devs.experiment.workers.Workers",
    )


def is_immutable(value: object) -> bool:
    return isinstance(value, _IMMUTABLE) and not is_users(type(value).__module__)


def is_spline(value: object) -> bool:
    """Whether the value is one of SciPy's ``UnivariateSpline`` classes."""
    return package_of(value) == "scipy" and {"_data", "_eval_args"} <= attributes(value).keys()


def is_dispatcher(value: object) -> bool:
    """Whether the value was made by ``functools.singledispatch``."""
    return (
        isinstance(value, types.FunctionType)
        and value.__globals__ is vars(functools)
        and hasattr(value, "registry")
    )


def class_members(kind: type) -> dict[str, Any]:
    """What a class defines, without its documentation and what Python derives from the rest."""
    return {
        name: member
        for name, member in vars(kind).items()
        if name not in _CLASS_NOTES
        and not isinstance(member, _DESCRIPTORS)
        and (not name.startswith("__pydantic") or name == "__pydantic_fields__")
        and not (isinstance(kind, enum.EnumType) and name in kind.__members__)
        and not (isinstance(member, enum.Enum) and type(member) is kind)
    }


def attributes(value: object) -> dict[str, Any]:
    """An instance's attributes, in its ``__dict__`` and its slots."""
    if type(value) is types.FunctionType:
        return vars(value).copy()
    found = {}
    with suppress(AttributeError, TypeError):
        found.update(object.__getattribute__(value, "__dict__"))
    for name in copyreg._slotnames(type(value)):  # type: ignore[attr-defined]
        with suppress(AttributeError):
            found[name] = object.__getattribute__(value, name)
    return found


def is_plain(kind: type) -> bool:
    """Whether an instance's whole state is in its attributes and, for a container, its items."""
    return _is_plain(kind.__mro__)


@functools.lru_cache(maxsize=1024)
def _is_plain(ancestors: tuple[type, ...]) -> bool:
    bases = (object, types.SimpleNamespace, *CONTAINERS)
    immutable, made_at_run_time = 1 << 8, 1 << 9
    return all(
        base in bases
        or base.__module__ in ("collections", "typing")
        or (
            base.__flags__ & (immutable | made_at_run_time) == made_at_run_time
            and not isinstance(vars(base).get("__new__"), types.BuiltinFunctionType)
        )
        for base in ancestors
    )


def is_opaque(value: object) -> bool:
    """Whether the value has state that only its pickle shows."""
    if isinstance(value, (*CONTAINERS, enum.Enum, bytearray)) or wrapped(value) is not None:
        return False
    if isinstance(value, types.BuiltinFunctionType | types.MethodWrapperType):
        return isinstance(value.__self__, Iterator)  # as in count().__next__
    if is_immutable(value) or type(value) is np.ndarray or type(value) is np.ufunc:
        return False
    return not is_plain(type(value)) or package_of(value) == "pandas"


def items(value: Any) -> list[Any]:
    """A container's items. Those of a dict are a key, its value, the next key, and so on."""
    if isinstance(value, dict | types.MappingProxyType):
        return [part for pair in value.items() for part in pair]
    return list(value) if isinstance(value, CONTAINERS) else []


def parts(value: Any) -> tuple[list[Any], dict[str, Any]]:
    """The unnamed and the named parts of any object but a module, a class or a function."""
    kind = type(value)
    if isinstance(value, np.ndarray) and kind.__module__ == "numpy":
        return value.ravel().tolist() if value.dtype.hasobject else [], {}
    if isinstance(value, enum.Enum):
        named = {key: item for key, item in vars(value).items() if not key.startswith("_")}
        return [value.name, value.value], named
    if (held := wrapped(value)) is not None:
        return held, {}
    if isinstance(value, CONTAINERS):
        extras = [
            getattr(value, name) for name in ("default_factory", "maxlen") if hasattr(kind, name)
        ]
        return items(value) + extras, attributes(value)
    if is_plain(kind) and is_users(kind.__module__):
        return [], attributes(value)
    if is_devs(package_of(value)) and hasattr(kind, "model_fields"):
        # Leave out the defaults, since a later release may have more of them.
        fields = kind.model_fields.items()
        return [], {
            name: getattr(value, name)
            for name, field in fields
            if getattr(value, name) != field.get_default(call_default_factory=True)
        }
    return _reduced(value), {}


def wrapped(value: Any) -> list[Any] | None:
    """The parts of the standard library's wrappers, which pickle by name or not at all."""
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.BuiltinMethodType) and value.__name__ == "append":
        return ["append"]  # It only adds to a record.
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset, value.fdel]
    if isinstance(value, functools.partial | functools.partialmethod):
        return [value.func, value.args, value.keywords]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, functools.singledispatchmethod):
        return [value.dispatcher]
    if isinstance(value, dataclasses.Field):
        names = "name default default_factory init hash compare metadata kw_only"
        return [getattr(value, name) for name in names.split()]
    if isinstance(value, types.MappingProxyType):
        return items(value)
    if isinstance(value, weakref.ref):
        return [value()]
    if isinstance(value, weakref.WeakKeyDictionary | weakref.WeakValueDictionary):
        return items(dict(value))
    if isinstance(value, io.IOBase) and hasattr(value, "name"):
        with suppress(OSError):
            return [value.name, value.tell()]
    if isinstance(value, np.lib.npyio.NpzFile) and (archive := value.zip) is not None:
        return [archive.filename, *(f"{each.filename} {each.CRC}" for each in archive.infolist())]
    if type(value).__name__ == "_tuplegetter":
        return [value.__reduce__()[1][0]]
    if callable(value) and not is_users(type(value).__module__):
        held = getattr(value, "__dict__", {})
        if "__wrapped__" in held and (type(value) is CACHED or package_of(value) == "numba"):
            return [held["__wrapped__"]]
    return None


def _cells(column: Any) -> Any:
    """What a column or an index of pandas holds, where possible without an object for each row."""
    array = getattr(column, "array", column)
    for name in ("asi8", "codes"):
        if hasattr(type(array), name):
            return getattr(array, name)
    return [array.left, array.right] if hasattr(type(array), "left") else np.asarray(array)


def _reduced(value: Any) -> list[Any]:
    """What pickle would keep of an object."""
    if package_of(value) == "pandas" and hasattr(value, "to_numpy"):
        # Their pickles depend on how pandas has arranged the columns in memory.
        if hasattr(value, "columns"):
            return [
                value.columns,
                value.index,
                [column.array for _, column in value.items()],
                value.attrs,
            ]
        if hasattr(type(value), "levels"):
            return [value.names, value.levels, value.codes]
        dtype = value.dtype
        labels = [getattr(value, name, None) for name in ("names", "index", "name", "freqstr")]
        order = [getattr(dtype, name, None) for name in ("categories", "ordered")]
        return [str(dtype), *labels, *order, _cells(value)]
    if is_spline(value):
        # The rest of a UnivariateSpline's data is working memory, which is never initialised.
        return [value._data[:7], value.get_knots(), value.get_coeffs(), value.ext]
    try:
        reduced = as_pickled(value)
    except Exception as error:
        raise Opaque from error
    if isinstance(reduced, str):
        owner = getattr(value, "__module__", None)
        inner = getattr(value, "__dict__", {}).get("__wrapped__")
        return [str(owner).partition(".")[0], reduced, inner if is_users(owner) else None]
    streams = [None if each is None else list(each) for each in reduced[3:5]]
    state = reduced[2] if len(reduced) > 2 else None
    if isinstance(state, dict) and "__doc__" in state:
        state = {key: item for key, item in state.items() if key != "__doc__"}
    maker = reduced[0] if isinstance(value, Iterator) or not is_plain(type(value)) else None
    return [getattr(maker, "__self__", None), reduced[1], state, *streams]
