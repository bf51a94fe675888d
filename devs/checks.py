"""Checks on arguments. Each returns the value in its plain type, or says what is allowed.

Those that take a model raise ``ModelError`` with its path. The others raise ``TypeError`` for
the wrong kind of value, and ``ValueError`` for one out of range.
"""

from __future__ import annotations

import inspect
import math
import reprlib
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from devs.errors import TIMEDELTA_ADVICE, Located, ModelError, Timed, fault, is_timedelta

_SHORT = reprlib.Repr()
_SHORT.maxother = _SHORT.maxstring = 80


def described(value: Any) -> str:
    """A short repr, without addresses for functions."""
    return value.__name__ if inspect.isroutine(value) else _SHORT.repr(value)


def whole(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """An integer within bounds."""
    if not isinstance(value, Integral) or is_timedelta(value):
        raise _not_whole(name, value)
    if int(value) < least:
        raise ValueError(f"{name} must be {least} or more, not {value}")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value}")
    return int(value)


def strictly_whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """As ``whole``, but rejects bools: ``jobs=True`` is unlikely to mean one job."""
    if isinstance(value, bool):
        raise _not_whole(name, value)
    return whole(name, value, least, most)


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number."""
    if not _is_number(value):
        raise TypeError(f"{name} must be a number, not {reprlib.repr(value)}")
    if not math.isfinite(value) or (positive and value <= 0):
        raise ValueError(f"{name} must be finite{' and above 0' if positive else ''}, not {value}")
    return float(value)


def as_time(name: str, value: object) -> float:
    """A point in simulated time, which may be infinite."""
    if not isinstance(value, Real) or is_timedelta(value):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if math.isnan(value):
        raise ModelError(f"{name} must be a time, not NaN")
    return float(value)


def as_float(value: Any) -> float | None:
    """A real number or truth value of any type, NumPy's included, as a float. Otherwise None."""
    if hasattr(value, "dtype"):
        is_real = getattr(value, "ndim", None) == 0 and value.dtype.kind in "biuf"
    else:
        is_real = isinstance(value, Real | Decimal)
    return float(value) if is_real else None


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")


def unknown(kind: str, name: object, known: Iterable[str]) -> KeyError:
    return KeyError(f"no {kind} is named {name!r}; there are: {', '.join(known) or 'none'}")


def finite(model: Timed, what: str, value: Any) -> float:
    try:
        if math.isfinite(value) and (type(value) is float or not is_timedelta(value)):
            return float(value)
    except (TypeError, OverflowError):
        pass
    when = f" (at time {model.now})" if model.now else ""
    raise fault(model, f"{what} must be a finite number, not {reprlib.repr(value)}{when}")


def positive(model: Timed, what: str, value: Any) -> float:
    if (number := finite(model, what, value)) <= 0:
        raise fault(model, f"{what} must be above 0, not {value!r}")
    return number


def not_negative(model: Timed, what: str, value: Any) -> float:
    if (number := finite(model, what, value)) < 0:
        raise fault(model, f"{what} must be 0 or more, not {value!r}")
    return number


def checked_time(block: Located, what: str, value: Any, endless: bool = False) -> float:
    """A length of time, from 0 up. If ``endless``, it may be INFINITY."""
    if _is_number(value) and value >= 0 and (endless or value < math.inf):
        return float(value) + 0.0  # the sum turns -0.0 into 0.0
    advice = "; to draw from a list, use Choice(...)" if isinstance(value, list | tuple) else ""
    if is_timedelta(value):
        advice = f"; {TIMEDELTA_ADVICE}"
    raise fault(block, f"{what} must be a time, a number from 0 up, not {described(value)}{advice}")


def checked_count(
    block: Located, what: str, value: Any, least: int, endless: bool = False, most: int = 10**15
) -> Any:
    """A whole number, which may be given as 3.0. If ``endless``, None and INFINITY are INFINITY."""
    is_number = _is_number(value)
    if endless and (value is None or (is_number and value == math.inf)):
        return math.inf
    if is_number and least <= value <= most and value == int(value):
        return int(value)
    span = f"from {least} to {most:,}" if is_number and value > most else f"from {least} up"
    raise fault(block, f"{what} must be a whole number {span}, not {described(value)}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not is_timedelta(value)


def _not_whole(name: str, value: object) -> TypeError:
    return TypeError(f"{name} must be a whole number, not {value!r}")
