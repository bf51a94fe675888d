cimport cython

from devs.blocks._draws cimport Draws
from devs.compiled cimport CompiledAtomic
from devs.model._clock cimport Instant, bits_of
from devs.model._stream cimport RandomStream
from devs.stats._statistics cimport TallyCore, TimeWeightedCore


cdef class Block(CompiledAtomic):
    cdef readonly object warm_up
    # The arguments, for ``repr``. A new field would change the layout of checkpoints, so optional
    # parts are kept here too, under names that start with an underscore.
    cdef readonly dict _settings
    cdef list accumulators
    cdef double counts_from

    cpdef TallyCore _tally(self)
    cpdef TimeWeightedCore _level(self)
    cpdef bint _is_counting(self) noexcept
    cpdef Instant _after(self, double wait) except -1
    cpdef bint _has_come(self, Instant due) noexcept
    cpdef void _wake_at(self, Instant due) noexcept

    # The same two, with their usual cases inline. The block must be in a simulation.

    cdef inline Instant after(self, double wait) except -1:
        if self._context.has_ticks:
            return self._context.after(wait, self)
        return bits_of(self._context.now + wait)

    cdef inline void wake_at(self, Instant due) noexcept:
        self.sigma = self._context.wait_until(due)


@cython.final
cdef class Timer:
    cdef object rule
    cdef int shape
    cdef double first, second
    cdef Draws draws
    # The stream to draw from, for as long as the block's own is `source`.
    cdef RandomStream source, stream

    cdef double draw_otherwise(self, Block block, job) except -1
    cpdef double draw(self, Block block, job) except -1
