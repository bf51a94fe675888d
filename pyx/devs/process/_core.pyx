"""The scheduler of a process model: its DEVS functions, and the resuming of generators.

A transition puts the input in the ports' inboxes, and then takes from the agenda all that is due:

1. the changes of rosters;
2. the processes that can go on, in the order in which their waits were begun;
3. pre-emptions, so that a service that ends just then is not cut off;
4. the timers that compete with a request, so that a server that frees at the deadline wins.

Whenever an entry of an earlier kind turns up again, it goes first.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_CheckExact
from cpython.object cimport PyObject
from cpython.ref cimport Py_XDECREF

from devs.compiled cimport InPort, OutPort
from devs.kernel._schedule cimport PREFETCH
from devs.model._clock cimport bits_of
from devs.model._lists cimport append, empty, pop, size_of
from devs.process._stores cimport Store
from devs.process._waits cimport IDLE, MET, PENDING, Awaitable, Facility
from devs.queueing._heap cimport Entry, Heap

from operator import attrgetter

from devs.checks import described
from devs.errors import ModelError, fault
from devs.process._deadlock import check_cycles, check_standstill
from devs.process._describing import job_among_arguments, whereabouts
from devs.process._slips import (
    annotate, checked_wait, endless_loop, never_released, require_generator, started_twice,
    wrong_yield,
)
from devs.process._stores import new_inbox
from devs.process.interrupt import Interrupt

cdef extern from "Python.h":
    ctypedef enum PySendResult:
        PYGEN_RETURN, PYGEN_ERROR, PYGEN_NEXT
    PySendResult PyIter_Send(object generator, object value, PyObject **result) except PYGEN_ERROR
    bint PyGen_CheckExact(object)
    Py_ssize_t Py_REFCNT(PyObject *)

cdef enum:
    CROWD = 500  # With more processes than this, the next one is seldom in the cache.


@cython.final
@cython.auto_pickle(True)
cdef class Process(Signal):
    """A generator that runs in a model. `ProcessModel.start` returns one.

    Yielding it waits for its end, and gives what it returns. If it ends with an exception, that is
    raised in the processes that wait for it, or ends the run if there are none.

    Attributes
    ----------
    number : int
        Serial number within the model, from 1 in the order of starting.
    done : bool
        Whether it has ended.
    value : object
        What it returned; None until then.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Kitchen(ProcessModel):
    ...     def main(self):
    ...         both = yield self.start(self.boil("egg", 4)) & self.start(self.boil("rice", 12))
    ...         print(both, "at", self.now)
    ...     def boil(self, food, time):
    ...         yield self.wait(time)
    ...         return food
    >>> Simulator(Kitchen("kitchen")).run()
    ['egg', 'rice'] at 12.0
    """

    def interrupt(self, cause=None):
        """Withdraw the process's wait, and raise `Interrupt` at its ``yield``.

        The process gets the exception at this simulated time, after the caller has yielded. If
        it has not begun yet, or its put has just been made, it gets it at its next ``yield``.

        Parameters
        ----------
        cause : object, optional
            Becomes the exception's ``cause``.

        Raises
        ------
        ModelError
            If the process has ended, is the caller itself, or belongs to another model than the
            one that calls during a run.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.process import Interrupt, ProcessModel
        >>> class Works(ProcessModel):
        ...     def main(self):
        ...         machine = self.start(self.work())
        ...         yield self.wait(3)
        ...         machine.interrupt("power cut")
        ...     def work(self):
        ...         try:
        ...             yield self.wait(10)
        ...         except Interrupt as interrupt:
        ...             print(interrupt.cause, "at", self.now)
        >>> Simulator(Works("works")).run()
        power cut at 3.0
        """
        if self.is_done:
            raise fault(self.host, f"{self!r} has ended, so it cannot be interrupted; test .done")
        if self is self.host.running:
            raise fault(self.host, f"{self._whereabouts()} cannot interrupt itself")
        if self.host.allow_change("interrupt()"):
            self.host.throw_into(self, Interrupt(cause))

    @property
    def fire(self):
        """Unlike a signal, a process cannot be fired.

        :meta private:
        """
        raise AttributeError("a process cannot be fired: it ends when its generator returns")

    @property
    def _name(self):
        return f"{self.name} {self.number}"

    def _whereabouts(self):
        return whereabouts(self)

    cdef bint begin(self, Waiter waiter) except -1:
        cdef Process other = <Process>waiter.process
        if self.failure is not None:
            other.errors = [*(other.errors or ()), self.failure]
        return Signal.begin(self, waiter)

    cdef bint is_hopeful(self, Waiter waiter) except -1:
        return self._root.state != PENDING or self._root.place > 0

    cdef Awaitable obstacle(self):
        return self

    cdef bint may_be_kept(self) noexcept:
        return True

    def __repr__(self):
        return f"the process {self._name}"


@cython.auto_pickle(True)
cdef class Core(Host):
    """Core(name)\n--\n
    The compiled part of ``ProcessModel``.
    """

    def __init__(self, name):
        super().__init__(name)
        self.processes, self.emitted, self._inboxes = [], [], {}
        self.sigma = 0

    # ---- For processes ----

    def wait(self, time):
        """Make a timer for a process to yield, as in ``yield self.wait(5)``.

        The timer's end is fixed by this call. So it can be kept and yielded later, or several
        times, as a deadline.

        Parameters
        ----------
        time : float
            Length of the wait, from 0 to ``INFINITY``. To wait for a random time, pass a draw,
            such as ``distribution(self.rng)``.

        Returns
        -------
        Timer
            Yielding it gives None. Its ``done`` tells whether its end has come, and its
            ``remaining`` is the time that is left, as after an interrupt.

        Raises
        ------
        ModelError
            If ``time`` is not a number from 0 up, or the caller is no process of this model.

        Examples
        --------
        One deadline limits a whole series of waits.

        >>> from devs import Simulator
        >>> from devs.process import ProcessModel
        >>> class Shift(ProcessModel):
        ...     def main(self):
        ...         closing = self.wait(8)
        ...         while not closing.done:
        ...             yield self.wait(3) | closing
        ...             print(self.now, closing.remaining)
        >>> Simulator(Shift("shift")).run()
        3.0 5.0
        6.0 2.0
        8.0 0.0
        """
        cdef double length = -1
        if PyFloat_Check(time):
            length = PyFloat_AS_DOUBLE(time)
        elif PyLong_CheckExact(time):
            length = time
        if self.running is None or not length >= 0:
            length = checked_wait(self, self.running, time)
        cdef Timer timer = Timer.__new__(Timer) if self.spare is None else self.spare
        self.spare, timer.is_done, timer.is_yielded = None, False, False
        if self._context.has_ticks:
            timer.due = self._context.after(length, self)
        else:
            timer.due = bits_of(self._context.now + length)
        self.note_made(timer)
        return timer

    def start(self, generator):
        """Start a process, as in ``self.start(self.visit(patient))``.

        It begins at this simulated time, after the processes that are already able to go on.
        The caller does not wait for it, unless it yields the result.

        Parameters
        ----------
        generator : generator
            The result of calling a function that contains ``yield``. Each start needs a new one.

        Returns
        -------
        Process
            The process, which can be yielded to wait for its end, or interrupted.

        Raises
        ------
        ModelError
            If the argument is not a generator, or another model calls this during a run.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.process import ProcessModel
        >>> class Post(ProcessModel):
        ...     def main(self):
        ...         self.start(self.deliver("parcel", 3))
        ...         self.start(self.deliver("letter", 1))
        ...     def deliver(self, item, days):
        ...         yield self.wait(days)
        ...         print(item, "at", self.now)
        >>> Simulator(Post("post")).run()
        letter at 1.0
        parcel at 3.0
        """
        if self.processes is None:
            self._require_made()
        if not PyGen_CheckExact(generator):
            require_generator(self, generator)
        cdef Process process = Process.__new__(Process)
        cdef Waiter root = Waiter.__new__(Waiter)
        process.host, process.name = self, generator.__name__
        if not self.is_acting and not self.allow_change("start()"):
            return process
        self.started += 1
        self.serial += 1
        process.number, process._generator, process._root = self.started, generator, root
        if self._wants_jobs or self._context is None:
            process._job = job_among_arguments(generator)
        process.index = size_of(<PyObject *>self.processes)
        append(<PyObject *>self.processes, <PyObject *>process)
        root.process, root.state, root.serial = process, MET, self.serial
        self.agenda.push(root, self._context.instant if self.has_acted else 0, root.serial)
        return process

    def receive(self, port):
        """Make a wait for input, as in ``job = yield self.receive(self.inp)``.

        Each value goes to one process. Values that no process waits for queue up in order.

        Parameters
        ----------
        port : InPort
            One of this model's input ports.

        Returns
        -------
        Transfer
            Yielding it gives the port's next value, as soon as there is one.

        Raises
        ------
        ModelError
            If the port is not an input of this model, or the caller is no process of this model.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.process import ProcessModel
        >>> class Desk(ProcessModel):
        ...     def __init__(self, name):
        ...         super().__init__(name)
        ...         self.inp = self.in_port("inp")
        ...     def main(self):
        ...         letter = yield self.receive(self.inp)
        ...         print(letter, "at", self.now)
        >>> sim = Simulator(desk := Desk("desk"))
        >>> sim.inject(desk.inp, "bill", at=2)
        >>> sim.run()
        bill at 2.0
        """
        if type(port) is not InPort or (<InPort>port).owner is not self:
            raise fault(self, f"receive() takes one of its own input ports, not {described(port)}")
        return inbox_of(self, port).new_get(None)

    def emit(self, port, value):
        """Send a value on an output port, at this simulated time but in the next step.

        It takes no time, so do not yield it.

        Parameters
        ----------
        port : OutPort
            One of this model's output ports.
        value : object
            What to send. If the port has a type, the value must be of that type.

        Raises
        ------
        ModelError
            If the port is not an output of this model, the value is of the wrong type, or
            another model calls this during a run.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.process import ProcessModel
        >>> class Tower(ProcessModel):
        ...     def __init__(self, name):
        ...         super().__init__(name)
        ...         self.out = self.out_port("out")
        ...     def main(self):
        ...         yield self.wait(12)
        ...         self.emit(self.out, "noon")
        >>> sim = Simulator(tower := Tower("tower"))
        >>> heard = sim.watch(tower.out)
        >>> sim.run()
        >>> list(heard)
        [(12.0, 'noon')]
        """
        if type(port) is not OutPort or (<OutPort>port).owner is not self:
            raise fault(self, f"emit() takes one of its own output ports, not {described(port)}")
        (<OutPort>port)._check(value)
        if self.is_acting or self.allow_change("emit()"):
            append(<PyObject *>self.emitted, <PyObject *>port)
            append(<PyObject *>self.emitted, <PyObject *>value)

    def _live(self):
        """The processes that have not ended, in the order started."""
        return sorted(self.processes or (), key=attrgetter("number"))

    @property
    def _emitted(self):
        return list(zip(self.emitted[::2], self.emitted[1::2]))

    @property
    def _has_acted(self):
        return self.has_acted

    # ---- The DEVS functions ----

    cpdef output(self):
        cdef Py_ssize_t at
        if self.emitted is not None and size_of(<PyObject *>self.emitted):
            for at in range(0, size_of(<PyObject *>self.emitted), 2):
                (<OutPort>self.emitted[at]).send(self.emitted[at + 1])
            empty(<PyObject *>self.emitted)

    cpdef internal(self):
        self.act()

    cpdef external(self, double elapsed):
        cdef InPort port
        cdef list filled = [
            each for each in (<dict>self._ports).values()
            if type(each) is InPort and (<InPort>each).values
        ]
        if len(filled) > 1:
            filled.sort(key=attrgetter("_arrival"))
        for port in filled:
            inbox_of(self, port).deliver(port.values)
        self.act()

    cpdef confluent(self):
        """Input comes first, so that a process that waits for it or for this time gets it.

        :meta private:
        """
        self.external(0.0)

    cdef int act(self) except -1:
        cdef Entry entry
        cdef Waiter waiter
        if self._context is None or self.processes is None or self.is_acting:
            raise fault(self, "only a Simulator makes its transitions")
        cdef bint has_work = self.agenda.first_key() <= self._context.instant
        self.work = -size_of(<PyObject *>self.processes)
        self.is_acting = self.has_acted = True
        try:
            while True:
                if size_of(<PyObject *>self.stirred):
                    self.serve_stirred()
                if self.agenda.first_key() > self._context.instant:
                    break
                entry = self.agenda.take(0)
                if type(entry) is not Waiter:
                    (<Facility>entry).ring()
                    continue
                waiter = <Waiter>entry
                if waiter.state == PENDING:  # a timer
                    waiter.what.is_done = True
                    if waiter.parent is not None:
                        waiter.meet()
                        continue
                    waiter.state = MET
                    if Py_REFCNT(<PyObject *>waiter.what) == 1:
                        self.spare = <Timer>waiter.what
                if self.agenda.size() > CROWD:
                    prefetch_first(self.agenda, False)
                self.carry_on(<Process>waiter.process)
        finally:
            self.is_acting, self.running = False, None
        if self.agenda.size() > CROWD:
            prefetch_first(self.agenda, True)
        if size_of(<PyObject *>self.suspects):
            self.look_for_deadlock()
        if size_of(<PyObject *>self.emitted):
            self.sigma = 0
        else:
            self.sigma = self._context.wait_until(self.agenda.first_key())
        if not self.agenda.size() and not self.receivers and self.processes and has_work:
            check_standstill(self, self._live())
        return 0

    # ---- One process ----

    cdef int carry_on(self, Process process) except -1:
        """Run a process until it must wait, or ends."""
        cdef Waiter root = process._root
        cdef PyObject *result = NULL
        cdef bint has_ended
        cdef Awaitable awaitable
        self.running = process
        while True:
            self.work += 1
            if self.work > self._context.loop_limit:
                raise endless_loop(self, process)
            if not process.has_run:
                process.has_run = True
                if getattr(process._generator, "gi_suspended", False):
                    raise started_twice(self, process)
            value, root.value, root.what, root.parts = root.value, None, None, None
            try:
                if root.state == IDLE:
                    has_ended, yielded = throw(process._generator, process.errors.pop(0))
                else:
                    root.state = IDLE
                    has_ended = PyIter_Send(process._generator, value, &result) == PYGEN_RETURN
                    yielded = <object>result
                    Py_XDECREF(result)
            except Exception as error:
                return self.fail(process, error)
            if has_ended:
                return self.finish(process, yielded)
            if not isinstance(yielded, Awaitable) or (<Awaitable>yielded).host is not self:
                raise wrong_yield(self, process, yielded)
            awaitable = <Awaitable>yielded
            awaitable.is_yielded = True
            if size_of(<PyObject *>self.unyielded) == 1 and self.unyielded[0] is awaitable:
                pop(self.unyielded)
            else:
                self.require_all_yielded()
            self.serial += 1
            root.serial = self.serial
            if process.errors:
                break
            root.enter(awaitable)
            if process.errors:  # it waits for a process that has failed
                root.leave()
                break
            if process.cut_off:
                self.close_cut_offs(process)
            if root.state == PENDING:
                if (process.held or process.waiters) and not awaitable.is_hopeful(root):
                    self.suspects.append(process)
                self.running = None
                return 0
            if self.stirred or self.agenda.first_key() <= self._context.instant:
                break
        self.running = None
        return self.agenda.push(root, self._context.instant, root.serial)

    cdef int throw_into(self, Awaitable target, error) except -1:
        """A process that has not begun, or whose put is made, gets it at its next yield."""
        cdef Process process = <Process>target
        cdef Waiter root = process._root
        if process.errors is None:
            process.errors = []
        process.errors.append(error)
        if root.what is None or root.state == IDLE:
            return 0
        if root.state == MET and root.what.is_final(root):
            return 0
        self.agenda.remove(root)
        root.leave()
        return self.agenda.push(root, self._context.instant, root.serial)

    cdef int close_cut_offs(self, Process process) except -1:
        while process.cut_off:
            process.cut_off.pop()._give_up()
        return 0

    cdef int finish(self, Process process, result) except -1:
        if size_of(<PyObject *>self.unyielded):
            self.require_all_yielded()
        if process.held:
            raise never_released(self, process, process.held[0])
        self.retire(process)
        return process.happen(result)

    cdef int fail(self, Process process, error) except -1:
        """Raise a process's exception in those that wait for it, or else end the run with it."""
        cdef Waiter waiter
        annotate(error, process)
        if not process.waiters or process.held or isinstance(error, ModelError):
            raise error
        empty(<PyObject *>self.unyielded)
        self.retire(process)
        process.is_done, process.failure = True, error
        for waiter in list(process.waiters):
            if waiter.state == PENDING:
                self.throw_into(waiter.process, error)
        return 0

    cdef int retire(self, Process process) except -1:
        cdef Process last = <Process>pop(self.processes)
        if last is not process:
            self.processes[process.index], last.index = last, process.index
        if process.cut_off:
            self.close_cut_offs(process)
        self._ended += 1
        self.running = process._generator = process._root = process._job = process.errors = None
        return 0

    cdef bint may_go_on(self, Process process) except -1:
        """A quick walk along one chain of waits. False only calls for the full search."""
        for _ in range(size_of(<PyObject *>self.processes) + 1):
            if process._root is None or process._root.state != PENDING:
                return True
            if process._root.what.is_hopeful(process._root):
                return True
            process = <Process>process._root.what.obstacle()
            if process is None:
                break
        return False

    cdef int look_for_deadlock(self) except -1:
        cdef list suspects = [each for each in self.suspects if not self.may_go_on(each)]
        self.suspects = []
        if suspects:
            check_cycles(self, suspects, not self.agenda.size() and not self.receivers)
        return 0


cdef inline void prefetch_first(Heap agenda, bint is_second_time) noexcept:
    """Load the next process to go on, in two stages, so that neither waits for memory."""
    cdef PyObject *first = <PyObject *>agenda.entries[0]
    cdef char *generator
    if type(<object>first) is not Waiter:
        return
    if is_second_time:
        generator = <char *><PyObject *>(<Process>(<Waiter>first).process)._generator
        PREFETCH(generator)
        PREFETCH(generator + 64)
        PREFETCH(generator + 128)
    else:
        PREFETCH(<char *><PyObject *>(<Waiter>first).process + 64)
        PREFETCH(<char *><PyObject *>(<Waiter>first).process + 128)
        PREFETCH(<char *><PyObject *>(<Waiter>first).what)


cdef Store inbox_of(Core model, InPort port):
    inbox = model._inboxes.get(port)
    if inbox is None:
        inbox = model._inboxes[port] = new_inbox(model, port)
    return inbox


cdef tuple throw(generator, error):
    """Whether the generator has ended, and what it returned or yielded."""
    try:
        return False, generator.throw(error)
    except StopIteration as end:
        return True, end.value
