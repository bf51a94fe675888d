"""The layer's exception, and what custom tracers call."""

from collections.abc import Iterable
from typing import Any

from devs.errors import ModelError

__all__ = ["EPSILON", "DEVSException", "runTraceAtController", "toStr"]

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
    """Call ``trace(*args)`` of tracer ``uid``. Text is never evaluated."""
    server.deliver(uid, list(map(_unquoted, args)))


def _unquoted(value: object) -> object:
    if isinstance(value, str) and len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return value[1:-1]
    return value
