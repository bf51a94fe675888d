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
    """Gathers jobs into groups, and sends each group as one job.

    A group is a new `Job` whose attribute ``members`` lists the jobs in order of arrival. Its
    ``created`` is that of its oldest member. `Unbatch` takes it apart again.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    size : int or None
        Number of jobs that fill a group, from 1 up. None means no limit, and needs a ``timeout``.
    timeout : float, Distribution or callable, optional
        A group that is not full leaves once its first member has waited so long. A job that
        arrives just then starts the next group. A function may take the first member, ``rng``
        and ``now``. By default a group waits until it is full.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Attributes
    ----------
    inp : InPort
        Takes the jobs.
    out : OutPort
        Sends the groups.
    arrived : int
        Number of jobs received since the warm-up.
    departed : int
        Number of groups sent since the warm-up.
    wait : Tally
        Time that each job waited for its group to leave.
    sizes : Tally
        Number of members of each group.
    queue_length : TimeWeighted
        Number of jobs in the unfinished group.
    waiting : list
        The jobs in the unfinished group now.

    Raises
    ------
    ModelError
        If ``size`` is not a whole number from 1 up, or ``timeout`` or ``warm_up`` is not a time.

    Examples
    --------
    Five people arrive at times 1 to 5. Three fill the lift, and two leave at the timeout.

    >>> from devs import Simulator
    >>> from devs.blocks import Batch, Network, Source
    >>> lift = Batch("lift", size=3, timeout=10)
    >>> sim = Simulator(Network("hall", Source("door", every=1, limit=5), lift))
    >>> sent = sim.watch(lift.out)
    >>> sim.run()
    >>> [(time, len(group.members)) for time, group in sent]
    [(3.0, 3), (14.0, 2)]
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
        """The state that tracers show.

        :meta private:
        """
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
    """Takes groups apart, and sends their members on with no delay.

    A group is a job from a `Batch`, any value with a list ``members``, or a list or tuple.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Attributes
    ----------
    inp : InPort
        Takes the groups.
    out : OutPort
        Sends the members, in their order.
    arrived : int
        Number of groups received since the warm-up.
    departed : int
        Number of members sent since the warm-up.

    Raises
    ------
    ModelError
        If ``warm_up`` is not a time. During a run, if a value is not a group.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Batch, Network, Source, Unbatch
    >>> unpack = Unbatch("unpack")
    >>> line = Network("line", Source("parts", every=1, limit=6), Batch("pack", 3), unpack)
    >>> Simulator(line).run()
    >>> unpack.arrived, unpack.departed
    (2, 6)
    """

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
        """The state that tracers show.

        :meta private:
        """
        return {"leaving": self._leaving, "sigma": self.sigma}
