"""The data that runs share, and how to put it back as it was before them.

Objects are restored in place, so that they keep their identity.
"""

import io
import warnings
from collections import deque
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import count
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
    NewVariables,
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
_RESTARTED = (count, io.IOBase)
_OWN_SEED = "Make the generator inside the function, from its seed"


class SharedState:
    """A snapshot of the variables and objects that a survey has found.

    ``parameters`` has the ids of what the grid holds. Any other iterator may be meant to give each
    run the same values, or the next ones. So it is not put back: if the experiment ``is_loop`` it
    carries on, as does a random generator, and otherwise a run that advances it is refused.
    """

    def __init__(
        self, survey: Survey, parameters: Container[int] = (), is_loop: bool = False
    ) -> None:
        self._survey, self._parameters, self._is_loop = survey, parameters, is_loop
        self._carried: list[Pickled] = []
        self._snapshots: list[Snapshot] = [
            Variable(place)
            for place in survey.places.values()
            if not survey.outlives(place.name, place.get(), place.holder)
        ]
        self._snapshots += [NewVariables(module, survey) for module in survey.modules.values()]
        self._opaque: list[Pickled] = []
        exposed = {
            key: value
            for key, (value, name) in survey.objects.items()
            if not isinstance(name, Inside)
        }
        for key, value in list(exposed.items()):
            self._watch(value, survey.objects[key][1], exposed)
        self._sources = [each for each in self._opaque if self._is_source(each.value)]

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

    def warn_of_generators(self) -> None:
        for each in self._carried:
            if each.changed():
                warnings.warn(
                    f"runs share the {type(each.value).__name__} in {each.name}, so their values "
                    f"do not follow from their seeds, and only jobs=1 can make them. {_OWN_SEED}",
                    RuntimeWarning,
                    stacklevel=2,
                )

    def _is_generator(self, value: object, name: str) -> bool:
        return isinstance(value, GENERATORS) and name not in self._survey.uses.reseeded

    def _is_source(self, value: object) -> bool:
        """A ``count`` numbers things within a run, and so starts again for each."""
        is_outside = id(value) not in self._parameters
        return is_outside and isinstance(value, Iterator) and not isinstance(value, _RESTARTED)

    def _restore(self, opaque: Pickled) -> str | None:
        value = opaque.value
        if self._is_generator(value, opaque.name):
            return _OWN_SEED
        if opaque in self._sources:
            return "Make it inside the function; or, to give each run its own value, sweep a list"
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
        elif self._is_loop and self._is_source(value):
            pass
        elif self._is_loop and self._is_generator(value, name):
            self._carried.append(Pickled(value, name, exposed))
        elif isinstance(value, Model | Simulator) or _parts.is_opaque(value):
            self._opaque.append(Pickled(value, name, exposed))
        elif not _parts.is_immutable(value) and _parts.wrapped(value) is None:
            if isinstance(value, _MUTABLE):
                add(Items(value))
            if type(value) not in _parts.CONTAINERS:
                add(Attributes(value, self._survey))
