"""The adapter's slow paths: unusual values from the user's methods, and their errors."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from enum import IntEnum
from typing import TYPE_CHECKING, Any

from devs.compat.pypdevs.util import DEVSException

if TYPE_CHECKING:
    from devs.compat.pypdevs.DEVS import BaseDEVS, Port


class Copying(IntEnum):
    PICKLE = 0
    CUSTOM = 1
    NONE = 2


def fault(model: BaseDEVS, rule: str) -> DEVSException:
    return DEVSException(f"{model.getModelFullName()}: {rule}")


def as_copying(method: object) -> Copying:
    for copying in Copying:
        if method in (copying.name.lower(), copying.value):
            return copying
    raise DEVSException(
        f"messages are copied by 'pickle' (0), 'custom' (1) or 'none' (2), not {method!r}"
    )


def as_time(value: Any) -> float | None:
    """A number from 0 to infinity as a float; None for anything else."""
    try:
        return float(value) if value >= 0 else None
    except (TypeError, ValueError, ArithmeticError):
        return None


def as_advance(model: BaseDEVS, value: object, now: float) -> float:
    if (wait := as_time(value)) is None:
        raise fault(
            model,
            f"timeAdvance() returned {reprlib.repr(value)} at time {now}; it must return "
            "a number from 0 to INFINITY, not negative or NaN",
        )
    return wait


def as_outputs(model: BaseDEVS, outputs: object) -> dict[Port, Any]:
    if outputs is None:
        return {}
    if not isinstance(outputs, Mapping):
        raise fault(model, f"outputFnc() must return a dict by port, not {reprlib.repr(outputs)}")
    return dict(outputs)


def as_bag(port: Port, messages: Any, is_connected: bool) -> list[Any]:
    try:
        iterator = iter(messages)
    except TypeError:
        if not is_connected:
            return [messages]
        raise DEVSException(
            f"{port.getPortFullName()}: outputFnc() must give a list of messages, not "
            f"{reprlib.repr(messages)}. If the model is Classic DEVS, call setClassicDEVS()"
        ) from None
    return list(iterator)


def require_removed(model: BaseDEVS, key: Any) -> None:
    """Raise unless an unknown key from ``outputFnc`` is a removed output port of the model."""
    if getattr(key, "host_DEVS", None) is not model or key.is_input:
        raise fault(
            model, f"the keys from outputFnc() must be its own output ports, and {key!r} is not"
        )


def overdue(model: BaseDEVS, wait: float, elapsed: float) -> DEVSException:
    return fault(
        model, f"its first event is in the past: elapsed is {elapsed}, and timeAdvance() {wait}"
    )


def uncopyable(port: Port, error: Exception) -> DEVSException:
    return DEVSException(
        f"{port.getPortFullName()}: cannot copy its messages ({type(error).__name__}: {error}). "
        "To share them, set the message copy to 'none'"
    )
