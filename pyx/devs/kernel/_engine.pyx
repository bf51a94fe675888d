"""The compiled engine: DEVS over a flat array of atomic models.

Each atomic model has a node. "In order" below means the depth-first order of the models. One
step, at time t:

1. The imminent nodes are those whose next event is at t. Classic DEVS selects one of
   them, or none if input comes from outside; the rest stay tied for the next step.
2. Each imminent node, in order, puts its output in the outbox.
3. Each value in the outbox goes along its port's flattened routes, into the ``values``
   of input ports. The imminent nodes and those that got input are the active nodes.
4. Each active node, in order, makes its transition: confluent if it is imminent and
   has input, otherwise internal or external. Its time advance gives its next event.
5. The input ports that were filled are emptied.

Nothing looks at a node or a port that takes no part in the step.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject

from devs.kernel._methods cimport OUTPUT
from devs.kernel._node cimport (
    Node,
    call_confluent,
    call_external,
    call_internal,
    call_output,
    call_time_advance,
    has_resumed,
    plain_advance,
    prefetch_attributes,
    prefetch_model,
)
from devs.kernel._roster cimport Roster
from devs.kernel._routes cimport Routes, flatten, follow
from devs.kernel._schedule cimport PREFETCH, Entry
from devs.model._clock cimport NEVER, Instant, bits_of, from_bits
from devs.model._lists cimport append, empty
from devs.model._ports cimport InPort, Port

from devs.errors import blame, checked_advance, endless_loop, returned_output
from devs.model import Coupled

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject *)

cdef enum:
    # ``advance`` returns after this many transitions, so that signal handlers and other
    # threads get their turn even if no model runs any Python code.
    TRANSITIONS_PER_CALL = 50000
    # With more scheduled models than this, they no longer fit in the CPU cache.
    PREFETCH_ABOVE = 1000

cdef enum Calling:
    NOTHING, IN_OUTPUT, IN_INTERNAL, IN_EXTERNAL, IN_CONFLUENT, IN_TIME_ADVANCE

cdef tuple METHODS = (None, "output", "internal", "external", "confluent", "time_advance")


cdef inline int renew_values(InPort port) except -1:
    """Give the port an empty list, reusing the old one unless the user holds a reference to it."""
    if port.values is None or Py_REFCNT(<PyObject *>port.values) > 1:
        port.values = []
        return 0
    return empty(<PyObject *>port.values)


@cython.final
cdef class CompiledEngine(Roster):
    """Runs the atomic models that it is given. ``Simulator`` is its public interface."""

    cdef list filled
    # The node and the method being called, for error notes. A ``try`` around each call would
    # cost more.
    cdef Node *caller
    cdef Calling calling

    def __cinit__(self):
        self.filled = []

    def start(self, list models not None, times=None):
        """Start a tree of models, given depth first. ``times`` restores saved ones instead."""
        self.close_gaps()
        self.reserve(len(self.models) + len(models))
        for model in models:
            if isinstance(model, Coupled):
                continue
            if times is None:
                self.initialize(model)
            else:
                self.restore(model, next(times))
        self.has_started = True

    cdef initialize(self, model):
        try:
            model.initialize()
        except Exception as error:
            blame(error, model, "initialize")
            raise
        cdef int index = self.occupy(model)
        try:
            self.reschedule(index)
        except BaseException as error:
            self.note_caller(error)
            raise
        if self.context.trace is not None:
            self.context.trace.started(model, self.nodes[index].next)

    cdef restore(self, model, times):
        cdef int index = self.occupy(model)
        self.nodes[index].last, self.nodes[index].next = times
        self.book(index)

    @property
    def next_instant(self):
        self.close_gaps()
        return self.first_time()

    cdef inline Instant first_time(self) noexcept:
        if self.immediate.size or self.tied:
            return self.context.instant
        return self.schedule.first_time()

    def advance(self, Instant until, long long max_steps):
        """Make some of the steps up to ``until``, and return how many."""
        cdef long long steps = 0
        cdef long long enough = self.context.transitions + TRANSITIONS_PER_CALL
        cdef Instant time
        self.close_gaps()
        try:
            while steps < max_steps and self.context.transitions < enough:
                time = self.first_time()
                if time > until or time == NEVER:
                    break
                self.make_step(time)
                steps += 1
                if self.context.paused:
                    break
        except BaseException as error:
            self.note_caller(error)
            raise
        return steps

    def step(self, Instant time, inputs):
        """Make the step at ``time``, no later than the next event, with outside input."""
        self.close_gaps()
        for port, value in inputs:
            self.context.outbox.extend((<Port?>port, value))
        try:
            self.make_step(time)
        except BaseException as error:
            self.note_caller(error)
            raise

    cdef note_caller(self, error):
        self.context.sender = self.context.receiver = NULL
        if self.calling != NOTHING and isinstance(error, Exception):
            blame(error, <object>self.caller.model, METHODS[<int>self.calling])

    cdef int make_step(self, Instant time) except -1:
        cdef int position
        cdef long long deliveries = 0
        cdef bint is_looping = self.context.open_step(time)
        self.find_imminent(time)
        if is_looping:
            raise endless_loop(self.models_of(self.active), self.context)
        if self.context.trace is not None:
            self.context.trace.injected(self.context.outbox)
        for position in range(self.active.size):
            self.collect(&self.nodes[self.active.data[position]])
        if PyList_GET_SIZE(self.context.outbox):
            deliveries = self.deliver()
        if self.context.trace is None:
            for position in range(self.active.size):
                self.transition(self.active.data[position])
        else:
            self.traced_transitions()
        if deliveries:
            self.empty_ports()
        self.context.close_step(self.active.size, deliveries)
        return 0

    cdef inline int find_imminent(self, Instant time) except -1:
        cdef Entry *second
        self.active.size = 0
        if self.ties is not None:
            return self.select(time)
        if self.immediate.size:
            self.active, self.immediate = self.immediate, self.active
        if self.schedule.first_time() == time:
            second = self.schedule.second()
            if second.time == time or self.active.size:
                self.schedule.first_items(self.active)
            else:
                self.active.push(self.schedule.heap[0].item)
        if self.late:
            self.sort_active()
        return 0

    cdef void schedule_with_prefetch(self, int index, Instant time) noexcept:
        """Call ``schedule.put``, and prefetch the model that is likely to run next."""
        cdef Entry *second = self.schedule.second()
        cdef Py_ssize_t place, first_child = 4 * (second - self.schedule.heap) + 1
        prefetch_attributes(&self.nodes[second.item])
        self.schedule.put(index, time)
        # Prefetching here overlaps the model's load with that of the heap's lowest levels.
        prefetch_model(&self.nodes[self.schedule.second().item])
        for place in range(first_child, first_child + 4):
            PREFETCH(&self.nodes[self.schedule.heap[place].item])

    cdef inline int sort_active(self) except -1:
        cdef int place
        if self.active.size > 1:
            for place in range(self.active.size if self.late else 0):
                if self.nodes[self.active.data[place]].late:
                    return self.sort_by_tree()
            self.active.sort()
        return 0

    cdef inline int collect(self, Node *node) except -1:
        cdef Py_ssize_t sent_before = PyList_GET_SIZE(self.context.outbox)
        node.imminent = True
        if node.overrides & OUTPUT:
            self.context.sender = node.model
            self.caller, self.calling = node, IN_OUTPUT
            result = call_output(node)
            self.context.sender, self.calling = NULL, NOTHING
            if result is not None:
                raise returned_output(<object>node.model, result)
        if self.context.trace is not None:
            self.trace_output(node, sent_before)
        return 0

    cdef trace_output(self, Node *node, Py_ssize_t sent_before):
        self.context.trace.sent(<object>node.model, self.context.outbox[sent_before:])

    cdef long long deliver(self) except -1:
        """Route the outbox, add the receivers to the active nodes, and count deliveries."""
        cdef list outbox = self.context.outbox
        cdef long long deliveries = 0
        cdef Py_ssize_t position, place
        # Borrowed from the outbox, which nothing can change meanwhile.
        cdef PyObject *source
        cdef PyObject *value
        cdef Routes routes
        for position in range(0, PyList_GET_SIZE(outbox), 2):
            source, value = PyList_GET_ITEM(outbox, position), PyList_GET_ITEM(outbox, position + 1)
            if (<Port>source).routes is None:
                (<Port>source).routes = flatten(<Port>source)
            routes = <Routes>(<Port>source).routes
            if routes.transforms:
                for port, arriving in follow(<Port>source, <object>value):
                    self.receive(<InPort>port, <PyObject *>arriving)
                    deliveries += 1
                continue
            if routes.stops is not None:
                for port in routes.stops:
                    (<Port>port)._pass(<object>value)
            if routes.first is not None:
                self.receive(routes.first, value)
                deliveries += 1
            if routes.others is not None:
                for place in range(PyList_GET_SIZE(routes.others)):
                    self.receive(<InPort>PyList_GET_ITEM(routes.others, place), value)
                deliveries += PyList_GET_SIZE(routes.others)
        empty(<PyObject *>outbox)
        self.sort_active()
        return deliveries

    cdef inline int receive(self, InPort port, PyObject *value) except -1:
        cdef Node *node
        if not port._arrival:
            renew_values(port)
            append(<PyObject *>self.filled, <PyObject *>port)
            port._arrival = <int>PyList_GET_SIZE(self.filled)
            node = &self.nodes[port._node]
            if not (node.has_input or node.imminent):
                self.active.push(port._node)
            node.has_input = True
        elif port.values is None:  # a user's transform has cleared the attribute
            port.values = []
        return append(<PyObject *>port.values, value)

    cdef inline int transition(self, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef Calling kind = kind_of(node)
        node.imminent = node.has_input = False
        self.caller, self.calling = node, kind
        if kind == IN_INTERNAL:
            call_internal(node)
        else:
            self.context.open_input(node.model, node.next, kind == IN_CONFLUENT)
            if kind == IN_CONFLUENT:
                call_confluent(node, self.context)
            else:
                call_external(node, self.elapsed(node))
        self.calling = NOTHING
        if kind != IN_INTERNAL and has_resumed(node, self.context):
            node.last = self.context.instant
            return 0
        if node.tied:
            self.untie(index)
        return self.reschedule(index)

    cdef int traced_transitions(self) except -1:
        cdef int position, index
        cdef Node *node
        trace = self.context.trace
        trace.arrived(self.filled)
        for position in range(self.active.size):
            index = self.active.data[position]
            node = &self.nodes[index]
            kind, elapsed = METHODS[<int>kind_of(node)], self.elapsed(node)
            self.transition(index)
            trace.moved(<object>node.model, kind, elapsed, node.next)
        return 0

    cdef inline double elapsed(self, Node *node) noexcept:
        if self.context.numerator:
            return self.context.between(node.last, self.context.instant)
        return self.context.now - from_bits(node.last)

    cdef inline int reschedule(self, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef double wait = plain_advance(node)
        if not wait >= 0:
            wait = self.asked_advance(node)
        node.last = self.context.instant
        if self.context.numerator:
            node.next = self.context.after(wait, <object>node.model)
        else:
            node.next = bits_of(self.context.now + wait)
        return self.book(index)

    cdef double asked_advance(self, Node *node) except -1:
        self.caller, self.calling = node, IN_TIME_ADVANCE
        value = call_time_advance(node)
        self.calling = NOTHING
        if PyFloat_CheckExact(value) and PyFloat_AS_DOUBLE(value) >= 0:
            return PyFloat_AS_DOUBLE(value)
        if type(value) is int and 0 <= value < 1000000000:
            return value
        return checked_advance(<object>node.model, value)

    cdef inline int book(self, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef bint is_due = node.next == self.context.instant
        cdef bint waits = node.next != NEVER and not is_due
        if is_due:
            self.immediate.push(index)
        if waits and self.schedule.size > PREFETCH_ABOVE:
            self.schedule_with_prefetch(index, node.next)
        elif waits or node.scheduled:
            self.schedule.put(index, node.next if waits else NEVER)
        node.scheduled = waits
        return 0

    cdef inline int empty_ports(self) except -1:
        cdef Py_ssize_t place
        cdef PyObject *port
        for place in range(PyList_GET_SIZE(self.filled)):
            port = PyList_GET_ITEM(self.filled, place)
            (<InPort>port)._arrival = 0
            renew_values(<InPort>port)
        return empty(<PyObject *>self.filled)


cdef inline Calling kind_of(Node *node) noexcept:
    return IN_INTERNAL if not node.has_input else IN_CONFLUENT if node.imminent else IN_EXTERNAL
