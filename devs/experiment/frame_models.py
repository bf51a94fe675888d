"""An experimental frame made of DEVS models: a generator, a transducer and an acceptor."""

from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from devs import INFINITY, Atomic, Coupled, InPort, Model, OutPort, RandomStream
from devs.blocks import Job
from devs.checks import strictly_whole
from devs.errors import fault
from devs.stats import Tally, TimeWeighted


class Counts(NamedTuple):
    """A transducer's counts. The first two leave out the warm-up."""

    arrived: int
    solved: int
    in_system: int


class Generator(Atomic):
    """Sends a ``Job`` on ``out`` after each ``gap``, and at most ``limit`` of them.

    ``gap`` is a time, or a function that draws one from the generator's random stream.
    ``data`` is a function that draws each job's ``data``, such as its size.
    """

    def __init__(
        self,
        gap: float | Callable[[RandomStream], float],
        *,
        data: Callable[[RandomStream], Any] | None = None,
        limit: int | None = None,
        name: str = "generator",
    ) -> None:
        super().__init__(name)
        if not callable(gap) and not (isinstance(gap, Real) and gap >= 0):
            raise ValueError(f"gap must be a time, or a function of a random stream, not {gap!r}")
        self.out = self.out_port("out")
        self.gap = gap
        self.data = data
        self.limit = None if limit is None else strictly_whole("limit", limit, 0)
        self.sent = 0
        self._carried: Any = None

    def initialize(self) -> None:
        self._prepare()

    def output(self) -> None:
        self.out.send(Job(self.sent + 1, self.now, data=self._carried))

    def internal(self) -> None:
        self.sent += 1
        self._prepare()

    def _prepare(self) -> None:
        if self.sent == self.limit:
            self.sigma = INFINITY
            return
        self.sigma = self.gap(self.rng) if callable(self.gap) else self.gap
        if self.data is not None:
            self._carried = self.data(self.rng)


class Transducer(Atomic):
    """Measures jobs that come on ``arrivals`` and ``departures``, from time ``warm_up`` on.

    A departing job must have its ``created`` time. ``turnaround`` tallies the sojourn times,
    and ``in_system`` is the time-weighted number of jobs inside. Each change goes out on
    ``reports``.
    """

    def __init__(self, *, warm_up: float = 0.0, name: str = "transducer") -> None:
        super().__init__(name)
        self.arrivals = self.in_port("arrivals")
        self.departures = self.in_port("departures")
        self.reports = self.out_port("reports")
        self.turnaround = Tally(self, warm_up=warm_up)
        self.in_system = TimeWeighted(self, warm_up=warm_up)
        self.arrived = 0

    @property
    def solved(self) -> int:
        return self.turnaround.count

    def results(self) -> dict[str, float]:
        """The figures so far, as a run of ``replicate`` returns them."""
        duration = self.in_system.duration
        return {
            "arrived": self.arrived,
            "solved": self.solved,
            "throughput": self.solved / duration if duration else float("nan"),
            "turnaround": self.turnaround.mean,
            "in_system": self.in_system.mean,
        }

    def initialize(self) -> None:
        self.in_system.reset()

    def output(self) -> None:
        self.reports.send(Counts(self.arrived, self.solved, int(self.in_system.value)))

    def internal(self) -> None:
        self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        now, came, left = self.now, self.arrivals.values, self.departures.values
        if now >= self.turnaround.warm_up:
            self.arrived += len(came)
        for job in left:
            if not hasattr(job, "created"):
                raise fault(self, f"{job!r} has no `created` time: the model must pass its jobs on")
            self.turnaround.add(now - job.created)
        self.in_system.set(self.in_system.value + len(came) - len(left))
        self.sigma = 0.0


class Acceptor(Atomic):
    """Ends the run after ``duration``, or once ``when(value)`` holds for a value on ``reports``.

    It does so once, and ``reason`` then is ``"duration"`` or ``"condition"``.
    """

    def __init__(
        self,
        *,
        duration: float = INFINITY,
        when: Callable[[Any], object] | None = None,
        name: str = "acceptor",
    ) -> None:
        super().__init__(name)
        if not duration >= 0:
            raise ValueError(f"duration must be 0 or more, not {duration!r}")
        if duration == INFINITY and when is None:
            raise ValueError("an acceptor needs a duration, or a condition in `when`")
        self.reports = self.in_port("reports")
        self.when = when
        self.reason: str | None = None
        self.sigma = duration

    def internal(self) -> None:
        self._end("duration")

    def external(self, elapsed: float) -> None:
        if self.reason is None and self.when and any(map(self.when, self.reports.values)):
            self._end("condition")
        else:
            self.resume()

    def _end(self, reason: str) -> None:
        self.reason = reason
        self.sigma = INFINITY
        self.end_run()


class WorkingFrame(Coupled):
    """The three parts, coupled. Jobs leave by ``out``, and come back by ``solved``."""

    def __init__(
        self,
        generator: Generator,
        transducer: Transducer,
        acceptor: Acceptor,
        *,
        name: str = "frame",
    ) -> None:
        super().__init__(name)
        self.out = self.out_port("out")
        self.solved = self.in_port("solved")
        self.generator = self.add(generator)
        self.transducer = self.add(transducer)
        self.acceptor = self.add(acceptor)
        self.connect(generator.out, self.out)
        self.connect(generator.out, transducer.arrivals)
        self.connect(self.solved, transducer.departures)
        self.connect(transducer.reports, acceptor.reports)

    def around(self, model: Model, jobs: InPort, done: OutPort) -> Coupled:
        """Return a root model in which the frame sends to ``jobs`` and receives from ``done``."""
        root = Coupled("experiment")
        root.add(self)
        root.add(model)
        root.connect(self.out, jobs)
        root.connect(done, self.solved)
        return root
