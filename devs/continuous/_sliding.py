"""Sliding: a state is caught on a level where its rate jumps, as both sides push it back.

A method then crosses the level at nearly every step, and its steps shrink to its tolerance.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from devs.continuous._defect import rates
from devs.continuous._probing import find_jump
from devs.continuous._solver import Derivative, State
from devs.errors import ModelError, Timed, fault

PERIOD = 256  # steps between two checks
STRIKES = 3  # so many checks in a row must find sliding
CRAWL = 4000  # a method crawls if it needs more steps than this to double the run
WINDOW = 24  # the evaluations of a block that one check examines


def sliding_error(model: Timed, time: float) -> ModelError:
    return fault(
        model,
        f"sliding at time {time:g}: a rate jumps at some level of the state, and both sides push "
        "the state back to that level, so the steps shrink to almost nothing. Give the switch a "
        "dead band; or stop at the level with an event, and change to an equation that stays "
        "there; or smooth the jump, as with tanh(x / width) for the sign of x",
    )


class Pace:
    """Counts a method's steps, and now and then asks whether it crawls because it slides."""

    def __init__(self, origin: float) -> None:
        self.origin = self.checked_at = origin
        self.steps = self.strikes = 0

    def is_stuck(self, time: float, slides: Callable[[float], bool]) -> bool:
        """Call it every ``PERIOD`` steps. ``slides`` takes their mean length."""
        mean = (time - self.checked_at) / PERIOD
        crawls = mean * CRAWL <= time - self.origin
        self.strikes = self.strikes + 1 if crawls and slides(mean) else 0
        self.steps, self.checked_at = 0, time
        return self.strikes >= STRIKES


def ode_slides(
    derivative: Derivative, time: float, state: State, tolerance: State, step: float
) -> bool:
    """Whether the flow meets a jump within a few steps, and the flow beyond leads back to it."""
    here = rates(derivative, time, state)
    if not (speed := np.abs(here / tolerance).max()) > 0:
        return False
    return any(
        _is_turned_back(derivative, time, state, here, tolerance, wait)
        for wait in (4 * step, 64 * step, 100 / speed)
    )


def _is_turned_back(
    derivative: Derivative, time: float, state: State, here: State, tolerance: State, wait: float
) -> bool:
    def ahead(share: float) -> State:
        return rates(derivative, time + share * wait, state + share * wait * here)

    part = np.abs((ahead(1) - here) / tolerance).argmax()
    if not (jump := find_jump(lambda share: ahead(share)[part], 0, 1, halvings=24)):
        return False
    near, far = map(ahead, jump)
    met, on = jump[1] * wait, wait / 16
    then = rates(derivative, time + met + on, state + met * here + on * far)
    return bool(abs(then[part] - near[part]) < abs(far[part] - near[part]) / 4)


class BlockPace(Pace):
    """The pace of a ``Function``, with the inputs that lead up to a check."""

    def __init__(self, origin: float) -> None:
        super().__init__(origin)
        self.first: list[float] = []  # the first inputs
        self.recent: deque[list[float]] = deque(maxlen=WINDOW)

    def note(self, inputs: list[float]) -> None:
        self.first = self.first or inputs
        self.recent.append(inputs)

    def slides(
        self,
        function: Callable[[Sequence[float]], float],
        quanta: Sequence[float],
        clock: int | None,
        *,
        are_guessed: bool,
    ) -> bool:
        """Whether some input stays within a few ``quanta``, and all the while beside a jump.

        If those ``are_guessed``, it is enough that the input moves far less than it once did.
        """
        points = np.array(self.recent)
        reach = WINDOW * np.array(quanta)
        if are_guessed:
            reach = np.maximum(reach, np.abs(points[-1] - self.first) / 50)
        if clock is not None:
            reach[clock] = 0
        ranges = np.ptp(points, axis=0)

        def is_beside_a_jump(point: State, span: State) -> bool:
            return bool(
                find_jump(lambda share: function((point + share * span).tolist()), -2, 2, 24)
            )

        spans = np.diag(ranges)[(ranges > 0) & (ranges <= reach)]
        return any(all(is_beside_a_jump(point, span) for point in points[::2]) for span in spans)
