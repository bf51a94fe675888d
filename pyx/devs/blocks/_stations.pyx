# cython: nonecheck=True
"""The blocks that hold jobs for a while: the delay, the queue and the station.

Departures are processed before simultaneous arrivals. In a confluent transition that is the
usual order. In Classic DEVS, input may reach a block that is due; it then first sets the
finished jobs aside, to be sent in its next step.

The code here is for the plain rules, and is tuned. A delay or station that needs more has no
``agenda``, and hands its transitions to an ``Operation``.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, NAN

from devs.blocks._block cimport Block, Timer
from devs.blocks._holding cimport Agenda, Line, Stay, end_stay, new_stay
from devs.blocks._operation cimport Operation
from devs.compiled cimport InPort, OutPort
from devs.model._clock cimport NEVER, Instant
from devs.model._lists cimport size_of
from devs.queueing._meter cimport SERVING, WAITING
from devs.stats._statistics cimport TallyCore, TimeWeightedCore, follow, observe_inline

from devs.blocks._computed import computed
from devs.blocks._routes import Routes
from devs.blocks._watching import watching_meter
from devs.checks import checked_count, described
from devs.errors import fault
from devs.queueing._meter import LINE_FIGURES, steady
from devs.queueing.gauge import Gauge
from devs.queueing.roster import Roster
from devs.queueing.settings import is_watched


@cython.nonecheck(False)
cdef inline int require_running(Holder block) except -1:
    """Each transition tests this once, so that its parts need not test each field for None."""
    if block._context is None or not block.is_whole():
        raise AttributeError(f"this {type(block).__name__} is unfinished, or in no Simulator")
    return 0


@cython.auto_pickle(True)
cdef class Holder(Block):
    """The base of blocks that hold jobs. The ``agenda`` has those with a known departure time."""

    cdef readonly InPort inp
    """InPort: Takes the arriving jobs, which may be values of any kind."""
    cdef readonly OutPort out
    """OutPort: Sends the departing jobs."""
    cdef readonly long long arrived
    """int: Number of jobs that have arrived since the warm-up, any rejected ones included."""
    cdef readonly long long departed
    """int: Number of jobs that have left on ``out`` since the warm-up."""
    cdef readonly TallyCore time_inside
    """Tally: Time from arrival to departure of each job that left on ``out`` (W)."""
    cdef readonly TimeWeightedCore number_inside
    """TimeWeighted: Number of jobs in the block (L)."""
    cdef Agenda agenda
    cdef list leaving

    def __init__(self, name, warm_up, **settings):
        super().__init__(name, warm_up, **settings)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.time_inside, self.number_inside = self._tally(), self._level()
        self.agenda, self.leaving = Agenda(), []

    cdef bint is_whole(self) noexcept:
        """Whether ``__init__`` has made every field: it tests the last."""
        return self.leaving is not None

    @property
    def _operation(self):
        return self.operation() if self.agenda is None else None

    cdef Operation operation(self):
        return self._settings["_meter"]

    cdef int operate(self, Operation operation) except -1:
        self._settings["_meter"], self.agenda = operation, None
        return 0

    cdef int begin_operation(self) except -1:
        """At the start, the wiring and the networks around tell whether the plain rules do."""
        if self.agenda is not None and not self.number_inside.value:
            if is_watched(self) or Routes(self).may_be_held_up:
                self.operate(self._new_operation())
        if self.agenda is None:
            self.operation()._begin()
        return 0

    cdef int hand_over(self, bint has_input) except -1:
        """Have the operation make a transition."""
        cdef Operation operation = self.operation()
        if operation.context is None:
            raise fault(self, "its initialize() must call super().initialize()")
        if has_input:
            operation.external()
        else:
            operation.internal()
        self.copy_counts(operation)
        return 0

    cdef void copy_counts(self, Operation operation) noexcept:
        self.arrived, self.departed = operation.arrived, operation.departed

    def _join(self, context):
        if context is None and self.agenda is None:
            self.operation()._end()
        super()._join(context)

    @cython.nonecheck(False)
    cpdef output(self):
        require_running(self)
        if self.agenda is None:
            self.operation().output()
            return
        cdef Instant instant = self._context.instant
        if size_of(<PyObject *>self.leaving):
            for job in self.leaving:
                self.out.send(job)
        if self.agenda.has_several(instant):
            for job in self.agenda.jobs(instant):
                self.out.send(job)
        elif self.agenda.first() <= instant:
            if not self.out.send_at_once(<PyObject *>(<Stay>self.agenda.heap[0]).job):
                self.out.send((<Stay>self.agenda.heap[0]).job)

    @cython.nonecheck(False)
    cpdef internal(self):
        require_running(self)
        if self.agenda is None:
            self.hand_over(False)
            return
        self.forget_sent()
        while self.agenda.first() <= self._context.instant:
            self.depart(self.agenda.take())
        self.dispatch()
        self.settle()

    @cython.nonecheck(False)
    cpdef external(self, double elapsed):
        require_running(self)
        if self.agenda is None:
            self.hand_over(True)
            return
        while self.agenda.first() <= self._context.instant:
            self.leaving.append(self.depart(self.agenda.take()))
            self.dispatch()
        for job in self.inp.values:
            self.arrived += self._context.now >= self.counts_from
            self.admit(new_stay(job, self._context.now))
        self.dispatch()
        self.settle()

    @cython.nonecheck(False)
    cdef object depart(self, Stay stay):
        cdef double now = self._context.now
        self.departed += now >= self.counts_from
        observe_inline(self.time_inside, now, now - stay.arrived)
        return end_stay(stay)

    @cython.nonecheck(False)
    cdef int forget_sent(self) except -1:
        if size_of(<PyObject *>self.leaving):
            self.leaving = []
        return 0

    cdef int admit(self, Stay stay) except -1:
        raise NotImplementedError

    cdef int dispatch(self) except -1:
        """Start or release every waiting job that can now proceed."""
        return 0

    @cython.nonecheck(False)
    cdef int settle(self) except -1:
        """End a transition: update the time-weighted statistics, and set ``sigma``."""
        follow(self.number_inside, self._context.now, self.agenda.size())
        self.wake_at(0 if size_of(<PyObject *>self.leaving) else self.agenda.first())
        return 0

    @property
    def throughput(self):
        """float: Departures per unit of time since the warm-up; NaN until time has passed."""
        return self._per_time(self.departed)

    @computed
    def blocked(self):
        """TimeWeighted: Number of finished jobs that wait here for room in the next station.

        Its ``total`` is the blocked time. Only a `Station` or a `Delay` can be blocked.
        """
        if self.agenda is None:
            return self.operation().blocked
        return steady(self, 0, self.counts_from)

    def figures(self):
        return {
            "arrived": self.arrived,
            "departed": self.departed,
            "throughput": self.throughput,
            "time_inside": self.time_inside.mean,
            "number_inside": self.number_inside.mean,
        }

    def _with_operation(self, figures):
        """These figures, and then those that only the operation has."""
        return figures if self.agenda is not None else figures | self.operation().figures()


@cython.auto_pickle(True)
cdef class Delay(Holder):
    """Delay(name, time, *, warm_up=None)\n--\n
    Holds each job for a time, with room for any number of them: an infinite-server queue.

    Jobs arrive on the port ``inp`` and leave on ``out``. None has to wait for another, so one
    may overtake another.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    time : float, Distribution or callable
        How long a job stays, drawn on arrival. It takes the same forms as the ``service`` of a
        `Station`.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Raises
    ------
    ModelError
        If ``time`` or ``warm_up`` is not a time from 0 up. For a function, that shows in the run.

    Examples
    --------
    Cars set out at times 1, 2, 3 and so on, and drive for 2.5. At time 4, three are on the road.

    >>> from devs import Simulator
    >>> from devs.blocks import Delay, Network, Source
    >>> road = Delay("road", time=2.5)
    >>> Simulator(Network("town", Source("cars", every=1), road)).run(until=4)
    >>> road.arrived, road.departed, road.number_inside.value
    (4, 1, 3.0)
    """

    cdef Timer time

    def __init__(self, name=None, time=None, *, warm_up=None):
        super().__init__(name, warm_up, time=time)
        self.time = Timer(self, "time", time)

    cpdef initialize(self):
        Block.initialize(self)
        self.begin_operation()

    def _new_operation(self):
        return Operation(self, self.time)

    def figures(self):
        return self._with_operation(Holder.figures(self))

    cdef int admit(self, Stay stay) except -1:
        return self.agenda.put(stay, self.after(self.time.draw(self, stay.job)))

    def traced_state(self):
        """The state that tracers show.

        :meta private:
        """
        if self.agenda is None:
            return self.operation().traced_state() | {"sigma": self.sigma}
        return {"inside": self.leaving + self.agenda.jobs(NEVER), "sigma": self.sigma}

    def _pictured(self):
        blocked = self.operation().held_up if self.agenda is None else 0
        return {"inside": Gauge("inside", self.number_inside.value - blocked, blocked=blocked)}


@cython.auto_pickle(True)
cdef class WaitingRoom(Holder):
    """A ``Holder`` with a queue, which rejects arrivals when it is full."""

    cdef readonly OutPort rejected
    """OutPort: Sends the jobs that found the block full."""
    cdef readonly long long lost
    """int: Number of jobs rejected since the warm-up."""
    cdef readonly TallyCore wait
    """Tally: Time that each job waited until it was first taken from the line (Wq)."""
    cdef readonly TimeWeightedCore queue_length
    """TimeWeighted: Number of jobs in the waiting line (Lq)."""
    cdef Line line
    cdef list refused
    # The most jobs that the line and the agenda may hold together.
    cdef double room

    def __init__(self, name, warm_up, capacity, discipline, **settings):
        shown = None if discipline == "fifo" else discipline
        super().__init__(name, warm_up, **settings, capacity=capacity, discipline=shown)
        self.rejected = self.out_port("rejected")
        self.wait, self.queue_length = self._tally(), self._level()
        self.line, self.refused = Line(self, discipline), []
        self.room = checked_count(self, "capacity", capacity, 0, True)

    cdef bint is_whole(self) noexcept:
        return self.refused is not None

    cdef void copy_counts(self, Operation operation) noexcept:
        Holder.copy_counts(self, operation)
        self.lost = operation.lost

    @cython.nonecheck(False)
    cpdef output(self):
        Holder.output(self)
        if size_of(<PyObject *>self.refused):
            for job in self.refused:
                self.rejected.send(job)

    @cython.nonecheck(False)
    cdef int forget_sent(self) except -1:
        if size_of(<PyObject *>self.refused):
            self.refused = []
        return Holder.forget_sent(self)

    @cython.nonecheck(False)
    cdef int admit(self, Stay stay) except -1:
        if self.line.size + self.agenda.size() < self.room:
            return self.line.put(self, stay)
        self.lost += self._context.now >= self.counts_from
        self.refused.append(stay.job)
        return 0

    @cython.nonecheck(False)
    cdef Stay call_next(self):
        cdef Stay stay = self.line.take(self)
        observe_inline(self.wait, self._context.now, self._context.now - stay.arrived)
        return stay

    @cython.nonecheck(False)
    cdef int settle(self) except -1:
        follow(self.queue_length, self._context.now, self.line.size)
        follow(self.number_inside, self._context.now, self.line.size + self.agenda.size())
        if size_of(<PyObject *>self.leaving) or size_of(<PyObject *>self.refused):
            self.wake_at(0)
        else:
            self.wake_at(self.agenda.first())
        return 0

    @property
    def waiting(self):
        """list: The jobs in the line now, in order of service unless that is random."""
        return self.operation().jobs(WAITING) if self.agenda is None else self.line.jobs()

    @property
    def loss(self):
        """float: Fraction of the arrivals that were rejected; NaN if there were no arrivals."""
        return <double>self.lost / self.arrived if self.arrived else NAN

    def figures(self):
        return Holder.figures(self) | {
            "lost": self.lost,
            "loss": self.loss,
            "wait": self.wait.mean,
            "queue_length": self.queue_length.mean,
        }

    def _bounds_of(self, statistic):
        capacity = self._settings["capacity"]
        if capacity is not None and statistic is self.number_inside:
            return 0.0, float(capacity)
        if capacity is not None and statistic is self.queue_length:
            servers = self._settings.get("servers", 0)
            return 0.0, float(capacity - (0 if isinstance(servers, Roster) else servers))
        return Holder._bounds_of(self, statistic)

    def _traced(self, **state):
        going = {"leaving": self.leaving, "refused": self.refused}
        going = {name: jobs for name, jobs in going.items() if jobs}
        return {**state, "waiting": self.waiting, **going, "sigma": self.sigma}

    def _pictured(self):
        places = self._bounds_of(self.queue_length)[1]
        return {"waiting": Gauge("waiting", self.queue_length.value, places)} if places else {}


@cython.auto_pickle(True)
cdef class Queue(WaitingRoom):
    """Queue(name, *, capacity=None, discipline="fifo", requests=1, warm_up=None)\n--\n
    A waiting line without a server, which releases jobs on request.

    Jobs arrive on the port ``inp``. Each value on the port ``request`` lets one job leave on
    ``out``: at once, or as soon as there is one. Use it to feed a model of your own.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    capacity : int, optional
        Limit on the waiting jobs, from 0 up. A job that would pass it leaves on the port
        ``rejected``. Unlimited by default.
    discipline : {"fifo", "lifo", "random", "priority"} or callable, default "fifo"
        Order in which jobs are released, as for a `Station`.
    requests : int, default 1
        Number of requests that stand at the start. If each finished job makes a new request,
        this is the number of jobs that can be under way at once.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Raises
    ------
    ModelError
        If ``capacity`` or ``requests`` is not a whole number from 0 up, the discipline is
        unknown, or ``warm_up`` is not a time.

    Examples
    --------
    Three jobs arrive together. Each job that leaves the oven requests the next.

    >>> from devs import Simulator
    >>> from devs.blocks import Delay, Network, Queue, Source
    >>> rack, oven = Queue("rack"), Delay("oven", 30)
    >>> bakery = Network("bakery", Source("mixer", every=1, at_once=3, limit=3), rack, oven)
    >>> bakery.chain(oven, rack.request)
    >>> Simulator(bakery).run()
    >>> rack.wait.min, rack.wait.mean, rack.wait.max
    (0.0, 30.0, 60.0)
    """

    cdef readonly InPort request
    """InPort: Each value here, whatever it is, asks for one job."""
    cdef readonly long long requests
    """int: Number of requests that still wait for a job."""

    def __init__(self, name=None, *, capacity=None, discipline="fifo", requests=1, warm_up=None):
        super().__init__(name, warm_up, capacity, discipline)
        self.request = self.in_port("request")
        self.requests = checked_count(self, "requests", requests, 0)
        self.room += self.requests  # a requested job does not count against the capacity

    cpdef initialize(self):
        Block.initialize(self)
        watching_meter(self, (*LINE_FIGURES, "lost", "loss"))

    cdef int admit(self, Stay stay) except -1:
        cdef Py_ssize_t size = self.line.size
        WaitingRoom.admit(self, stay)
        if (meter := self._settings.get("_meter")) is not None:
            if self.line.size > size:
                meter.hold(stay, stay.job)
            else:
                meter._reject(stay.job)
        return 0

    cpdef external(self, double elapsed):
        require_running(self)
        self.requests += len(self.request.values)
        self.room += len(self.request.values)
        self.dispatch()
        Holder.external(self, elapsed)

    cdef int dispatch(self) except -1:
        cdef Stay stay
        while self.requests and self.line.size:
            self.requests -= 1
            self.room -= 1
            stay = self.call_next()
            if (meter := self._settings.get("_meter")) is not None:
                meter.let_go(stay)
            self.leaving.append(self.depart(stay))
        return 0

    def traced_state(self):
        """The state that tracers show.

        :meta private:
        """
        return self._traced(requests=self.requests)


@cython.auto_pickle(True)
cdef class Station(WaitingRoom):
    """Station(name, service, *, servers=1, capacity=None, discipline="fifo", patience=None, \
preempt=None, when_full="reject", warm_up=None)\n--\n
    A multi-server queue: identical servers that share one waiting line (G/G/c/K).

    Jobs arrive on the port ``inp``, wait for a free server, and leave on ``out`` once served.
    The statistics are attributes. `Block.figures` gives them as a dict, and `Block.by_class` for
    each class of job.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    service : float, Distribution or callable
        Service time, drawn when a job enters service. A function may take ``rng`` (the block's
        random stream), ``now`` (the time), and one more parameter, which receives the job.
        A frozen SciPy distribution is accepted too.
    servers : int or Roster, default 1
        Number of servers, the c of G/G/c/K. For infinitely many, use `Delay`.
    capacity : int, optional
        Limit on the jobs waiting plus those in service, the K of G/G/c/K. It must be at least
        ``servers``, or a roster's highest number. Unlimited by default.
    discipline : {"fifo", "lifo", "random", "priority"} or callable, default "fifo"
        Order in which waiting jobs are served. "priority" takes the lowest ``job.priority``
        first, and a function of the job its lowest result; ties go in order of arrival.
    patience : float, Distribution or callable, optional
        How long a job waits for its service to begin, drawn on arrival. After that it leaves on
        the port ``reneged``, and counts in ``abandoned``. By default jobs wait for ever.
    preempt : {"resume", "restart", "resample"}, optional
        Lets a more urgent job, or a fall in the roster, cut off a service. Later the job is served
        for the remainder, for the same time again, or for a new draw. It needs a discipline that
        ranks jobs, or a `Roster`. By default no service is interrupted.
    when_full : {"reject", "block"}, default "reject"
        A job that finds the station full leaves on the port ``rejected``; or it stays in the
        station or delay before, and keeps its server there, until there is room.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        `Network` that sets one, or else 0.

    Raises
    ------
    ModelError
        If an argument is invalid, such as a distribution of times that can be negative. During
        a run, if a function gives an invalid time, or blocked stations form a deadlock.

    Examples
    --------
    Four jobs arrive one time unit apart at a station with room for two. The third is rejected.

    >>> from devs import Simulator
    >>> from devs.blocks import Network, Sink, Source, Station
    >>> till = Station("till", service=3, capacity=2)
    >>> shop = Network("shop", Source("door", every=1, limit=4), till, Sink("exit"))
    >>> Simulator(shop, seed=1).run()
    >>> till.departed, till.lost
    (3, 1)
    >>> round(till.utilisation, 2)
    0.9
    """

    cdef readonly long long servers
    """int: Number of servers. With a `Roster`, its highest number."""
    cdef readonly TimeWeightedCore busy
    """TimeWeighted: Number of servers at work, without those that hold a blocked job."""
    cdef Timer service

    def __init__(
        self, name=None, service=None, *, servers=1, capacity=None, discipline="fifo",
        patience=None, preempt=None, when_full="reject", warm_up=None,
    ):
        super().__init__(name, warm_up, capacity, discipline, service=service, servers=servers)
        self.service = Timer(self, "service", service)
        if servers is None or servers == INFINITY:
            raise fault(self, "servers must be a whole number; for a server each, use a Delay")
        has_roster = isinstance(servers, Roster)
        if isinstance(servers, list | tuple | dict):
            raise fault(self, "for servers that change with time, give Roster([(from, servers)])")
        self.servers = servers._most if has_roster else checked_count(self, "servers", servers, 1)
        self.busy = self._level()
        if self.room < self.servers:
            places = "place" if capacity == 1 else "places"
            raise fault(
                self,
                f"capacity counts the jobs in service too, so it cannot be {capacity} with "
                f"servers={servers}; for {capacity} waiting {places}, give "
                f"capacity={capacity + self.servers}",
            )
        self._require_known_rules(preempt, when_full, has_roster)
        rules = {"patience": patience, "preempt": preempt or None}
        rules["when_full"] = "block" if when_full == "block" else None
        if has_roster or any([rule is not None for rule in rules.values()]):
            self._settings.update(rules)
            self.operate(self._new_operation())

    def _require_known_rules(self, preempt, when_full, has_roster):
        if not isinstance(when_full, str) or when_full not in ("reject", "block"):
            raise fault(self, f"when_full must be 'reject' or 'block', not {described(when_full)}")
        if preempt is None or preempt is False:
            return
        if not isinstance(preempt, str) or preempt not in ("resume", "restart", "resample"):
            raise fault(
                self,
                "preempt says how a job that was cut off is served later: 'resume', 'restart' or "
                f"'resample', not {described(preempt)}",
            )
        if self.line.key is None and not has_roster:
            raise fault(
                self,
                "with preempt, give discipline='priority', a function as the discipline, or a "
                "Roster; otherwise nothing would ever cut off a service",
            )

    def _new_operation(self):
        settings, patience = self._settings, self._settings.get("patience")
        return Operation(
            self, self.service, self.line, settings["servers"], self.room,
            None if patience is None else Timer(self, "patience", patience),
            settings.get("preempt"), settings.get("when_full") == "block",
        )

    cpdef initialize(self):
        Block.initialize(self)
        self.begin_operation()

    cdef bint is_whole(self) noexcept:
        return self.busy is not None

    @cython.nonecheck(False)
    cdef int dispatch(self) except -1:
        cdef Stay stay
        while self.line.size and self.agenda.size() < self.servers:
            stay = self.call_next()
            self.agenda.put(stay, self.after(self.service.draw(self, stay.job)))
        return 0

    @cython.nonecheck(False)
    cdef int settle(self) except -1:
        follow(self.busy, self._context.now, self.agenda.size())
        return WaitingRoom.settle(self)

    @property
    def in_service(self):
        """list: The jobs in service now, in the order in which they will finish."""
        return self.operation().jobs(SERVING) if self.agenda is None else self.agenda.jobs(NEVER)

    @computed
    def reneged(self):
        """OutPort: Sends the jobs whose patience ran out. It is made when first needed."""
        return self._ports.get("reneged") or self.out_port("reneged")

    @computed
    def abandoned(self):
        """int: Number of jobs that have reneged since the warm-up."""
        return self.operation().abandoned if self.agenda is None else 0

    @computed
    def abandonment(self):
        """float: Fraction of the arrivals that reneged; NaN if there were no arrivals."""
        return self.abandoned / self.arrived if self.arrived else NAN

    @computed
    def preempted(self):
        """int: Number of services that have been cut off since the warm-up."""
        return self.operation().preempted if self.agenda is None else 0

    @computed
    def on_duty(self):
        """TimeWeighted: Number of servers present, including those on overtime.

        Its ``total`` is the server time to pay for.
        """
        if self.agenda is None:
            return self.operation().on_duty
        return steady(self, self.servers, self.counts_from)

    @property
    def utilisation(self):
        """float: Time that the servers were busy, over the time that they were on duty."""
        if self.agenda is None:
            return self.operation().utilisation
        return self.busy.mean / self.servers

    def _bounds_of(self, statistic):
        if statistic is self.busy:
            return 0.0, float(self.servers)
        return WaitingRoom._bounds_of(self, statistic)

    def figures(self):
        return self._with_operation(WaitingRoom.figures(self) | {"utilisation": self.utilisation})

    def traced_state(self):
        """The state that tracers show.

        :meta private:
        """
        if self.agenda is None:
            return self.operation().traced_state() | {"sigma": self.sigma}
        return self._traced(in_service=self.in_service)

    def _pictured(self):
        if self.agenda is None:
            servers = self.operation()._pictured()["busy"]
        else:
            servers = Gauge("busy", self.agenda.size(), self.servers)
        return WaitingRoom._pictured(self) | {"busy": servers}
