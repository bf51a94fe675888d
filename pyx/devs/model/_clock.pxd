from libc.stdint cimport int64_t
from libc.string cimport memcpy

ctypedef int64_t Instant

cdef extern from *:
    """
    #define DEVS_NEVER 0x7FF0000000000000LL  /* the bits of an infinite double */
    """
    const Instant NEVER "DEVS_NEVER"


cdef inline Instant bits_of(double time) noexcept:
    cdef Instant instant = 0
    memcpy(&instant, &time, sizeof(double))
    return instant


cdef inline double from_bits(Instant instant) noexcept:
    cdef double time = 0
    memcpy(&time, &instant, sizeof(double))
    return time


cdef class Clock:
    cdef readonly double now
    cdef readonly Instant instant
    cdef readonly object resolution
    # With a resolution, a tick lasts numerator / denominator.
    cdef bint has_ticks
    cdef double numerator
    cdef double denominator

    cpdef double time_of(self, Instant instant) noexcept
    cpdef double between(self, Instant earlier, Instant later) noexcept
    cpdef Instant after(self, double wait, where) except -1
    cdef Instant ticks(self, double time, Instant start, where) except -1
