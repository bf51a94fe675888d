cimport cython
from libc.stdint cimport int64_t, uint64_t

from devs.model._pcg cimport Bits, Pcg


# The methods of ``numpy.random.Generator`` that ``next_variate`` and ``next_count`` stand for.
cpdef enum Variate:
    RANDOM, STANDARD_EXPONENTIAL, STANDARD_NORMAL, STANDARD_GAMMA, STANDARD_T, BETA, CHISQUARE, F
    TRIANGULAR, WALD, LAPLACE, LOGISTIC, INTEGERS, POISSON, GEOMETRIC, BINOMIAL, NEGATIVE_BINOMIAL


@cython.final
cdef class RandomStream:
    cdef object model
    cdef object numpy_generator
    # Where the draws come from: NULL at first, then own_bits, or the NumPy generator's.
    cdef Bits *source
    cdef Bits own_bits
    cdef Pcg pcg
    # For a substream, its name after those of the substreams that it came from.
    cdef tuple names
    cdef dict substreams
    # For the blocks, once they have looked: whether a model's arguments all draw from this stream.
    cdef bint is_shared, is_separate

    cpdef RandomStream substream(self, name)

    # One draw each, equal to that of the Python method with the same arguments.
    cdef double next_random(self) except -1
    cdef double next_uniform(self, double low, double high) except? -1
    cdef double next_exponential(self, double scale) except? -1
    cdef double next_normal(self, double loc, double scale) except? -1
    cdef int64_t next_integer(self, int64_t high) except -1
    cdef int64_t next_poisson(self, double lam) except -1
    cdef int64_t next_binomial(self, int64_t n, double p) except -1

    # For the blocks, which have checked the parameters: these check nothing.
    cdef double next_triangular(self, double low, double mode, double high) except? -1
    cdef double next_variate(self, Variate kind, double a, double b) except? -1
    cdef int64_t next_count(self, Variate kind, double a, double b) except? -1
