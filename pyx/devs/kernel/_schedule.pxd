cimport cython

from devs.model._clock cimport NEVER, Instant


cdef extern from *:
    """
    #ifdef __GNUC__
    #define PREFETCH(address) __builtin_prefetch(address)
    #else
    #define PREFETCH(address)
    #endif
    """
    void PREFETCH(void *address)


cdef struct Entry:
    Instant time
    int item


cdef inline Entry *earliest_of_four(Entry *entries) noexcept:
    # Arithmetic on the comparisons, since a branch would be mispredicted half the time.
    cdef Instant a = entries[0].time, b = entries[1].time, c = entries[2].time, d = entries[3].time
    cdef Py_ssize_t left = b < a, right = 2 + (d < c)
    return entries + (left ^ ((left ^ right) & -<Py_ssize_t>(min(c, d) < min(a, b))))


cdef void *resize(void *memory, Py_ssize_t count, size_t size) except NULL


@cython.final
cdef class Items:
    cdef int *data
    cdef int *spare
    cdef int size

    cdef inline void push(self, int item) noexcept:
        self.data[self.size] = item
        self.size += 1

    cdef int reserve(self, int capacity) except -1
    cdef void sort(self) noexcept


@cython.final
cdef class Schedule:
    cdef char *memory
    cdef Entry *heap
    cdef int *places
    cdef int size
    cdef int capacity

    cdef inline Instant first_time(self) noexcept:
        return self.heap[0].time

    cdef inline Entry *second(self) noexcept:
        """The second-earliest entry. If there is none, its time is NEVER."""
        return earliest_of_four(self.heap + 1)

    cdef int reserve(self, int capacity) except -1
    cdef void first_items(self, Items found) noexcept
    cdef void put(self, int item, Instant time) noexcept
