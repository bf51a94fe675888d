cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject

from devs.kernel._schedule cimport PREFETCH, choose
from devs.model._clock cimport NEVER, Instant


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


# The earliest of some nodes. In a leaf that has no node, ``position`` is the next such leaf's.
cdef struct Match:
    Instant time
    long long position


@cython.final
cdef class Agenda:
    cdef list nodes  # by position, with None in the gaps; its length is a power of two
    cdef bytearray memory  # of the matches; number i is played between 2i and 2i + 1
    cdef Py_ssize_t gap  # the first one, or -1

    cdef inline Match *matches(self) noexcept:
        return <Match *>PyByteArray_AS_STRING(self.memory)

    cdef inline PyObject *node_of(self, Match *match) noexcept:
        """The match's winner, or None."""
        if match.time == NEVER:
            return <PyObject *>None
        return PyList_GET_ITEM(self.nodes, match.position)

    cdef inline Match *first(self) noexcept:
        return self.matches() + 1

    cdef inline Match *second(self) noexcept:
        """The earliest match that the first node, which must exist, has no part in."""
        cdef Match *matches = self.matches()
        cdef size_t index = PyList_GET_SIZE(self.nodes) + matches[1].position
        cdef size_t best = index ^ 1
        cdef Instant time = NEVER
        while index > 1:
            best = choose(matches[index ^ 1].time < time, index ^ 1, best)
            time = min(time, matches[index ^ 1].time)
            index >>= 1
        return matches + best

    cdef inline void prefetch_matches(self, Py_ssize_t position) noexcept:
        cdef size_t index = PyList_GET_SIZE(self.nodes) + position
        while index > 256:
            PREFETCH(self.matches() + index)
            index >>= 1

    cdef int put(self, Node node) except -1
    cdef int drop(self, Node node) except -1
    cdef int grow(self) except -1
    cdef void replay(self, Py_ssize_t position, Match winner) noexcept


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
