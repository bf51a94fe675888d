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
    """What `RealTime` asks of its clock. Any object with these three methods will do.

    A clock serves one ``RealTime``.
    """

    def now(self) -> float:
        """Read the clock.

        Returns
        -------
        float
            Seconds from any fixed moment. They never go back.
        """

    def sleep_until(self, deadline: float) -> None:
        """Wait for a time on the clock. Returning early does no harm.

        Parameters
        ----------
        deadline : float
            A reading of ``now()``, which may be infinite.
        """

    def wake(self) -> None:
        """From any thread: end the sleep under way, or else the next one."""


class WallClock:
    """The default `Clock`: real seconds, which a change of the system's date does not disturb.

    Examples
    --------
    >>> from devs.realtime import WallClock
    >>> clock = WallClock()
    >>> clock.now() <= clock.now()
    True
    """

    def __init__(self) -> None:
        # Unlike an Event, this queue is safe to use from a signal handler.
        self._wakes: SimpleQueue[None] = SimpleQueue()

    def now(self) -> float:
        """Read the clock.

        Returns
        -------
        float
            Seconds from a fixed moment.
        """
        return time.perf_counter()

    def sleep_until(self, deadline: float) -> None:
        """Wait for a time on the clock, but for a quarter of a second at most.

        Parameters
        ----------
        deadline : float
            A reading of ``now()``, which may be infinite.
        """
        with suppress(Empty):
            self._wakes.get(timeout=min(max(deadline - self.now(), 0.0), _LONGEST_SLEEP))

    def wake(self) -> None:
        """From any thread: end the sleep under way, or else the next one."""
        if self._wakes.empty():
            self._wakes.put(None)


class ManualClock(WallClock):
    """A `Clock` for tests. It starts at 0, and a sleep jumps straight to its deadline.

    Examples
    --------
    >>> from devs.realtime import ManualClock
    >>> clock = ManualClock()
    >>> clock.call_at(30, lambda: print("called at", clock.now()))
    >>> clock.advance(60)
    called at 30.0
    """

    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0
        self._calls: SortedKeyList[tuple[float, Callable[[], object]], float]
        self._calls = SortedKeyList(key=lambda call: call[0])

    def now(self) -> float:
        return self._now

    def call_at(self, seconds: float, function: Callable[[], object]) -> None:
        """Plan a call, which stands in for what another thread would do.

        Parameters
        ----------
        seconds : float
            The reading of the clock at which to make the call.
        function : callable
            It takes no arguments.
        """
        self._calls.add((_seconds("seconds", seconds), function))

    def advance(self, seconds: float) -> None:
        """Let time pass, as slow work would. The calls that fall due are made.

        Parameters
        ----------
        seconds : float
            How long, from 0 up.
        """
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
    """How late on the wall clock the simulated instants began: `RealTime.lateness`.

    Attributes
    ----------
    count : int
        The number of instants so far.
    last : float
        The seconds by which the latest one was late.
    mean : float
        The mean of those seconds.
    worst : float
        Their maximum.
    """

    count: int = 0
    last: float = 0.0
    mean: float = 0.0
    worst: float = 0.0

    def add(self, seconds: float) -> None:
        """Count one more instant.

        :meta private:
        """
        self.count += 1
        self.last = seconds
        self.mean += (seconds - self.mean) / self.count
        self.worst = max(self.worst, seconds)


class TooLateError(RuntimeError):
    """An event was later than ``max_lateness``. It has not happened, and the run can go on."""


class RealTime:
    """Runs a simulator in step with the wall clock, and takes input from other threads.

    ``inject`` and ``stop`` may be called from any thread. Everything else, the simulator and its
    models included, is for one thread at a time.

    Parameters
    ----------
    simulator : Simulator
        The simulator to pace. It goes on from its present time.
    scale : float, default 1
        The seconds that a unit of simulated time takes.
    window : float, default 0
        Inputs within this many seconds of a first one share a step, at the window's end. The
        model's own events do not wait for it.
    max_lateness : float, optional
        An event that is more than this many seconds late raises `TooLateError`. By default any
        lateness is allowed.
    on_late : callable, optional
        Called with the event's time and the seconds, in place of that error. The run goes on.
    clock : Clock, optional
        By default a `WallClock`. Tests use a `ManualClock`.

    Attributes
    ----------
    lateness : Lateness
        How late the events have been.

    Raises
    ------
    ValueError
        If a number of seconds is negative or infinite, ``scale`` is 0, or ``on_late`` is given
        without ``max_lateness``.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.realtime import ManualClock, RealTime
    >>> bell, clock = Source("bell", every=2), ManualClock()
    >>> live = RealTime(Simulator(bell), scale=60, clock=clock)
    >>> live.listen(bell.out, lambda time, value: print(time, "at second", clock.now()))
    >>> live.run(until=5)
    2.0 at second 120.0
    4.0 at second 240.0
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
        """The seconds that a unit of simulated time takes.

        It may be set between polls, or by a listener, and then counts from the simulator's ``now``.
        """
        return self._scale

    @scale.setter
    def scale(self, scale: float) -> None:
        if _seconds("scale", scale) == 0:
            raise ValueError("scale must be above 0; for full speed, use Simulator.run")
        if self._origin is not None:
            self._origin = self._to_wall_time(self.simulator.now), self.simulator.now
        self._scale = float(scale)

    def run(self, until: float = INFINITY, *, wait_for_input: bool = False) -> None:
        """Make each event at its time on the clock, and sleep in between.

        `RealTime.stop`, `Atomic.end_run` and Ctrl-C also end the run. Another may follow, and
        simulated time stands still until it does.

        Parameters
        ----------
        until : float, optional
            The simulated time at which to return. Without it, the run ends once no event is left.
        wait_for_input : bool, default False
            Whether to go on waiting even then.

        Raises
        ------
        TooLateError
            If an event is later than ``max_lateness``.
        ModelError
            If ``until`` is in the past, or another thread is running the simulator.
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
        """Make the events that are due by now, without sleeping: for a game loop or a GUI's timer.

        It moves the simulator's ``now`` to the present. Simulated time runs from the first call.

        Parameters
        ----------
        until : float, optional
            A simulated time not to pass.

        Returns
        -------
        float
            The seconds to the next event; infinite if there is none up to ``until``.

        Raises
        ------
        TooLateError, ModelError
            As for `RealTime.run`.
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
        """End the run after the instant under way. If none has begun, the next returns at once."""
        self._stopping = True
        self.clock.wake()

    def inject(self, port: InPort, value: object) -> None:
        """Deliver a value at the simulated time of this call, even if the simulator is behind.

        Input that comes between runs is delivered when the next one begins.

        Parameters
        ----------
        port : InPort
            An input port at any level.
        value : object
            What arrives there.

        Raises
        ------
        ModelError
            If the port is no input port, or the value does not fit its type.
        """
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
        """Have a function called for each value that passes a port.

        Parameters
        ----------
        port : Port
            An input or output port at any level.
        function : callable
            Called as ``function(time, value)``, once the steps of that instant are over. It runs
            in the thread of ``run`` or ``poll``, so a slow one makes events late.

        Raises
        ------
        TypeError
            If ``function`` cannot be called.
        """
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
