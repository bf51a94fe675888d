"""The compiled engine: DEVS over a flat array of atomic models.

Each atomic model has a node. Nodes are in order when their models are, depth first.
One step, at time t:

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
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.mem cimport PyMem_Free
from cpython.object cimport PyObject
from cpython.ref cimport Py_XDECREF
from libc.string cimport memset

from devs._clock cimport NEVER, Instant, bits_of, from_bits
from devs._context cimport Context
from devs._methods cimport methods_of
from devs._node cimport (
    Node,
    call_confluent,
    call_external,
    call_internal,
    call_output,
    call_time_advance,
    has_resumed,
)
from devs._ports cimport InPort, Port
from devs._routes cimport Routes, flatten, follow
from devs._schedule cimport Items, Schedule, resize
from devs.compiled cimport CompiledAtomic

from devs.classic import Ties
from devs.errors import blame, checked_advance, endless_loop, returned_output
from devs.model import Atomic, Coupled
from devs.structure import place_in_tree

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject *)
    void Py_SET_SIZE(PyObject *, Py_ssize_t)

cdef enum:
    # ``advance`` returns after this many transitions, so that signal handlers and other
    # threads get their turn even if no model runs any Python code.
    SLICE = 50000
    # A list up to this long keeps its memory when it is emptied.
    SHORT_LIST = 4096


cdef inline int empty(list items) except -1:
    """``items.clear()``, but keeping the list's memory for the next step."""
    cdef Py_ssize_t size = PyList_GET_SIZE(items)
    if size > SHORT_LIST:
        del items[:]
        return 0
    Py_SET_SIZE(<PyObject *>items, 0)
    while size:
        size -= 1
        Py_XDECREF(PyList_GET_ITEM(items, size))
    return 0


cdef inline int renew_values(InPort port) except -1:
    """Give the port an empty list: the same one, unless the user has kept it."""
    if port.values is None or Py_REFCNT(<PyObject *>port.values) > 1:
        port.values = []
        return 0
    return empty(port.values)


@cython.final
cdef class CompiledEngine:
    """Runs the atomic models that it is given. ``Simulator`` is its public face."""

    cdef Context context
    cdef Node *nodes
    cdef int capacity
    # These two lists own what the nodes point to.
    cdef list models
    cdef list methods
    cdef dict usual_methods
    cdef list vacant
    # The first models get their nodes in order. Those added later are ``late``.
    cdef bint has_started
    cdef int late
    cdef dict places

    cdef Schedule schedule
    # Nodes with a time advance of zero are sure to be the next step's imminent ones,
    # and come in order. They wait here, and skip the schedule.
    cdef Items immediate
    cdef Items active
    # In Classic DEVS, the models that are due and wait for their turn; otherwise None.
    cdef object ties
    cdef int tied
    cdef list filled
    cdef list odd

    def __cinit__(self, Context context not None, bint classic):
        self.context = context
        self.models, self.methods, self.vacant, self.filled, self.odd = [], [], [], [], []
        self.usual_methods, self.places = {}, {}
        self.schedule = Schedule(0)
        self.immediate = Items(0)
        self.active = Items(0)
        self.ties = Ties() if classic else None

    def __dealloc__(self):
        PyMem_Free(self.nodes)

    # Models come and go between steps.

    def start(self, list models not None, times=None):
        """Start a tree of models, given depth first. ``times`` restores saved ones instead."""
        cdef int index
        self.reserve(len(self.models) + len(models))
        for model in models:
            if isinstance(model, Coupled):
                continue
            index = self.vacant.pop() if self.vacant else len(self.models)
            if times is None:
                try:
                    model.initialize()
                except Exception as error:
                    blame(error, model, "initialize")
                    raise
            self.occupy(index, model)
            if times is None:
                self.reschedule(index)
                if self.context.trace is not None:
                    self.context.trace.started(model, self.nodes[index].next)
            else:
                self.nodes[index].last, self.nodes[index].next = next(times)
                self.book(index)
        self.has_started = True

    def stop(self, list models not None):
        """Forget a tree of models, which still hangs in its place."""
        cdef int index, place, kept = 0
        cdef bint was_immediate = False
        for model in models:
            index = model._model_node
            if index < 0:
                continue
            if self.nodes[index].tied:
                self.untie(index)
            elif not self.nodes[index].scheduled:
                was_immediate |= self.nodes[index].next != NEVER
            self.schedule.put(index, NEVER)
            self.late -= self.nodes[index].late
            self.places.pop(index, None)
            self.nodes[index].model = NULL
            self.models[index] = self.methods[index] = None
            self.vacant.append(index)
            model._model_node = -1
        if was_immediate:
            for place in range(self.immediate.size):
                if self.nodes[self.immediate.data[place]].model != NULL:
                    self.immediate.data[kept] = self.immediate.data[place]
                    kept += 1
            self.immediate.size = kept

    def times(self, model):
        """The instants of an atomic model's last and next events."""
        cdef int index = model._model_node
        if not 0 <= index < len(self.models):
            raise ValueError(f"not a running atomic model: {model!r}")
        return self.nodes[index].last, self.nodes[index].next

    cdef int reserve(self, int capacity) except -1:
        if capacity > self.capacity:
            capacity = max(capacity, 2 * self.capacity)
            self.nodes = <Node *>resize(self.nodes, capacity, sizeof(Node))
            self.schedule.reserve(capacity)
            self.immediate.reserve(capacity)
            self.active.reserve(capacity)
            self.capacity = capacity
        return 0

    cdef int occupy(self, int index, model) except -1:
        cdef Node *node = &self.nodes[index]
        if not isinstance(model, (Atomic, CompiledAtomic)):
            raise TypeError(f"not an atomic model: {model!r}")
        methods = methods_of(model, self.usual_methods) if isinstance(model, Atomic) else None
        if index == len(self.models):
            self.models.append(None)
            self.methods.append(None)
        self.models[index], self.methods[index] = model, methods
        memset(node, 0, sizeof(Node))
        node.model = <PyObject *>model
        if methods is not None:
            node.methods = <PyObject *>methods
        node.late = self.has_started
        self.late += node.late
        model._model_node = index
        return 0

    # Steps.

    @property
    def next_instant(self):
        return self.first_time()

    cdef inline Instant first_time(self) noexcept:
        if self.immediate.size or self.tied:
            return self.context.instant
        return self.schedule.first_time()

    def advance(self, Instant until, long long max_steps):
        """Make some of the steps up to ``until``, and return how many."""
        cdef long long steps = 0
        cdef long long enough = self.context.transitions + SLICE
        cdef Instant time
        while steps < max_steps and self.context.transitions < enough:
            time = self.first_time()
            if time > until or time == NEVER:
                break
            self.make_step(time)
            steps += 1
            if self.context.paused:
                break
        return steps

    def step(self, Instant time, inputs):
        """Make the step at ``time``, no later than the next event, with outside input."""
        for port, value in inputs:
            self.context.outbox.extend((<Port?>port, value))
        self.make_step(time)

    cdef int make_step(self, Instant time) except -1:
        cdef int position
        cdef long long deliveries = 0
        cdef bint is_looping = self.context.begin_step(time)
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
        self.context.end_step(self.active.size, deliveries)
        return 0

    cdef list models_of(self, Items items):
        return [self.models[items.data[place]] for place in range(items.size)]

    cdef inline int find_imminent(self, Instant time) except -1:
        self.active.size = 0
        if self.ties is not None:
            return self.select(time)
        if self.immediate.size:
            self.active, self.immediate = self.immediate, self.active
        if self.schedule.first_time() == time:
            self.schedule.first_items(self.active)
        if self.late:
            self.sort_active()
        return 0

    cdef int select(self, Instant time) except -1:
        """Classic DEVS: add the newly due nodes to the ties, and take one out."""
        cdef int index, place
        cdef bint has_input = PyList_GET_SIZE(self.context.outbox)
        self.active, self.immediate = self.immediate, self.active
        if self.schedule.first_time() == time:
            self.schedule.first_items(self.active)
        if self.active.size == 1 and not self.tied and not has_input:
            return 0
        for place in range(self.active.size):
            index = self.active.data[place]
            self.schedule.put(index, NEVER)
            self.nodes[index].scheduled, self.nodes[index].tied = False, True
            self.tied += 1
            self.ties.add(self.models[index])
        self.active.size = 0
        if self.tied and not has_input:
            self.active.push(self.ties.choose()._model_node)
        return 0

    cdef int untie(self, int index) except -1:
        self.nodes[index].tied = False
        self.tied -= 1
        self.ties.remove(self.models[index])
        return 0

    cdef inline int sort_active(self) except -1:
        cdef int place
        if self.active.size > 1:
            for place in range(self.active.size if self.late else 0):
                if self.nodes[self.active.data[place]].late:
                    return self.sort_by_tree()
            self.active.sort()
        return 0

    cdef int sort_by_tree(self) except -1:
        """The number of a late node does not tell its place in the order."""
        cdef int place
        cdef list indexes = [self.active.data[place] for place in range(self.active.size)]
        for index in indexes:
            if index not in self.places:
                self.places[index] = place_in_tree(self.models[index])
        indexes.sort(key=self.places.__getitem__)
        for place in range(self.active.size):
            self.active.data[place] = indexes[place]
        return 0

    cdef inline int collect(self, Node *node) except -1:
        cdef Py_ssize_t sent_before = PyList_GET_SIZE(self.context.outbox)
        node.imminent = True
        self.context.sender = <object>node.model
        try:
            result = call_output(node)
        except BaseException as error:
            self.context.sender = None
            blame(error, <object>node.model, "output")
            raise
        self.context.sender = None
        if result is not None:
            raise returned_output(<object>node.model, result)
        if self.context.trace is not None:
            self.context.trace.sent(<object>node.model, self.context.outbox[sent_before:])
        return 0

    cdef long long deliver(self) except -1:
        """Route the outbox, add the receivers to the active nodes, and count deliveries."""
        cdef list outbox = self.context.outbox
        cdef long long deliveries = 0
        cdef Py_ssize_t position
        cdef Port source
        cdef Routes routes
        for position in range(0, len(outbox), 2):
            source = <Port>outbox[position]
            value = outbox[position + 1]
            if source.routes is None:
                source.routes = flatten(source)
            routes = <Routes>source.routes
            if routes.transforms:
                for port, arriving in follow(source, value):
                    self.receive(<InPort>port, arriving)
            else:
                for port in routes.stops:
                    (<Port>port)._pass(value)
                for port in routes.receivers:
                    self.receive(<InPort>port, value)
            deliveries += PyList_GET_SIZE(routes.receivers)
        empty(outbox)
        self.sort_active()
        return deliveries

    cdef inline int receive(self, InPort port, value) except -1:
        cdef Node *node
        if not port.filled:
            renew_values(port)
            port.filled = True
            self.filled.append(port)
            node = &self.nodes[port._node]
            if not (node.has_input or node.imminent):
                self.active.push(port._node)
            node.has_input = True
        port.values.append(value)
        return 0

    cdef inline int transition(self, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef bint imminent = node.imminent, has_input = node.has_input
        node.imminent = node.has_input = False
        if has_input:
            self.context.begin_input(<object>node.model, node.next, imminent)
        try:
            if not has_input:
                call_internal(node)
            elif imminent:
                call_confluent(node, self.context)
            else:
                call_external(node, self.elapsed(node))
        except Exception as error:
            blame(error, <object>node.model, kind_of(imminent, has_input))
            raise
        if has_input and has_resumed(node, self.context):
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
            kind, elapsed = kind_of(node.imminent, node.has_input), self.elapsed(node)
            self.transition(index)
            trace.moved(<object>node.model, kind, elapsed, node.next)
        return 0

    cdef inline double elapsed(self, Node *node) noexcept:
        if self.context.numerator:
            return self.context.between(node.last, self.context.instant)
        return self.context.now - from_bits(node.last)

    cdef inline int reschedule(self, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef double wait
        try:
            wait = call_time_advance(node, self.odd)
        except Exception as error:
            blame(error, <object>node.model, "time_advance")
            raise
        if wait != wait:
            wait = checked_advance(<object>node.model, self.odd.pop())
        node.last = self.context.instant
        if self.context.numerator:
            node.next = self.context.after(wait, <object>node.model)
        else:
            node.next = bits_of(self.context.now + wait)
        return self.book(index)

    cdef inline int book(self, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef bint is_due = node.next == self.context.instant
        cdef bint waits = node.next != NEVER and not is_due
        if is_due:
            self.immediate.push(index)
        if waits or node.scheduled:
            self.schedule.put(index, node.next if waits else NEVER)
        node.scheduled = waits
        return 0

    cdef inline int empty_ports(self) except -1:
        for port in self.filled:
            (<InPort>port).filled = False
            renew_values(<InPort>port)
        return empty(self.filled)


cdef inline str kind_of(bint imminent, bint has_input):
    return "internal" if not has_input else "confluent" if imminent else "external"
