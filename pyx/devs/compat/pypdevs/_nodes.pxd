cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact


@cython.final
cdef class Node:
    cdef readonly object model
    cdef readonly object run
    cdef readonly long long number
    cdef readonly object given  # the ``elapsed`` that the model was last given
    cdef double last, next
    cdef long long last_age, next_age
    cdef dict assigned  # the times that the model has set itself, or None
    cdef dict inputs, outputs  # as the model's methods take and give them, or None
    cdef bint has_sent  # whether ``outputs`` is current; to drop them would cost allocations
    cdef list arrivals  # this step's input: port, message, port, message...
    cdef Py_ssize_t position  # in the agenda, or -1
    cdef bint is_due, is_listed, is_tied, is_removed
    # Only for a node that has been in a classic tie. See ``_ties``.
    cdef list lineage, rank


@cython.final
cdef class Agenda:
    cdef list heap

    cdef int put(self, Node node) except -1
    cdef int drop(self, Node node) except -1
    cdef void sift(self, Py_ssize_t position) noexcept


cdef int sort_by_number(list nodes) except -1
cdef bint has_model_transition(model) except -1


cdef inline bint is_before(Node first, Node second) noexcept:
    if first.next != second.next:
        return first.next < second.next
    if first.next_age != second.next_age:
        return first.next_age < second.next_age
    return first.number < second.number


cdef inline double plain_wait(wait) except? -1:
    """A time advance of the two usual types as a double. Any other gives a negative or NaN."""
    if PyFloat_CheckExact(wait):
        return PyFloat_AS_DOUBLE(wait)
    if type(wait) is int and 0 <= wait < 1000000000:
        return wait
    return -1
