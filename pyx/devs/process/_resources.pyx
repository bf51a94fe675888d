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
    """A claim on one server of a `Resource`. `Resource.request` makes one.

    Use it in a ``with`` block, and yield it there to wait for the server. It joins the line only
    when it is yielded, and the end of the block frees the server. Once it has been released, has
    lost an ``|`` or was interrupted while waiting, it cannot be yielded again.

    Attributes
    ----------
    granted : bool
        Whether it got a server, and did not lose it to pre-emption. It stays True after release.
    resource : Resource
        The resource that it asks for.
    priority : object
        The priority that it was given, or 0.

    Examples
    --------
    Two callers each wait 5 at most for a phone. The first talks for 8, so the second gives up.

    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Booth(ProcessModel):
    ...     def main(self):
    ...         phone = self.resource("phone")
    ...         yield self.start(self.call(phone)) & self.start(self.call(phone))
    ...     def call(self, phone):
    ...         with phone.request() as turn:
    ...             yield turn | self.wait(5)
    ...             print(turn.granted, "at", self.now)
    ...             if turn.granted:
    ...                 yield self.wait(8)
    >>> Simulator(Booth("booth")).run()
    True at 0.0
    False at 5.0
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
        """Free the server, as the end of a ``with`` block does. If none is held, do nothing.

        Raises
        ------
        ModelError
            If the request was never yielded, its process still waits for it, or another model
            calls this during a run.
        """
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
    """A pool of identical servers with one waiting line. `ProcessModel.resource` makes one.

    It keeps the statistics of a `Station`, from the warm-up of the enclosing `Network` on.

    Attributes
    ----------
    arrived : int
        Number of requests that were yielded. One that is renewed after pre-emption counts once.
    departed : int
        Number of requests that got a server and were released.
    abandoned : int
        Number of requests that were withdrawn while they waited.
    preempted : int
        Number of services that were cut off.
    throughput : float
        Releases per unit of time.
    abandonment : float
        Fraction of the requests that were withdrawn.
    wait : Tally
        Time from each request until it first got a server.
    time_inside : Tally
        Time from each request until its release.
    queue_length : TimeWeighted
        Number of waiting requests. Its ``value`` is the length of the line now.
    busy : TimeWeighted
        Number of servers that are held.
    number_inside : TimeWeighted
        Number of requests that wait or hold a server.
    by_class : dict
        A `Meter` for each value in the network's ``classes``.

    Examples
    --------
    Two customers come together, so one waits for 0 and the other for 4.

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

    @cython.embedsignature(False)
    def request(self, priority=UNRANKED, *, job=None):
        """request($self, priority=0, *, job=None)\n--\n
        Make a request for one server, to be yielded inside a ``with`` block.

        Parameters
        ----------
        priority : float, default 0
            Lower is more urgent, and equals are served in order of arrival. A tuple of numbers
            will do too, if all the requests have one.
        job : object, optional
            What the network's log and classes take as the job. By default it is the `Job` among
            the arguments of the process, if there is exactly one. Failing that, they see the
            process's number and name, and the priority if one was given.

        Returns
        -------
        Request
            Yielding it waits until it has a server.

        Raises
        ------
        ModelError
            If the priority is None, NaN, text or an object with no order, or the caller is no
            process of the resource's model.

        Examples
        --------
        The first to ask finds the doctor free. Of the other two, the more urgent goes next.

        >>> from devs import Simulator
        >>> from devs.process import ProcessModel
        >>> class Clinic(ProcessModel):
        ...     def main(self):
        ...         self.doctor = self.resource("doctor")
        ...         for name, priority in [("cough", 3), ("sprain", 2), ("stroke", 1)]:
        ...             self.start(self.patient(name, priority))
        ...     def patient(self, name, priority):
        ...         with self.doctor.request(priority) as turn:
        ...             yield turn
        ...             print(name, "at", self.now)
        ...             yield self.wait(10)
        >>> Simulator(Clinic("clinic")).run()
        cough at 0.0
        stroke at 10.0
        sprain at 20.0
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
        """int: Number of servers scheduled now, without overtime; ``INFINITY`` if unlimited."""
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
