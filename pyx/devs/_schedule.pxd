cdef struct Entry:
    double time
    int item


cdef class Items:
    cdef int *data
    cdef int *spare
    cdef int size

    cdef inline void push(self, int item) noexcept:
        self.data[self.size] = item
        self.size += 1

    cdef void sort(self) noexcept


cdef class Schedule:
    cdef Entry *heap
    cdef int *places
    cdef int size
    cdef int capacity

    cdef double first_time(self) noexcept
    cdef void first_items(self, Items found) noexcept
    cdef void put(self, int item, double time) noexcept
