"""The statistics of the visits that jobs pay to one place, and their rows in the log."""

cimport cython
from libc.math cimport INFINITY, NAN, isnan

from devs.stats._statistics cimport Accumulator, follow, observe_inline

from devs.checks import checked_count, described
from devs.errors import fault
from devs.queueing.gauge import Gauge
from devs.queueing.jobs import identity
from devs.queueing.settings import attach, classes_for, logs_for, warm_up_for
from devs.stats import Tally, TimeWeighted

cdef tuple OUTCOMES = (
    "new", "waiting", "in service", "blocked", "served", "reneged", "rejected", "preempted"
)
STAY_FIGURES = ("arrived", "departed", "throughput", "time_inside", "number_inside")
LINE_FIGURES = (*STAY_FIGURES, "wait", "queue_length")


def restart(Accumulator statistic not None, double warm_up):
    """Have a statistic count afresh, from ``warm_up`` on."""
    statistic.warm_up = warm_up
    statistic.reset()


def steady(model, double value, double since):
    """The statistic of a level that has had one value since a given time."""
    cdef TimeWeightedCore level = TimeWeighted(model, value, warm_up=since)
    level.since = since
    return level


@cython.auto_pickle(True)
cdef class Visit(Entry):
    """One job's stay at one place. A time that has not come yet is NaN."""

    @property
    def outcome(self):
        return OUTCOMES[<int>self.stage]

    def _record(self):
        """The job's number and attributes, the four times, and the outcome."""
        number, attributes = self.identity or identity(self.job)
        outcome = OUTCOMES[<int>self.stage]
        return number, attributes, self.arrival, self.start, self.end, self.departure, outcome

    def __repr__(self):
        return f"<visit of {described(self.job)}: {self.outcome}>"


@cython.auto_pickle(True)
cdef class Meter:
    """Meter(model, name=None, *, servers=None)\n--\n
    Keeps the statistics of a station for an atomic model of your own.

    The model calls `Meter.arrive`, `Meter.start` and `Meter.leave` for each job. In a `Network`,
    the meter gets the warm-up, the classes of job and rows in the report, and each visit gets a
    row in the log. The entries of a station's, delay's, queue's or batch's ``by_class`` are
    meters too.

    Parameters
    ----------
    model : Atomic
        The model to measure. Make the meter in its ``__init__``.
    name : str, optional
        Tells several meters of one model apart. Their rows are named ``<model>.<name>``.
    servers : int, optional
        Number of jobs that the model can serve at once, from 1 up. By default there is no limit,
        and so no ``utilisation``.

    Attributes
    ----------
    arrived : int
        Number of jobs that have arrived since the warm-up.
    departed : int
        Number of jobs that have left after service since the warm-up.
    abandoned : int
        Number of jobs that have left without service since the warm-up.
    wait : Tally
        Time from each job's arrival to the start of its service.
    time_inside : Tally
        Time from arrival to departure of each job that was served.
    queue_length : TimeWeighted
        Number of jobs that wait.
    busy : TimeWeighted
        Number of jobs in service.
    number_inside : TimeWeighted
        Number of jobs that have arrived and not left.
    by_class : dict
        A meter for each value in the network's ``classes``.
    lost : int
        Number of rejected jobs. It stays 0, except in a block's ``by_class``.
    preempted : int
        Number of services that were cut off. It stays 0, except in a ``by_class`` of a station
        or resource.
    blocked : TimeWeighted
        Number of blocked jobs. It stays 0, except in a block's ``by_class``.

    Raises
    ------
    TypeError
        If ``model`` is not an atomic model.
    ModelError
        If ``servers`` is invalid, or the model already has a meter of this name.

    Examples
    --------
    >>> from devs import INFINITY, Atomic, Simulator
    >>> from devs.blocks import Meter, Network
    >>> class Kiln(Atomic):
    ...     def __init__(self, name):
    ...         super().__init__(name)
    ...         self.meter = Meter(self, servers=1)
    ...     def initialize(self):
    ...         self.visit, self.sigma = self.meter.arrive("vase"), 3
    ...         self.meter.start(self.visit)
    ...     def internal(self):
    ...         self.meter.leave(self.visit)
    ...         self.sigma = INFINITY
    >>> pottery = Network("pottery", Kiln("kiln"))
    >>> Simulator(pottery).run(until=4)
    >>> pottery.figures()["kiln.utilisation"]
    0.75
    """

    def __init__(self, model, name=None, *, servers=None):
        self._make(model, name, (*LINE_FIGURES, "abandoned"))
        if servers is not None:
            self.most = checked_count(model, "servers", servers, 1)
            self._shown += ("utilisation",)
        attach(model, self)

    def _make(self, model, name, tuple shown, block=None):
        """Make the statistics, but for those that ``block`` has already."""
        self.model, self.name, self._shown, self.most = model, name, shown, INFINITY
        self.wait, self.time_inside = [
            Tally(self) if (own := getattr(block, each, None)) is None else own
            for each in ("wait", "time_inside")
        ]
        self.queue_length, self.number_inside, self.busy = [
            TimeWeighted(self) if (own := getattr(block, each, None)) is None else own
            for each in ("queue_length", "number_inside", "busy")
        ]
        self.blocked, self.by_class = TimeWeighted(self), {}

    def _begin(self):
        """The model starts."""
        cdef Meter part
        self._restart(warm_up_for(self.model))
        self.logs = logs_for(self.model, self.name) or None
        self.classes = classes_for(self.model)
        for value in () if self.classes is None else self.classes.values:
            if value not in self.by_class:
                self.by_class[value] = part = Meter.__new__(Meter)
                part._make(self.model, self.name, ())
        for part in self.by_class.values():
            part._shown = tuple([name for name in self._shown if name != "utilisation"])
            part._restart(self.counts_from)

    def _restart(self, double counts_from):
        self.context, self.counts_from = self.model._context, counts_from
        for statistic in (
            self.wait, self.time_inside, self.queue_length, self.number_inside, self.busy,
            self.blocked,
        ):
            restart(statistic, counts_from)

    # ---- For users' models ----

    def arrive(self, job=None):
        """Record that a job arrives now, and begins to wait.

        Parameters
        ----------
        job : object, optional
            The job, from which the log and the classes read attributes.

        Returns
        -------
        Visit
            A record to keep, and to pass to `Meter.start` and `Meter.leave`. It has ``job``, the
            times ``arrival``, ``start``, ``end`` and ``departure``, and ``outcome``, as in a `Log`.

        Raises
        ------
        ModelError
            If no simulator has started the model yet, or the job's class is not among those of
            the network.
        """
        cdef Visit visit = Visit.__new__(Visit)
        if self.context is None:
            raise fault(self.model, "a meter works only in a Simulator, from initialize() on")
        self.enter(visit, job)
        self.move(visit, WAITING)
        self.settle()
        return visit

    def start(self, visit):
        """Record that the service of a waiting job begins now.

        Parameters
        ----------
        visit : Visit
            What `Meter.arrive` returned for the job.

        Raises
        ------
        ModelError
            If the visit is not waiting at this meter, or all of its ``servers`` are busy.
        """
        self.require_own(visit if isinstance(visit, Visit) else None)
        if (<Visit>visit).stage != WAITING:
            raise fault(self.model, f"start() takes a visit that waits, not {visit!r}")
        if self.in_service >= self.most:
            raise fault(self.model, f"start() finds all of the meter's {self.most:g} servers busy")
        self.move(visit, SERVING)
        self.settle()

    def leave(self, visit):
        """Record that a job leaves now.

        It counts in ``departed`` if its service has begun, and otherwise in ``abandoned``.

        Parameters
        ----------
        visit : Visit
            What `Meter.arrive` returned for the job.

        Raises
        ------
        ModelError
            If the visit is not one of this meter's, or has ended already.
        """
        self.require_own(visit if isinstance(visit, Visit) else None)
        self.move(visit, SERVED if (<Visit>visit).stage == SERVING else RENEGED)
        self.settle()

    def _reject(self, job):
        cdef Visit visit = Visit.__new__(Visit)
        self.enter(visit, job)
        self.move(visit, REJECTED)

    cdef int require_own(self, Visit visit) except -1:
        if visit is None or visit.meter is not self:
            raise fault(self.model, "a meter's start() and leave() take what its arrive() returned")
        if visit.stage >= SERVED:
            raise fault(self.model, f"{visit!r} has left already")
        return 0

    # ---- The stages of a visit ----

    cdef int enter(self, Visit visit, job) except -1:
        """Open a visit. A ``move`` must follow."""
        visit.job, visit.meter, visit.arrival = job, self, self.context.now
        visit.start = visit.end = visit.departure = NAN
        if self.classes is not None:
            visit.of_class = self.by_class.get(self.classes.of(job, self.model))
        if self.logs is not None:
            for log, name in self.logs:
                log._open(name, visit)
        return 0

    cdef int move(self, Visit visit, Stage stage) except -1:
        """Take a visit to its next stage. The levels follow at the next ``settle``."""
        cdef double now = self.context.now
        self.count(visit, stage)
        self.observe(visit, stage)
        if visit.of_class is not None:
            visit.of_class.count(visit, stage)
            visit.of_class.observe(visit, stage)
            visit.of_class.settle()
        if stage == SERVING and isnan(visit.start):
            visit.start = now
        elif visit.stage == SERVING and (stage == BLOCKED or stage == SERVED):
            visit.end = now
        visit.stage = stage
        if stage >= SERVED:
            visit.departure = now
            if self.logs is not None:
                for log, _ in self.logs:
                    log._close(visit)
        return 0

    cdef void count(self, Visit visit, Stage stage) noexcept:
        cdef Stage before = visit.stage
        self.in_line += (stage == WAITING) - (before == WAITING)
        self.in_service += (stage == SERVING) - (before == SERVING)
        self.held_up += (stage == BLOCKED) - (before == BLOCKED)
        if self.context.now < self.counts_from:
            return
        self.arrived += before == NEW
        if stage == SERVED:
            self.departed += 1
        elif stage == WAITING:
            self.preempted += before == SERVING
        elif stage > SERVED:
            self.abandoned += stage == RENEGED
            self.lost += stage == REJECTED

    cdef int observe(self, Visit visit, Stage stage) except -1:
        cdef double now = self.context.now
        if stage == SERVED:
            return observe_inline(self.time_inside, now, now - visit.arrival)
        if stage == SERVING and isnan(visit.start):
            return observe_inline(self.wait, now, now - visit.arrival)
        return 0

    cdef int settle(self) except -1:
        cdef double now = self.context.now
        follow(self.queue_length, now, self.in_line)
        follow(self.busy, now, self.in_service)
        follow(self.blocked, now, self.held_up)
        return follow(self.number_inside, now, self.in_line + self.in_service + self.held_up)

    # ---- Figures ----

    @property
    def now(self):
        """The model's time, as the clock of the statistics.

        :meta private:
        """
        return self.model.now

    @property
    def throughput(self):
        """float: Departures per unit of time since the warm-up; NaN until time has passed."""
        cdef double observed = self.model.now - self.counts_from
        return self.departed / observed if observed > 0 else NAN

    @property
    def loss(self):
        """float: Fraction of the arrivals that were rejected; NaN if there were no arrivals."""
        return <double>self.lost / self.arrived if self.arrived else NAN

    @property
    def abandonment(self):
        """float: Fraction of the arrivals that left unserved; NaN if there were no arrivals."""
        return <double>self.abandoned / self.arrived if self.arrived else NAN

    @property
    def utilisation(self):
        """float: Mean fraction of the servers that are busy. It exists only with ``servers``."""
        if self.most == INFINITY:
            raise AttributeError("this meter has no number of servers, so no utilisation; see busy")
        return self.busy.mean / self.most

    @property
    def on_duty(self):
        """TimeWeighted: Number of servers. It exists only with ``servers``."""
        if self.most == INFINITY:
            raise AttributeError("this meter has no number of servers, so none on duty; see busy")
        return steady(self, self.most, self.counts_from)

    def figures(self):
        """Return the statistics so far, as plain numbers.

        Returns
        -------
        dict of str to float
            The counts, ratios and means that a report shows, under the names of their attributes.
        """
        figures = {name: getattr(self, name) for name in self._shown}
        return {name: getattr(value, "mean", value) for name, value in figures.items()}

    def _bounds_of(self, statistic):
        is_of_servers = statistic is self.busy or statistic is self.blocked
        return 0.0, self.most if is_of_servers else INFINITY

    def _pictured(self):
        servers = Gauge("busy", self.in_service, self.most, self.held_up)
        return {"waiting": Gauge("waiting", self.in_line), "busy": servers}

    def _is_counting(self):
        return self.model.now >= self.counts_from

    def __repr__(self):
        name = type(self).__name__ + ("" if self.name is None else f" {self.name}")
        return f"<{name}: {self.in_service} busy, {self.in_line} waiting>"
