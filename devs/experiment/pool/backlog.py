"""The queue of remaining runs, shared by all workers."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from threading import Event, Lock
from time import monotonic
from typing import Any

BATCH_SECONDS = 0.25
MAX_BATCH = 5_000
SHARING_SECONDS = 1e-4  # A run quicker than this is not worth sending to another process.


class Backlog:
    """Hands out the numbers of runs, in order, and takes their results. Safe across threads.

    After a run fails, only earlier runs are handed out. So the failure that is reported, the
    earliest, is the one that a single process would have met.
    """

    def __init__(self, numbers: Iterable[int], keep: Callable[[int, Any], None]) -> None:
        self.over = Event()
        self.failure: tuple[int, BaseException] | None = None
        self.breakdown: BaseException | None = None
        self._waiting = deque(numbers)
        self._keep = keep
        self._lock = Lock()
        self._out = 0
        self._pace = math.inf  # mean seconds a run
        self._finished = 0
        self._spent = 0.0
        self._last_end = monotonic()
        self._settle()

    def __len__(self) -> int:
        return len(self._waiting)

    def seconds_left(self) -> float:
        """Estimate the seconds of work not yet handed out, less the overhead of using workers."""
        since_last_result = monotonic() - self._last_end
        usual = self._finished > 1 and since_last_result < max(self._pace, BATCH_SECONDS)
        return len(self) * ((self._pace if usual else since_last_result) - SHARING_SECONDS)

    def _batches_left(self) -> float:
        """Estimate the batches that the waiting runs will fill; none until their pace is known."""
        return len(self) * min(self._pace / BATCH_SECONDS, 1) if self._finished > 1 else 0

    def take(self, sharers: int | None = None) -> list[int]:
        """Take one run or, as one of several ``sharers``, a batch of at most ``BATCH_SECONDS``.

        The batch's duration is estimated from the mean time of the runs so far.
        """
        with self._lock:
            size = 1
            if sharers is not None:
                by_time = BATCH_SECONDS / max(self._pace, 1e-9)
                fair = len(self) / (2 * sharers)
                size = max(1, int(min(by_time, fair, MAX_BATCH, 4 * self._finished)))
            batch = [self._waiting.popleft() for _ in range(min(size, len(self)))]
            self._out += len(batch)
            return batch

    def finish(self, number: int, result: Any, seconds: float) -> None:
        with self._lock:
            if self.over.is_set():
                return
            self._keep(number, result)
            self._finished += 1
            if self._finished > 1:  # The first run often fills caches, so it is atypical.
                self._spent += seconds
                self._pace = self._spent / (self._finished - 1)
            self._last_end = monotonic()
            self._out -= 1
            self._settle()

    def fail(self, number: int, error: BaseException) -> None:
        with self._lock:
            if self.failure is None or number < self.failure[0]:
                self.failure = number, error
            self._out -= 1
            self._settle()

    def give_back(self, numbers: Sequence[int]) -> None:
        """Return runs that were taken and not made."""
        with self._lock:
            self._waiting.extendleft(reversed(numbers))
            self._out -= len(numbers)
            self._settle()

    def abandon(self, breakdown: BaseException | None = None) -> None:
        """End the work now. No result is kept after this returns."""
        with self._lock:
            if not self.over.is_set():
                self.breakdown = breakdown
            self._waiting.clear()
            self.over.set()

    def _settle(self) -> None:
        if self.over.is_set():
            self._waiting.clear()
        elif self.failure is not None:
            self._waiting = deque(n for n in self._waiting if n < self.failure[0])
        if not self._waiting and not self._out:
            self.over.set()
