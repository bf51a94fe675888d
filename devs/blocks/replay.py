"""A source that sends recorded events."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from devs.blocks._arguments import Rule
from devs.blocks._block import Block
from devs.blocks._job import Job
from devs.blocks.events import _is_time, read_events
from devs.checks import checked_time, described
from devs.errors import fault
from devs.model._clock import NEVER
from devs.tables import TableError
from devs.tables._frames import is_frame


class Replay(Block):
    """A source that sends jobs at recorded times, from a file, a DataFrame or a list.

    The jobs are numbered from 1 in order of time. Events of one time are sent together, in the
    order given.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    events : path, DataFrame, dict or iterable
        A file, a DataFrame or a dict of columns, which `read_events` reads with its defaults;
        for other options, call that yourself and pass its result. Or a list of times, a list of
        pairs ``(time, what)``, or a dict of such pairs. If ``what`` is a dict, it holds the job's
        attributes. Anything else becomes the job's attribute ``value``.
    make : callable, optional
        A function whose result is sent in place of the job, as for a `Source`.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Attributes
    ----------
    out : OutPort
        Sends the jobs.
    departed : int
        Number of jobs sent since the warm-up.

    Raises
    ------
    devs.tables.TableError
        If the file cannot be read, or can be read in more than one way.
    ModelError
        If the same holds of a DataFrame. If a listed time is not a finite number from 0 up, or a
        listed attribute is named ``number`` or ``created``. If the block starts after its first
        event.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Replay
    >>> calls = Replay("calls", {"time": [0, 2.5], "caller": ["Ada", "Bo"]})
    >>> sim = Simulator(calls)
    >>> sent = sim.watch(calls.out)
    >>> sim.run()
    >>> [(time, job.caller) for time, job in sent]
    [(0.0, 'Ada'), (2.5, 'Bo')]
    """

    def __init__(
        self,
        name: str,
        events: str | os.PathLike[str] | Iterable[Any],
        *,
        make: Callable[..., Any] | None = None,
        warm_up: float | None = None,
    ) -> None:
        super().__init__(name, warm_up)
        self.out = self.out_port("out")
        self.departed = 0
        self._make = None if make is None else Rule.of_function(self, "make", make)
        self._events = sorted(map(self._checked, self._listed(events)), key=itemgetter(0))
        self._settings["events"] = len(self._events)
        self._next = 0

    def initialize(self) -> None:
        super().initialize()
        if self._events and self._events[0][0] < self.now:
            raise fault(
                self, f"it starts at time {self.now}, after its first event at {self._events[0][0]}"
            )
        self._wake_at(self._due(0))

    def output(self) -> None:
        for place in self._due_now():
            job = Job(place + 1, self.now)
            vars(job).update(self._events[place][1])
            self.out.send(job if self._make is None else self._make(self, job))

    def internal(self) -> None:
        count = len(self._due_now())
        self._next += count
        if self._is_counting():
            self.departed += count
        self._wake_at(self._due(self._next))

    @property
    def throughput(self) -> float:
        """float: Jobs sent per unit of time since the warm-up; NaN until time has passed."""
        return self._per_time(self.departed)

    def figures(self) -> dict[str, float]:
        return {"departed": self.departed, "throughput": self.throughput}

    def traced_state(self) -> dict[str, Any]:
        """The state that tracers show.

        :meta private:
        """
        return {"made": self._next, "left": len(self._events) - self._next, "sigma": self.sigma}

    def _due(self, place: int) -> int:
        if place == len(self._events) or self._context is None:
            return NEVER
        return self._context.nearest(self._events[place][0], self)

    def _due_now(self) -> range:
        end = self._next
        while self._has_come(self._due(end)):
            end += 1
        return range(self._next, end)

    def _listed(self, events: Any) -> Iterable[Any]:
        """The events one by one. Iterating over a table would give its labels instead."""
        if isinstance(events, str | os.PathLike):
            return read_events(events)
        if isinstance(events, Mapping) and not (events and is_frame(events)):
            return events.items()
        if hasattr(events, "to_frame") and not self._is_by_time(events):
            return list(events)
        if is_frame(events):
            try:
                return read_events(events) if len(events) else []
            except TableError as error:
                advice = "Replay takes the result of read_events(frame, ...)"
                raise fault(self, f"{error}. {advice}") from None
        if isinstance(events, np.ndarray) and events.ndim == 2 and events.shape[1] == 2:
            return list(map(tuple, events))
        if not isinstance(events, Iterable) or isinstance(events, bytes):
            wanted = "a file's path or a list, or a DataFrame"
            raise fault(self, f"events must be {wanted}, not {described(events)}")
        return events

    def _is_by_time(self, series: Any) -> bool:
        """Whether a Series has its times in the index, and not in its values."""
        index: Any = getattr(series, "index", None)
        if not hasattr(index, "dtype") or _is_time(str(series.name)):
            return False
        if index.dtype.kind in "mM" or _is_time(str(index.name)):
            return True
        if index.dtype.kind == "f":
            raise fault(
                self,
                "the times may be the index of this Series, or its values; give series.items() "
                "or series.tolist()",
            )
        return False

    def _checked(self, event: Any) -> tuple[float, dict[str, Any]]:
        time, what = event if isinstance(event, tuple | list) and len(event) == 2 else (event, {})
        attributes = what if isinstance(what, dict) else {"value": what}
        for name in attributes:
            if name in ("number", "created") or not isinstance(name, str):
                raise fault(
                    self,
                    f"a job cannot be given the attribute {described(name)}: the names must be "
                    "text, and number and created are its own",
                )
        if type(time) is float and 0 < time < math.inf:  # the usual case, without the slow checks
            return time, attributes
        if isinstance(time, np.timedelta64 | np.datetime64):  # NumPy calls the first an integer
            advice = 'count it in the model\'s unit, as read_events({"time": times}, unit="hours")'
            raise fault(self, f"an event's time must be a number, not {described(time)}; {advice}")
        return checked_time(self, "an event's time", time), attributes
