"""Running a simulator in step with the wall clock, with input from other threads."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Real
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from sortedcontainers import SortedKeyList

from devs.errors import fault, is_timedelta
from devs.kernel.record import Record
from devs.kernel.simulator import Simulator
from devs.model import INFINITY
from devs.model._ports import InPort, Port

__all__ = ["Clock", "Lateness", "ManualClock", "RealTime", "TooLateError", "WallClock"]

# The longest single sleep, in seconds, because on Windows Ctrl-C cannot interrupt one.
_LONGEST_SLEEP = 0.25


class Clock(Protocol):
    """The source of time for one ``RealTime``."""

    def now(self) -> float:
        """Seconds from any fixed moment. They never go back."""

    def sleep_until(self, deadline: float) -> None:
        """Wait for ``deadline``, which may be infinite. Returning early does no harm."""

    def wake(self) -> None:
        """From any thread: end the sleep under way, or else the next one."""


class WallClock:
    """Real seconds, which a change of the system's date does not disturb."""

    def __init__(self) -> None:
        # Unlike an Event, this queue is safe to use from a signal handler.
        self._wakes: SimpleQueue[None] = SimpleQueue()

    def now(self) -> float:
        return time.perf_counter()

    def sleep_until(self, deadline: float) -> None:
        with suppress(Empty):
            self._wakes.get(timeout=min(max(deadline - self.now(), 0.0), _LONGEST_SLEEP))

    def wake(self) -> None:
        if self._wakes.empty():
            self._wakes.put(None)


class ManualClock(WallClock):
    """A clock for tests. It starts at 0, and a sleep jumps straight to its deadline."""

    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0
        self._calls: SortedKeyList[tuple[float, Callable[[], object]], float]
        self._calls = SortedKeyList(key=lambda call: call[0])

    def now(self) -> float:
        return self._now

    def call_at(self, seconds: float, function: Callable[[], object]) -> None:
        """Call ``function`` when the clock gets to ``seconds``, as another thread might."""
        self._calls.add((_seconds("seconds", seconds), function))

    def advance(self, seconds: float) -> None:
        """Let time pass, as slow work would."""
        deadline = self._now + _seconds("seconds", seconds)
        while self._move_towards(deadline):
            pass

    def sleep_until(self, deadline: float) -> None:
        if self._wakes.empty() and (self._calls or deadline < INFINITY):
            self._move_towards(deadline)
        else:
            super().sleep_until(deadline)

    def _move_towards(self, deadline: float) -> bool:
        """Go to the first call on the way and make it, or else to ``deadline``."""
        if not self._calls or self._calls[0][0] > deadline:
            self._now = max(self._now, deadline)
            return False
        seconds, function = self._calls.pop(0)
        self._now = max(self._now, seconds)
        function()
        return True


@dataclass
class Lateness:
    """Statistics of how many seconds late each of ``count`` simulated instants began."""

    count: int = 0
    last: float = 0.0
    mean: float = 0.0
    worst: float = 0.0

    def add(self, seconds: float) -> None:
        self.count += 1
        self.last = seconds
        self.mean += (seconds - self.mean) / self.count
        self.worst = max(self.worst, seconds)


class TooLateError(RuntimeError):
    """An event was later than ``max_lateness``. It has not happened, and the run can go on."""


class RealTime:
    """Paces ``simulator``, so that a unit of its time takes ``scale`` seconds.

    Inputs within ``window`` seconds of a first one share a step, at the window's end.
    An event more than ``max_lateness`` seconds late raises ``TooLateError``, or, given
    ``on_late``, calls that with the event's time and the seconds, and goes on.

    ``inject`` and ``stop`` are for any thread. All else, the simulator included, is for
    one thread at a time.
    """

    def __init__(
        self,
        simulator: Simulator,
        *,
        scale: float = 1.0,
        window: float = 0.0,
        max_lateness: float | None = None,
        on_late: Callable[[float, float], object] | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.simulator = simulator
        self.clock = WallClock() if clock is None else clock
        self.lateness = Lateness()
        self._origin: tuple[float, float] | None = None  # on the clock, and in the model
        self.scale = scale
        self._window = _seconds("window", window)
        if on_late is not None and max_lateness is None:
            raise ValueError("on_late needs max_lateness, the seconds that count as late")
        self._limit = INFINITY if max_lateness is None else _seconds("max_lateness", max_lateness)
        self._on_late = on_late
        self._listeners: list[tuple[Record, Callable[[float, Any], object]]] = []
        self._inbox: deque[tuple[float, InPort, object]] = deque()
        self._inbox_lock = threading.RLock()
        self._window_end = -INFINITY
        self._driver = threading.Lock()
        self._stopping = False

    @property
    def scale(self) -> float:
        """Seconds for each unit of simulated time. A new value counts from ``simulator.now``."""
        return self._scale

    @scale.setter
    def scale(self, scale: float) -> None:
        if _seconds("scale", scale) == 0:
            raise ValueError("scale must be above 0; for full speed, use Simulator.run")
        if self._origin is not None:
            self._origin = self._to_wall_time(self.simulator.now), self.simulator.now
        self._scale = float(scale)

    def run(self, until: float = INFINITY, *, wait_for_input: bool = False) -> None:
        """Make each event at its time on the clock, up to ``until`` or ``stop()``.

        Without ``until`` the run also ends when nothing is scheduled, unless it is to
        ``wait_for_input``. Simulated time stands still between runs.
        """
        with self._driving(until):
            try:
                while True:
                    if self._catch_up(until) or self._stopping:
                        return
                    due = min(self.simulator.next_time, until)
                    if due == INFINITY and not wait_for_input and not self._inbox:
                        return
                    self.clock.sleep_until(self._to_wall_time(due))
            finally:
                self._stopping = False
                self.pause()

    def poll(self, until: float = INFINITY) -> float:
        """Make the events that are due by now, and never wait: for a loop of your own.

        Returns the seconds to the next event, infinite if there is none up to ``until``.
        Simulated time runs from the first call on.
        """
        with self._driving(until):
            self._catch_up(until)
            self._stopping = False
            due = self.simulator.next_time
            if due > until:
                return INFINITY
            return max(self._to_wall_time(due) - self.clock.now(), 0.0)

    def start(self) -> None:
        """Have simulated time run from now, ahead of the next ``run`` or ``poll``."""
        self._started()

    def pause(self) -> None:
        """Hold simulated time until the next ``poll``."""
        self._origin = None

    def stop(self) -> None:
        """End the run after the instant under way. If none is running, end the next."""
        self._stopping = True
        self.clock.wake()

    def inject(self, port: InPort, value: object) -> None:
        """Deliver ``value`` at the simulated time that the clock now shows."""
        if not isinstance(port, InPort):
            raise fault(self.simulator.model, f"inject() needs an input port, not {port!r}")
        port._check(value)
        with self._inbox_lock:
            now = self.clock.now()
            if now > self._window_end:
                self._window_end = now + self._window
            self._inbox.append((self._window_end, port, value))
        self.clock.wake()

    def listen(self, port: Port, function: Callable[[float, Any], object]) -> None:
        """Call ``function(time, value)`` for each value through a port, after its instant."""
        if not callable(function):
            raise TypeError(f"listen() needs a function of time and value, not {function!r}")
        self._listeners.append((self.simulator.watch(port), function))

    @contextmanager
    def _driving(self, until: float) -> Iterator[None]:
        if not until >= self.simulator.now:
            raise fault(
                self.simulator.model, f"cannot run until {until}: now is {self.simulator.now}"
            )
        if not self._driver.acquire(blocking=False):
            raise fault(self.simulator.model, "it is already running in real time")
        try:
            yield
        finally:
            self._driver.release()

    def _catch_up(self, until: float) -> bool:
        """Bring the simulator to the clock's present reading. True if the run is over."""
        simulator = self.simulator
        self._notify_listeners()
        # Input injected after this clock reading gets a later time, so none can land in the
        # past.
        with self._inbox_lock:
            self._started()
            now = self.clock.now()
            while self._inbox:
                arrival, port, value = self._inbox.popleft()
                simulator.inject(port, value, at=max(self._to_model_time(arrival), simulator.now))
        is_over = self._to_wall_time(until) <= now
        present = until if is_over else min(self._to_model_time(now), until)
        while (due := simulator.next_time) <= until and self._to_wall_time(due) <= now:
            if self._stopping:
                return False
            self._note_lateness(due)
            simulator.run(until=due)
            self._notify_listeners()
            if simulator.ended:
                return True
        # Stop just before the next event, so that rounding cannot trigger it early.
        present = min(present, math.nextafter(due, 0.0))
        if present > simulator.now:
            simulator.run(until=present, max_steps=0)
        return is_over

    def _note_lateness(self, due: float) -> None:
        seconds = self.clock.now() - self._to_wall_time(due)
        self.lateness.add(seconds)
        if seconds <= self._limit:
            return
        if self._on_late is None:
            self.pause()
            raise TooLateError(
                f"{self.simulator.model.path}: the event at time {due} is {seconds:.3g} s late, "
                f"and max_lateness is {self._limit:g} s"
            )
        self._on_late(due, seconds)

    def _notify_listeners(self) -> None:
        for record, function in self._listeners:
            told = 0
            try:
                for when, value in record:
                    told += 1
                    function(when, value)
            finally:
                del record.times[:told], record.values[:told]

    def _started(self) -> tuple[float, float]:
        if self._origin is None:
            self._origin = self.clock.now(), self.simulator.now
        return self._origin

    def _to_wall_time(self, when: float) -> float:
        seconds, start = self._started()
        return seconds + (when - start) * self._scale

    def _to_model_time(self, reading: float) -> float:
        seconds, start = self._started()
        return start + (reading - seconds) / self._scale


def _seconds(name: str, value: float) -> float:
    if not isinstance(value, Real) or is_timedelta(value):
        raise TypeError(f"{name} must be a number of seconds, not {value!r}")
    if not 0 <= float(value) < INFINITY:
        raise ValueError(f"{name} must be finite and not negative, not {value!r}")
    return float(value)
