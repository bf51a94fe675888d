# The accumulators under devs.experiment.Tally and TimeWeighted. A compiled model keeps one of
# those in an attribute typed TallyCore or TimeWeightedCore, and calls observe or change.

from libc.math cimport INFINITY, fabs

from devs.stats._frequencies cimport Frequencies, count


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
    cdef double edge  # the weight that fills the batch under way; 0 if not yet worked out
    cdef Frequencies frequencies

    cdef void clear(self) noexcept
    cdef void fill_batches(self, double value, double start) noexcept
    cdef void merge(self) noexcept


cdef class TallyCore(Accumulator):
    cdef int observe(self, double time, double value) except -1


cdef class TimeWeightedCore(Accumulator):
    cdef readonly double value
    cdef double since

    cdef int change(self, double time, double value) except -1


cdef inline void absorb(Accumulator into, double value, double weight) noexcept:
    cdef double start = into.weight, gap = value - into.average
    cdef double total = start + weight, average = into.average + gap * (weight / total)
    into.weight, into.average = total, average
    into.squares += weight * gap * (value - average)
    into.least = min(into.least, value)
    into.greatest = max(into.greatest, value)
    if total < into.edge:
        into.sums[into.filled] += value * (total - start)
    else:
        into.fill_batches(value, start)
    count(&into.frequencies, value, weight)


# ``observe`` and ``change``, with their usual cases inline. The statistic must not be None.

cdef inline int observe_inline(TallyCore tally, double time, double value) except -1:
    if not (fabs(value) < INFINITY and time >= tally.warm_up and tally.weight > 0):
        return tally.observe(time, value)
    absorb(tally, value, 1)
    return 0


cdef inline int change_inline(TimeWeightedCore level, double time, double value) except -1:
    # A level that has a weight is past its warm-up.
    if not (level.weight > 0 and level.since < time < INFINITY and fabs(value) < INFINITY):
        return level.change(time, value)
    absorb(level, level.value, time - level.since)
    level.since, level.value = time, value
    return 0


cdef inline int follow(TimeWeightedCore level, double time, double value) except -1:
    """``change``, unless the value stays as it is."""
    return 0 if value == level.value else change_inline(level, time, value)
