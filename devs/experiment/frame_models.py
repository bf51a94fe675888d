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
    """The report that a `Transducer` sends, as a named tuple.

    Attributes
    ----------
    arrived : int
        Jobs that have arrived since the warm-up.
    solved : int
        Jobs that have departed since the warm-up.
    in_system : int
        Jobs inside now, including those that came during the warm-up.
    """

    arrived: int
    solved: int
    in_system: int


class Generator(Atomic):
    """The part of a `WorkingFrame` that sends jobs to the model under test.

    It sends a `Job` on the port ``out`` after each gap, so the first comes one gap after the start.

    Parameters
    ----------
    gap : float, Distribution or callable
        Time between jobs, 0 or more; or a function that draws it from the random stream it is
        given.
    data : Distribution or callable, optional
        Draws each job's ``data``, such as its size, from the same stream. Drawing the work here,
        and not in the model, gives every design the same jobs.
    limit : int, optional
        The most jobs to send. Unlimited by default.
    name : str, default "generator"
        Name of the model, unique among its siblings.

    Attributes
    ----------
    sent : int
        The number of jobs sent so far.

    Raises
    ------
    ValueError
        If ``gap`` is neither a time nor callable, or ``limit`` is negative.
    TypeError
        If ``data`` is not callable, or ``limit`` is not an integer.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.experiment import Generator
    >>> generator = Generator(2, limit=3)
    >>> sim = Simulator(generator)
    >>> jobs = sim.watch(generator.out)
    >>> sim.run()
    >>> jobs.times
    [2.0, 4.0, 6.0]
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
        if data is not None and not callable(data):
            raise TypeError(
                f"data must be a function of a random stream, such as lambda rng: {data!r}"
            )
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
    """The part of a `WorkingFrame` that measures throughput and time in the system.

    It takes the jobs that enter the model on the port ``arrivals``, and those that leave on
    ``departures``. After each change it sends `Counts` on ``reports``. What departs must be the
    job, or anything with its ``created`` time; otherwise the run raises `ModelError`. A job that
    never departs stays in the system.

    Parameters
    ----------
    warm_up : float, default 0
        Time at which the statistics start.
    name : str, default "transducer"
        Name of the model, unique among its siblings.

    Attributes
    ----------
    arrived : int
        Jobs that have arrived since the warm-up.
    turnaround : Tally
        The time from each job's creation to its departure.
    in_system : TimeWeighted
        The number of jobs inside.

    Raises
    ------
    ValueError
        If ``warm_up`` is negative or not finite.

    Examples
    --------
    One job is inside for 4 of 8 units of time.

    >>> from devs import Simulator
    >>> from devs.blocks import Job
    >>> from devs.experiment import Transducer
    >>> meter, job = Transducer(), Job(1, 2.0)
    >>> sim = Simulator(meter)
    >>> sim.inject(meter.arrivals, job, at=2)
    >>> sim.inject(meter.departures, job, at=6)
    >>> sim.run(until=8)
    >>> meter.results()
    {'arrived': 1, 'solved': 1, 'throughput': 0.125, 'turnaround': 4.0, 'in_system': 0.5}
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
        """The number of jobs that have departed since the warm-up."""
        return self.turnaround.count

    def results(self) -> dict[str, float]:
        """Return the figures so far, in the form that a run of ``replicate`` returns.

        Returns
        -------
        dict of str to float
            The counts ``arrived`` and ``solved``; ``throughput``, the jobs solved per unit of time;
            and the means of ``turnaround`` and ``in_system``. The last three are NaN without data.
        """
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
    """The part of a `WorkingFrame` that ends the run, after a time or on a condition.

    It does so only once, so a later call of `Simulator.run` goes on.

    Parameters
    ----------
    duration : float, default INFINITY
        Time from its start after which it ends the run, 0 or more.
    when : callable, optional
        Called with each value on the port ``reports``; a true result ends the run. In a working
        frame the values are `Counts`, but any output may be connected to the port.
    name : str, default "acceptor"
        Name of the model, unique among its siblings.

    Attributes
    ----------
    reason : {"duration", "condition"} or None
        Why it ended the run, or None if it has not.

    Raises
    ------
    ValueError
        If ``duration`` is negative, or there is neither a finite duration nor a condition.
    TypeError
        If ``when`` is not callable.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.experiment import Acceptor
    >>> acceptor = Acceptor(duration=100, when=lambda level: level > 5)
    >>> sim = Simulator(acceptor)
    >>> sim.inject(acceptor.reports, 7, at=30)
    >>> sim.run()
    >>> sim.now, acceptor.reason
    (30.0, 'condition')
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
        if when is not None and not callable(when):
            raise TypeError(f"when must be a function of a report, not {when!r}; or give duration=")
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
    """An experimental frame as a coupled model, which drives and measures another model.

    Jobs leave by the port ``out``, and come back by ``solved``. `~WorkingFrame.around` makes both
    connections. The three parts are attributes under the parameters' names.

    Parameters
    ----------
    generator : Generator
        Makes the jobs.
    transducer : Transducer
        Measures the jobs that go out and come back.
    acceptor : Acceptor
        Gets the transducer's reports, and ends the run.
    name : str, default "frame"
        Name of the model, unique among its siblings.

    Examples
    --------
    A job comes every 2 units of time and takes 3, so the fifth is done at time 13.

    >>> from devs import Simulator
    >>> from devs.blocks import Delay
    >>> from devs.experiment import Acceptor, Generator, Transducer, WorkingFrame
    >>> acceptor = Acceptor(when=lambda counts: counts.solved == 5)
    >>> frame = WorkingFrame(Generator(2), Transducer(), acceptor)
    >>> belt = Delay("belt", 3)
    >>> sim = Simulator(frame.around(belt, belt.inp, belt.out))
    >>> sim.run()
    >>> sim.now, frame.transducer.turnaround.mean
    (13.0, 3.0)
    """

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
        """Couple the frame to a model.

        Parameters
        ----------
        model : Model
            The model under test. It must not be part of another model yet.
        jobs : InPort
            The model's port that takes the generator's jobs.
        done : OutPort
            The model's port that sends them when they are finished.

        Returns
        -------
        Coupled
            A root model named "experiment", which holds both. Give it to a `Simulator`.

        Raises
        ------
        ModelError
            If the frame or the model already has a parent, or the ports cannot be connected.
        """
        root = Coupled("experiment")
        root.add(self)
        root.add(model)
        root.connect(self.out, jobs)
        root.connect(done, self.solved)
        return root
