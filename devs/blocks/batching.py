"""Gathering jobs into groups, and taking the groups apart."""

from typing import Any

from devs.blocks._arguments import Varying
from devs.blocks._block import Block, Timer
from devs.blocks._job import Job
from devs.blocks._watching import watching_meter
from devs.checks import as_float, checked_count, described
from devs.errors import fault
from devs.model import INFINITY
from devs.model._clock import NEVER
from devs.queueing.gauge import Gauge


class Batch(Block):
    """Gathers ``size`` jobs from ``inp``, and sends one ``Job`` whose ``members`` lists them.

    A group that is not full goes once its first member has waited for ``timeout``; a job that
    comes just then starts the next group. A group was ``created`` when its oldest member was.
    """

    def __init__(
        self,
        name: str,
        size: int | None,
        *,
        timeout: Varying | None = None,
        warm_up: float | None = None,
    ) -> None:
        super().__init__(name, warm_up, size=size, timeout=timeout)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.size = checked_count(self, "size", size, 1, endless=timeout is not None)
        self.arrived = self.departed = 0
        self.wait, self.sizes, self.queue_length = self._tally(), self._tally(), self._level()
        self.waiting: list[Any] = []
        self._timeout = Timer(self, "timeout", INFINITY if timeout is None else timeout)
        self._deadline = NEVER
        self._arrivals: list[float] = []
        self._made = 0
        self._leaving: list[Job] = []

    def initialize(self) -> None:
        super().initialize()
        watching_meter(self, ("arrived", "wait", "queue_length"))

    def external(self, elapsed: float) -> None:
        if self._has_come(self._deadline):
            self._leaving.append(self._group())
            self._close()
        for job in self.inp.values:
            if not self.waiting:
                self._deadline = self._after(self._timeout.draw(self, job))
            self.arrived += self._is_counting()
            if meter := self._settings.get("_meter"):
                meter.hold(len(self.waiting), job)
            self.waiting.append(job)
            self._arrivals.append(self.now)
            if len(self.waiting) == self.size:
                self._leaving.append(self._group())
                self._close()
        self._settle()

    def output(self) -> None:
        for group in self._leaving:
            self.out.send(group)
        if self._has_come(self._deadline):
            self.out.send(self._group())

    def internal(self) -> None:
        self._leaving = []
        if self._has_come(self._deadline):
            self._close()
        self._settle()

    def figures(self) -> dict[str, float]:
        return {
            "arrived": self.arrived,
            "departed": self.departed,
            "wait": self.wait.mean,
            "queue_length": self.queue_length.mean,
            "sizes": self.sizes.mean,
        }

    def traced_state(self) -> dict[str, Any]:
        return {"waiting": self.waiting, "leaving": self._leaving, "sigma": self.sigma}

    def _pictured(self) -> dict[str, Any]:
        return {"gathered": Gauge("gathered", len(self.waiting), self.size)}

    def _bounds_of(self, statistic: object) -> tuple[float, float] | None:
        if statistic is self.sizes:
            return 1.0, float(self.size)
        if statistic is self.queue_length:
            return 0.0, self.size - 1.0
        return super()._bounds_of(statistic)

    def _group(self) -> Job:
        times = (as_float(getattr(job, "created", None)) for job in self.waiting)
        created = min([self._arrivals[0], *(t for t in times if t is not None)])
        return Job(self._made + 1, created, members=self.waiting)

    def _close(self) -> None:
        self._made += 1
        self.departed += self._is_counting()
        self.sizes.add(len(self.waiting))
        for place, arrival in enumerate(self._arrivals):
            self.wait.add(self.now - arrival)
            if meter := self._settings.get("_meter"):
                meter.let_go(place)
        self.waiting, self._arrivals, self._deadline = [], [], NEVER

    def _settle(self) -> None:
        self.queue_length.set(len(self.waiting))
        self._wake_at(0 if self._leaving else self._deadline)


class Unbatch(Block):
    """Sends on the ``members`` of each group from ``inp``, at once. A list or tuple will do too."""

    def __init__(self, name: str, *, warm_up: float | None = None) -> None:
        super().__init__(name, warm_up)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.arrived = self.departed = 0
        self._leaving: list[Any] = []

    def external(self, elapsed: float) -> None:
        for group in self.inp.values:
            members = getattr(group, "members", group)
            if not isinstance(members, list | tuple):
                raise fault(
                    self, f"it takes a Batch's groups, or lists, but was given {described(group)}"
                )
            self._leaving += members
            if self._is_counting():
                self.arrived += 1
                self.departed += len(members)
        self.sigma = 0.0

    def output(self) -> None:
        for job in self._leaving:
            self.out.send(job)

    def internal(self) -> None:
        self._leaving = []
        self.sigma = INFINITY

    def figures(self) -> dict[str, float]:
        return {"arrived": self.arrived, "departed": self.departed}

    def traced_state(self) -> dict[str, Any]:
        return {"leaving": self._leaving, "sigma": self.sigma}
