"""Numbers and times, rounded for a reader."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from statistics import median_low

# Quoted text is matched only to pass over it. A number is no part of a name or a clock time.
_QUOTED_OR_NUMBER = re.compile(
    r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|(?<![\w.:])(\d+\.\d{3,}(?:e[+-]\d+)?)(?![\w.])"""
)


def rounded(number: float, decimals: int = 2) -> str:
    """With so many decimals, or with more if it takes more to have four significant digits."""
    if abs(number) >= 1e16:  # where ``repr`` has an exponent
        return f"{number:.4g}"
    if number and math.isfinite(number):
        number = round(number, max(decimals, 3 - math.floor(math.log10(abs(number)))))
    return repr(float(number))


def rounded_within(text: str) -> str:
    """Round the numbers in a shown value, those in an object's own ``repr`` too."""
    return _QUOTED_OR_NUMBER.sub(lambda it: rounded(float(it[1])) if it[1] else it[0], text)


class Clock:
    """Writes the times of a run, finely enough to give two digits of its usual gap."""

    def __init__(self, times: Iterable[float]) -> None:
        gaps = [later - time for time, later in pairwise(times) if later > time]
        self._decimals = max(1 - math.floor(math.log10(median_low(gaps or [1]))), 0)

    def time(self, time: float) -> str:
        return rounded(time, self._decimals).removesuffix(".0")

    def next_event(self, time: float | None) -> str | None:
        if time is None:
            return None
        return "passive" if time == math.inf else f"next event at {self.time(time)}"
