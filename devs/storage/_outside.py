"""The state outside a simulation that its run changes, as a checkpoint has to deal with it.

What a script's code reads travels in the file, with the classes that use it. Of the rest the file
has only stamps, by which loading tells that it is no longer as it was.
"""

import sys
from collections.abc import Container, Iterable, Mapping
from random import Random
from typing import Any

from devs.model._changes import Change, How
from devs.model._effects import Effects
from devs.model._graph import walk
from devs.model._outside import warn
from devs.model._values import is_generator
from devs.model._variables import CONSTRUCTORS
from devs.storage._first_fingerprint import _digest
from devs.storage.fingerprint import canonical

_MOST_STAMPS = 100  # The header's length is limited.


def may_change(pickled: Iterable[Any]) -> bool:
    """A test that needs no walk through the models. It counts code that no run calls, too."""
    return bool(Effects(pickled).changes())


def changes_of(simulator: object) -> list[Change]:
    return Effects(value for value, _ in walk(simulator)).changes()


def travelling(
    changes: Iterable[Change], pickled: Container[int], by_name: Container[Any]
) -> set[int]:
    """The ids of the state that must come from the file, and of the functions that use it."""
    found: set[Any] = set()
    for change in changes:
        function, holder = change.function, change.place[0]
        scopes = set(map(id, (function.__globals__, *(function.__closure__ or ()))))
        is_in_file = holder in pickled or (function not in by_name and holder in scopes)
        # Numbering its instances is too little reason to replace a class.
        is_numbering = change.how is How.COUNT and function.__name__ in CONSTRUCTORS
        if change.readers and is_in_file and not is_numbering:
            found |= {holder, *map(id, (function, *change.readers))}
    return found


def stamps(changes: list[Change]) -> dict[str, str]:
    return dict(map(_stamp, _distinct(changes)[:_MOST_STAMPS]))


def warn_of_outside_state(simulator: object, saved: Mapping[str, str], subject: str) -> None:
    """Warn if the loaded run does not find the state that it left, or the script misses its own."""
    changes = _distinct(changes_of(simulator)) if saved else []
    stamped = zip(changes, map(_stamp, changes), strict=True)
    moved = [change for change, (key, stamp) in stamped if saved.get(key, stamp) != stamp]
    warn(f"{subject} does not restore what has changed outside the model since it was saved", moved)
    parted = [change for change in changes if not change.readers and _is_parted(change)]
    warn(f"the model in {subject} has globals of its own, and the script's will miss this", parted)


def _distinct(changes: list[Change]) -> list[Change]:
    return list({str(change): change for change in changes}.values())


def _is_parted(change: Change) -> bool:
    script, scope = vars(sys.modules["__main__"]), change.function.__globals__
    return scope.get("__name__") == "__main__" and scope is not script and change.name in script


def _stamp(change: Change) -> tuple[str, str]:
    held = change.held
    if is_generator(held):  # The global ones have no fingerprint.
        held = held.getstate() if isinstance(held, Random) else held.__reduce__()[1:]
    is_log = type(held) is list and not change.readers
    state = str(len(held)) if is_log else canonical(held)
    return _digest(str(change))[-12:], _digest(state)[-12:]
