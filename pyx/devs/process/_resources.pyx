"""Resources: servers that processes request, under the rules of ``devs.queueing._servers``."""

cimport cython
from cpython.long cimport PyLong_CheckExact
from cpython.object cimport PyObject

from devs.model._clock cimport NEVER, Instant
from devs.model._lists cimport append, pop, size_of
from devs.process._core cimport Process
from devs.process._waits cimport CHORE, PENDING, Awaitable, Claim, Facility, Host, Waiter
from devs.queueing._meter cimport PREEMPTED, RENEGED, SERVED, SERVING, WAITING, Visit
from devs.queueing._servers cimport Servers

from devs.checks import described
from devs.errors import fault
from devs.process._describing import Requester
from devs.process.interrupt import Interrupt, Preemption
from devs.queueing._meter import LINE_FIGURES
from devs.queueing.settings import attach

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject *)

cdef object UNRANKED = object()


@cython.final
@cython.auto_pickle(True)
cdef class Request(Claim):
    """A claim on one server of a ``Resource``. Use it in a ``with`` block, and yield it.

    Attributes
    ----------
    granted : bool
        Whether it got a server, and did not lose it to pre-emption.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Booth(ProcessModel):
    ...     def main(self):
    ...         with self.resource("phone").request() as turn:
    ...             yield turn | self.wait(5)
    ...             print(turn.granted, "at", self.now)
    >>> Simulator(Booth("booth")).run()
    True at 0.0
    """

    cdef readonly Resource resource
    cdef readonly object priority
    cdef object job
    cdef double since
    cdef bint is_ranked  # whether a priority was given
    cdef bint is_scoped  # whether a ``with`` block will release it
    # While it waits, holds a server, or was pre-empted and may go on.
    cdef Visit visit

    _example = "turn, first in the with block. A job that may balk decides before it requests"

    @property
    def granted(self):
        return self.is_done

    def __enter__(self):
        self.is_scoped = True
        return self

    def __exit__(self, kind, error, traceback):
        if kind is not None:
            self.is_yielded = True
        if kind is not GeneratorExit:  # which comes when the model is thrown away
            self.let_go()

    def release(self):
        """Free the server, as the end of a ``with`` block does. If none is held, do nothing."""
        self.let_go()

    cdef int let_go(self) except -1:
        if not self.host.is_acting and not self.host.allow_change("release()"):
            return 0
        if not self.is_yielded:
            raise self.host._forgotten_yield(self)
        if self.waiter is not None:
            raise fault(self.host, f"{self.process!r} still waits for {self!r}; interrupt it")
        self.is_void = True
        if self.visit is not None and self.visit.stage == SERVING:
            self.resource.take_back(self)
        return 0

    def _give_up(self):
        """It was pre-empted, and its process has gone on to something else."""
        self.resource.move(self.visit, PREEMPTED)
        self.resource.settle()
        self.visit.owner = self.visit = None
        self.is_void = True

    cdef bint begin(self, Waiter waiter) except -1:
        if self.is_done_already(waiter) or self.resource.admit(self):
            return True
        self.waiter = waiter
        return False

    cdef int withdraw(self, Waiter waiter) except -1:
        cdef Visit visit = self.visit
        self.waiter = self.visit = visit.owner = None
        self.is_void = True
        self.resource.follow_roster()
        self.resource.dismiss(visit, RENEGED)
        self.resource.settle()
        return self.host.stir(self.resource.chores) if self.resource.has_chores() else 0

    cdef int undo(self, Waiter waiter) except -1:
        if self.visit is not None and self.visit.stage == SERVING:
            self.resource.take_back(self)
            self.is_done, self.is_void = False, True
        return 0

    cdef bint is_hopeful(self, Waiter waiter) except -1:
        cdef Visit holder
        cdef Waiter root
        if self.resource.preempts or self.resource.may_gain_a_server():
            return True
        for holder in self.resource.serving.entries:
            root = (<Process>(<Request>holder.owner).process)._root
            if root.state != PENDING or root.place:
                return True
        return False

    cdef Awaitable obstacle(self):
        cdef list holders = self.resource.serving.entries
        return (<Request>(<Visit>holders[0]).owner).process if holders else None

    cdef bint has_request(self) noexcept:
        return True

    def __repr__(self):
        return f"a request for {self.resource.name}"


@cython.final
@cython.auto_pickle(True)
cdef class Chores(Facility):
    """A resource as the scheduler sees it."""

    cdef Resource resource

    cdef int serve(self) except -1:
        return self.resource.grant(False)

    cdef int ring(self) except -1:
        return self.resource.grant(self.order >= CHORE)


@cython.final
@cython.auto_pickle(True)
cdef class Resource(Servers):
    """Servers that processes request. ``ProcessModel.resource`` makes one.

    Attributes
    ----------
    arrived, departed, abandoned, preempted : int
        Requests that were made, released, and withdrawn; and services that were cut off.
    wait, time_inside : Tally
    queue_length, number_inside, busy, on_duty : TimeWeighted
        The ``value`` of each is its level now.
    utilisation : float

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Bank(ProcessModel):
    ...     def main(self):
    ...         self.teller = self.resource("teller")
    ...         yield self.start(self.customer()) & self.start(self.customer())
    ...     def customer(self):
    ...         with self.teller.request() as turn:
    ...             yield turn
    ...             yield self.wait(4)
    >>> bank = Bank("bank")
    >>> Simulator(bank).run()
    >>> bank.teller.wait.mean, bank.teller.utilisation
    (2.0, 1.0)
    """

    cdef Host host
    cdef Chores chores

    def __init__(self, Host host not None, name, capacity, bint preempt):
        of_servers = () if capacity is None else ("utilisation",)
        shown = (*LINE_FIGURES, *of_servers, "abandoned", "abandonment")
        self._make(host, name, (*shown, "preempted") if preempt else shown)
        self._staff(f"the capacity of {name}", capacity, preempt)
        self.host, self.chores = host, Chores.__new__(Chores)
        self.chores._host, self.chores.resource = host, self
        attach(host, self)

    def request(self, priority=UNRANKED, *, job=None):
        """A ``Request`` for one server. A lower priority is more urgent; equals go in turn.

        ``job`` is what the network's log and classes see. By default it is the ``Job`` among the
        arguments of the process, if there is just one; otherwise the process, and any priority.
        """
        cdef Request request = Request.__new__(Request)
        request.is_ranked = priority is not UNRANKED
        if not request.is_ranked:
            priority = 0
        elif not PyLong_CheckExact(priority):
            if priority is None or priority != priority or isinstance(priority, str) or (
                type(priority).__lt__ is object.__lt__
            ):
                raise fault(
                    self.host,
                    f"a priority is a number, lowest first, not {described(priority)}; "
                    "give the job as request(job=...)",
                )
        request.resource, request.priority, request.job = self, priority, job
        request.make(self.host)
        return request

    @property
    def capacity(self):
        """The number of servers now."""
        return self.servers_now()

    def _holders(self):
        """The processes that hold a server, in the order granted."""
        return [
            (<Request>(<Visit>visit).owner).process for visit in self.serving.in_order(NEVER)
        ]

    def _may_free_itself(self, bint is_alone):
        """Whether a server may come free though none of its holders goes on.

        Any process may release a request that is in no ``with`` block, unless the only references
        left are those of its visit and its holder.
        """
        cdef Visit visit
        if self.may_gain_a_server() or (self.preempts and not is_alone):
            return True
        for visit in () if is_alone else self.serving.entries:
            if not (<Request>visit.owner).is_scoped and Py_REFCNT(<PyObject *>visit.owner) > 2:
                return True
        return False

    cdef bint has_chores(self) noexcept:
        return self.preempts or self.roster is not None

    cdef bint admit(self, Request request) except -1:
        """Return whether the request is granted at once."""
        cdef Process process = <Process>request.process
        cdef Visit visit = self.resumed_visit(process) if process.cut_off else None
        if self.next_change != NEVER:
            self.follow_roster()
        if visit is None:
            visit = Visit.__new__(Visit)
            is_watched = self.logs is not None or self.classes is not None
            self.enter(visit, job_of(request) if is_watched else None)
            self.serial += 1
            visit.turn = self.serial
        visit.priority, visit.owner, request.visit = request.priority, request, visit
        if not self.line.size() and self.has_free():
            self.give(visit)
        else:
            self.join(visit)
        self.settle()
        if self.has_chores():
            self.host.stir(self.chores)
        return request.is_done

    cdef Visit resumed_visit(self, Process process):
        """A process that was pre-empted and asks again at once keeps its visit, and so its turn."""
        cdef Request old
        cdef Visit visit
        for old in process.cut_off:
            if old.resource is self:
                process.cut_off.remove(old)
                visit, old.visit = old.visit, None
                return visit
        return None

    cdef int give(self, Visit visit) except -1:
        cdef Request request = <Request>visit.owner
        cdef Process process = <Process>request.process
        self.serve(visit, 0)
        request.since = self.context.now
        if process.held is None:
            process.held = []
        append(<PyObject *>process.held, <PyObject *>request)
        return request.fulfil(None)

    cdef int take_back(self, Request request) except -1:
        cdef Visit visit = request.visit
        if self.next_change != NEVER:
            self.follow_roster()
        forget(request)
        request.visit = visit.owner = None
        self.dismiss(visit, SERVED)
        # The server is given out at the process's next yield, so a request made there competes.
        if self.line.size() or self.has_chores():
            self.host.stir(self.chores)
        return self.settle()

    cdef int grant(self, bint may_preempt) except -1:
        """Pre-emption waits for the other processes of the instant, so departures come first."""
        cdef Visit victim
        cdef Instant due
        if self.next_change != NEVER:
            self.follow_roster()
        while True:
            while self.line.size() and self.has_free():
                self.give(<Visit>self.line.take(0))
            victim = self.victim() if self.preempts else None
            if victim is None or not may_preempt:
                break
            self.cut_off(victim)
        if self.has_chores():
            self.host.agenda.remove(self.chores)
            self.host.serial += 1
            if victim is not None:
                self.host.agenda.push(self.chores, self.context.instant, self.host.serial + CHORE)
            elif (due := self.next_change_that_matters()) != NEVER:
                self.host.agenda.push(self.chores, due, self.host.serial - CHORE)
        return self.settle()

    cdef int cut_off(self, Visit victim) except -1:
        cdef Request request = <Request>victim.owner
        cdef Process process = <Process>request.process
        by = None
        if self.in_service <= self.level:
            by = (<Request>(<Visit>self.line.entries[0]).owner).process
        forget(request)
        self.serving.remove(victim)
        self.move(victim, WAITING)
        request.is_done = False
        process.cut_off = [*(process.cut_off or ()), request]
        return self.host.throw_into(process, Interrupt(Preemption(self, by, request.since)))


cdef int forget(Request request) except -1:
    """Take a request from those that its process holds."""
    cdef list held = (<Process>request.process).held
    if held[size_of(<PyObject *>held) - 1] is request:
        pop(held)
    else:
        held.remove(request)
    return 0


cdef object job_of(Request request):
    cdef Process process = <Process>request.process
    if request.job is not None:
        return request.job
    if process._job is not None:
        return process._job
    priority = request.priority if request.is_ranked else None
    return Requester(process.number, process.name, priority)
