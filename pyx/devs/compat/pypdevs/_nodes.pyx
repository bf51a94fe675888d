"""What a run keeps for each atomic model, and the queue of their next events."""

cimport cython
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject
from libc.math cimport INFINITY

from devs.model._lists cimport append, pop

from operator import attrgetter
from types import MethodType

from devs.compat.pypdevs import _checks
from devs.compat.pypdevs.DEVS import BaseDEVS

cdef extern from "Python.h":
    void move_to "PyList_SET_ITEM"(list items, Py_ssize_t position, PyObject *item)


@cython.final
@cython.auto_pickle(True)
cdef class Node:
    """The twin of an atomic model under a ``Simulator`` of the layer."""

    def __init__(self, model, run, long long number):
        self.model, self.run, self.number = model, run, number
        self.position, self.arrivals = -1, []
        self.next, self.next_age = INFINITY, 1

    @property
    def path(self):
        return self.model.getModelFullName()

    @property
    def now(self):
        return self.run.time

    @property
    def time_last(self):
        if self.assigned is not None and "time_last" in self.assigned:
            return self.assigned["time_last"]
        return self.last, self.last_age

    @property
    def time_next(self):
        if self.assigned is not None and "time_next" in self.assigned:
            return self.assigned["time_next"]
        return self.next, self.next_age

    def assign(self, attribute, time):
        """Show ``time`` as ``time_last`` or ``time_next`` until the model is next rescheduled."""
        if attribute == "time_next" and not (self.is_due or self.is_listed):
            raise _checks.not_rescheduled(self.model)
        self.assigned = {**(self.assigned or {}), attribute: time}

    @property
    def my_input(self):
        return self.run.as_bags(self.inputs or {})

    @property
    def my_output(self):
        return self.run.as_bags(self.outputs if self.has_sent else {})


@cython.final
@cython.auto_pickle(True)
cdef class Agenda:
    """A binary heap of nodes, by the time of the next event, then its age, then ``model_id``."""

    def __init__(self):
        self.heap = []

    cdef int put(self, Node node) except -1:
        """Add or move a node. One with no next event is left out."""
        if node.next == INFINITY:
            return self.drop(node)
        if node.position < 0:
            node.position = PyList_GET_SIZE(self.heap)
            append(<PyObject *>self.heap, <PyObject *>node)
        self.sift(node.position)
        return 0

    cdef int drop(self, Node node) except -1:
        """Take out a node, if it is there."""
        cdef Py_ssize_t position = node.position
        if position >= 0:
            last = pop(self.heap)
            if last is not node:
                self.heap[position] = last
                self.sift(position)
            node.position = -1
        return 0

    cdef void sift(self, Py_ssize_t position) noexcept:
        """Move one node up or down to its place. Items only trade places, so no counts change."""
        cdef list heap = self.heap
        cdef PyObject *node = PyList_GET_ITEM(heap, position)
        cdef Py_ssize_t other, size = PyList_GET_SIZE(heap)
        while position:
            other = (position - 1) >> 1
            if not is_before(<Node>node, <Node>PyList_GET_ITEM(heap, other)):
                break
            place(heap, position, PyList_GET_ITEM(heap, other))
            position = other
        while 2 * position + 1 < size:
            other = 2 * position + 1
            if other + 1 < size and is_before(
                <Node>PyList_GET_ITEM(heap, other + 1), <Node>PyList_GET_ITEM(heap, other)
            ):
                other += 1
            if not is_before(<Node>PyList_GET_ITEM(heap, other), <Node>node):
                break
            place(heap, position, PyList_GET_ITEM(heap, other))
            position = other
        place(heap, position, node)


cdef inline void place(list heap, Py_ssize_t position, PyObject *node) noexcept:
    move_to(heap, position, node)
    (<Node>node).position = position


cdef int sort_by_number(list nodes) except -1:
    """Nodes often come in order, or in the opposite one, which needs no keys."""
    cdef Py_ssize_t place, descents = 0
    for place in range(1, PyList_GET_SIZE(nodes)):
        descents += (
            (<Node>PyList_GET_ITEM(nodes, place)).number
            < (<Node>PyList_GET_ITEM(nodes, place - 1)).number
        )
    if descents == PyList_GET_SIZE(nodes) - 1:
        nodes.reverse()
    elif descents:
        nodes.sort(key=attrgetter("number"))
    return 0


cdef bint has_model_transition(model) except -1:
    method = model.modelTransition
    return type(method) is not MethodType or method.__func__ is not BaseDEVS.modelTransition
