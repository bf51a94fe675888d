from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef struct Bucket:
    uint64_t key  # the bits of the double that stands for the bucket's values
    double weight


cdef struct Frequencies:
    # A value's key is (its bits + half) & mask. Its home is the slot (key * factor) >> shift.
    uint64_t half, mask, factor
    Bucket *slots
    int shift, size, used
    int dropped  # how many low bits the keys lack, or LOST
    bint are_whole


cdef void forget(Frequencies *table) noexcept
cdef void lose(Frequencies *table) noexcept
cdef void count_away(Frequencies *table, uint64_t key, double weight) noexcept
cdef tuple saved(Frequencies *table)
cdef int restore(Frequencies *table, tuple state) except -1


cdef inline void count(Frequencies *table, double value, double weight) noexcept:
    cdef uint64_t key
    memcpy(&key, &value, sizeof(key))
    key = (key + table.half) & table.mask
    cdef Bucket *home = table.slots + (key * table.factor >> table.shift)
    if home.key == key:
        home.weight += weight
    else:
        count_away(table, key, weight)
