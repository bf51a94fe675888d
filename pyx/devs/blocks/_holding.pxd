cimport cython
from cpython.object cimport PyObject

from devs.blocks._block cimport Block
from devs.model._clock cimport NEVER, Instant
from devs.model._lists cimport size_of


@cython.final
cdef class Stay:
    cdef object job
    cdef double arrived
    cdef Instant due
    cdef long long order


@cython.final
cdef class Line:
    cdef Py_ssize_t size
    cdef list stays
    cdef Py_ssize_t head
    cdef int discipline
    cdef object key
    cdef long long joined

    cdef object rank(self, Block block, job)
    cdef long long turn(self, long long serial) noexcept
    cdef bint is_random(self) noexcept
    cdef Py_ssize_t pick(self, Block block, Py_ssize_t size) except -1
    cdef int put(self, Block block, Stay stay) except -1
    cdef Stay take(self, Block block)
    cdef list jobs(self)


@cython.final
cdef class Agenda:
    cdef list heap
    cdef long long booked

    cdef inline Py_ssize_t size(self) noexcept:
        return size_of(<PyObject *>self.heap)

    cdef inline Instant first(self) noexcept:
        return (<Stay>self.heap[0]).due if self.size() else NEVER

    cdef inline bint has_several(self, Instant instant) noexcept:
        """Whether more than one stay is due by ``instant``."""
        return (
            self.size() > 1 and (<Stay>self.heap[1]).due <= instant
            or self.size() > 2 and (<Stay>self.heap[2]).due <= instant
        )

    cdef int put(self, Stay stay, Instant due) except -1
    cdef Stay take(self)
    cdef list jobs(self, Instant until)


cdef Stay new_stay(job, double now)
cdef object end_stay(Stay stay)
