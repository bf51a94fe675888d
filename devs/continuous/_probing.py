"""Where to look inside a long step for what the method did not see, and how to pin it down."""

import dis
from collections.abc import Callable
from functools import lru_cache
from inspect import isfunction, ismethod
from math import inf
from types import CodeType

TIMED, UNTIMED = 1000, 100  # probes in as long again as the run so far
LAST = 1e18  # nothing is probed later than this, so that a run at rest ends soon
OUT_OF_DOMAIN = (ArithmeticError, ValueError, TypeError)  # TypeError: a complex power


class Probes:
    """The spacing of a model's probes.

    A model has no known time scale, so the spacing is a fixed share of the time since its start.
    Once something brief has been found, the spacing stays fine enough for its like, and widens
    again only as that recedes into the past.
    """

    def __init__(self, origin: float, widest: float = inf) -> None:
        self.origin, self.widest = origin, widest
        self.first_step = 0.0  # stands for the time since the start while that is less
        self.briefest, self.found_at = inf, origin

    def spacing(self, time: float, detail: int) -> float:
        age = time - self.origin
        if age > LAST:
            return self.widest
        spacing = (age if age > self.first_step else self.first_step) / detail
        if spacing > self.briefest / 2:
            spacing = min(spacing, max(self.briefest / 2, (time - self.found_at) / TIMED))
        if spacing > self.widest:
            spacing = self.widest
        return spacing if spacing > time * 1e-13 else time * 1e-13

    def times(self, start: float, end: float, detail: int, most: int) -> list[float]:
        """The probes after ``start``. The last is ``end``, unless ``most`` do not reach it."""
        times: list[float] = []
        while len(times) < most:
            spacing = self.spacing(start, detail)
            count = min(detail // 8, most - len(times))
            if start + count * spacing >= end:
                count = int((end - start) / spacing) + 1
                spacing = (end - start) / count
                return [*times, *[start + k * spacing for k in range(1, count)], end]
            times += [start + k * spacing for k in range(1, count + 1)]
            start = times[-1]
        return times

    def learn(self, time: float, duration: float = inf) -> None:
        """Note something found at ``time`` that lasted for ``duration``."""
        self.briefest, self.found_at = min(self.briefest, duration), time


def first_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where a condition that fails at ``low`` and holds at ``high`` sets in, to the last bit."""
    while low < (middle := low + (high - low) / 2) < high:
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def find_jump(
    function: Callable[[float], float], low: float, high: float, halvings: int = 80
) -> tuple[float, float] | None:
    """The two sides of a discontinuity that makes most of the function's change, if any does."""
    below, above = function(low), function(high)
    least = abs(above - below) / 2
    for _ in range(halvings):
        if not abs(above - below) > least:
            return None
        if not low < (middle := low + (high - low) / 2) < high:
            break
        value = function(middle)
        if abs(value - below) > abs(above - value):
            high, above = middle, value
        else:
            low, below = middle, value
    return low, high


def reads_time(function: Callable[..., object]) -> bool:
    """False if the function is plain Python that never uses its first argument."""
    plain = function.__func__ if ismethod(function) else function
    return not isfunction(plain) or _uses(plain.__code__, int(ismethod(function)))


@lru_cache(maxsize=1024)
def _uses(code: CodeType, position: int) -> bool:
    if position >= code.co_argcount or "locals" in code.co_names:
        return True
    name = code.co_varnames[position]
    return any(
        name in (each.argval if isinstance(each.argval, tuple) else (each.argval,))
        for each in dis.get_instructions(code)
    )
