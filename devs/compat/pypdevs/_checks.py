"""A run's slow paths: unusual values from the user's methods, and their errors."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from enum import IntEnum
from operator import indexOf
from typing import TYPE_CHECKING, Any

from devs.compat.errors import nearest
from devs.compat.pypdevs._missing import is_lacking
from devs.compat.pypdevs.util import DEVSException
from devs.errors import ModelError, Timed, add_note, blame, endless_loop

if TYPE_CHECKING:
    from devs.compat.pypdevs.DEVS import BaseDEVS, CoupledDEVS, Port
    from devs.kernel.extension import Context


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


def require_output(model: BaseDEVS, key: Any) -> None:
    """Raise unless a key from ``outputFnc`` is, or once was, an output port of the model."""
    if getattr(key, "host_DEVS", None) is not model or key.is_input:
        raise fault(
            model, f"the keys from outputFnc() must be its own output ports, and {key!r} is not"
        )


def as_moment(model: BaseDEVS, time: Any) -> float:
    """The time in a ``time_last`` that was assigned between the model's transitions."""
    try:
        return float(time[0])
    except (TypeError, ValueError, LookupError):
        rule = f"time_last was set to {reprlib.repr(time)}, and elapsed needs a (time, age) there"
        raise fault(model, rule) from None


def selected(model: CoupledDEVS, children: list[BaseDEVS]) -> int:
    """The index of the child that the model's ``select`` picks."""
    chosen = model.select(children.copy())
    try:
        return indexOf(map(id, children), id(chosen))
    except ValueError:
        rule = f"select() must return one of imm_children, not {reprlib.repr(chosen)}"
        raise fault(model, rule) from None


def blame_model(error: Exception, twin: Timed, method: str) -> None:
    """Note where an error arose; for an attribute that a model or port lacks, the nearest one."""
    blame(error, twin, method)
    if not (isinstance(error, AttributeError) and error.name and "has no attr" in str(error)):
        return
    if any(base.__module__.endswith("pypdevs.DEVS") for base in type(error.obj).__mro__):
        offered = [name for name in dir(error.obj) if not is_lacking(error.obj, name)]
        add_note(error, f"Hint: {nearest(error.name, offered)}")


def blame_z(error: Exception, port: Port) -> None:
    add_note(error, f"in a z function on the way to {port.getPortFullName()}")


def stuck_clock(due: Sequence[Timed], context: Context, rounds: bool) -> ModelError:
    text = str(endless_loop(due, context)).partition(". If this work does end")[0]
    if rounds:
        text += (
            ". One below 5e-7 is rounded away, unless you call setClockRounding(False), or start "
            "with python -m devs.compat --no-clock-rounding"
        )
    return DEVSException(text)


def not_rescheduled(model: BaseDEVS) -> DEVSException:
    return fault(model, "the simulator keeps time_next; to reschedule, use setModelState()")


def overdue(model: BaseDEVS, wait: float, elapsed: float) -> DEVSException:
    return fault(
        model, f"its first event is in the past: elapsed is {elapsed}, and timeAdvance() {wait}"
    )


def uncopyable(port: Port, error: Exception) -> DEVSException:
    return DEVSException(
        f"{port.getPortFullName()}: cannot copy its messages ({type(error).__name__}: {error}). "
        "To share them, set the message copy to 'none'"
    )
