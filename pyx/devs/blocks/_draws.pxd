cimport cython
from libc.stdint cimport uint64_t

from devs.model._stream cimport RandomStream


cdef class Way:
    cdef readonly bint is_whole

    cdef double number(self, RandomStream rng) except? -1


@cython.final
cdef class Watch:
    cdef dict items
    cdef tuple contents
    cdef uint64_t version

    cdef bint is_same(self) noexcept


@cython.final
cdef class Draws:
    cdef object choose, way
    cdef Way compiled
    # The parameters for which ``way`` was chosen.
    cdef Watch fields, keywords

    cdef bint is_compiled(self) except -1
    cdef double number(self, RandomStream rng) except? -1
    cdef object boxed(self, double number)
    cpdef object value(self, RandomStream rng)


cpdef RandomStream stream_for(model, RandomStream rng, argument)
