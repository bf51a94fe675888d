cimport cython

from devs._clock cimport Clock, Instant


@cython.final
cdef class Context(Clock):
    cdef readonly object seed
    cdef readonly long long steps
    cdef readonly long long transitions
    cdef public bint stepping
    cdef public bint paused
    cdef public bint ended
    cdef public object changes
    cdef public object trace

    cdef public object sender
    cdef readonly list outbox

    cdef object receiver
    cdef bint confluent
    cdef Instant due
    cdef double resumed
    cdef object kept

    cdef public long long loop_limit
    cdef Instant guarded
    cdef long long work

    cpdef bint begin_step(self, Instant instant) noexcept
    cpdef void end_step(self, long long transitions, long long deliveries) noexcept
    cpdef void begin_input(self, model, Instant due, bint confluent) noexcept
    cpdef void keep(self, sigma) noexcept
    cdef double remaining(self, model) except? -1
    cpdef resume(self, model)
    cpdef bint end_input(self, sigma) noexcept
