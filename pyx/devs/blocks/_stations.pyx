# cython: nonecheck=True
"""The blocks that hold jobs for a while: the delay, the queue and the station.

Departures are processed before simultaneous arrivals. In a confluent transition that is the
usual order. In Classic DEVS, input may reach a block that is due; it then first sets the
finished jobs aside, to be sent in its next step.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, NAN

from devs.blocks._block cimport Block, Timer
from devs.blocks._holding cimport Agenda, Line, Stay, end_stay, new_stay
from devs.compiled cimport InPort, OutPort
from devs.model._clock cimport NEVER, Instant
from devs.model._lists cimport size_of
from devs.stats._statistics cimport TallyCore, TimeWeightedCore, change_inline, observe_inline

from devs.checks import checked_count
from devs.errors import fault


@cython.nonecheck(False)
cdef inline int follow(TimeWeightedCore level, double now, double value) except -1:
    return 0 if value == level.value else change_inline(level, now, value)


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
    cdef readonly OutPort out
    cdef readonly long long arrived, departed
    cdef readonly TallyCore time_inside
    cdef readonly TimeWeightedCore number_inside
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

    @cython.nonecheck(False)
    cpdef output(self):
        require_running(self)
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
        self.forget_sent()
        while self.agenda.first() <= self._context.instant:
            self.depart(self.agenda.take())
        self.dispatch()
        self.settle()

    @cython.nonecheck(False)
    cpdef external(self, double elapsed):
        require_running(self)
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
        """Departures in a unit of time."""
        return self._per_time(self.departed)

    def figures(self):
        return {
            "arrived": self.arrived,
            "departed": self.departed,
            "throughput": self.throughput,
            "time_inside": self.time_inside.mean,
            "number_inside": self.number_inside.mean,
        }


@cython.auto_pickle(True)
cdef class Delay(Holder):
    """Delay(name, time, *, warm_up=None)

    Holds each job from ``inp`` for ``time``, then sends it on ``out``. Its capacity is
    unlimited, so no job queues, and one job may overtake another.
    """

    cdef Timer time

    def __init__(self, name=None, time=None, *, warm_up=None):
        super().__init__(name, warm_up, time=time)
        self.time = Timer(self, "time", time)

    cdef int admit(self, Stay stay) except -1:
        return self.agenda.put(stay, self.after(self.time.draw(self, stay.job)))

    def traced_state(self):
        return {"inside": self.leaving + self.agenda.jobs(NEVER), "sigma": self.sigma}


@cython.auto_pickle(True)
cdef class WaitingRoom(Holder):
    """A ``Holder`` with a queue, which rejects arrivals when it is full."""

    cdef readonly OutPort rejected
    cdef readonly long long lost
    cdef readonly TallyCore wait
    cdef readonly TimeWeightedCore queue_length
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
        """A list of the jobs in the line now, the next first."""
        return self.line.jobs()

    @property
    def loss(self):
        """The fraction of arrivals that were turned away."""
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
            return 0.0, float(capacity - self._settings.get("servers", 0))
        return Holder._bounds_of(self, statistic)

    def _traced(self, **state):
        going = {"leaving": self.leaving, "refused": self.refused}
        going = {name: jobs for name, jobs in going.items() if jobs}
        return {**state, "waiting": self.waiting, **going, "sigma": self.sigma}


@cython.auto_pickle(True)
cdef class Queue(WaitingRoom):
    """Queue(name, *, capacity=None, discipline="fifo", requests=1, warm_up=None)

    Keeps jobs from ``inp`` until they are asked for: each value on ``request`` lets one go on
    ``out``, at once or as soon as there is one. ``requests`` is the number of requests
    outstanding at the start. A job that would make more than ``capacity`` wait goes to
    ``rejected``.
    """

    cdef readonly InPort request
    cdef readonly long long requests

    def __init__(self, name=None, *, capacity=None, discipline="fifo", requests=1, warm_up=None):
        super().__init__(name, warm_up, capacity, discipline)
        self.request = self.in_port("request")
        self.requests = checked_count(self, "requests", requests, 0)
        self.room += self.requests  # a requested job does not count against the capacity

    cpdef external(self, double elapsed):
        require_running(self)
        self.requests += len(self.request.values)
        self.room += len(self.request.values)
        self.dispatch()
        Holder.external(self, elapsed)

    cdef int dispatch(self) except -1:
        while self.requests and self.line.size:
            self.requests -= 1
            self.room -= 1
            self.leaving.append(self.depart(self.call_next()))
        return 0

    def traced_state(self):
        return self._traced(requests=self.requests)


@cython.auto_pickle(True)
cdef class Station(WaitingRoom):
    """Station(name, service, *, servers=1, capacity=None, discipline="fifo", warm_up=None)

    A multi-server queue: identical servers that share one waiting line (G/G/c/K).

    Jobs arrive on the port ``inp``, wait for a free server, and leave on ``out`` once served.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    service : float, Distribution or callable
        Service time, drawn when a job enters service. A function may take ``rng`` (the block's
        random stream), ``now`` (the time), and one more parameter, which receives the job.
        A frozen SciPy distribution is accepted too.
    servers : int, default 1
        Number of servers, the c of G/G/c/K. For infinitely many, use ``Delay``.
    capacity : int, optional
        Limit on the jobs waiting plus those in service, the K of G/G/c/K. It must be at least
        ``servers``. A job that arrives at a full station leaves on the port ``rejected``.
        Unlimited by default.
    discipline : {"fifo", "lifo", "random", "priority"} or callable, default "fifo"
        Order in which waiting jobs are served. "priority" takes the lowest ``job.priority``
        first, and a function of the job its lowest result; ties go in order of arrival.
        Service is never pre-empted.
    warm_up : float, optional
        Time at which the statistics start. By default, that of the nearest enclosing
        ``Network`` that sets one, or else 0.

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
    cdef readonly TimeWeightedCore busy
    cdef Timer service

    def __init__(
        self, name=None, service=None, *, servers=1, capacity=None, discipline="fifo", warm_up=None
    ):
        super().__init__(name, warm_up, capacity, discipline, service=service, servers=servers)
        self.service = Timer(self, "service", service)
        if servers is None or servers == INFINITY:
            raise fault(self, "servers must be a whole number; for a server each, use a Delay")
        self.servers = checked_count(self, "servers", servers, 1)
        self.busy = self._level()
        if self.room < self.servers:
            places = "place" if capacity == 1 else "places"
            raise fault(
                self,
                f"capacity counts the jobs in service too, so it cannot be {capacity} with "
                f"servers={servers}; for {capacity} waiting {places}, give "
                f"capacity={capacity + servers}",
            )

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
        """A list of the jobs being served now, the first to finish first."""
        return self.agenda.jobs(NEVER)

    @property
    def utilisation(self):
        """The fraction of the time that a server is busy."""
        return self.busy.mean / self.servers

    def _bounds_of(self, statistic):
        if statistic is self.busy:
            return 0.0, float(self.servers)
        return WaitingRoom._bounds_of(self, statistic)

    def figures(self):
        return WaitingRoom.figures(self) | {"utilisation": self.utilisation}

    def traced_state(self):
        return self._traced(in_service=self.in_service)
