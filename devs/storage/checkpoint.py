"""Checkpoint files: a line that names the format, a line of JSON, and pickles."""

from __future__ import annotations

import hashlib
import io
import json
import os
import pickle
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, Protocol

from devs.errors import CheckpointError
from devs.files import atomic_path
from devs.model import Model
from devs.model._captures import find_tie
from devs.model._copying import set_state
from devs.model._graph import of_same_class, walk
from devs.model._ports import Port
from devs.model._variables import variables
from devs.model._views import Reduction, is_array, shared_views, window
from devs.storage import _outside
from devs.storage._markers import Place, marker, marker_places
from devs.storage._versions import current_versions, warn_of_other_versions
from devs.storage.pickling import Pickler
from devs.structure import depth_first

FORMAT = 1
MAGIC = b"DEVS checkpoint\n"
PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"


class Simulation(Protocol):
    """What a checkpoint holds: any object that pickles, with the root of its models."""

    model: Any

    def _require_between_steps(self) -> None: ...
    def _next_instant(self) -> int: ...


class FlatPickler(Pickler):
    """Pickles instances of ``linked`` without their state, and writes the states afterwards.

    Pickle follows references by recursion, so a long chain of connected models would overflow
    the stack.

    What is one thing in the simulation stays one: a view and its subject, a marker and the
    module's name for it.
    """

    def __init__(self, file: io.BytesIO, linked: tuple[type, ...]) -> None:
        super().__init__(file, lasting=True)
        self.linked = linked
        self.states: list[tuple[object, object]] = []
        self.has_code = False
        self.by_name: list[type | FunctionType] = []
        self.met: list[Any] = []
        self.arrays: list[Any] = []
        self.views: dict[int, Reduction] = {}

    @cached_property
    def markers(self) -> dict[int, list[Place]]:
        return marker_places()

    def reducer_override(self, value: Any) -> Any:
        self.met.append(value)
        if view := window(value) or self.views.get(id(value)):
            return view
        if type(value) is object and id(value) in self.markers:
            return marker, (self.markers[id(value)],)
        if is_array(value):
            self.arrays.append(value)
        if isinstance(value, self.linked):
            reduction = value.__reduce_ex__(5)
            if len(reduction) < 3 or reduction[2] is None or any(reduction[3:]):
                return reduction
            self.states.append((value, reduction[2]))
            return reduction[:2]
        self.has_code |= isinstance(value, CodeType)
        reduction = super().reducer_override(value)
        if reduction is NotImplemented and isinstance(value, type | FunctionType):
            self.by_name.append(value)
        elif reduction is NotImplemented and _has_own_new(value):
            reduction = value.__reduce_ex__(5)
            return reduction if isinstance(reduction, str) else of_same_class(reduction)
        return reduction

    def dump_whole(self, value: object) -> None:
        """Write the value, then batches of states, and last an empty batch."""
        self.dump(value)
        while self.states:
            batch, self.states = self.states, []
            self.dump(batch)
        self.dump([])


def _has_own_new(value: object) -> bool:
    kind = type(value)
    return isinstance(kind.__new__, FunctionType) and kind not in Pickler.dispatch_table


def save(simulator: Simulation, path: str | os.PathLike[str]) -> None:
    path = Path(path)
    try:
        if not may_replace(path):
            raise CheckpointError(f"{path}: not replaced, since it exists and is no checkpoint")
        payload, has_code, stamps = _pickled(simulator, path)
        header = {
            "format": FORMAT,
            "python": PYTHON if has_code else None,
            "size": len(payload),
            "sha256": hashlib.sha256(payload).hexdigest(),
            "versions": current_versions(),
            "outside": stamps,
        }
        with atomic_path(path, overwrite=True) as draft, draft.open("wb") as file:
            file.write(MAGIC + json.dumps(header).encode() + b"\n")
            file.write(payload)
    except OSError as error:
        raise CheckpointError(f"{path}: cannot write it: {error.strerror or error}") from error


def load(path: str | os.PathLike[str]) -> Any:
    header, payload = _checked_contents(Path(path))
    warn_of_other_versions(header.get("versions", {}), f"the checkpoint {path}")
    try:
        simulator: Simulation = _unpickled(payload)
        simulator._next_instant()  # restores the engine
    except Exception as error:
        raise CheckpointError(
            f"{path}: cannot rebuild the model: {type(error).__name__}: {error}. Its classes "
            "must be importable, as they were when it was saved"
        ) from error
    _outside.warn_of_outside_state(simulator, header.get("outside", {}), f"the checkpoint {path}")
    return simulator


def _unpickled(payload: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(payload))
    value = unpickler.load()
    while batch := unpickler.load():
        for deferred, state in batch:
            set_state(deferred, state)
    return value


def may_replace(path: Path) -> bool:
    """Whether ``path`` is free or holds an earlier checkpoint."""
    if not path.is_file():
        return not path.exists()  # a folder, or a pipe on which a read would block
    with path.open("rb") as file:
        return MAGIC.startswith(file.read(len(MAGIC)))


def pickled(simulator: Simulation, path: Path) -> tuple[bytes, bool]:
    """The pickles, and whether they hold code. ``path`` is for the error message."""
    return _pickled(simulator, path)[:2]


def _pickled(simulator: Simulation, path: Path) -> tuple[bytes, bool, dict[str, str]]:
    """Also gives the stamps of the outside state.

    The pickles are loaded once, since much that pickles cannot be loaded.
    """
    simulator._require_between_steps()
    # First try without deferring the models' states: a sorted collection of models reads their
    # attributes while it is being unpickled.
    for linked in ((Port,), (Port, Model)):
        buffer = io.BytesIO()
        pickler = FlatPickler(buffer, linked)
        problem = ""
        try:
            pickler.dump_whole(simulator)
            changes = _outside.changes_of(simulator) if _outside.may_change(pickler.met) else []
            memo = pickler.memo.copy() if changes else {}
            state = _outside.travelling(changes, memo, pickler.by_name)
            has_views = bool(shared_views(pickler.arrays))
            if state or has_views:
                # This keeps temporary arrays, and so their ids.
                held = list(_held_by(simulator)) if has_views else []
                buffer = io.BytesIO()
                pickler = FlatPickler(buffer, linked)
                pickler.views, pickler.outside_state = shared_views(held), state
                pickler.dump_whole(simulator)
            problem = "it would not load again: "
            _unpickled(buffer.getvalue())._next_instant()
        except Exception as error:
            if Model not in linked and isinstance(error.__cause__ or error, RecursionError):
                continue
            where = _find_unpicklable(simulator.model)
            raise CheckpointError(f"{path}: cannot save {where}: {problem}{error}") from error
        break
    context = simulator.model._context
    if tie := find_tie(pickler.by_name, lambda part: part._context is context):
        raise CheckpointError(f"{path}: cannot save the simulation: {tie}")
    return buffer.getvalue(), pickler.has_code, _outside.stamps(changes)


def _held_by(simulator: Simulation) -> Iterator[Any]:
    """All that its models and their functions hold, but for the insides of tables and the like.

    Those manage the memory that they share, as pandas does by copying on a write.
    """
    seen: dict[int, Any] = {}
    pending: list[Any] = [simulator]
    while pending:
        for value, _ in walk(pending.pop(), seen):
            if id(value) not in seen:
                seen[id(value)] = value
                if type(value) is FunctionType:
                    pending += [variable.value for variable in variables(value)]
                yield value


def _find_unpicklable(root: Model) -> str:
    """Name the first model or attribute that cannot be pickled, for an error message."""
    for model in depth_first(root):
        for name, value in getattr(model, "__dict__", {}).items():
            if _fails(value):
                return f"the attribute {name!r} of {model.path}"
        if _fails(model):
            return model.path
    return "the simulation"


def _fails(value: object) -> bool:
    """Whether the value, without the states of any models and ports, fails to save or load."""
    buffer = io.BytesIO()
    try:
        FlatPickler(buffer, (Port, Model)).dump(value)
        pickle.loads(buffer.getbuffer())
    except Exception:
        return True
    return False


def _checked_contents(path: Path) -> tuple[dict[str, Any], bytes]:
    try:
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
            if not start or not MAGIC.startswith(start):
                raise CheckpointError(f"{path}: not a DEVS checkpoint")
            line = file.readline(10_000)
            payload = file.read()
    except FileNotFoundError:
        raise
    except OSError as error:
        raise CheckpointError(f"{path}: cannot read it: {error.strerror or error}") from error
    if problem := _validation_error(line, payload):
        raise CheckpointError(f"{path}: the checkpoint {problem}")
    return json.loads(line), payload


def _validation_error(line: bytes, payload: bytes) -> str | None:
    try:
        header = json.loads(line)
        if header["format"] > FORMAT:
            return (
                f"has format version {header['format']}, newer than this release's {FORMAT}; "
                "upgrade devs-ecology"
            )
        if len(payload) < header["size"]:
            return f"is truncated: {len(payload):,} of {header['size']:,} bytes"
        if hashlib.sha256(payload).hexdigest() != header["sha256"]:
            return "is damaged: its checksum is wrong"
        if header["python"] not in (None, PYTHON):
            return f"holds code of {header['python']}, not {PYTHON}; load it with that Python"
    except (ValueError, KeyError, TypeError):
        return "is truncated or damaged"
    return None
