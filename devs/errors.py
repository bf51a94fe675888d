"""The kernel's errors, and the messages that both engines give."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Callable, Sequence
from typing import Any, Protocol

# Patterns in Python's error messages for common beginners' mistakes, and the hint for each.
_ADVICE = {
    r"devs\.model\._ports\.InPort'": "what has reached an input port is in the list port.values.",
    r"devs\.model\._ports\.OutPort'": "to send, call port.send(value) in output().",
    r"devs\.model\._stream\.RandomStream' object has no": "rng has random, uniform, exponential, "
    "normal, integers, poisson, binomial and choice; rng.generator has NumPy's other "
    "distributions.",
    r"object has no attribute '(hold_in|holdIn|passivate|activate)'": "set self.sigma to the "
    "wait, or to INFINITY to wait for input.",
    r"^exponential\(\) got an unexpected keyword": "write rng.exponential(mean), and for a rate "
    "rng.exponential(1 / rate).",
    r"^property 'now' of .* no setter": "only the simulator moves the clock; set self.sigma.",
}
TIMEDELTA_ADVICE = "divide a timedelta by the model's unit of time, as np.timedelta64(1, 'm')"


class Located(Protocol):
    """The part of a model's or port's interface that error messages use."""

    @property
    def path(self) -> str: ...


class Timed(Located, Protocol):
    """The part of a model's interface that error messages use."""

    @property
    def now(self) -> float: ...


class _Port(Located, Protocol):
    @property
    def owner(self) -> Timed: ...


class _LoopGuard(Protocol):
    loop_limit: int

    @property
    def now(self) -> float: ...


class ModelError(Exception):
    """A fault in a model's structure or timing. The message names the model and the rule.

    Examples
    --------
    >>> from devs import Atomic, Coupled
    >>> shop = Coupled("shop")
    >>> first = shop.add(Atomic("till"))
    >>> shop.add(Atomic("till"))
    Traceback (most recent call last):
    devs.errors.ModelError: shop: repeated name: it already has a child named 'till'
    """


class ModelWarning(UserWarning):
    """Something in a model that breaks no rule, but is almost surely a mistake.

    To make it an error, call ``warnings.simplefilter("error", devs.ModelWarning)``.
    """


class CheckpointError(ValueError):
    """A checkpoint that cannot be written or read. The message names the file and the cause."""


def fault(where: Located, rule: str) -> ModelError:
    return ModelError(f"{where.path}: {rule}")


def blame(error: BaseException, model: Timed, method: str) -> None:
    """Note on an exception from the user's code where and when it was raised."""
    add_note(error, f"in {method}() of {model.path} at time {model.now}")
    if isinstance(error, AttributeError | TypeError) and error.args:
        for pattern, advice in _ADVICE.items():
            if isinstance(error.args[0], str) and re.search(pattern, error.args[0]):
                add_note(error, f"Hint: {advice}")


def not_a_model(value: object) -> str:
    """The end of a message about what was given in the place of a model."""
    advice = ""
    if value is None:
        advice = "; does the function that builds it lack a return?"
    elif callable(value):
        advice = "; call it to make one"
    return f"an Atomic or Coupled instance, not {value!r}{advice}"


def add_note(error: BaseException, text: str) -> None:
    """As ``error.add_note``, which fails on an exception that is a frozen dataclass."""
    vars(error).setdefault("__notes__", [])
    error.add_note(text)


def transformed(transform: Callable[[Any], Any], value: Any, source: _Port, target: _Port) -> Any:
    """Apply a coupling's transform, and note the coupling on any exception that it raises."""
    try:
        return transform(value)
    except Exception as error:
        coupling = f"from {source.path} to {target.path}"
        add_note(error, f"in the transform {coupling} at time {source.owner.now}")
        raise


def too_many_routes(port: Located, passed: int, limit: int) -> ModelError:
    return fault(
        port,
        f"too many routes: one value from here would pass {passed:,} ports, "
        f"and the limit is {limit:,}",
    )


def is_timedelta(value: object) -> bool:
    """Whether it is NumPy's, which passes for a number in a unit that the user never chose."""
    return getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M")


def checked_advance(model: Timed, value: Any) -> float:
    """A time advance as a float, or ``ModelError`` if it cannot be one."""
    try:
        if not is_timedelta(value) and value >= 0:
            return float(value)
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise fault(
        model,
        f"the time advance (sigma) is {reprlib.repr(value)} at time {model.now}; "
        "it must be a number from 0 to INFINITY, not negative or NaN"
        + (f"; {TIMEDELTA_ADVICE}" if is_timedelta(value) else ""),
    )


def returned_output(model: Timed, value: object) -> ModelError:
    return fault(
        model, f"output() returned {reprlib.repr(value)}; send values with port.send(value)"
    )


def endless_loop(imminent: Sequence[Located], context: _LoopGuard) -> ModelError:
    paths = ", ".join(model.path for model in imminent[:5]) or "injected input"
    more = f" and {len(imminent) - 5} more" if len(imminent) > 5 else ""
    return ModelError(
        f"{paths}{more}: endless loop at time {context.now}: more than {context.loop_limit:,} "
        "transitions and deliveries, and time has not moved. Some time advance in the loop "
        "must be above zero. If this work does end, give the Simulator a higher loop_limit"
    )
