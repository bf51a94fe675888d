"""The compiled engine: Parallel DEVS over a flat array of atomic models.

Each atomic model has a node, numbered depth first. One step, at time t:

1. The imminent nodes are those whose next event is at t.
2. Each of them, in order, puts its output in the outbox.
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
from cpython.ref cimport Py_XDECREF
from libc.math cimport INFINITY

from devs._context cimport Context
from devs._ports cimport InPort, Port
from devs._routes cimport Routes, flatten
from devs._schedule cimport Items, Schedule

from types import MethodType

from devs.errors import blame, checked_advance, endless_loop, returned_output
from devs.model import Atomic

cdef extern from "structmember.h":
    """
    #define SLOT_OFFSET(slot) (((PyMemberDescrObject *)(slot))->d_member->offset)
    """
    Py_ssize_t SLOT_OFFSET(object slot)

cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject *)
    void Py_SET_SIZE(PyObject *, Py_ssize_t)
    object PyObject_CallOneArg(object, object)

cdef enum:
    # ``advance`` returns after this many transitions, so that signal handlers and other
    # threads get their turn even if no model runs any Python code.
    SLICE = 50000
    # A list up to this long keeps its memory when it is emptied.
    SHORT_LIST = 64

# Reading the ``sigma`` slot by its offset is several times faster than by its name.
cdef object SIGMA = Atomic.sigma
cdef Py_ssize_t SIGMA_OFFSET = SLOT_OFFSET(SIGMA)


@cython.final
cdef class Node:
    """The engine's side of an atomic model, which can so stay a plain Python object."""

    cdef object model
    cdef double last
    cdef double next
    # The model's methods, found once. None stands for Atomic's default.
    cdef object output
    cdef object internal
    cdef object external
    cdef object confluent
    cdef object time_advance
    cdef bint sigma_in_slot
    cdef bint has_input

    def __cinit__(self, model):
        self.model = model
        self.output = override(model, "output")
        self.internal = override(model, "internal")
        self.external = override(model, "external") or Atomic.external
        self.confluent = override(model, "confluent")
        self.time_advance = override(model, "time_advance")
        self.sigma_in_slot = self.time_advance is None and type(model).sigma is SIGMA

    cdef inline double advance(self) except -1:
        cdef PyObject *sigma
        if self.sigma_in_slot:
            sigma = (<PyObject **>(<char *><PyObject *>self.model + SIGMA_OFFSET))[0]
            if sigma != NULL:
                return as_advance(self.model, <object>sigma)
        try:
            if self.time_advance is None:
                value = self.model.sigma
            else:
                value = PyObject_CallOneArg(self.time_advance, self.model)
        except Exception as error:
            blame(error, self.model, "time_advance")
            raise
        return as_advance(self.model, value)


cdef inline double as_advance(model, value) except -1:
    if PyFloat_CheckExact(value) and PyFloat_AS_DOUBLE(value) >= 0:
        return PyFloat_AS_DOUBLE(value)
    if type(value) is int and 0 <= value < 1000000000:
        return value
    return checked_advance(model, value)


cdef object override(model, str name):
    """The model's method as a function of the model, or None if it is the default."""
    method = getattr(model, name)
    if type(method) is MethodType and method.__self__ is model:
        return None if method.__func__ is getattr(Atomic, name) else method.__func__
    return lambda _, *arguments: method(*arguments)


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
    """Runs the atomic models, given depth first. ``Simulator`` is its public face."""

    cdef Context context
    cdef list nodes
    cdef Schedule schedule
    # Nodes with a time advance of zero are sure to be the next step's imminent ones,
    # and come in order. They wait here, and skip the schedule.
    cdef Items immediate
    cdef Items active
    cdef list filled
    cdef long long routes_version

    def __cinit__(self, list atomics not None, Context context not None):
        self.context = context
        self.nodes = []
        self.schedule = Schedule(len(atomics))
        self.immediate = Items(len(atomics))
        self.active = Items(len(atomics))
        self.filled = []
        for model in atomics:
            self.start(model)

    cdef int start(self, model) except -1:
        cdef int index = len(self.nodes)
        cdef Node node
        if not isinstance(model, Atomic):
            raise TypeError(f"not an atomic model: {model!r}")
        for port in model._ports.values():
            if type(port) is InPort:
                (<InPort>port).node = index
        try:
            model.initialize()
        except Exception as error:
            blame(error, model, "initialize")
            raise
        node = Node(model)
        self.nodes.append(node)
        return self.reschedule(index, node)

    @property
    def next_time(self):
        return self.first_time()

    cdef inline double first_time(self) noexcept:
        return self.context.now if self.immediate.size else self.schedule.first_time()

    def rewire(self):
        """Have each port flatten its routes anew when it next carries a value."""
        self.routes_version += 1

    def advance(self, double until, long long max_steps):
        """Make some of the steps up to ``until``, and return how many."""
        cdef long long steps = 0
        cdef long long enough = self.context.transitions + SLICE
        cdef double time
        while steps < max_steps and self.context.transitions < enough:
            time = self.first_time()
            if time > until or time == INFINITY:
                break
            self.make_step(time)
            steps += 1
            if self.context.paused:
                break
        return steps

    def step(self, double time, inputs):
        """Make the step at ``time``, no later than the next event, with outside input."""
        for port, value in inputs:
            self.context.outbox.extend((<Port?>port, value))
        self.make_step(time)

    cdef int make_step(self, double time) except -1:
        cdef int position
        cdef long long deliveries = 0
        self.context.begin_step(time)
        self.find_imminent(time)
        if self.context.is_looping(time):
            raise endless_loop(
                [self.node(self.active.data[place]).model for place in range(self.active.size)],
                self.context,
            )
        for position in range(self.active.size):
            self.collect(self.node(self.active.data[position]))
        if PyList_GET_SIZE(self.context.outbox):
            deliveries = self.deliver(time)
        for position in range(self.active.size):
            self.transition(self.active.data[position], time)
        if deliveries:
            self.empty_ports()
        self.context.end_step(self.active.size, deliveries)
        return 0

    cdef inline Node node(self, int index):
        return <Node>PyList_GET_ITEM(self.nodes, index)

    cdef inline void find_imminent(self, double time) noexcept:
        self.active.size = 0
        if self.immediate.size:
            self.active, self.immediate = self.immediate, self.active
        elif self.schedule.first_time() == time:
            self.schedule.first_items(self.active)

    cdef inline int collect(self, Node node) except -1:
        if node.output is None:
            return 0
        self.context.sender = node.model
        try:
            result = PyObject_CallOneArg(node.output, node.model)
        except Exception as error:
            blame(error, node.model, "output")
            raise
        finally:
            self.context.sender = None
        if result is not None:
            raise returned_output(node.model, result)
        return 0

    cdef long long deliver(self, double time) except -1:
        """Route the outbox, add the receivers to the active nodes, and count deliveries."""
        cdef list outbox = self.context.outbox
        cdef long long deliveries = 0
        cdef Py_ssize_t position
        cdef Port source
        cdef Routes routes
        for position in range(0, len(outbox), 2):
            source = <Port>outbox[position]
            value = outbox[position + 1]
            routes = <Routes>source.routes
            if routes is None or routes.version != self.routes_version:
                source.routes = routes = flatten(source, self.routes_version)
            for port in routes.stops:
                (<Port>port)._pass(value)
            for port in routes.receivers:
                if not (<InPort>port).filled:
                    self.open_port(<InPort>port, time)
                (<InPort>port).values.append(value)
            deliveries += PyList_GET_SIZE(routes.receivers)
        empty(outbox)
        if self.active.size > 1:
            self.active.sort()
        return deliveries

    cdef inline int open_port(self, InPort port, double time) except -1:
        cdef Node node = self.node(port.node)
        renew_values(port)
        port.filled = True
        self.filled.append(port)
        if not node.has_input:
            node.has_input = True
            if node.next != time:
                self.active.push(port.node)
        return 0

    cdef inline int transition(self, int index, double time) except -1:
        cdef Node node = self.node(index)
        cdef bint has_input = node.has_input
        if has_input:
            node.has_input = False
            self.context.begin_input(node.model, node.next)
        try:
            if not has_input:
                if node.internal is not None:
                    PyObject_CallOneArg(node.internal, node.model)
            elif node.next != time:
                node.external(node.model, time - node.last)
            elif node.confluent is not None:
                PyObject_CallOneArg(node.confluent, node.model)
            else:
                # Atomic.confluent, without the cost of calling it.
                if node.internal is not None:
                    PyObject_CallOneArg(node.internal, node.model)
                self.context.keep(node.model.sigma)
                node.external(node.model, 0.0)
        except Exception as error:
            with_input = "confluent" if node.next == time else "external"
            blame(error, node.model, with_input if has_input else "internal")
            raise
        if has_input and self.context.end_input():
            node.last = time
            return 0
        return self.reschedule(index, node)

    cdef inline int reschedule(self, int index, Node node) except -1:
        node.last = self.context.now
        node.next = node.last + node.advance()
        if node.next == node.last:
            self.immediate.push(index)
            self.schedule.put(index, INFINITY)
        else:
            self.schedule.put(index, node.next)
        return 0

    cdef inline int empty_ports(self) except -1:
        for port in self.filled:
            (<InPort>port).filled = False
            renew_values(<InPort>port)
        return empty(self.filled)
