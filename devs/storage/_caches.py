"""Reading and making the wrappers of ``functools.cache`` and ``lru_cache``.

Saved files refer to ``Forward``, ``empty_wrapper`` and ``wrap`` by name.
"""

import gc
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, update_wrapper
from typing import Any

CACHED = type(cache(len))
Entry = tuple[tuple[Any, ...], dict[str, Any], Any]  # arguments, keywords, result


class Forward:
    """Stands in for a function while its wrapper is made, since the function may refer to that."""

    function: Callable[..., Any]

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)


def empty_wrapper(maxsize: int | None, typed: bool) -> Any:
    return lru_cache(maxsize, typed)(Forward())


def wrap(wrapper: Any, function: Callable[..., Any], held: Iterable[Entry] = ()) -> None:
    """Give a wrapper around a ``Forward`` its function, and results to start with."""
    forward = vars(wrapper).setdefault("_forward", wrapper.__wrapped__)
    for arguments, keywords, result in held:
        forward.function = lambda *_, _result=result, **__: _result
        wrapper(*arguments, **keywords)
    forward.function = function
    update_wrapper(wrapper, function)


def entries(wrapper: Any) -> list[Entry]:
    """What a cache holds. Only the garbage collector's view of it tells."""
    size, options = wrapper.cache_info().currsize, wrapper.cache_parameters()
    if not size:
        return []
    held = [
        each
        for each in gc.get_referents(wrapper)
        if getattr(each, "__name__", "") != "_lru_list_elem"
    ]
    if options["maxsize"] is None:
        pairs = next(each for each in held if type(each) is dict).items()
    else:
        start = held[0] is CACHED
        pairs = zip(*(held[start + half : start + 2 * size : 2] for half in (0, 1)), strict=True)  # type: ignore[assignment]
    return [(*_call(key, options["typed"]), result) for key, result in pairs]


def _call(key: Any, typed: bool) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """A key is the arguments; then a marker, names and values; and if ``typed``, the types."""
    if type(key) is not tuple:
        return (key,), {}
    marker = next((place for place, part in enumerate(key) if type(part) is object), None)
    if marker is None:
        return key[: len(key) // 2] if typed else key, {}
    count = (len(key) - 1 - 2 * marker) // 3 if typed else (len(key) - 1 - marker) // 2
    named = key[marker + 1 : marker + 1 + 2 * count]
    return key[:marker], dict(zip(named[::2], named[1::2], strict=True))
