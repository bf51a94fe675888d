cimport cython


cdef struct Landing:
    double day
    long long serial
    int cell
    int mite


@cython.final
cdef class Agenda:
    # A heap with four children to a parent: heap[0] is the first landing.
    cdef Landing *heap
    cdef Py_ssize_t size, room
    cdef long long serial

    cdef int add(self, double day, int cell, int mite) except -1
    cdef void drop_first(self) noexcept
    cdef void rise(self, Py_ssize_t hole, Landing landing) noexcept
