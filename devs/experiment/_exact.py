"""Exact copies of the objects that pickle would rebuild wrongly, or not at all."""

import copyreg
from functools import lru_cache
from inspect import ismemberdescriptor
from types import FunctionType
from typing import Any

from devs.model._graph import new_instance
from devs.storage import _parts

_PICKLE_HOOKS = {
    *("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__"),
    *("__getnewargs__", "__getnewargs_ex__"),
}


def exact_reduction(value: Any) -> Any:
    """Reduce an object that says nothing about pickling, and that pickle would rebuild wrongly.

    Its ``__new__`` may choose a class by the arguments, as that of ``scipy.stats.Normal`` does;
    its ``__getattr__`` may need the attributes; or it may be a dict that is its own ``__dict__``.
    """
    kind: Any = type(value)
    if not _pickles_by_default(kind) or kind in copyreg.dispatch_table:
        return NotImplemented
    is_own = isinstance(value, dict) and kind.__dictoffset__ != 0 and vars(value) is value
    if not (is_own or isinstance(kind.__new__, FunctionType) or hasattr(kind, "__getattr__")):
        return NotImplemented
    state = {} if is_own else _parts.attributes(value)
    items = iter(dict.items(value)) if isinstance(value, dict) else None
    return _own_dict if is_own else new_instance, (kind,), state, None, items, _set_attributes


@lru_cache(maxsize=1024)
def _pickles_by_default(kind: type) -> bool:
    own = [base for base in kind.__mro__ if base not in (object, dict)]
    return _parts.is_plain(kind) and not any(
        base in _parts.CONTAINERS or _PICKLE_HOOKS & vars(base).keys() for base in own
    )


def _own_dict(kind: type) -> object:
    made = new_instance(kind)
    object.__setattr__(made, "__dict__", made)
    return made


def _set_attributes(value: object, state: dict[str, Any]) -> None:
    for name, item in state.items():
        if ismemberdescriptor(getattr(type(value), name, None)):
            object.__setattr__(value, name, item)
        else:
            object.__getattribute__(value, "__dict__")[name] = item
