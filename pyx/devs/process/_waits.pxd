cimport cython
from libc.stdint cimport int64_t

from devs.compiled cimport CompiledAtomic
from devs.model._clock cimport Instant
from devs.queueing._heap cimport Entry, Heap

cdef extern from *:
    """
    /* Offsets of an entry's order, which put it before or after the processes of its instant. */
    #define DEVS_CHORE (1LL << 60)
    #define DEVS_DEADLINE (1LL << 61)
    """
    const int64_t CHORE "DEVS_CHORE"
    const int64_t DEADLINE "DEVS_DEADLINE"

cdef enum:
    IDLE, PENDING, MET


cdef class Host(CompiledAtomic):
    cdef Heap agenda
    cdef long long serial
    # The process that runs now, and whether the model is in a transition.
    cdef Awaitable running
    cdef bint is_acting, has_acted
    cdef list unyielded, stirred, suspects
    cdef Py_ssize_t receivers
    cdef readonly Awaitable _last_to_fire

    cdef int note_made(self, Awaitable awaitable) except -1
    cdef int require_all_yielded(self) except -1
    cdef int stir(self, Facility facility) except -1
    cdef int serve_stirred(self) except -1
    cdef bint allow_change(self, str what) except -1
    cdef int throw_into(self, Awaitable process, error) except -1


cdef class Facility(Entry):
    cdef readonly Host _host
    cdef bint is_stirred

    cdef int serve(self) except -1
    cdef int ring(self) except -1


cdef class Awaitable:
    cdef Host host
    cdef bint is_done
    cdef object value
    cdef bint is_yielded

    cdef bint begin(self, Waiter waiter) except -1
    cdef int withdraw(self, Waiter waiter) except -1
    cdef int undo(self, Waiter waiter) except -1
    cdef bint is_final(self, Waiter waiter) except -1
    cdef bint is_hopeful(self, Waiter waiter) except -1
    cdef Awaitable obstacle(self)
    cdef bint has_request(self) noexcept
    cdef bint may_be_kept(self) noexcept


@cython.final
cdef class Waiter(Entry):
    cdef readonly Awaitable process, what
    cdef readonly list parts
    cdef Waiter parent
    cdef object value
    cdef int state
    cdef long long serial
    cdef Py_ssize_t missing
    cdef bint is_deadline, was_done

    cdef inline bint enter(self, Awaitable what) except -1:
        """Begin to wait. Return whether the wait is over at once."""
        self.what, self.state, self.was_done = what, PENDING, False
        if what.begin(self):
            self.state, self.value = MET, what.value
        return self.state == MET

    cdef int leave(self) except -1
    cdef int meet(self) except -1


@cython.final
cdef class Timer(Awaitable):
    cdef Instant due


cdef class Signal(Awaitable):
    cdef object name
    cdef dict waiters

    cdef int happen(self, value) except -1


cdef class Claim(Awaitable):
    cdef Awaitable process
    cdef Waiter waiter
    cdef bint is_void

    cdef int make(self, Host host) except -1
    cdef bint is_done_already(self, Waiter waiter) except -1
    cdef int fulfil(self, value) except -1
