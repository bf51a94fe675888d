"""How a source follows ``Rates``."""

from collections.abc import Callable
from typing import Any

from devs.model import RandomStream
from devs.queueing.rates import Rates


class Arrivals:
    """Gives the gaps. It keeps the process's own time, so that rounding to ticks biases no count.

    For a function of the time they lead to candidates, so that a rate of 0 needs no look ahead.
    """

    def __init__(self, rates: Rates) -> None:
        self.rates = rates
        self.time: float | None = None

    def __call__(self, rng: RandomStream, now: float) -> float:
        time = now if self.time is None else self.time
        self.time = time + self.rates._wait_for_candidate(rng, time)
        return max(self.time - now, 0.0)

    def accepts(self, rng: RandomStream) -> bool:
        return self.time is None or self.rates._accepts(rng, self.time)


class Thinning:
    """How many jobs a source sends at a candidate time: none unless the time is accepted."""

    def __init__(self, accepts: Callable[..., Any], at_once: Callable[..., Any] | None) -> None:
        self.accepts, self.at_once = accepts, at_once

    def __call__(self, block: object, job: None) -> Any:
        if not self.accepts(block, job):
            return 0
        return 1 if self.at_once is None else self.at_once(block, job)

    def __str__(self) -> str:
        return "at_once"
