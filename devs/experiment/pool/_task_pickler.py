"""Pickling the user's functions with their code, to run with the globals of a worker's modules."""

import io
import os
import sys
import threading
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any

from devs.experiment._exact import exact_reduction
from devs.model._views import Reduction
from devs.storage import _caches, _parts
from devs.storage._origin import (
    home,
    is_users,
    is_users_function,
)
from devs.storage._survey import Place
from devs.storage.pickling import Pickler

LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
_FUNCTION_STATE = ("name", "qualname", "module", "doc", "defaults", "kwdefaults", "dict")
_warm: dict[tuple[object, ...], Any] = {}  # In a worker: the caches of earlier tasks.


@dataclass
class Choices:
    """What goes by name, and what by value. Objects are given by their identities."""

    imported: set[str]  # the user's modules that the worker imports
    copied: set[str]  # those that get stand-ins
    locks: set[int]  # the locks that are made anew
    views: dict[int, Reduction]  # the arrays that overlap another
    by_name: set[int] = field(default_factory=set)  # functions whose closures do not pickle
    cold: set[int] = field(default_factory=set)  # caches whose contents do not pickle


class TaskPickler(Pickler):
    def __init__(self, file: io.BytesIO, choices: Choices) -> None:
        super().__init__(file)
        self._choices = choices
        for name in filter(is_users, choices.copied):
            self.globals_ref[id(vars(sys.modules[name]))] = _Globals(sys.modules[name])

    def namespace(self, scope: dict[str, Any]) -> Any:
        """The dict that cloudpickle gives to the functions with these globals."""
        return self.globals_ref.setdefault(id(scope), _identity(scope))

    def reducer_override(self, value: Any) -> Any:
        choices, kind = self._choices, type(value)
        if id(value) in choices.by_name:
            return value.__qualname__
        if id(value) in choices.locks:
            return _new_lock, (LOCKS[kind] is threading.RLock,)
        if value is _parts.GLOBAL_RANDOM or value is _parts.GLOBAL_NUMPY:
            return _global_generator, (value is _parts.GLOBAL_NUMPY,)
        if view := choices.views.get(id(value)):
            return view
        if value is os.environ:
            return getattr, (os, "environ")
        if kind is ModuleType and value.__name__ in choices.copied and is_users(value.__name__):
            return _stand_in, (value.__name__, _identity(vars(value)))
        if kind is _caches.CACHED and is_users(value.__module__):
            held = [] if id(value) in choices.cold else _caches.entries(value)
            options = tuple(value.cache_parameters().values())
            key = (value.__module__, value.__qualname__) if "<" not in value.__qualname__ else None
            return _cache, (key, options), (value.__wrapped__, held), None, None, _fill_cache
        if kind is FunctionType and not _parts.is_dispatcher(value):
            return self._function(value)
        reduction = super().reducer_override(value)
        return exact_reduction(value) if reduction is NotImplemented else reduction

    def _goes_by_name(self, wrapper: Any) -> bool:
        return not is_users(wrapper.__module__) and super()._goes_by_name(wrapper)

    def _function(self, function: FunctionType) -> Any:
        module = home(function)
        if is_users_function(function):
            goes_home = module is not None and module.__name__ in self._choices.imported
        else:  # A library's wrapper around a function of the user's goes by value, like that.
            goes_home = module is not None and is_users(function.__module__)
        if goes_home:
            state = {key: getattr(function, f"__{key}__") for key in _FUNCTION_STATE}
            state["annotations"] = function.__annotations__
            held = [Place(cell, "").get() for cell in function.__closure__ or ()]
            arguments = function.__code__, module, self._empty_cells(function)
            return _function, arguments, (state, held), None, None, _fill_function
        return super().reducer_override(function)


class _Globals:
    """Unpickles as the globals of a module."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def _identity(scope: dict[str, Any]) -> dict[str, Any]:
    names = "__package__", "__name__", "__file__"
    path = {"__path__": list(scope["__path__"])} if "__path__" in scope else {}
    return {name: scope[name] for name in names if name in scope} | path


# These rebuild objects in a worker.


def _new_lock(is_reentrant: bool) -> object:
    return threading.RLock() if is_reentrant else threading.Lock()


def _global_generator(is_numpy: bool) -> object:
    return _parts.GLOBAL_NUMPY if is_numpy else _parts.GLOBAL_RANDOM


def _stand_in(name: str, attributes: dict[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(attributes)
    return module


def _cache(key: tuple[str, str] | None, options: tuple[Any, ...]) -> object:
    fresh = _caches.empty_wrapper(*options)
    return fresh if key is None else _warm.setdefault((*key, *options), fresh)


def _fill_cache(wrapper: Any, state: tuple[Any, list[_caches.Entry]]) -> None:
    if state[1] or vars(wrapper).get("_was_filled"):
        wrapper.cache_clear()
    wrapper._was_filled = bool(state[1])
    _caches.wrap(wrapper, *state)


def _function(code: CodeType, module: ModuleType, cells: Any) -> FunctionType:
    return FunctionType(code, vars(module), closure=cells)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], list[Any]]) -> None:
    attributes, held = state
    for key, value in attributes.items():
        setattr(function, f"__{key}__", value)
    for cell, value in zip(function.__closure__ or (), held, strict=True):
        Place(cell, "").set(value)
