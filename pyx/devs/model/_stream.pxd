cimport cython
from libc.stdint cimport int64_t, uint64_t

from devs.model._pcg cimport Bits, Pcg


@cython.final
cdef class RandomStream:
    cdef object model
    cdef object numpy_generator
    # Where the draws come from: NULL at first, then own_bits, or the NumPy generator's.
    cdef Bits *source
    cdef Bits own_bits
    cdef Pcg pcg

    # One draw each, equal to that of the Python method with the same arguments.
    cdef double next_random(self) except -1
    cdef double next_uniform(self, double low, double high) except? -1
    cdef double next_exponential(self, double scale) except? -1
    cdef double next_normal(self, double loc, double scale) except? -1
    cdef int64_t next_integer(self, int64_t high) except -1
    cdef int64_t next_poisson(self, double lam) except -1
    cdef int64_t next_binomial(self, int64_t n, double p) except -1
