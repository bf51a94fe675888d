"""The engine that makes steps by PythonPDEVS's rules. One step:

1. Its time is the earliest next event's, rounded to six decimals, and its age is that event's.
   The models within ``EPSILON`` of this time, at this age, are due.
2. In Classic DEVS one of them fires, or none if input comes from outside. The rest stay tied,
   one age later.
3. Each model that fires gives its output, in the order of scheduled time and then ``model_id``.
   It joins the list of transitions, followed by its receivers that are not yet there.
4. Each listed model gets its own copy of its input, and at once makes its transition. Its next
   event counts from the step's time.
5. The run's ``end_step`` serves ``modelTransition``, the tracers and the listeners.
"""

cimport cython
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE, PyList_New, PyList_SET_ITEM
from cpython.object cimport PyObject
from cpython.ref cimport Py_INCREF
from libc.math cimport INFINITY, fabs, rint

from devs.compat.pypdevs._copies cimport all_fixed, is_fixed, pickled, self_copied
from devs.compat.pypdevs._nodes cimport (
    Agenda,
    Match,
    Node,
    has_model_transition,
    is_before,
    plain_wait,
    sort_by_number,
)
from devs.compat.pypdevs._ties cimport chosen, tie
from devs.kernel._prefetch cimport PREFETCH_ABOVE, attributes_of, prefetch_object
from devs.kernel._schedule cimport PREFETCH
from devs.model._clock cimport NEVER, Instant, bits_of, from_bits
from devs.model._context cimport Context
from devs.model._lists cimport append, append_two_in_place, empty, size_of

from devs.compat.pypdevs import _checks, util
from devs.compat.pypdevs._checks import Copying

cdef int CUSTOM = Copying.CUSTOM, SHARED = Copying.NONE
cdef double EPSILON = util.EPSILON
cdef object NO_MESSAGE = object()  # arrives for an empty list, which still causes a transition

cdef enum:
    TRANSITIONS_PER_CALL = 50000  # then Ctrl-C gets its turn

cdef enum:
    INTERNAL, EXTERNAL, CONFLUENT, OUTPUT, TIME_ADVANCE, TRACING

cdef tuple METHODS = (
    "intTransition", "extTransition", "confTransition", "outputFnc", "timeAdvance", "trace"
)
cdef tuple HOOKS = ("traceInternal", "traceExternal", "traceConfluent")


cpdef inline double rounded(double time) except -1:
    """``round(time, 6)`` for a time from 0 up, many times faster."""
    cdef double ticks = time * 1e6
    cdef double whole = rint(ticks)
    # Unless the product's own error could cross a half, the division gives Python's float.
    if fabs(ticks - whole) < 0.5 - ticks * 2.3e-16:
        return whole / 1e6
    if time >= 8589934592.0:  # from 2 ** 33 up, floats are more than 1e-6 apart
        return time
    return round(<object>time, 6)


@cython.final
@cython.auto_pickle(True)
cdef class Route:
    """One way to ``port``, through the ``z`` functions. A listener's route has no ``receiver``."""

    cdef Node receiver
    cdef object port
    cdef tuple functions

    def __init__(self, Node receiver, port, tuple functions not None):
        self.receiver, self.port, self.functions = receiver, port, functions


@cython.auto_pickle(True)
cdef class Stepper:
    """The steps of a ``PeerRun``. ``time`` and ``age`` are those of the latest one."""

    cdef public bint classic, dynamic, rounds
    cdef public int copying
    cdef public object server  # None without tracers
    cdef public Context context
    cdef public double time
    cdef public long long age
    cdef readonly dict outlets  # by output port: its node, and a list of its routes
    cdef public dict heard  # by port with a listener: this step's bag
    # A node with a next event is in the agenda, or tied, or ``soon``. Those are the nodes with
    # no wait, which in Parallel DEVS skip the agenda if it has nothing for this time.
    cdef Agenda agenda
    cdef list tied, soon
    cdef list due, listed
    cdef long long deliveries
    cdef Py_ssize_t upcoming  # in a large agenda, 1 + the position of the node to prefetch for
    # The node and the method that are running, for the note on an error.
    cdef Node caller
    cdef int calling

    def __init__(self):
        self.rounds = True
        self.agenda = Agenda()
        self.tied, self.soon, self.due, self.listed = [], [], [], []
        self.outlets, self.heard = {}, {}

    # ---- What the kernel calls ----

    @property
    def next_instant(self):
        return self.instant_of(self.first())

    def advance(self, Instant until, long long max_steps):
        cdef Context context = self.context
        cdef long long before = context.steps, enough = context.transitions + TRANSITIONS_PER_CALL
        cdef Instant instant
        cdef Node first
        try:
            while context.steps - before < max_steps and context.transitions < enough:
                first = self.first()
                instant = self.instant_of(first)
                if first is None or instant > until:
                    break
                self.make_step(instant, first, None)
                if context.paused:
                    break
        except Exception as error:
            self.note_caller(error)
            raise
        return context.steps - before

    def step(self, Instant instant, inputs):
        cdef Node first = self.first()
        try:
            self.make_step(instant, first if instant == self.instant_of(first) else None, inputs)
        except Exception as error:
            self.note_caller(error)
            raise

    # ---- What the run calls ----

    def begin(self, Node node not None, double elapsed):
        """Start a model now, backdated by ``elapsed``."""
        cdef double now = self.present()
        node.last, node.last_age = now - elapsed, 1
        node.is_listed = True
        cdef double wait = self.asked_wait(node)
        node.is_listed = False
        if wait < elapsed:
            raise _checks.overdue(node.model, wait, elapsed)
        self.plan_from(node, now, wait)

    def resume(self, Node node not None, last, next_event, given):
        """Go on with a model that has these two times."""
        node.last, node.last_age = last
        node.next, node.next_age = next_event
        node.given = given
        self.agenda.put(node)

    def ask_again(self, Node node not None):
        """After an edit of a model, reschedule it. An overdue event comes now."""
        self.plan_from(node, self.present(), self.asked_wait(node))

    def remove(self, Node node not None):
        """End a model's events. If it takes part in the step under way, it completes that."""
        self.book_soon()
        node.is_removed, node.is_tied = True, False
        self.agenda.drop(node)

    cpdef double present(self) except -1:
        """The time now, which between runs may lie beyond the latest step's."""
        return max(self.time, self.on_clock(self.context.now))

    cpdef list copied(self, list bag):
        """A private copy of some messages, by the chosen method."""
        return self_copied(bag) if self.copying == CUSTOM else pickled(bag)

    # ---- The clock ----

    cdef inline double on_clock(self, double time) except -1:
        return rounded(time) if self.rounds else time

    cdef inline Node first(self):
        """The node with the earliest next event, or None."""
        cdef PyObject *first = self.agenda.node_of(self.agenda.first())
        cdef PyObject *node
        cdef Py_ssize_t place
        if self.soon:
            return <Node>PyList_GET_ITEM(self.soon, 0)
        for place in range(PyList_GET_SIZE(self.tied)):
            node = PyList_GET_ITEM(self.tied, place)
            if (<Node>node).is_tied and (
                first == <PyObject *>None or is_before(<Node>node, <Node>first)
            ):
                first = node
        return <Node>first

    cdef inline Instant instant_of(self, Node first) except -1:
        """The kernel's time for the step. Its clock may be ahead by what rounding takes off."""
        if first is None:
            return bits_of(INFINITY)
        return max(bits_of(self.on_clock(first.next)), self.context.instant)

    cdef inline bint is_near(self, double time) noexcept:
        return fabs(time - self.time) < EPSILON if self.rounds else time == self.time

    cdef inline bint has_near(self) noexcept:
        """Whether the agenda has a node for this time."""
        return self.is_near(from_bits(self.agenda.first().time))

    cdef int plan_from(self, Node node, double now, double wait) except -1:
        self.book_soon()
        node.next = max(node.last + wait, now)
        node.next_age = self.age + 1 if node.next == self.time else 1
        node.assigned, node.is_tied = None, False
        return self.agenda.put(node)

    cdef int book_soon(self) except -1:
        for node in self.soon:
            self.agenda.put(<Node>node)
        return empty(<PyObject *>self.soon)

    # ---- A step ----

    cdef int make_step(self, Instant instant, Node first, inputs) except -1:
        """``first`` is None if only input makes the step."""
        cdef Py_ssize_t place
        cdef double time
        cdef bint is_looping = self.context.open_step(instant)
        self.deliveries = 0
        if first is None:
            self.book_soon()
            time = max(self.time, self.on_clock(from_bits(instant)))
            self.time, self.age = time, self.age + 1 if time == self.time else 1
        else:
            self.time, self.age = self.on_clock(first.next), first.next_age
            self.find_due()
            if self.classic and (len(self.due) != 1 or self.tied or inputs):
                self.break_tie(not inputs)
        if is_looping:
            raise _checks.stuck_clock(self.due, self.context, self.rounds)
        if inputs is not None:
            for _, (port, message) in inputs:
                self.deliver(self.routes_from(port), message if self.classic else [message])
        for place in range(PyList_GET_SIZE(self.due)):
            self.collect(<Node>PyList_GET_ITEM(self.due, place))
        if self.upcoming:
            self.prefetch_upcoming(False)
        for place in range(PyList_GET_SIZE(self.listed)):
            self.transition(<Node>PyList_GET_ITEM(self.listed, place))
        if self.upcoming:
            self.prefetch_upcoming(True)
        self.caller = None
        if self.dynamic or self.server is not None or self.heard:
            self.end_step(self.restructuring())
        if self.soon and self.has_near():
            self.book_soon()
        self.context.close_step(len(self.listed), self.deliveries)
        empty(<PyObject *>self.due)
        return empty(<PyObject *>self.listed)

    cdef inline int find_due(self) except -1:
        if self.soon:
            return self.take_soon()
        if self.tied or not self.has_near():
            return self.take_near()
        cdef Match *second = self.agenda.second()
        if self.is_near(from_bits(second.time)):
            return self.take_near()
        if PyList_GET_SIZE(self.agenda.nodes) > PREFETCH_ABOVE and second.time != NEVER:
            self.upcoming = second.position + 1
            self.agenda.prefetch_matches(second.position)
            prefetch_object(self.agenda.node_of(second))
        # The usual case. The one node stays in the agenda, and later moves in one pass.
        cdef PyObject *first = self.agenda.node_of(self.agenda.first())
        (<Node>first).is_due = True
        return append(<PyObject *>self.due, first)

    cdef inline void prefetch_upcoming(self, bint has_model) noexcept:
        """Ask for the next step's likely model, or once that has come, for its attributes."""
        cdef PyObject *node = PyList_GET_ITEM(self.agenda.nodes, self.upcoming - 1)
        if node == <PyObject *>None:
            return
        if has_model:
            prefetch_object(attributes_of(<PyObject *>(<Node>node).model))
            self.upcoming = 0
        else:
            prefetch_object(<char *><PyObject *>(<Node>node).model - 32)
            PREFETCH(<char *><PyObject *>(<Node>node).arrivals + 16)
            PREFETCH(<PyObject *>(<Node>node).outputs)

    cdef int take_near(self) except -1:
        cdef Node node
        cdef list of_other_ages = None
        while self.has_near():
            node = <Node>self.agenda.node_of(self.agenda.first())
            self.agenda.drop(node)
            if node.next_age == self.age:
                node.is_due = True
                append(<PyObject *>self.due, <PyObject *>node)
            elif of_other_ages is None:
                of_other_ages = [node]
            else:
                of_other_ages.append(node)
        if of_other_ages is not None:
            for node in of_other_ages:
                self.agenda.put(node)
        return 0

    cdef inline int take_soon(self) except -1:
        self.due, self.soon = self.soon, self.due
        for node in self.due:
            (<Node>node).is_due = True
        sort_by_number(self.due)
        return 0

    cdef int break_tie(self, bint fires) except -1:
        """Add the due nodes to the tied ones, and if one ``fires``, make it the only due one."""
        cdef Node node
        cdef Py_ssize_t place
        for place in reversed(range(len(self.tied))):
            node = <Node>PyList_GET_ITEM(self.tied, place)
            if node.is_tied and not (node.next_age == self.age and self.is_near(node.next)):
                node.is_tied = False
                self.agenda.put(node)
            if not node.is_tied:
                del self.tied[place]
        for node in self.due:
            node.is_due = False
            self.agenda.drop(node)
            tie(self.tied, node)
        del self.due[:]
        if fires:
            node = self.tied.pop(chosen(self.tied))
            node.is_due, node.is_tied = True, False
            self.due.append(node)
        for place in range(len(self.tied)):
            (<Node>PyList_GET_ITEM(self.tied, place)).next_age += 1
        return 0

    cdef inline int enlist(self, Node node) except -1:
        if not node.is_listed:
            node.is_listed = True
            append(<PyObject *>self.listed, <PyObject *>node)
        return 0

    cdef inline int collect(self, Node node) except -1:
        cdef list routes
        self.enlist(node)
        self.caller, self.calling = node, OUTPUT
        outputs = node.model.outputFnc()
        if type(outputs) is not dict:
            outputs = _checks.as_outputs(node.model, outputs)
        node.outputs, node.has_sent = <dict>outputs, True
        if not <dict>outputs:
            return 0
        for port, bag in (<dict>outputs).items():
            outlet = self.outlets.get(port)
            if outlet is None or (<tuple>outlet)[0] is not node:
                outlet = self.new_outlet(node, port)
            routes = <list>(<tuple>outlet)[1]
            if type(bag) is not list and not self.classic:
                bag = _checks.as_bag(port, bag, bool(routes))
                node.outputs = {**node.outputs, port: bag}
            self.deliver(routes, bag)
        return 0

    cdef inline int deliver(self, list routes, sent) except -1:
        """Take a list of messages, or in Classic DEVS one message, along each route."""
        cdef Py_ssize_t place
        cdef PyObject *route
        cdef PyObject *receiver
        self.deliveries += len(routes)
        for place in range(PyList_GET_SIZE(routes)):
            route = PyList_GET_ITEM(routes, place)
            receiver = <PyObject *>(<Route>route).receiver
            if receiver == <PyObject *>None or (<Route>route).functions:
                self.deliver_indirectly(<Route>route, sent)
            else:
                self.hand_over(<Node>receiver, <PyObject *>(<Route>route).port, <PyObject *>sent)
        return 0

    cdef int deliver_indirectly(self, Route route, sent) except -1:
        """Through ``z`` functions, or to a listener."""
        bag = self.translated(route, sent) if route.functions else sent
        if route.receiver is None:
            self.overhear(route.port, [bag] if self.classic else bag)
            return 0
        return self.hand_over(route.receiver, <PyObject *>route.port, <PyObject *>bag)

    cdef inline int hand_over(self, Node receiver, PyObject *port, PyObject *bag) except -1:
        cdef Py_ssize_t place
        self.enlist(receiver)
        if self.classic:
            return arrive(receiver, port, bag)
        if size_of(bag) == 1:
            return arrive(receiver, port, PyList_GET_ITEM(<object>bag, 0))
        for place in range(size_of(bag)):
            arrive(receiver, port, PyList_GET_ITEM(<object>bag, place))
        return 0 if size_of(bag) else arrive(receiver, port, <PyObject *>NO_MESSAGE)

    cdef object translated(self, Route route, sent):
        cdef list bag = []
        for message in [sent] if self.classic else sent:
            for z in route.functions:
                message = self.private(route.port, [message])[0]
                try:
                    message = z(message)
                except Exception as error:
                    _checks.blame_z(error, route.port)
                    raise
            bag.append(message)
        return bag[0] if self.classic else bag

    cdef list private(self, port, list bag):
        if all_fixed(bag):
            return bag
        try:
            return self.copied(bag)
        except Exception as error:
            raise _checks.uncopyable(port, error) from error

    cdef inline dict take_inputs(self, list arrivals):
        """The model's own copy of its bags. In Classic DEVS, the last message to a port wins."""
        cdef dict inputs = {}
        cdef list bag = None
        cdef bint is_mutable = False
        cdef Py_ssize_t place
        if not self.classic and is_one_fixed_bag(arrivals):  # the usual case
            inputs[arrivals[0]] = messages_in(arrivals)
            empty(<PyObject *>arrivals)
            return inputs
        for place in range(0, PyList_GET_SIZE(arrivals), 2):
            port, message = arrivals[place], arrivals[place + 1]
            is_mutable |= not is_fixed(<PyObject *>message)
            if self.classic:
                inputs[port] = message
            elif not place and message is not NO_MESSAGE:
                inputs[port] = bag = [message]
            else:
                if not place or port is not arrivals[place - 2]:
                    bag = <list>inputs.setdefault(port, [])
                if message is not NO_MESSAGE:
                    bag.append(message)
        empty(<PyObject *>arrivals)
        if is_mutable and self.copying != SHARED:
            for port, sent in inputs.items():
                if self.classic:
                    inputs[port] = self.private(port, [sent])[0]
                else:
                    inputs[port] = self.private(port, <list>sent)
        return inputs

    cdef inline int transition(self, Node node) except -1:
        cdef dict inputs
        cdef double wait
        cdef bint is_at_once
        cdef int kind
        model = node.model
        self.caller = node
        if not node.arrivals:
            self.calling = kind = INTERNAL
            model.elapsed = node.given = None
            model.state = model.intTransition()
        else:
            self.calling = kind = CONFLUENT if node.is_due else EXTERNAL
            node.inputs = inputs = self.take_inputs(node.arrivals)
            if self.classic and self.server is not None:
                node.inputs = inputs.copy()
            if node.is_due:
                model.elapsed = node.given = 0.0
                model.state = model.confTransition(inputs)
            else:
                node.has_sent = False
                if node.assigned is not None:
                    node.last = _checks.as_moment(model, node.time_last)
                model.elapsed = node.given = <object>(self.time - node.last)
                model.state = model.extTransition(inputs)
        self.calling = TIME_ADVANCE
        wait = self.asked_wait(node)
        node.last, node.last_age, node.next = self.time, self.age, self.time + wait
        # On the rounded clock, a wait above 0 leads to age 1, however short it is.
        is_at_once = wait == 0 if self.rounds else node.next == self.time
        node.next_age = self.age + 1 if is_at_once else 1
        node.is_due = node.is_listed = node.is_tied = False
        node.assigned = None
        if is_at_once and not (self.classic or node.is_removed):
            self.agenda.drop(node)
            append(<PyObject *>self.soon, <PyObject *>node)
        elif not node.is_removed:
            self.agenda.put(node)
        if self.server is not None:
            self.calling = TRACING
            self.server.tell(HOOKS[kind], model)
        node.inputs = None
        return 0

    cdef inline double asked_wait(self, Node node) except -1:
        value = node.model.timeAdvance()
        cdef double wait = plain_wait(value)
        return wait if wait >= 0 else _checks.as_advance(node.model, value, self.time)

    cdef list restructuring(self):
        """The listed nodes whose ``modelTransition`` is to be called."""
        cdef list nodes = []
        if self.dynamic:
            for node in self.listed:
                if has_model_transition((<Node>node).model):
                    nodes.append(node)
        return nodes

    cdef note_caller(self, error):
        if self.caller is not None:
            _checks.blame_model(error, self.caller, METHODS[self.calling])


cdef inline int arrive(Node receiver, PyObject *port, PyObject *message) except -1:
    if append_two_in_place(<PyObject *>receiver.arrivals, port, message):
        return 0
    append(<PyObject *>receiver.arrivals, port)
    return append(<PyObject *>receiver.arrivals, message)


cdef inline bint is_one_fixed_bag(list arrivals) noexcept:
    """Whether all came to one port, and none needs a copy."""
    cdef Py_ssize_t place
    for place in range(0, PyList_GET_SIZE(arrivals), 2):
        if PyList_GET_ITEM(arrivals, place) != PyList_GET_ITEM(arrivals, 0):
            return False
        if not is_fixed(PyList_GET_ITEM(arrivals, place + 1)):
            return False
    return True


cdef inline list messages_in(list arrivals):
    cdef Py_ssize_t place, count = PyList_GET_SIZE(arrivals) >> 1
    cdef list bag = PyList_New(count)
    cdef PyObject *message
    for place in range(count):
        message = PyList_GET_ITEM(arrivals, 2 * place + 1)
        Py_INCREF(<object>message)
        PyList_SET_ITEM(bag, place, <object>message)
    return bag
