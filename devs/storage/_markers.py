"""Markers such as ``IDLE = object()``, which code tells by identity, and so are saved by name.

Checkpoints refer to ``marker`` by name, so it may not be renamed.
"""

import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType

Place = tuple[str, ...]  # a module's name, and the attributes that lead from it


def marker_places() -> dict[int, list[Place]]:
    """Where each marker of the loaded modules and of their classes stands, by its id."""
    places: dict[int, list[Place]] = {}
    for title, module in list(sys.modules.items()):
        for name, value in list(vars(module).items()) if type(module) is ModuleType else ():
            if type(value) is object:
                places.setdefault(id(value), []).append((title, name))
            elif issubclass(type(value), type) and vars(value).get("__module__") == title:
                for attribute, member in vars(value).items():
                    if type(member) is object:
                        places.setdefault(id(member), []).append((title, name, attribute))
    return places


def marker(places: list[Place]) -> object:
    """This program's marker at one of the places, or else a new one.

    An imported module counts before the script, which may use the name for something else.
    """
    for title, *names in sorted(
        places, key=lambda at: (at[0] == "__main__", at[0] not in sys.modules)
    ):
        with suppress(ImportError, AttributeError):
            found: object = import_module(title)
            for name in names:
                found = getattr(found, name)
            if type(found) is object:
                return found
    return object()
