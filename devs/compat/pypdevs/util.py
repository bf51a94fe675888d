"""The layer's exception, and what custom tracers call."""

from collections.abc import Iterable
from copy import copy
from typing import Any

from devs.compat.pypdevs._literals import literal
from devs.compat.pypdevs._missing import module_getattr
from devs.errors import ModelError

__all__ = ["EPSILON", "DEVSException", "runTraceAtController", "toStr"]
__getattr__ = module_getattr(__name__)

EPSILON = 1e-6


class DEVSException(ModelError):
    """A fault in a model, or in the settings of its simulator."""

    def __init__(self, message: object = "a fault in a DEVS model") -> None:
        super().__init__(message)
        self.message = message


def toStr(value: object) -> str:
    """The value's text in the pair of quotes that ``runTraceAtController`` takes off."""
    return f"'{value}'"


def runTraceAtController(server: Any, uid: int, model: object, args: Iterable[object]) -> None:
    """Have ``trace(*args)`` of tracer ``uid`` called as the step ends.

    A step's calls are sorted by the text of their arguments. A string is read as a literal, and
    so loses its quotes; it is never run as code.
    """
    arguments = list(args)
    server.hold(uid, ",".join(map(str, arguments)) + ",", list(map(_received, arguments)))


def _received(value: object) -> object:
    if not isinstance(value, str):
        return copy(value) if type(value) in (list, dict, set) else value
    if len(value) < 2 or value[0] != value[-1] or value[0] not in "'\"":
        return literal(value, value)
    return literal(value.replace("\n", "\\n"), value[1:-1]) if "\\" in value else value[1:-1]
