# The accumulators under devs.experiment.Tally and TimeWeighted. A compiled model keeps one of
# those in an attribute typed TallyCore or TimeWeightedCore, and calls observe or change.

cdef enum:
    SLOTS = 40


cdef class Accumulator:
    cdef readonly object clock
    cdef readonly double warm_up
    cdef double weight, average, squares, least, greatest
    # Batch sums: `filled` whole batches, each of weight `width`, then the one under way.
    cdef double sums[SLOTS]
    cdef int filled
    cdef double width

    cdef void clear(self) noexcept
    cdef void fill_batches(self, double value, double start) noexcept
    cdef void merge(self) noexcept


cdef class TallyCore(Accumulator):
    cdef int observe(self, double time, double value) except -1


cdef class TimeWeightedCore(Accumulator):
    cdef readonly double value
    cdef double since

    cdef int change(self, double time, double value) except -1
