"""The errors for features, modules and attributes that the compatibility layers lack."""

import dis
import sys
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from types import FrameType
from typing import Any, NoReturn

from devs.errors import add_note


class NotOfferedError(NotImplementedError):
    """A feature of a peer that its layer lacks. The message says what to use instead."""


def not_offered(feature: str, advice: str) -> NotOfferedError:
    return NotOfferedError(f"devs.compat does not offer {feature}: {advice}")


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message about a missing name: the most similar public one."""
    public = {other.casefold(): other for other in known if not other.startswith("_")}
    matches = get_close_matches(name.casefold(), public, n=1, cutoff=0)
    return f"the nearest that it has is {public[matches[0]]}" if matches else "it has none"


def _missing(label: str, name: str, known: Iterable[str]) -> str:
    return f"{label} has no attribute {name!r} in devs.compat: {nearest(name, known)}"


def missing_attribute(owner: object, name: str) -> Any:
    """A ``__getattr__`` for classes. It slows all access to attributes, so models have none."""
    if name.startswith("__"):
        raise AttributeError(name)
    if hasattr(type(owner), name):  # a descriptor has raised, and its message is the one to give
        return object.__getattribute__(owner, name)
    raise AttributeError(_missing(type(owner).__name__, name, dir(owner)), name=name, obj=owner)


def is_from_import(caller: FrameType) -> bool:
    """Whether it is at ``from module import name``, which drops an ``AttributeError``'s text."""
    return dis.opname[caller.f_code.co_code[caller.f_lasti]] == "IMPORT_FROM"


def missing_from_module(module: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a module of a layer."""

    def __getattr__(name: str) -> NoReturn:
        namespace = vars(sys.modules[module])
        message = _missing(module.removeprefix("devs.compat."), name, namespace.get("__all__", ()))
        if advice := namespace.get("NOT_OFFERED", {}).get(name):
            message = str(not_offered(f"{module.removeprefix('devs.compat.')}.{name}", advice))
        # An import needs the AttributeError to find a submodule that is still being imported.
        if is_from_import(sys._getframe(1)) and f"{module}.{name}" not in sys.modules:
            raise ImportError(message, name=module)
        raise AttributeError(message, name=name)

    return __getattr__


def explain_missing(error: BaseException) -> None:
    """Note the nearest name on Python's own error for an attribute of a model or port."""
    if isinstance(error, AttributeError) and error.name and "devs.compat" not in str(error):
        kind = type(error.obj)
        if any(base.__module__.startswith("devs.compat.") for base in kind.__mro__):
            note = _missing(kind.__name__, error.name, dir(error.obj))
            if note not in getattr(error, "__notes__", ()):
                add_note(error, note)


class Lacking:
    """Stands for an attribute that the peer's class has. Reading it gives the advice."""

    def __init__(self, advice: str) -> None:
        self._advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self._feature = f"{owner.__name__}.{name}"

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        raise AttributeError(str(not_offered(self._feature, self._advice)))
