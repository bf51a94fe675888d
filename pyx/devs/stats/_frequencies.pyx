"""The weight of each value that a statistic has seen, in bounded memory.

It is a hash table whose keys are the bits of doubles. At first each distinct value has a bucket.
Once there are too many, the keys lose low bits, which merges neighbours:

1. Values that lie close together are cut towards 0, to about ``SPAN`` buckets across their range.
2. Others are rounded to the nearest double with 6 bits after the point, an error of at most
   1/128. That leaves 64 buckets for each doubling, and they never merge again.

The buckets of each stage lie wholly within those of the next, so errors do not add up.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport floor
from libc.stdint cimport UINT64_MAX
from libc.stdlib cimport qsort
from libc.string cimport memset

cdef extern from "Python.h":
    int PyFloat_Pack8(double value, char *place, int is_little_endian) except -1
    double PyFloat_Unpack8(const char *place, int is_little_endian) except? -1

cdef enum:
    FORMAT = 1  # of what ``saved`` gives
    MOST_VALUES = 128
    MOST_WHOLE_VALUES = 32768
    SPAN = 256
    MOST_CUT = 43  # Cutting more bits would bias a quantile by over 0.1%.
    ROUNDED = 46
    LOST = -1

cdef uint64_t FREE = UINT64_MAX  # the key of an empty slot: a NaN
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL

# The only slot of every table that has no memory yet.
cdef Bucket no_bucket = Bucket(FREE, 0)


cdef void forget(Frequencies *table) noexcept:
    """Make the table empty. It may be all zeros, as in a new object."""
    if table.size:
        PyMem_Free(table.slots)
    memset(table, 0, sizeof(Frequencies))
    table.slots, table.mask, table.are_whole = &no_bucket, UINT64_MAX, True


cdef void lose(Frequencies *table) noexcept:
    """Note that values are missing, and count no more."""
    forget(table)
    table.dropped = LOST


cdef void count_away(Frequencies *table, uint64_t key, double weight) noexcept:
    """Count a key that is new, or is not in its home slot."""
    if not table.size and (table.dropped == LOST or not rebuild(table, 0, 1)):
        return
    if not put(table, key, weight):
        return
    if not table.dropped:
        table.are_whole = table.are_whole and floor(value_of(key)) == value_of(key)
    if table.used > most_buckets(table):
        coarsen(table)
    elif 2 * table.used > table.size:
        rebuild(table, table.dropped, 2 * table.used - 2)


cdef inline int most_buckets(Frequencies *table) noexcept:
    if not table.dropped:
        return MOST_WHOLE_VALUES if table.are_whole else MOST_VALUES
    return table.used if table.dropped == ROUNDED else 2 * SPAN


cdef inline uint64_t half_for(int dropped) noexcept:
    return 1ULL << (ROUNDED - 1) if dropped == ROUNDED else 0


cdef inline double value_of(uint64_t key) noexcept:
    cdef double value
    memcpy(&value, &key, sizeof(value))
    return value


cdef inline bint put(Frequencies *table, uint64_t key, double weight) noexcept:
    """Add the weight, and tell whether the key is new. The heavier bucket gets the home slot."""
    cdef size_t home = key * table.factor >> table.shift, place = home
    cdef Bucket *slots = table.slots
    while slots[place].key != key:
        if slots[place].key == FREE:
            slots[place] = Bucket(key, weight)
            table.used += 1
            return True
        # A long, odd stride soon leaves a run of full slots, and reaches every slot.
        place = (place + (GOLDEN >> table.shift | 1)) & (table.size - 1)
    slots[place].weight += weight
    if slots[place].weight > slots[home].weight:
        slots[home], slots[place] = slots[place], slots[home]
    return False


cdef bint rebuild(Frequencies *table, int dropped, int room) noexcept:
    """Move the buckets, in the order of their slots, to a table with room for so many."""
    cdef Frequencies old = table[0]
    cdef int place, bits = 2
    while 1 << bits < 2 * room:
        bits += 1
    cdef Bucket *slots = <Bucket *>PyMem_Malloc(sizeof(Bucket) << bits)
    if slots == NULL:
        lose(table)
        return False
    memset(slots, 0xFF, sizeof(Bucket) << bits)
    table.slots, table.size, table.shift, table.used = slots, 1 << bits, 64 - bits, 0
    table.dropped, table.mask = dropped, UINT64_MAX << dropped
    table.half = half_for(dropped)
    # Neighbouring buckets get neighbouring slots, which spares collisions and the cache.
    table.factor = 1ULL << max(table.shift - dropped, 0) if dropped else GOLDEN
    for place in range(old.size):
        if old.slots[place].key != FREE:
            put(table, (old.slots[place].key + table.half) & table.mask, old.slots[place].weight)
    forget(&old)
    return True


cdef void coarsen(Frequencies *table) noexcept:
    cdef uint64_t key, least = FREE, greatest = 0
    cdef int place, dropped = table.dropped + 1
    cdef bint are_counts = True
    for place in range(table.size):
        key = table.slots[place].key
        if key != FREE:
            least, greatest = min(least, key or FREE), max(greatest, key)
            are_counts &= floor(table.slots[place].weight) == table.slots[place].weight
    if not are_counts:  # A checkpoint reorders the slots, and must not change how sums round.
        sort_into(table.slots, table)
        memset(table.slots + table.used, 0xFF, (table.size - table.used) * sizeof(Bucket))
    while (greatest - least) >> dropped >= SPAN:
        dropped += 1
    if rebuild(table, dropped if dropped <= MOST_CUT else ROUNDED, table.used):
        if table.size > 8 * table.used:
            rebuild(table, table.dropped, table.used)


cdef void sort_into(Bucket *buckets, Frequencies *table) noexcept:
    cdef int place, found = 0
    for place in range(table.size):
        if table.slots[place].key != FREE:
            buckets[found] = table.slots[place]
            found += 1
    qsort(buckets, found, sizeof(Bucket), by_key)


cdef int by_key(const void *one, const void *other) noexcept nogil:
    cdef uint64_t first = (<Bucket *>one).key, second = (<Bucket *>other).key
    return (first > second) - (first < second)


cdef tuple saved(Frequencies *table):
    """The format, the bits dropped, and each value and its weight as little-endian doubles.

    It is None if values are missing.
    """
    cdef int place
    if table.dropped == LOST:
        return None
    pairs = PyBytes_FromStringAndSize(NULL, table.used * sizeof(Bucket))
    cdef Bucket *buckets = <Bucket *>PyBytes_AS_STRING(pairs)
    sort_into(buckets, table)
    for place in range(table.used):
        PyFloat_Pack8(value_of(buckets[place].key), <char *>&buckets[place].key, True)
        PyFloat_Pack8(buckets[place].weight, <char *>&buckets[place].weight, True)
    return FORMAT, table.dropped, pairs


cdef int restore(Frequencies *table, tuple state) except -1:
    cdef bytes pairs
    cdef const char *data
    cdef Py_ssize_t place
    cdef double value
    if state[0] > FORMAT:
        raise ValueError(
            f"the saved statistic has format version {state[0]}, newer than this release's "
            f"{FORMAT}; upgrade devs-ecology"
        )
    _, dropped, pairs = state
    if not 0 <= dropped <= ROUNDED or len(pairs) % sizeof(Bucket):
        raise ValueError("the saved statistic is damaged")
    forget(table)
    if not rebuild(table, dropped, len(pairs) // sizeof(Bucket)):
        raise MemoryError
    data = pairs
    for place in range(0, len(pairs), sizeof(Bucket)):
        value = PyFloat_Unpack8(data + place, True)
        if value != value:
            raise ValueError("the saved statistic is damaged")
        count(table, value, PyFloat_Unpack8(data + place + sizeof(double), True))
    return 0


def extents(keys, int dropped):
    """The bits at which buckets with these keys begin and end, counted away from 0."""
    starts = keys - half_for(dropped)
    return starts, starts + (1ULL << dropped) - 1
