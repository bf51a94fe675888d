"""Guarding the models that other ranks run.

A rank may hold such a model, since its script has built it, but that copy never runs. Reading its
state would give the initial value in silence. So its class gives way to one that refuses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FunctionType, GetSetDescriptorType, MethodType
from typing import Any

from devs.model import Model
from devs.model._graph import is_immutable, role
from devs.model._variables import CONSTRUCTORS
from devs.model.base import _FIELDS
from devs.partition._objects import change_class
from devs.partition._reach import assigned_by
from devs.partition.errors import SplitError

# What the kernel reads, which is the same on every rank. A block's settings tell its senders
# whether it blocks.
_STRUCTURE = {*_FIELDS, "_child_models", "_settings", "name", "path"}
_NEVER_SETTLED = {"now", "sigma", "rng", "__dict__"}


class Guards:
    """``is_running`` tells whether a run is on.

    ``assigned`` has the attributes that any rank's code sets, and ``restructured`` the ranks whose
    models have been added, removed or rewired.
    """

    def __init__(self, is_running: Callable[[], bool]) -> None:
        self.assigned: set[str] = set()
        self.restructured: set[int] = set()
        self._is_running = is_running
        self._classes: dict[tuple[type, int], type | None] = {}
        self._owners: dict[int, str] = {}  # the path of each statistic's model, by its id

    def guard(self, thing: object, rank: int, owner: Model | None = None) -> None:
        """Guard a model, or a statistic that its ``owner`` holds."""
        key = type(thing), rank
        if key not in self._classes:
            self._classes[key] = None
            with suppress(Exception):  # Its __init_subclass__ or its metaclass may refuse.
                self._classes[key] = self._guarded(*key)
        if owner is not None:
            self._owners[id(thing)] = owner.path
        if (guarded := self._classes[key]) is not None:
            change_class(thing, guarded)

    def _guarded(self, kind: Any, rank: int) -> type:
        changing = _NEVER_SETTLED | set(_assigned(kind))

        def read(thing: Any, name: str) -> Any:
            if name in _STRUCTURE or (name[:2] == "__" and name != "__dict__"):
                return kind.__getattribute__(thing, name)
            if role(thing) and name not in changing and name not in self.assigned:
                value = kind.__getattribute__(thing, name)
                is_compiled = isinstance(getattr(kind, name, None), GetSetDescriptorType)
                if self._is_settled(value, is_compiled, rank):
                    return value
            raise self._refusal(thing, rank, f"{name!r} cannot be read")

        def write(thing: Any, name: str, value: object) -> None:
            if self._is_running():
                raise self._refusal(thing, rank, f"{name!r} cannot be set")
            kind.__setattr__(thing, name, value)

        members = {"__slots__": (), "__getattribute__": read, "__setattr__": write}
        names = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
        guarded: type = type(kind)(kind.__name__, (kind,), members | names)
        return guarded

    def _is_settled(self, value: object, is_compiled: bool, rank: int) -> bool:
        """Whether a run leaves the value as it is, given that no code assigns it anew."""
        if role(value) is not None or isinstance(value, FunctionType | MethodType):
            return True  # What these lead to is guarded in turn.
        if isinstance(value, list | dict) and value:
            roles = set(map(role, value.values() if isinstance(value, dict) else value))
            may_have_changed = self._is_running() or rank in self.restructured
            return roles == {"port"} or (roles == {"model"} and not may_have_changed)
        if isinstance(value, tuple | frozenset):
            return not is_compiled and all(self._is_settled(it, False, rank) for it in value)
        return not is_compiled and is_immutable(value)

    def _refusal(self, thing: Any, rank: int, use: str) -> SplitError:
        advice = "Use gather(), which reads each model on its own rank"
        if self._is_running():
            advice = "Send it along a coupling, or place the two models together"
        path, whose = (
            (thing.path, "its") if role(thing) else (self._owners[id(thing)], "its statistic's")
        )
        return SplitError(f"{path} runs on rank {rank}, so {whose} {use} on this one. {advice}")


def _assigned(kind: type) -> Iterator[str]:
    """The attributes that a class's methods assign, other than its constructors."""
    for base in kind.__mro__:
        for name, member in () if base.__module__.startswith("devs.model.") else vars(base).items():
            function = member.fset if isinstance(member, property) else member
            while isinstance(function, FunctionType) and hasattr(function, "__wrapped__"):
                function = function.__wrapped__
            if name not in CONSTRUCTORS and isinstance(function, FunctionType):
                yield from assigned_by(function.__code__)
