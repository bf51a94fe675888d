"""Objects that are windows on another, such as an array's slice or a dict's ``values()``.

Pickle and ``copy.deepcopy`` freeze what a window shows. In a fork or a checkpoint it has to look
on the copy of its subject. Checkpoints refer to ``array_view`` by name, so it may not be renamed.
"""

from __future__ import annotations

import gc
import sys
import weakref
from collections.abc import Iterable
from itertools import pairwise
from operator import methodcaller
from types import MappingProxyType
from typing import Any

Reduction = tuple[Any, tuple[Any, ...]]

_DICT_VIEWS: dict[type, Any] = {
    MappingProxyType: MappingProxyType,
    **{type(getattr({}, name)()): methodcaller(name) for name in ("keys", "values", "items")},
}
DICT_VIEWS = tuple(_DICT_VIEWS)


def window(value: Any) -> Reduction | None:
    """How to make a dict's view, or a weak proxy of a model or port, again from its subject."""
    kind = type(value)
    if kind in _DICT_VIEWS:
        return _DICT_VIEWS[kind], tuple(gc.get_referents(value))
    if kind in weakref.ProxyTypes and hasattr(value, "_role_in_simulation"):
        return weakref.proxy, (value.__reduce_ex__.__self__,)
    return None


def is_array(value: object) -> bool:
    """Whether the value is a plain NumPy array. It does not import NumPy."""
    return type(value) is getattr(sys.modules.get("numpy"), "ndarray", None)


def owner_of(array: Any) -> Any:
    """The array that has the memory of a view. Any other value is its own owner."""
    while is_array(array) and is_array(array.base):
        array = array.base
    return array


def shared_views(values: Iterable[Any]) -> dict[int, Reduction]:
    """How to make each view again, by its id, where arrays among ``values`` overlap.

    Any other view is best copied alone, since its owner may be far larger.
    """
    families: dict[int, dict[int, Any]] = {}
    for array in filter(is_array, values):
        if array.size:
            families.setdefault(id(owner_of(array)), {})[id(array)] = array
    return {
        key: reduction
        for family in families.values()
        if len(family) > 1 and _any_overlap(family.values())
        for key, array in family.items()
        if (reduction := _as_view(array))
    }


def array_view(
    owner: Any,
    offset: int,
    shape: tuple[int, ...],
    strides: tuple[int, ...],
    dtype: Any,
    is_writeable: bool,
) -> Any:
    import numpy as np

    flat = owner.ravel("K")
    if dtype.hasobject:  # NumPy makes no such array from a buffer
        view = flat[offset // dtype.itemsize :][: np.prod(shape, dtype=int)].reshape(shape)
    else:
        view = np.ndarray(shape, dtype, flat, offset, strides)
    view.flags.writeable = is_writeable
    return view


def _as_view(array: Any) -> Reduction | None:
    owner, is_writeable = owner_of(array), array.flags.writeable
    if (
        owner is array
        or not (owner.flags.forc and owner.dtype.isnative)  # a copy would be laid out otherwise
        or (is_writeable and not owner.flags.writeable)
        or (owner.dtype.hasobject and not (array.dtype == owner.dtype and array.flags.c_contiguous))
    ):
        return None
    offset = _address(array) - _address(owner)
    return array_view, (owner, offset, array.shape, array.strides, array.dtype, is_writeable)


def _any_overlap(arrays: Iterable[Any]) -> bool:
    return any(one[1] > other[0] for one, other in pairwise(sorted(map(_extent, arrays))))


def _extent(array: Any) -> tuple[int, int]:
    spans = [(size - 1) * stride for size, stride in zip(array.shape, array.strides, strict=True)]
    low = _address(array) + sum(span for span in spans if span < 0)
    return low, low + sum(map(abs, spans)) + array.itemsize


def _address(array: Any) -> int:
    return int(array.__array_interface__["data"][0])
