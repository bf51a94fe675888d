"""``ModelError``, and the messages that both engines give."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from devs._context import Context
    from devs._ports import Port
    from devs.model import Atomic, Model


class ModelError(Exception):
    """A fault in a model's structure or timing. The message names the path and the rule."""


def fault(where: Model | Port, rule: str) -> ModelError:
    return ModelError(f"{where.path}: {rule}")


def blame(error: Exception, model: Atomic, method: str) -> None:
    """Note on an exception from the user's code where and when it was raised."""
    # add_note would set this attribute, which a frozen dataclass refuses.
    vars(error).setdefault("__notes__", [])
    error.add_note(f"in {method}() of {model.path} at time {model.now}")


def checked_advance(model: Atomic, value: Any) -> float:
    """A time advance as a float, or ``ModelError`` if it cannot be one."""
    try:
        if value >= 0:
            return float(value)
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise fault(
        model,
        f"the time advance (sigma) is {reprlib.repr(value)} at time {model.now}; "
        "it must be a number from 0 to INFINITY, not negative or NaN",
    )


def returned_output(model: Atomic, value: object) -> ModelError:
    return fault(
        model, f"output() returned {reprlib.repr(value)}; send values with port.send(value)"
    )


def endless_loop(imminent: Sequence[Atomic], context: Context) -> ModelError:
    paths = ", ".join(model.path for model in imminent[:5]) or "injected input"
    more = f" and {len(imminent) - 5} more" if len(imminent) > 5 else ""
    return ModelError(
        f"{paths}{more}: endless loop at time {context.now}: more than {context.loop_limit:,} "
        "transitions and deliveries, and time has not moved. Some time advance in the loop "
        "must be above zero. If this work does end, give the Simulator a higher loop_limit"
    )
