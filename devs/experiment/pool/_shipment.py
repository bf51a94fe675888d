"""Giving a worker the code and the settings that this process has now.

A worker imports the user's modules itself, and so has their files' contents, as of some earlier
time. Therefore every function and variable that the task can reach is sent too, and takes the
place of the worker's own while it makes runs. What cannot be sent or replaced is compared. A
module that the worker lacks, or that fails the comparison, is copied: an empty stand-in gets the
functions, classes and variables.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import Any

from devs.storage import _inputs, _parts
from devs.storage._origin import (
    extension_file,
    is_users_function,
    own_names,
)
from devs.storage._survey import Absent, Place, Survey, ancestry
from devs.storage._versions import current_versions
from devs.storage.fingerprint import _extension_digest, canonical, fingerprint


class Differs(Exception):
    """The worker is unlike the process that sent the task."""


@dataclass
class Shipment:
    """A task, what to set while it runs, and what to compare first."""

    task: Any
    settings: list[tuple[Any, str, Any]] = field(default_factory=list)
    stand_ins: list[ModuleType] = field(default_factory=list)
    classes: list[tuple[type, list[str], str]] = field(default_factory=list)
    modules: list[tuple[ModuleType, set[str]]] = field(default_factory=list)  # with their names
    unsent: list[tuple[Any, str, dict[str, str]]] = field(default_factory=list)
    extensions: dict[str, str] = field(default_factory=dict)
    # These are for a worker that this process has not started.
    environment: dict[str, str] | None = None
    files: dict[str, str] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    is_exclusive: bool = False  # Whether threads of one process must take turns.

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Replace the worker's variables. It may have other clients, so put them back after."""
        changes: list[tuple[Place, object]] = []
        changes += [(Place(sys.modules, each.__name__), each) for each in self.stand_ins]
        changes += [(Place(os.environ, name), v) for name, v in (self.environment or {}).items()]
        changes += [(_place(holder, name), value) for holder, name, value in self.settings]
        for kind, names, _ in self.classes:
            changes += [(Place(kind, name), Absent) for name in replaceable(kind) - set(names)]
        for module, held in self.modules:
            changes += [(Place(vars(module), name), Absent) for name in own_names(module) - held]
        with ExitStack() as undo:
            for place, value in changes:
                undo.callback(place.set, place.get())
                place.set(value)
            yield
            # Records go on from where they are.
            self.settings = [(h, name, _place(h, name).get()) for h, name, _ in self.settings]

    def compare(self, survey: Survey) -> None:
        """Raise ``Differs`` if the runs could give other values here. Call it when applied."""
        for name, version in current_versions().items() if self.versions else ():
            if version != self.versions[name]:
                raise Differs(f"it has {name} {version}, not {self.versions[name]}")
        for name, digest in self.extensions.items():
            if _extension_digest(extension_file(import_module(name)) or os.devnull) != digest:
                raise Differs(f"it has another build of {name}; restart it")
        for kind, _, sent in self.classes:
            if shape(kind) != sent:
                raise Differs(f"its class {kind.__qualname__} differs")
        for holder, name, described in self.unsent:
            if fingerprint(_place(holder, name).get()) != described:
                raise Differs(f"its {holder.__name__}.{name} differs, and cannot be pickled")
        digests = _inputs.file_digests(self.files)
        for path in self.files if _inputs.may_search(survey) else digests:
            if digests.get(path) != self.files[path]:
                raise Differs(f"its file {os.path.abspath(path)} differs from {path} here")
        if self.environment is not None:
            for name in _inputs.environment(survey).keys() - self.environment.keys():
                raise Differs(f"it has the environment variable {name}, which is not set here")


def replaceable(kind: type) -> set[str]:
    """The members that can be set on a class, unlike those made when it is defined."""
    return {
        name
        for name, member in _parts.class_members(kind).items()
        if not (name.startswith("_") and name.endswith("_"))
        or is_users_function(getattr(member, "__func__", member))
    }


def shape(kind: type) -> str:
    """Describes what is fixed when a class is defined."""
    members = _parts.class_members(kind)
    fixed = [members[name] for name in sorted(members.keys() - replaceable(kind))]
    return canonical([ancestry(kind), fixed])


def _place(holder: Any, name: str) -> Place:
    return Place(vars(holder) if isinstance(holder, ModuleType) else holder, name)
