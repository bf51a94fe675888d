"""Deciding what goes into a task's shipment, and pickling it."""

import io
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from types import CellType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from devs.experiment.pool._shipment import Shipment, replaceable, shape
from devs.experiment.pool._task_pickler import LOCKS, Choices, TaskPickler
from devs.model._views import is_array, shared_views
from devs.storage import _caches, _inputs, _parts
from devs.storage._origin import (
    extension_file,
    is_users,
    lookup,
    module_named,
)
from devs.storage._survey import Inside, Place, Survey
from devs.storage._versions import current_versions
from devs.storage.fingerprint import _extension_digest, fingerprint


class Packer:
    """Pickles a task's ``Shipment``. ``copied`` names the modules that get stand-ins."""

    def __init__(self, task: object, survey: Survey, copied: Iterable[str], remote: bool) -> None:
        self._survey = survey
        self._task = task
        self._remote = remote
        found = [value for value, _ in survey.objects.values()]
        used = {name for name in modules_of(survey) if name != "__main__"}
        # A module that is still being imported would start its experiment again in the worker.
        unfinished = {name for name in used if _is_being_imported(name)}
        packages = tuple(f"{name}." for name in {*copied, *unfinished})
        within = {name for name in used if name.startswith(packages)}
        named = {*copied, *unfinished, *within} & sys.modules.keys()
        copies = {name for name in named if not extension_file(sys.modules[name])}
        enclosed = [p.get() for p in survey.places.values() if isinstance(p.holder, CellType)]
        locks = {id(each) for each in found if type(each) in LOCKS} - set(map(id, enclosed))
        self._choices = Choices(used - copies, copies, locks, shared_views(_arrays(survey)))
        self._found = found

    def pack(self, first: object) -> bytes:
        """Pickle ``first``, and then the shipment."""
        registered = self._choices.copied - cloudpickle.list_registry_pickle_by_value()
        with ExitStack() as stack:
            for module in map(sys.modules.__getitem__, registered):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return self._dumps(first, careful=False)
            except Exception:
                self._leave_out_failures()
                return self._dumps(first, careful=True)

    def _dumps(self, first: object, careful: bool) -> bytes:
        buffer = io.BytesIO()
        pickler = TaskPickler(buffer, self._choices)
        pickler.dump((first, self._shipment(pickler, careful)))
        return buffer.getvalue()

    def _fails(self, value: object) -> Exception | None:
        try:
            TaskPickler(io.BytesIO(), self._choices).dump(value)
        except Exception as error:
            return error
        return None

    def _leave_out_failures(self) -> None:
        choices = self._choices
        for value in self._found:
            if type(value) is _caches.CACHED and self._fails(_caches.entries(value)):
                choices.cold.add(id(value))
        for value in self._found:
            if has_its_name(value) and value.__module__ in choices.imported and self._fails(value):
                choices.by_name.add(id(value))

    def _add(self, shipment: Shipment, holder: Any, place: Place, careful: bool) -> None:
        value, name = place.get(), place.name
        if isinstance(holder, type):
            if is_users(holder.__module__) and name not in replaceable(holder):
                return
            has_own = has_its_name(holder) and self._is_imported(holder.__module__)
        else:
            has_own = isinstance(holder, ModuleType) and self._is_imported(holder.__name__)
        if has_own and self._stays(place):
            return
        failure = self._fails(value) if careful else None
        if has_own and (failure or id(value) in self._choices.by_name):
            shipment.unsent.append((holder, name, fingerprint(value)))
        elif failure:
            raise pickle.PicklingError(f"{failure}, in {name}") from failure
        else:
            shipment.settings.append((holder, name, value))

    def _is_imported(self, module: str) -> bool:
        return module in self._choices.imported or not is_users(module)

    def _shipment(self, pickler: TaskPickler, careful: bool) -> Shipment:
        """If ``careful``, try each value alone, and leave out those that do not pickle."""
        survey, shipment = self._survey, Shipment(self._task)
        for place in (*survey.places.values(), *survey.borrowed.values()):
            if (holder := self._holder(place, pickler)) is not None:
                self._add(shipment, holder, place, careful)
        shipment.classes = [
            (kind, sorted(replaceable(kind)), shape(kind))
            for kind in self._found
            if isinstance(kind, type) and kind.__module__ in self._choices.imported
            if has_its_name(kind) and not extension_file(module_named(kind.__module__))
        ]
        imported = (sys.modules[name] for name in sorted(self._choices.imported))
        shipment.modules = [(m, set(vars(m))) for m in imported if not extension_file(m)]
        shipment.stand_ins = [
            sys.modules[name] for name in sorted(self._choices.copied) if is_users(name)
        ]
        for name, module in survey.modules.items():
            if file := extension_file(module):
                shipment.extensions[name] = _extension_digest(file)
        if self._remote:
            shipment.environment = _inputs.environment(survey)
            shipment.versions = current_versions()
            if not _inputs.may_write(survey):
                shipment.files = _inputs.file_digests(survey.named_files())
        shared = [holder for holder, _, _ in shipment.settings if not isinstance(holder, dict)]
        shipment.is_exclusive = survey.may_draw() or bool(
            shipment.environment or shipment.modules or shared
        )
        return shipment

    def _stays(self, place: Place) -> bool:
        """Whether a worker keeps its own value: a logger, say, a record, or its warm memo."""
        value = place.get()
        if _parts.is_service(value) or (place.name.startswith("__") and type(value) is str):
            return True
        return self._survey.outlives(place.name, value, place.holder) and not (
            place.name in self._survey.uses.memos and value
        )

    def _holder(self, place: Place, pickler: TaskPickler) -> Any:
        """What stands for a variable's holder in the worker. A cell goes with its function."""
        if not isinstance(place.holder, dict):
            return place.holder if isinstance(place.holder, type) else None
        name = place.holder.get("__name__")
        module = module_named(name)
        is_there = (
            name in self._choices.imported or name in self._choices.copied or not is_users(name)
        )
        if is_there and module is not None and vars(module) is place.holder:
            return module
        return pickler.namespace(place.holder)


def _arrays(survey: Survey) -> Iterator[Any]:
    """The arrays of numbers, but for those within tables and the like, which manage their own."""
    for value, name in survey.objects.values():
        if is_array(value) and not (value.dtype.hasobject or isinstance(name, Inside)):
            yield value


def modules_of(survey: Survey) -> set[str]:
    """The user's modules that are found themselves, or whose functions and classes are."""
    found = (value for value, _ in survey.objects.values())
    names = {value.__module__ for value in found if has_its_name(value)}
    return {name for name in names | survey.modules.keys() if is_users(name) and module_named(name)}


def has_its_name(value: Any) -> bool:
    return (
        isinstance(value, type | FunctionType | _caches.CACHED)
        and lookup(value.__module__, value.__qualname__) is value
    )


def _is_being_imported(name: str) -> bool:
    return getattr(getattr(sys.modules[name], "__spec__", None), "_initializing", False)
