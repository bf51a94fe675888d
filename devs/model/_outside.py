"""Refusing a fork, or warning of it, if it would share with its original what a run changes."""

from __future__ import annotations

import copy
import inspect
import warnings
from collections.abc import Iterable

from devs.errors import ModelError, ModelWarning
from devs.model._changes import Change, How
from devs.model._variables import is_library, is_own

ADVICE = "Keep such state in an attribute of a model"


def check_shared(changes: list[Change]) -> None:
    """Logs, counters, tables that fill and random generators are often harmless, and may pass."""
    if is_own(_caller()):  # The copy is only kept, as that of a run's result is.
        return
    for change in changes:
        if change.readers and change.how in (How.TAKE, How.ALTER):
            raise ModelError(
                f"a copy would not be independent: {change}, which stands outside the model "
                f"and would be shared with the original. {ADVICE}"
            )
    warn("the copy and its original share what a run changes, so each sees the other's", changes)


def warn(trouble: str, changes: Iterable[Change]) -> None:
    """Warn once of all the changes, at the line of the user's that is being run."""
    if listed := "; ".join(dict.fromkeys(map(str, changes))):
        level = next((n for n, file in enumerate(_files()) if not is_library(file)), 1)
        warnings.warn(f"{trouble}: {listed}. {ADVICE}", ModelWarning, stacklevel=level)


def _files() -> list[str]:
    """The files of the calls under way, from this one outwards."""
    files, frame = [], inspect.currentframe()
    while frame is not None:
        files.append(frame.f_code.co_filename)
        frame = frame.f_back
    return files


def _caller() -> str:
    """The file that called ``copy.deepcopy``."""
    files = _files()
    places = [place for place, file in enumerate(files) if file == copy.__file__]
    return files[places[-1] + 1] if places else ""
