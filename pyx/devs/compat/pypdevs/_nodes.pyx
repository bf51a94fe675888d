"""What a run keeps for each atomic model, and the queue of their next events."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from libc.math cimport INFINITY

from devs.kernel._schedule cimport choose
from devs.model._clock cimport NEVER, bits_of

from operator import attrgetter
from types import MethodType

from devs.compat.pypdevs import _checks
from devs.compat.pypdevs.DEVS import BaseDEVS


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
    """A tournament of nodes, by the time of the next event, then its age, then ``model_id``."""

    def __init__(self):
        self.nodes = []
        self.grow()

    cdef int put(self, Node node) except -1:
        """Add or move a node. One with no next event is left out."""
        if node.next == INFINITY:
            return self.drop(node)
        if node.position < 0:
            if self.gap < 0:
                self.grow()
            node.position = self.gap
            self.gap = self.matches()[PyList_GET_SIZE(self.nodes) + self.gap].position
            self.nodes[node.position] = node
        self.replay(node.position, Match(bits_of(node.next), node.position))
        return 0

    cdef int drop(self, Node node) except -1:
        """Take out a node, if it is there."""
        if node.position >= 0:
            self.replay(node.position, Match(NEVER, self.gap))
            self.gap, node.position = node.position, -1
            self.nodes[self.gap] = None
        return 0

    cdef int grow(self) except -1:
        """Double the positions, which are all taken."""
        cdef Py_ssize_t index, old = len(self.nodes), size = max(2 * old, 2)
        cdef bytearray former = self.memory
        self.memory = bytearray(2 * size * sizeof(Match))
        self.nodes += [None] * (size - old)
        for index in range(2 * size):
            self.matches()[index] = Match(NEVER, -1 if index == 2 * size - 1 else index + 1 - size)
        for index in range(old):
            self.replay(index, (<Match *>PyByteArray_AS_STRING(former))[old + index])
        self.gap = old
        return 0

    cdef void replay(self, Py_ssize_t position, Match winner) noexcept:
        """Set a leaf, and play its matches again. Only a tie takes a branch, or looks at nodes."""
        cdef Match *matches = self.matches()
        cdef size_t index = PyList_GET_SIZE(self.nodes) + position
        cdef Match rival
        matches[index] = winner
        while index > 1:
            rival = matches[index ^ 1]
            if rival.time != winner.time:
                winner.position = choose(rival.time < winner.time, rival.position, winner.position)
                winner.time = min(winner.time, rival.time)
            elif rival.time != NEVER and is_before(
                <Node>self.node_of(&rival), <Node>self.node_of(&winner)
            ):
                winner.position = rival.position
            index >>= 1
            matches[index] = winner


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
