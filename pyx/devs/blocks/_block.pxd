cimport cython

from devs.compiled cimport CompiledAtomic
from devs.model._clock cimport Instant
from devs.stats._statistics cimport TallyCore, TimeWeightedCore


cdef class Block(CompiledAtomic):
    cdef readonly object warm_up
    cdef readonly dict _settings
    cdef list accumulators
    cdef double counts_from

    cpdef TallyCore _tally(self)
    cpdef TimeWeightedCore _level(self)
    cpdef bint _is_counting(self) noexcept
    cpdef Instant _after(self, double wait) except -1
    cpdef bint _has_come(self, Instant due) noexcept
    cpdef void _wake_at(self, Instant due) noexcept


@cython.final
cdef class Timer:
    cdef object rule
    cdef int shape
    cdef double first, second

    cpdef double draw(self, Block block, job) except -1
