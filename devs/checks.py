"""Checks on plain arguments."""

from __future__ import annotations

import math
from numbers import Integral, Real

from devs.errors import ModelError


def whole(name: str, value: object, least: int = 0) -> int:
    if not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be {least} or more, not {value}")
    return int(value)


def as_time(name: str, value: object) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if math.isnan(value):
        raise ModelError(f"{name} must be a time, not NaN")
    return float(value)
