"""The compiled engine: DEVS over a flat array of atomic models.

Each atomic model has a node. "In order" below means the depth-first order of the models. One
step, at time t:

1. The imminent nodes are those whose next event is at t. Classic DEVS selects one of
   them, or none if input comes from outside; the rest stay tied for the next step.
2. Each imminent node, in order, puts its output in the outbox.
3. Each value in the outbox goes along its port's flattened routes, into the ``values``
   of input ports. The imminent nodes and those that got input are the active nodes. A value
   that meets a coupling with a delay waits in the ``Transit``, and stands at the head of the
   outbox in the step in which it is due. Like input from outside, it then comes first.
4. Each active node, in order, makes its transition: confluent if it is imminent and
   has input, otherwise internal or external. Its time advance gives its next event.
5. The input ports that were filled are emptied.

Nothing looks at a node or a port that takes no part in the step. Most steps have one imminent
node and at most one receiver, and take a short way to the same result.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject
from cpython.ref cimport Py_DECREF
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_GET_SIZE
from libc.math cimport NAN

from devs.kernel._methods cimport AS_DOUBLE, CONFLUENT, INTERNAL, OUTPUT, TIME_ADVANCE, Call
from devs.kernel._node cimport Node, has_resumed, keep_sigma, plain_sigma, sigma_of
from devs.kernel._prefetch cimport (
    PREFETCH_ABOVE,
    Trail,
    are_scattered,
    leave_trail,
    prefetch_attributes,
    prefetch_model,
    prefetch_receivers,
    prefetch_trail,
)
from devs.kernel._roster cimport Roster
from devs.kernel._routes cimport Routes, flatten, follow, origin_of
from devs.kernel._schedule cimport PREFETCH, resize
from devs.kernel._transit cimport Transit
from devs.model._clock cimport NEVER, Instant, bits_of, from_bits
from devs.model._context cimport Context
from devs.model._lists cimport append, empty, hand_over
from devs.model._ports cimport Delay, InPort, Port

from devs.errors import blame, checked_advance, endless_loop, returned_output
from devs.model import Coupled

cdef extern from "Python.h":
    """
    #define CALL(method, model, elapsed) (method).entry((method).data, model, elapsed)
    """
    PyObject *call "CALL"(Call method, PyObject *model, double elapsed)
    object call_for_object "CALL"(Call method, PyObject *model, double elapsed)
    Py_ssize_t Py_REFCNT(PyObject *)

cdef enum:
    # ``advance`` returns after this many transitions, so that signal handlers and other
    # threads get their turn even if no model runs any Python code.
    TRANSITIONS_PER_CALL = 50000

cdef enum Calling:
    NOTHING, IN_OUTPUT, IN_INTERNAL, IN_EXTERNAL, IN_CONFLUENT, IN_TIME_ADVANCE

cdef tuple METHODS = (None, "output", "internal", "external", "confluent", "time_advance")


cdef inline int renew_values(InPort port) except -1:
    """Give the port an empty list, reusing the old one unless the user holds a reference to it."""
    if Py_REFCNT(<PyObject *>port.values) > 1:  # as is that of None
        port.values = []
        return 0
    return empty(<PyObject *>port.values)


@cython.final
cdef class CompiledEngine(Roster):
    """Runs the atomic models that it is given. ``Simulator`` is its public interface."""

    # The last input port that was filled in this step. Each points to the one before it.
    cdef PyObject *filled
    # The node and the method that have raised, for the error's note.
    cdef Node *caller
    cdef Calling calling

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
            self.reschedule(self.context, index, &self.nodes[index])
        except BaseException as error:
            self.note_caller(error)
            raise
        if self.context.trace is not None:
            self.context.trace.started(model, self.nodes[index].next)

    cdef restore(self, model, times):
        cdef int index = self.occupy(model)
        self.nodes[index].last, self.nodes[index].next = times
        self.book(index, &self.nodes[index], self.context.instant)

    @property
    def next_instant(self):
        self.close_gaps()
        if self.context.transit is None:
            return self.first_time()
        return min(self.first_time(), (<Transit>self.context.transit).first_time())

    cdef inline Instant first_time(self) noexcept:
        if self.immediate.size or self.tied:
            return self.context.instant
        return self.schedule.first_time()

    def advance(self, Instant until, long long max_steps):
        """Make some of the steps up to ``until``, and return how many."""
        cdef Context context = self.context
        cdef long long before = context.steps
        self.close_gaps()
        until, max_steps = min(until, NEVER - 1), min(max_steps, TRANSITIONS_PER_CALL)
        try:
            if context.transit is None:
                self.run(context, until, max_steps)
            else:
                self.run_with_delays(context, context.transit, until, max_steps)
        except BaseException as error:
            self.note_caller(error)
            raise
        return context.steps - before

    def step(self, Instant time, inputs):
        """Make the step at ``time``, no later than the next event, with outside input."""
        cdef Transit transit = self.context.transit
        self.close_gaps()
        if transit is not None:
            transit.begin_step(time)
            if transit.first_time() == time:
                transit.take(self.context.outbox)
        for port, value in inputs:
            self.context.outbox.extend((<Port?>port, value))
        try:
            self.make_step(self.context, time)
        except BaseException as error:
            self.note_caller(error)
            raise

    cdef note_caller(self, error):
        cdef Calling calling = self.calling
        self.context.sender = self.context.receiver = self.filled = NULL
        self.calling = NOTHING
        if calling != NOTHING and isinstance(error, Exception):
            blame(error, <object>self.caller.model, METHODS[<int>calling])

    cdef int run(self, Context context, Instant until, long long steps) except -1:
        cdef long long enough = context.transitions + TRANSITIONS_PER_CALL
        cdef bint is_plain = self.ties is None and context.trace is None
        cdef Instant time
        cdef int lone
        while steps and context.transitions < enough:
            time = self.first_time()
            if time > until:
                break
            lone = self.lone_imminent(time) if is_plain else -1
            if lone < 0:
                self.make_step(context, time)
            else:
                self.make_lone_step(context, time, lone)
            steps -= 1
            if context.paused:
                break
        return 0

    cdef int run_with_delays(
        self, Context context, Transit transit, Instant until, long long steps
    ) except -1:
        """As ``run``. It stands apart so that models without delays pay nothing for them."""
        cdef long long enough = context.transitions + TRANSITIONS_PER_CALL
        cdef bint is_plain = self.ties is None and context.trace is None
        cdef Instant time
        cdef int lone
        while steps and context.transitions < enough:
            time = min(self.first_time(), transit.first_time())
            if time > until:
                break
            transit.begin_step(time)
            if transit.first_time() == time:
                transit.take(context.outbox)
                self.make_step(context, time)
            elif is_plain and (lone := self.lone_imminent(time)) >= 0:
                self.make_lone_step(context, time, lone)
            else:
                self.make_step(context, time)
            steps -= 1
            if context.paused:
                break
        return 0

    # ---- Any step ----

    cdef int make_step(self, Context context, Instant time) except -1:
        cdef int position
        cdef bint is_looping = context.open_step(time)
        self.find_imminent(time)
        if is_looping:
            raise endless_loop(self.models_of(self.active), context)
        if context.trace is not None:
            self.trace_input(context)
        for position in range(self.active.size):
            self.nodes[self.active.data[position]].imminent = True
            if context.trace is None:
                self.collect(context, &self.nodes[self.active.data[position]])
            else:
                self.traced_collect(&self.nodes[self.active.data[position]])
        return self.finish_step(context)

    cdef int finish_step(self, Context context) except -1:
        cdef int position
        cdef long long deliveries = 0
        if PyList_GET_SIZE(context.outbox):
            deliveries = self.deliver(context.outbox)
            self.prefetch_active()
        if context.trace is None:
            for position in range(self.active.size):
                self.transition(context, self.active.data[position])
        else:
            self.traced_transitions()
        self.empty_ports()
        context.close_step(self.active.size, deliveries)
        return 0

    cdef inline void prefetch_active(self) noexcept:
        cdef int place, count = self.active.size
        if count > 2 and are_scattered(count, self.active.data[0], self.active.data[count - 1]):
            for place in range(min(count, 64)):
                prefetch_attributes(&self.nodes[self.active.data[place]])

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

    cdef inline int sort_active(self) except -1:
        cdef int place
        if self.active.size > 1:
            for place in range(self.active.size if self.late else 0):
                if self.nodes[self.active.data[place]].late:
                    return self.sort_by_tree()
            self.active.sort()
        return 0

    cdef inline long long deliver(self, list outbox) except -1:
        """Route the outbox, add the receivers to the active nodes, and count deliveries."""
        cdef long long deliveries = 0
        cdef Py_ssize_t position
        # Borrowed from the outbox, which nothing can change meanwhile.
        cdef PyObject *source
        cdef PyObject *value
        for position in range(0, PyList_GET_SIZE(outbox), 2):
            source, value = PyList_GET_ITEM(outbox, position), PyList_GET_ITEM(outbox, position + 1)
            if (<Port>source).only_receiver == NULL:
                deliveries += self.route(<Port>source, value, position)
            else:
                self.receive(<InPort>(<Port>source).only_receiver, value)
                deliveries += 1
        empty(<PyObject *>outbox)
        self.sort_active()
        return deliveries

    cdef Py_ssize_t route(self, Port source, PyObject *value, Py_ssize_t position) except -1:
        """Take a value along all of a port's routes, and count the deliveries."""
        cdef Py_ssize_t place
        cdef Routes routes = flatten(source) if source.routes is None else <Routes>source.routes
        if not routes.is_plain:
            if routes.delayed is not None or self.context.transit is not None:
                self.focus_transit(source, position // 2)
            if routes.transforms:
                return self.receive_each(follow(source, <object>value, self.context.transit))
            self.pass_stops_and_delays(routes, <object>value)
        if routes.is_scattered:
            prefetch_receivers(routes.receivers, self.nodes)
        for place in range(PyTuple_GET_SIZE(routes.receivers)):
            self.receive(<InPort>PyTuple_GET_ITEM(routes.receivers, place), value)
        return PyTuple_GET_SIZE(routes.receivers)

    cdef int focus_transit(self, Port source, Py_ssize_t place) except -1:
        cdef Transit transit = self.context.transit
        if transit is None:
            self.context.transit = transit = Transit(self.context)
            transit.begin_step(self.context.instant)
            self.context.paused = True  # ``run`` gives way to ``run_with_delays``
        return transit.focus(place, origin_of(source) if transit.is_split else 0)

    cdef int pass_stops_and_delays(self, Routes routes, value) except -1:
        cdef Py_ssize_t place
        cdef tuple delayed = routes.delayed
        if routes.stops is not None:
            for port in routes.stops:
                (<Port>port)._pass(value)
        for place in range(0, 0 if delayed is None else PyTuple_GET_SIZE(delayed), 2):
            (<Transit>self.context.transit).send(
                <Delay>delayed[place], <Port>delayed[place + 1], value
            )
        return 0

    cdef Py_ssize_t receive_each(self, list arrivals) except -1:
        for port, value in arrivals:
            self.receive(<InPort>port, <PyObject *>value)
        return len(arrivals)

    cdef inline int receive(self, InPort port, PyObject *value) except -1:
        cdef Node *node
        if not port._arrival:
            renew_values(port)
            port._arrival = 1 if self.filled == NULL else (<InPort>self.filled)._arrival + 1
            port.filled_before, self.filled = self.filled, <PyObject *>port
            node = &self.nodes[port._node]
            if not (node.has_input or node.imminent):
                self.active.push(port._node)
            node.has_input = True
        elif port.values is None:  # a user's transform has cleared the attribute
            port.values = []
        return append(<PyObject *>port.values, value)

    cdef inline int transition(self, Context context, int index) except -1:
        cdef Node *node = &self.nodes[index]
        cdef Calling kind = kind_of(node)
        node.imminent = node.has_input = False
        if kind == IN_INTERNAL:
            self.internal(node, IN_INTERNAL)
        elif kind == IN_CONFLUENT:
            self.confluent(context, node)
        elif self.external(context, node):
            return 0
        if node.tied:
            self.untie(index)
        return self.reschedule(context, index, node)

    cdef inline int empty_ports(self) except -1:
        cdef PyObject *port
        while self.filled != NULL:
            port, self.filled = self.filled, (<InPort>self.filled).filled_before
            (<InPort>port)._arrival = 0
            renew_values(<InPort>port)
        return 0

    # ---- A step with one imminent node, in Parallel DEVS and with no tracer ----

    cdef inline int lone_imminent(self, Instant time) noexcept:
        """The node that is due at ``time``, or -1 if several are."""
        if not self.immediate.size:
            return self.schedule.lone_item()
        if self.immediate.size == 1 and self.schedule.first_time() != time:
            return self.immediate.data[0]
        return -1

    cdef inline int make_lone_step(self, Context context, Instant time, int index) except -1:
        """If the node sends nothing, or one value to one other node, no lists are needed."""
        cdef Node *node = &self.nodes[index]
        cdef int second = -1
        self.immediate.size = 0
        if context.open_step(time):
            raise endless_loop([<object>node.model], context)
        if self.schedule.size > PREFETCH_ABOVE:
            second = self.schedule.prefetch_second()
            PREFETCH(&self.nodes[second])
            if self.trails != NULL:
                PREFETCH(&self.trails[second])
        self.collect(context, node)
        if second >= 0:
            prefetch_model(&self.nodes[second])
            if self.nodes[second].has_trail:
                prefetch_trail(&self.trails[second])
        if not PyList_GET_SIZE(context.outbox):
            self.internal(node, IN_INTERNAL)
            self.reschedule(context, index, node)
            context.close_step(1, 0)
        elif not self.finish_pair(context, index, node, second >= 0):
            node.imminent = True
            self.active.data[0], self.active.size = index, 1
            self.finish_step(context)
        if second >= 0:
            prefetch_attributes(&self.nodes[second])
        return 0

    cdef inline bint finish_pair(
        self, Context context, int index, Node *node, bint is_large
    ) except -1:
        """Finish the step if the outbox has one value, for one other node. Return whether so."""
        cdef PyObject *outbox = <PyObject *>context.outbox
        cdef PyObject *source = PyList_GET_ITEM(<object>outbox, 0)
        cdef PyObject *port = (<Port>source).only_receiver
        if port == NULL or PyList_GET_SIZE(<object>outbox) != 2:
            return False
        cdef int other = (<InPort>port)._node
        cdef Node *receiver = &self.nodes[other]
        if other == index or node.late or receiver.late:
            return False
        renew_values(<InPort>port)
        hand_over(outbox, <PyObject *>(<InPort>port).values)
        (<InPort>port)._arrival = 1
        if is_large:
            if self.trails == NULL:
                self.trails = <Trail *>resize(NULL, self.capacity, sizeof(Trail))
            leave_trail(&self.trails[index], source, <InPort>port, receiver)
            node.has_trail = True
        if other < index and not self.external(context, receiver):
            self.reschedule(context, other, receiver)
        self.internal(node, IN_INTERNAL)
        self.reschedule(context, index, node)
        if other > index and not self.external(context, receiver):
            self.reschedule(context, other, receiver)
        (<InPort>port)._arrival = 0
        renew_values(<InPort>port)
        context.close_step(2, 1)
        return True

    # ---- One node ----

    cdef inline int check(self, PyObject *result, Node *node, Calling calling) except -1:
        """Discard what a method has returned; or, if it has raised, note which it was."""
        if result == NULL:
            self.caller, self.calling = node, calling
            return -1
        Py_DECREF(<object>result)
        return 0

    cdef inline int collect(self, Context context, Node *node) except -1:
        cdef PyObject *result
        if not node.table.overrides & OUTPUT:
            return 0
        context.sender = node.model
        result = call(node.table.output, node.model, 0)
        context.sender = NULL
        if result != <PyObject *>None and result != NULL:
            return refuse_output(node, result)
        return self.check(result, node, IN_OUTPUT)

    cdef inline int internal(self, Node *node, Calling calling) except -1:
        if node.table.overrides & INTERNAL:
            return self.check(call(node.table.internal, node.model, 0), node, calling)
        return 0

    cdef inline bint external(self, Context context, Node *node) except -1:
        """Return whether the model has kept its pending event."""
        context.open_input(node.model, node.next, False)
        self.check(call(node.table.external, node.model, elapsed(context, node)), node, IN_EXTERNAL)
        context.receiver = NULL
        if not has_resumed(node, context):
            return False
        node.last = context.instant
        return True

    cdef inline int confluent(self, Context context, Node *node) except -1:
        context.open_input(node.model, node.next, True)
        if node.table.overrides & CONFLUENT:
            self.check(call(node.table.confluent, node.model, 0), node, IN_CONFLUENT)
        else:
            self.internal(node, IN_CONFLUENT)
            keep_sigma(node, context)
            self.check(call(node.table.external, node.model, 0), node, IN_CONFLUENT)
        context.receiver = NULL
        return 0

    cdef inline int reschedule(self, Context context, int index, Node *node) except -1:
        cdef double wait = NAN if node.table.overrides & TIME_ADVANCE else plain_sigma(node)
        if not wait >= 0:
            wait = self.asked_advance(node)
        node.last = context.instant
        if context.has_ticks:
            node.next = context.after(wait, <object>node.model)
        else:
            node.next = bits_of(context.now + wait)
        self.book(index, node, context.instant)
        return 0

    cdef double asked_advance(self, Node *node) except -1:
        self.caller, self.calling = node, IN_TIME_ADVANCE
        if node.table.overrides & TIME_ADVANCE:
            value = call_for_object(node.table.time_advance, node.model, 0)
        else:
            value = plain_sigma(node) if node.table.keeping == AS_DOUBLE else sigma_of(node)
        self.calling = NOTHING
        if PyFloat_CheckExact(value) and PyFloat_AS_DOUBLE(value) >= 0:
            return PyFloat_AS_DOUBLE(value)
        if type(value) is int and 0 <= value < 1000000000:
            return value
        return checked_advance(<object>node.model, value)

    cdef inline void book(self, int index, Node *node, Instant now) noexcept:
        if node.next != NEVER and node.next != now:
            if not node.scheduled:
                node.scheduled = True
                self.schedule.admit(index)
            self.schedule.move(index, node.next)
            return
        if node.next == now:
            self.immediate.push(index)
        if node.scheduled:
            node.scheduled = False
            self.schedule.remove(index)

    # ---- With tracers ----

    cdef int trace_input(self, Context context) except -1:
        cdef int delayed = 0 if context.transit is None else 2 * (<Transit>context.transit).arrived
        trace = context.trace
        if context.outbox:
            trace.delayed(context.outbox[:delayed])
            trace.injected(context.outbox[delayed:])
        return 0

    cdef int traced_collect(self, Node *node) except -1:
        cdef Py_ssize_t sent_before = PyList_GET_SIZE(self.context.outbox)
        self.collect(self.context, node)
        if self.context.trace is not None:  # the model may have closed the simulator
            self.context.trace.sent(<object>node.model, self.context.outbox[sent_before:])
        return 0

    cdef int traced_transitions(self) except -1:
        cdef int position, index
        cdef Node *node
        cdef PyObject *port = self.filled
        trace, filled = self.context.trace, []
        while port != NULL:
            filled.append(<object>port)
            port = (<InPort>port).filled_before
        trace.arrived(filled[::-1])
        for position in range(self.active.size):
            index = self.active.data[position]
            node = &self.nodes[index]
            kind, since = METHODS[<int>kind_of(node)], elapsed(self.context, node)
            self.transition(self.context, index)
            trace.moved(<object>node.model, kind, since, node.next)
        return 0


cdef inline Calling kind_of(Node *node) noexcept:
    return IN_INTERNAL if not node.has_input else IN_CONFLUENT if node.imminent else IN_EXTERNAL


cdef inline double elapsed(Context context, Node *node) noexcept:
    if context.has_ticks:
        return context.between(node.last, context.instant)
    return context.now - from_bits(node.last)


cdef int refuse_output(Node *node, PyObject *result) except -1:
    value = <object>result
    Py_DECREF(value)
    raise returned_output(<object>node.model, value)
