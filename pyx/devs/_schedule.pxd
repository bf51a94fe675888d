cimport cython

from devs._clock cimport NEVER, Instant


cdef struct Entry:
    Instant time
    int item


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

    cdef int reserve(self, int capacity) except -1
    cdef void first_items(self, Items found) noexcept
    cdef void put(self, int item, Instant time) noexcept
