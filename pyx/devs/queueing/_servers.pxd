from devs.model._clock cimport Instant
from devs.queueing._heap cimport Heap
from devs.queueing._meter cimport Meter, Stage, Visit
from devs.stats._statistics cimport TimeWeightedCore


cdef class Servers(Meter):
    cdef Heap line, serving
    cdef bint preempts
    cdef long long serial
    # The number of servers now.
    cdef double level
    # With a roster: the number, instant and level of its next change.
    cdef object roster
    cdef long long change
    cdef Instant next_change
    cdef double next_level
    cdef TimeWeightedCore present

    cdef int follow_roster(self) except -1
    cdef int plan_change(self) except -1
    cdef object servers_now(self)
    cdef bint has_free(self) except -1
    cdef int join(self, Visit visit) except -1
    cdef int serve(self, Visit visit, Instant due) except -1
    cdef int dismiss(self, Visit visit, Stage stage) except -1
    cdef Visit victim(self)
    cdef Instant next_change_that_matters(self) noexcept
    cdef bint may_gain_a_server(self) noexcept
