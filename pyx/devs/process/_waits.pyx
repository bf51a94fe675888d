"""What a process can yield, and how a wait begins, is met and is withdrawn.

A ``Waiter`` is one wait of one process for one ``Awaitable``; for ``a | b`` it is a tree. The
agenda holds the waiters that are met, and those of timers, by instant and then by the order in
which the processes began to wait.

A change to a tree never serves a facility, since that could meet another branch of the same tree.
It only *stirs* the facility, which is served when the tree is at rest.
"""

cimport cython
from cpython.object cimport PyObject

from devs.model._clock cimport NEVER
from devs.model._context cimport Context
from devs.model._lists cimport append, empty, pop, size_of

import sys

from devs.checks import described
from devs.errors import fault
from devs.kernel.extension import wake

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject *)

cdef int MOST_LEVELS = 100


@cython.auto_pickle(True)
cdef class Host(CompiledAtomic):
    """What the waits need of their model."""

    def __init__(self, name):
        super().__init__(name)
        self.agenda, self.unyielded, self.stirred, self.suspects = Heap(), [], [], []

    cdef int note_made(self, Awaitable awaitable) except -1:
        """The running process has made something that does nothing unless it is yielded."""
        awaitable.host = self
        if size_of(<PyObject *>self.unyielded):  # a loop without a yield must not hang
            if Py_REFCNT(<PyObject *>self.unyielded[0]) == 1:
                if not (<Awaitable>self.unyielded[0]).is_yielded:
                    raise self._forgotten_yield(self.unyielded[0])
        return append(<PyObject *>self.unyielded, <PyObject *>awaitable)

    cdef int require_all_yielded(self) except -1:
        """At a yield, or at the end of a process. A timer may be kept for later, as a deadline."""
        cdef Awaitable awaitable
        while size_of(<PyObject *>self.unyielded):
            awaitable = <Awaitable>pop(self.unyielded)
            if awaitable.is_yielded:
                continue
            if Py_REFCNT(<PyObject *>awaitable) == 1 or not awaitable.may_be_kept():
                empty(<PyObject *>self.unyielded)
                raise self._forgotten_yield(awaitable)
        return 0

    def _forgotten_yield(self, awaitable):
        return fault(
            self,
            f"a yield is missing: {self.running._whereabouts()} made {awaitable!r}, but did not "
            f"yield it, so nothing would happen. Write: yield {awaitable._example}",
        )

    cdef int stir(self, Facility facility) except -1:
        if not facility.is_stirred:
            facility.is_stirred = True
            append(<PyObject *>self.stirred, <PyObject *>facility)
        return 0

    cdef int serve_stirred(self) except -1:
        cdef Facility facility
        while size_of(<PyObject *>self.stirred):
            facility = <Facility>pop(self.stirred)
            facility.is_stirred = False
            facility.serve()
        return 0

    cdef bint allow_change(self, str what) except -1:
        """Before a change that may let a process go on. False if it is not to be made."""
        if self.is_acting:
            return True
        if isinstance(sys.exception(), GeneratorExit):  # the model is being thrown away
            return False
        if not self.has_acted:
            return True
        if self._context is None:
            raise fault(self, f"{what} is not possible once the model has been removed")
        if not self._context.stepping:
            wake(self)
        elif self._context.receiver == <PyObject *>self:  # a subclass's own external()
            self.sigma = 0
        else:
            raise fault(
                self,
                f"{what} is for this model's own processes, or for use between runs. Another "
                "model sends it a value, which one of its processes receives",
            )
        return True

    cdef int throw_into(self, Awaitable process, error) except -1:
        raise NotImplementedError


@cython.auto_pickle(True)
cdef class Facility(Entry):
    """A resource, store or level. It may put itself in the agenda, to be rung."""

    cdef int serve(self) except -1:
        """Meet every claim that can be met now."""
        return 0

    cdef int ring(self) except -1:
        return 0


@cython.auto_pickle(True)
cdef class Awaitable:
    """What a process yields. ``done`` tells whether it has happened, and ``value`` what it gave."""

    def __init__(self, *_, **__):
        raise TypeError(f"a {type(self).__name__} is made by a ProcessModel, not directly")

    @property
    def done(self):
        """bool: Whether it has happened. After ``a | b``, this tells which of the two did."""
        return self.is_done

    @property
    def value(self):
        """object: What yielding it gives, once it is done; None until then."""
        return self.value

    @property
    def _model(self):
        return self.host

    def __or__(self, other):
        return combine(self, other, True)

    def __and__(self, other):
        return combine(self, other, False)

    def __bool__(self):
        raise TypeError(
            f"{self!r} is neither true nor false. Join waits with | and &, not with or and and; "
            "ask a request if it is .granted, and any other wait if it is .done"
        )

    cdef bint begin(self, Waiter waiter) except -1:
        """Return True if it is done at once. Otherwise it must ``meet`` the waiter later."""
        raise NotImplementedError

    cdef int withdraw(self, Waiter waiter) except -1:
        """The waiter gives up."""
        return 0

    cdef int undo(self, Waiter waiter) except -1:
        """The waiter was met, but its process will never see that: give back what it got."""
        return 0

    cdef bint is_final(self, Waiter waiter) except -1:
        """Whether it is done, and cannot be undone."""
        return False

    cdef bint is_hopeful(self, Waiter waiter) except -1:
        """A quick test that the wait is no part of a deadlock. False is no proof that it is."""
        return True

    cdef Awaitable obstacle(self):
        """A process whose going on would end the wait, if one is known."""
        return None

    cdef bint has_request(self) noexcept:
        return False

    cdef bint may_be_kept(self) noexcept:
        return False


@cython.final
@cython.auto_pickle(True)
cdef class Waiter(Entry):
    @property
    def is_pending(self):
        return self.state == PENDING

    cdef int leave(self) except -1:
        """Stop waiting, and give back whatever the wait has got."""
        cdef int state = self.state
        self.state, self.value = IDLE, None
        if state == PENDING:
            self.what.withdraw(self)
        elif state == MET and not self.was_done:
            self.what.undo(self)
        return 0

    cdef int meet(self) except -1:
        """What it waits for is done."""
        cdef Host host = self.what.host
        cdef Waiter parent = self.parent
        self.state, self.value = MET, self.what.value
        if parent is None:
            return host.agenda.push(self, host._context.instant, self.serial)
        if (<Combination>parent.what).note_met(parent, self):
            return parent.meet()
        if self.what.has_request():  # the process now holds a server while it waits
            host.suspects.append(self.process)
        return 0


@cython.final
@cython.auto_pickle(True)
cdef class Timer(Awaitable):
    """The result of ``wait``. Its end is fixed when it is made, so it can serve as a deadline."""

    _example = "self.wait(...)"

    @property
    def done(self):
        """Whether its end has come. At that very instant, one that has lost a ``|`` is not done."""
        cdef Context context = self.host._context
        if self.is_done or context is None:
            return self.is_done
        return self.due < context.instant or (self.due == context.instant and not self.is_yielded)

    @property
    def remaining(self):
        """The time that is left, as after an interrupt."""
        cdef Context context = self.host._context
        return 0.0 if context is None else context.between(min(context.instant, self.due), self.due)

    cdef bint begin(self, Waiter waiter) except -1:
        cdef int64_t order = waiter.serial + (DEADLINE if waiter.is_deadline else 0)
        if self.is_done or self.due < self.host._context.instant:
            return True
        if self.due != NEVER:
            self.host.agenda.push(waiter, self.due, order)
        return False

    cdef int withdraw(self, Waiter waiter) except -1:
        return self.host.agenda.remove(waiter)

    cdef bint may_be_kept(self) noexcept:
        return True

    def __repr__(self):
        cdef Context context = self.host._context
        if context is None:
            return "a wait"
        return f"a wait until {context.time_of(self.due):.9g}"


@cython.auto_pickle(True)
cdef class Signal(Awaitable):
    """A one-time event that any number of processes can wait for.

    `ProcessModel.signal` makes one. Every process that yields it goes on when it is fired, and one
    that yields it later goes on at once.

    Attributes
    ----------
    done : bool
        Whether it has been fired.
    value : object
        What `Signal.fire` was given; None until then.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Race(ProcessModel):
    ...     def main(self):
    ...         gun = self.signal()
    ...         self.start(self.runner(gun))
    ...         yield self.wait(3)
    ...         gun.fire("bang")
    ...     def runner(self, gun):
    ...         print((yield gun), "at", self.now)
    >>> Simulator(Race("race")).run()
    bang at 3.0
    """

    def fire(self, value=None):
        """Let all the processes that wait for the signal go on, at this simulated time.

        Parameters
        ----------
        value : object, optional
            What each process gets from its ``yield``.

        Raises
        ------
        ModelError
            If the signal has been fired already, or another model calls this during a run.
        """
        if self.is_done:
            raise fault(self.host, f"{self!r} has been fired already; make a new one each time")
        if self.host.allow_change("fire()"):
            self.host._last_to_fire = self.host.running
            self.happen(value)

    cdef int happen(self, value) except -1:
        cdef Waiter waiter
        self.is_done, self.value = True, value
        if self.waiters is not None:
            waiters, self.waiters = self.waiters, None
            for waiter in waiters:
                if waiter.state == PENDING:  # or another branch of its tree has just won
                    waiter.meet()
        return 0

    cdef bint begin(self, Waiter waiter) except -1:
        if not self.is_done:
            if self.waiters is None:
                self.waiters = {}
            self.waiters[waiter] = None
        return self.is_done

    cdef int withdraw(self, Waiter waiter) except -1:
        if self.waiters is not None:
            self.waiters.pop(waiter, None)
        return 0

    def __repr__(self):
        return "a signal" if self.name is None else f"the signal {self.name}"


def new_signal(Host host not None, name):
    cdef Signal signal = Signal.__new__(Signal)
    signal.host, signal.name = host, name
    return signal


@cython.auto_pickle(True)
cdef class Claim(Awaitable):
    """A request, get or put. It takes effect when it is yielded, and belongs to one process."""

    cdef int make(self, Host host) except -1:
        if host.running is None:
            raise fault(
                host,
                f"only one of this model's processes can wait for {self!r}. "
                "Do it in main(), or in a generator given to start()",
            )
        self.process = host.running
        return host.note_made(self)

    cdef bint is_done_already(self, Waiter waiter) except -1:
        """Check a claim as its wait begins. One that is done may be yielded again."""
        if waiter.process is not self.process:
            raise fault(self.host, f"{self!r} is of {self.process!r}, so no other can yield it")
        if self.is_void:
            raise fault(
                self.host,
                f"{self.process._whereabouts()} yields {self!r} again, but that is over: it was "
                "released, lost a |, or was interrupted. Make a new one",
            )
        if self.waiter is not None:
            raise fault(self.host, f"{self.process._whereabouts()} yields {self!r} twice at once")
        waiter.was_done = self.is_done
        return self.is_done

    cdef int fulfil(self, value) except -1:
        cdef Waiter waiter = self.waiter
        self.is_done, self.value, self.waiter = True, value, None
        return 0 if waiter is None else waiter.meet()


@cython.final
@cython.auto_pickle(True)
cdef class Combination(Awaitable):
    """``a | b``, which gives the value of the first to be done, or ``a & b``, which lists all."""

    cdef readonly list parts
    cdef readonly bint is_any
    cdef bint requests, is_merged
    cdef int depth

    _example = "a | b"

    # One that has become part of a longer one of its kind never begins, so it asks its parts.

    @property
    def done(self):
        if not self.is_merged:
            return self.is_done
        return (any if self.is_any else all)([part.done for part in self.parts])

    @property
    def value(self):
        if not self.is_merged or not (<object>self).done:
            return self.value
        values = [part.value for part in self.parts if part.done]
        return values[0] if self.is_any else values

    cdef bint begin(self, Waiter waiter) except -1:
        cdef Waiter branch
        cdef Awaitable part
        self.is_done = self.is_merged = False
        waiter.parts, waiter.missing = [], len(self.parts)
        for part in self.parts:
            branch = Waiter.__new__(Waiter)
            branch.process, branch.parent, branch.serial = waiter.process, waiter, waiter.serial
            # A server that frees at the very deadline wins.
            branch.is_deadline = waiter.is_deadline or (self.is_any and self.requests)
            waiter.parts.append(branch)
            if branch.enter(part) and self.note_met(waiter, branch):
                return True
        return False

    cdef bint note_met(self, Waiter waiter, Waiter met) except -1:
        """One branch is met. Return whether the whole is."""
        cdef Waiter branch
        if self.is_any:
            for branch in waiter.parts:
                if branch is not met:
                    branch.leave()
            self.is_done, self.value = True, met.value
        else:
            waiter.missing -= 1
            if waiter.missing:
                return False
            self.is_done, self.value = True, [branch.value for branch in waiter.parts]
        return True

    cdef int withdraw(self, Waiter waiter) except -1:
        cdef Waiter branch
        for branch in reversed(waiter.parts):  # so that items go back in their order
            branch.leave()
        self.is_done, self.value = False, None
        return 0

    cdef int undo(self, Waiter waiter) except -1:
        return self.withdraw(waiter)

    cdef bint is_final(self, Waiter waiter) except -1:
        cdef Waiter branch
        for branch in waiter.parts:
            if branch.state == MET and branch.what.is_final(branch):
                return True
        return False

    cdef bint is_hopeful(self, Waiter waiter) except -1:
        cdef Waiter branch
        for branch in waiter.parts:
            if (branch.state == MET or branch.what.is_hopeful(branch)) == self.is_any:
                return self.is_any
        return not self.is_any

    cdef bint has_request(self) noexcept:
        return self.requests

    cdef bint may_be_kept(self) noexcept:
        return all([(<Awaitable>part).may_be_kept() for part in self.parts])

    def __repr__(self):
        shown = [("({!r})" if type(x) is Combination else "{!r}").format(x) for x in self.parts[:6]]
        shown += [f"{len(self.parts) - 6:,} more"] if len(self.parts) > 6 else []
        return (" or " if self.is_any else " and ").join(shown)


cdef Combination combine(Awaitable first, second, bint is_any):
    cdef Combination whole = Combination.__new__(Combination)
    cdef Awaitable part
    if not isinstance(second, Awaitable):
        raise TypeError(
            f"| and & join things that a process can yield, not {described(second)}; for a time, "
            "write self.wait(time), and for a generator, self.start(generator)"
        )
    if first.host is not (<Awaitable>second).host:
        raise fault(first.host, f"{second!r} belongs to another model, and models share nothing")
    whole.host, whole.is_any, whole.parts, whole.depth = first.host, is_any, [], 1
    for part in (first, second):
        part.is_yielded = True
        whole.requests |= part.has_request()
        if type(part) is not Combination:
            whole.parts.append(part)
        elif (<Combination>part).is_any == is_any:
            whole.parts += (<Combination>part).parts
            (<Combination>part).is_merged = True
            whole.depth = max(whole.depth, (<Combination>part).depth)
        else:
            whole.parts.append(part)
            whole.depth = max(whole.depth, (<Combination>part).depth + 1)
    if whole.depth > MOST_LEVELS:
        raise fault(first.host, f"| and & can be nested {MOST_LEVELS} deep at most")
    if first.host.running is not None:
        first.host.note_made(whole)
    return whole
