"""Checks of the numbers that continuous parts are given. Each refusal names the model."""

import math
import reprlib
from typing import Any

from devs.errors import fault
from devs.model import Model


def finite(model: Model, what: str, value: Any) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    when = f" (at time {model.now})" if model.now else ""
    raise fault(model, f"{what} must be a finite number, not {reprlib.repr(value)}{when}")


def positive(model: Model, what: str, value: Any) -> float:
    if (number := finite(model, what, value)) <= 0:
        raise fault(model, f"{what} must be above 0, not {value!r}")
    return number


def not_negative(model: Model, what: str, value: Any) -> float:
    if (number := finite(model, what, value)) < 0:
        raise fault(model, f"{what} must be 0 or more, not {value!r}")
    return number
