"""Guarding the models that other ranks run.

A rank may hold such a model, since its script has built it, but that copy never runs. Reading its
state would give the initial value in silence. So its class gives way to one that refuses.
"""

from __future__ import annotations

import dis
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MethodType
from typing import Any

from devs.model import Model
from devs.model._graph import is_immutable, role
from devs.model._variables import CONSTRUCTORS
from devs.model.base import _FIELDS
from devs.partition._objects import change_class
from devs.partition.errors import SplitError

# The structure is the same on every rank. A block's settings tell its senders whether it blocks.
_STRUCTURE = {*_FIELDS, "_child_models", "_settings", "name", "path", "children"}
_NEVER_SETTLED = {"now", "sigma", "rng", "__dict__"}


class Guards:
    """Makes one guarded class for each class and rank. ``is_running`` tells if a run is on."""

    def __init__(self, is_running: Callable[[], bool]) -> None:
        self._is_running = is_running
        self._classes: dict[tuple[type, int], type | None] = {}

    def guard(self, model: Model, rank: int) -> None:
        key = type(model), rank
        if key not in self._classes:
            self._classes[key] = None
            with suppress(Exception):  # Its __init_subclass__ or its metaclass may refuse.
                self._classes[key] = self._guarded(*key)
        if (guarded := self._classes[key]) is not None:
            change_class(model, guarded)

    def _guarded(self, kind: Any, rank: int) -> type:
        changing = _NEVER_SETTLED | set(_assigned(kind))
        is_running = self._is_running

        def refusal(model: Model, use: str) -> SplitError:
            advice = "Use gather(), which reads each model on its own rank"
            if is_running():
                advice = "Send it along a coupling, or place the two models together"
            return SplitError(f"{model.path} runs on rank {rank}, so {use} on this one. {advice}")

        def read(model: Model, name: str) -> Any:
            if name not in changing:
                value = kind.__getattribute__(model, name)
                is_field = not isinstance(getattr(kind, name, None), _COMPILED)
                if name in _STRUCTURE or name[:2] == "__" or _is_settled(value, is_field):
                    return value
            raise refusal(model, f"its {name!r} cannot be read")

        def write(model: Model, name: str, value: object) -> None:
            if is_running():
                raise refusal(model, f"its {name!r} cannot be set")
            kind.__setattr__(model, name, value)

        members = {"__slots__": (), "__getattribute__": read, "__setattr__": write}
        names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
        guarded: type = type(kind)(kind.__name__, (kind,), members | names)
        return guarded


_COMPILED = type(vars(FunctionType)["__code__"])  # the descriptor of a compiled class's field


def _is_settled(value: object, is_field: bool) -> bool:
    """Whether a run leaves the value as it is, given that no method assigns it anew."""
    if role(value) is not None or isinstance(value, FunctionType | MethodType):
        return True  # What these lead to is guarded in turn.
    if isinstance(value, list | dict) and value:
        return all(map(role, value.values() if isinstance(value, dict) else value))
    if isinstance(value, tuple | frozenset):
        return is_field and all(_is_settled(item, True) for item in value)
    return is_field and is_immutable(value)


def _assigned(kind: type) -> Iterator[str]:
    """The attributes that a class's methods assign, other than its constructors."""
    pending = [
        code
        for base in kind.__mro__
        if not base.__module__.startswith("devs.model.")
        for name, member in vars(base).items()
        if name not in CONSTRUCTORS and (code := _code_of(member))
    ]
    while pending:
        code = pending.pop()
        pending += [each for each in code.co_consts if isinstance(each, CodeType)]
        for step in dis.get_instructions(code):
            if step.opname == "STORE_ATTR" and step.argval not in _STRUCTURE:
                yield step.argval


def _code_of(member: Any) -> CodeType | None:
    function = member.fset if isinstance(member, property) else member
    while isinstance(function, FunctionType) and hasattr(function, "__wrapped__"):
        function = function.__wrapped__
    return function.__code__ if isinstance(function, FunctionType) else None
