"""The data that runs share, and how to put it back as it was before them.

Objects are restored in place, so that they keep their identity.
"""

import io
from collections import deque
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from devs import Model, Simulator
from devs.experiment._snapshots import (
    GENERATORS,
    Array,
    Attributes,
    Items,
    NewMembers,
    Pickled,
    Position,
    Snapshot,
    Variable,
)
from devs.experiment.errors import ExperimentError
from devs.storage import _parts
from devs.storage._origin import is_users
from devs.storage._survey import Inside, Survey

_MUTABLE = (list, dict, set, deque, bytearray)


class SharedState:
    """A snapshot of the variables and objects that a survey has found."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._snapshots: list[Snapshot] = [
            Variable(place)
            for place in survey.places.values()
            if not survey.outlives(place.name, place.get(), place.holder)
        ]
        self._opaque: list[Pickled] = []
        exposed = {
            key: value
            for key, (value, name) in survey.objects.items()
            if not isinstance(name, Inside)
        }
        for key, value in list(exposed.items()):
            self._watch(value, survey.objects[key][1], exposed)

    def changed(self) -> bool:
        for each in self._snapshots:
            if each.changed():
                return True
        return any(map(Pickled.changed, self._opaque)) if self._opaque else False

    def restore(self) -> ExperimentError | None:
        """Undo the changes. Return an error if one of them cannot be undone."""
        for opaque in self._opaque:
            if opaque.changed() and (advice := self._restore(opaque)):
                return ExperimentError(
                    f"runs share the {type(opaque.value).__name__} in {opaque.name} and change "
                    f"it, so each run's value would depend on the runs before it. {advice}"
                )
        for each in self._snapshots:
            if each.changed():
                each.restore()
        return None

    def _restore(self, opaque: Pickled) -> str | None:
        value = opaque.value
        if isinstance(value, GENERATORS) and opaque.name not in self._survey.uses.reseeded:
            return "Make the generator inside the function, from its seed"
        if isinstance(value, Model | Simulator):
            return "Build the model inside the function"
        with suppress(Exception):
            if opaque.restore():
                return None
            copy = opaque.copy()
            holders = [each for each in self._snapshots if each.replace(value, copy)]
            if holders and not self._is_held_for_good(value):
                opaque.follow(copy)
                return None
        return "Make it inside the function, or share a list"

    def _is_held_for_good(self, value: object) -> bool:
        """Whether something that cannot be given a copy instead holds the value."""
        for holder, name in self._survey.objects.values():
            held = holder if isinstance(holder, tuple | frozenset) else _parts.wrapped(holder)
            if not isinstance(name, Inside) and any(each is value for each in held or ()):
                return True
        return False

    def _watch(self, value: Any, name: str, exposed: dict[int, Any]) -> None:
        add = self._snapshots.append
        if type(value) in _parts.BUILT_IN:
            if isinstance(value, _MUTABLE):
                add(Items(value))
        elif isinstance(value, type):
            if is_users(value.__module__):
                add(NewMembers(value))
        elif isinstance(value, FunctionType):
            if is_users(value.__module__):
                add(Attributes(value, self._survey))
        elif isinstance(value, ModuleType) or _parts.is_service(value):
            pass
        elif isinstance(value, io.IOBase) and hasattr(value, "name"):
            add(Position(value))
        elif isinstance(value, np.ndarray) and type(value).__module__ == "numpy":
            if value.flags.writeable:
                add(Array(value))
        elif isinstance(value, Model | Simulator) or _parts.is_opaque(value):
            self._opaque.append(Pickled(value, name, exposed))
        elif not _parts.is_immutable(value) and _parts.wrapped(value) is None:
            if isinstance(value, _MUTABLE):
                add(Items(value))
            if type(value) not in _parts.CONTAINERS:
                add(Attributes(value, self._survey))
