"""Checkpoint files: a line that names the format, a line of JSON, and pickles."""

from __future__ import annotations

import hashlib
import io
import json
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any, Protocol

from devs.errors import CheckpointError
from devs.files import atomic_path
from devs.model import Model
from devs.model._ports import Port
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
    """

    def __init__(self, file: io.BytesIO, linked: tuple[type, ...]) -> None:
        super().__init__(file, lasting=True)
        self.linked = linked
        self.states: list[tuple[object, object]] = []
        self.has_code = False

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, self.linked):
            reduction = value.__reduce_ex__(5)
            if len(reduction) < 3 or reduction[2] is None or any(reduction[3:]):
                return reduction
            self.states.append((value, reduction[2]))
            return reduction[:2]
        self.has_code |= isinstance(value, CodeType)
        return super().reducer_override(value)

    def dump_whole(self, value: object) -> None:
        """Write the value, then batches of states, and last an empty batch."""
        self.dump(value)
        while self.states:
            batch, self.states = self.states, []
            self.dump(batch)
        self.dump([])


def save(simulator: Simulation, path: str | os.PathLike[str]) -> None:
    path = Path(path)
    try:
        if not may_replace(path):
            raise CheckpointError(f"{path}: not replaced, since it exists and is no checkpoint")
        payload, has_code = pickled(simulator, path)
        header = {
            "format": FORMAT,
            "python": PYTHON if has_code else None,
            "size": len(payload),
            "sha256": hashlib.sha256(payload).hexdigest(),
        }
        with atomic_path(path, overwrite=True) as draft, draft.open("wb") as file:
            file.write(MAGIC + json.dumps(header).encode() + b"\n")
            file.write(payload)
    except OSError as error:
        raise CheckpointError(f"{path}: cannot write it: {error.strerror or error}") from error


def load(path: str | os.PathLike[str]) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(_checked_payload(Path(path))))
    try:
        simulator: Simulation = unpickler.load()
        while batch := unpickler.load():
            for value, state in batch:
                _set_state(value, state)
        simulator._next_instant()  # restores the engine
    except Exception as error:
        raise CheckpointError(
            f"{path}: cannot rebuild the model: {type(error).__name__}: {error}. Its classes "
            "must be importable, as they were when it was saved"
        ) from error
    return simulator


def may_replace(path: Path) -> bool:
    """Whether ``path`` is free or holds an earlier checkpoint."""
    if not path.is_file():
        return not path.exists()  # a folder, or a pipe on which a read would block
    with path.open("rb") as file:
        return MAGIC.startswith(file.read(len(MAGIC)))


def pickled(simulator: Simulation, path: Path) -> tuple[bytes, bool]:
    """The pickles, and whether they hold code. ``path`` is for the error message."""
    simulator._require_between_steps()
    # First try without deferring the models' states: a sorted collection of models reads their
    # attributes while it is being unpickled.
    for linked in ((Port,), (Port, Model)):
        buffer = io.BytesIO()
        pickler = FlatPickler(buffer, linked)
        try:
            pickler.dump_whole(simulator)
        except Exception as error:
            if Model not in linked and isinstance(error.__cause__ or error, RecursionError):
                continue
            where = _find_unpicklable(simulator.model)
            raise CheckpointError(f"{path}: cannot save {where}: {error}") from error
        break
    return buffer.getvalue(), pickler.has_code


def _find_unpicklable(root: Model) -> str:
    """Name the first model or attribute that cannot be pickled, for an error message."""
    for model in depth_first(root):
        for name, value in getattr(model, "__dict__", {}).items():
            if _fails(FlatPickler(io.BytesIO(), (Port, Model)).dump, value):
                return f"the attribute {name!r} of {model.path}"
        if _fails(FlatPickler(io.BytesIO(), (Port, Model)).dump, model):
            return model.path
    return "the simulation"


def _fails(dump: Callable[[object], None], value: object) -> bool:
    try:
        dump(value)
    except Exception:
        return True
    return False


def _checked_payload(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
            if not start or not MAGIC.startswith(start):
                raise CheckpointError(f"{path}: not a DEVS checkpoint")
            line = file.readline(1000)
            payload = file.read()
    except FileNotFoundError:
        raise
    except OSError as error:
        raise CheckpointError(f"{path}: cannot read it: {error.strerror or error}") from error
    if problem := _validation_error(line, payload):
        raise CheckpointError(f"{path}: the checkpoint {problem}")
    return payload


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


def _set_state(value: Any, state: Any) -> None:
    """Restore an object's state as pickle does."""
    if hasattr(value, "__setstate__"):
        value.__setstate__(state)
        return
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    if attributes:
        vars(value).update(attributes)
    for name, item in slots.items():
        object.__setattr__(value, name, item)
