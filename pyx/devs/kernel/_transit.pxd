cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t

from devs.kernel._schedule cimport Items, Schedule
from devs.model._clock cimport Instant
from devs.model._context cimport Context
from devs.model._ports cimport Delay, Port


# Values that arrive together are sorted by these fields, in this order.
cdef struct Stamp:
    Instant sent
    int64_t turn  # the step of that instant, from 0
    int64_t origin  # in a split run, the place among the root's children of the sender's ancestor
    int64_t serial


cdef struct Arrival:
    Stamp stamp
    PyObject *forks
    int slot


# What another process needs to know of a value. ``number`` tells the coupling.
cdef struct Label:
    Instant due
    Stamp stamp
    int64_t number


@cython.final
cdef class Outlet:
    cdef readonly bytearray labels
    cdef readonly list values
    cdef readonly dict forks
    cdef readonly Instant first_due


@cython.final
cdef class Transit:
    cdef Context context
    cdef Schedule schedule
    cdef int capacity
    # Each value has a slot: a stamp, and three items of ``held``, its port, itself and its forks.
    cdef Stamp *stamps
    cdef list held
    cdef Items vacant, tied
    cdef dict slots_by_port  # None until a port is first dropped

    cdef public bint is_split
    cdef public Instant instant
    cdef public int64_t turn
    cdef int64_t serial
    cdef readonly long long departures

    # The values that arrive in this step, in order. They stand first in the outbox.
    cdef Arrival *arrivals
    cdef int arrived
    cdef list arrived_forks

    # The value that is being routed.
    cdef Stamp stamp
    cdef tuple forks
    cdef int copies  # how many have left by delayed couplings, or -1 if it has not waited yet

    cdef inline Instant first_time(self) noexcept:
        return self.schedule.first_time()

    cdef inline void begin_step(self, Instant time) noexcept:
        self.turn = self.turn + 1 if time == self.instant else 0
        self.instant, self.arrived = time, 0

    cdef int take(self, list outbox) except -1
    cdef int focus(self, Py_ssize_t place, int64_t origin) except -1
    cdef int send(self, Delay delay, Port target, value) except -1
    cdef int keep(self, Instant due, Stamp *stamp, Port port, value, tuple forks) except -1
    cdef int release(self, int slot) except -1
    cdef int grow(self) except -1
