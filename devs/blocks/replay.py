"""A source that sends recorded events."""

import os
from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Any

from devs.blocks._arguments import Rule
from devs.blocks._block import Block
from devs.blocks._job import Job
from devs.blocks.events import read_events
from devs.checks import checked_time, described
from devs.errors import fault
from devs.model._clock import NEVER


class Replay(Block):
    """Sends a ``Job`` on ``out`` at the time of each event.

    ``events`` is the path of a table for ``read_events``, or lists times or ``(time, what)``.
    A dict ``what`` holds the job's attributes; any other becomes its ``value``. Events of one
    time go together, in the order given. ``make`` is as for a ``Source``.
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
        if isinstance(events, str | os.PathLike):
            events = read_events(events)
        if not isinstance(events, Iterable):
            raise fault(self, f"events must be a file's path or a list, not {described(events)}")
        self._events = sorted(map(self._checked, events), key=itemgetter(0))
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
        """Jobs sent in a unit of time."""
        return self._per_time(self.departed)

    def figures(self) -> dict[str, float]:
        return {"departed": self.departed, "throughput": self.throughput}

    def traced_state(self) -> dict[str, Any]:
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
        return checked_time(self, "an event's time", time), attributes
