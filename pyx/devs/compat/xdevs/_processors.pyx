"""The abstract simulator as xdevs runs it, without looking at models that take no part.

The kernel's engines cannot give its digits. Times here are whatever Python numbers the models
use, and each coordinator computes its own next event as ``now + (earliest - now)``. Where that
rounds, a step is empty, a tie is split, or the clock goes back by one bit. A step has three calls,
which a program may also make by hand:

1. ``lambdaf``. Each child that is due, in order, gives its output. Its filled ports are linked to
   the ports of its siblings and of its parent.
2. ``deltfcn``. A coordinator's filled input ports are linked to its children's. Each child that
   is due or has input, in order, makes its transitions. Then the times are updated.
3. ``clear``. The filled ports are emptied.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.list cimport PyList_GET_ITEM
from cpython.method cimport PyMethod_Check, PyMethod_GET_FUNCTION
from cpython.object cimport PyObject
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

from devs.compat.xdevs._marks cimport allocate_marks, mark, next_mark
from devs.compat.xdevs._tournament cimport (
    Tournament,
    allocate,
    first,
    following,
    put,
    release,
    runner_up,
)
from devs.compat.xdevs._versions cimport is_still, version_of
from devs.compat.xdevs._xdevs_ports cimport Holder, Port, empty_ports, has_input, is_used, link
from devs.kernel._prefetch cimport PREFETCH_ABOVE, attributes_of, prefetch_object
from devs.kernel._schedule cimport PREFETCH
from devs.model._clock cimport NEVER, Instant, bits_of, from_bits
from devs.model._context cimport Context
from devs.model._lists cimport append, empty as empty_list, size_of

from devs.compat.errors import explain_missing, not_offered
from devs.compat.xdevs.models import Atomic
from devs.errors import ModelError, blame, checked_advance, endless_loop

# A time advance this far below zero, as a share of the time, is an error of rounding.
cdef double ROUNDING = 1e-12
# ``advance`` returns after this many transitions, so that Ctrl-C gets its turn.
cdef long long TRANSITIONS_PER_CALL = 50000

cdef object REMOVED = "a model was removed from under a Coordinator; make a new Coordinator"

cdef enum:
    IC, EOC, EIC

cdef tuple TABLES = ("ic", "eoc", "eic")
cdef dict NO_TARGETS = {}
cdef object PLAIN_TA = Atomic.ta


@cython.final
cdef class Fan:
    """The targets of one port in a table of couplings. They hold while neither dict changes."""

    cdef list ports
    cdef dict targets
    cdef uint64_t table_version, version

    def __cinit__(self):
        self.ports = []


cdef inline PyObject *fan_of(Port port, int kind) noexcept:
    return <PyObject *>port.outer_fan if kind == EOC else <PyObject *>port.fan


cdef class Time:
    """The base of ``SimulationClock``."""

    cdef public object time


cdef inline double key_of(time) except? -1:
    """The nearest float, for sorting. NaN comes never."""
    cdef double key = time
    return key if key == key else INFINITY


cdef inline bint is_float(PyObject *time, double value) noexcept:
    """Whether it is that very float, with the sign of a zero."""
    if type(<object>time) is not float:
        return False
    return bits_of(PyFloat_AS_DOUBLE(<object>time)) == bits_of(value)


@cython.final
cdef class Engine:
    """What the processors of one tree share. It is also the engine of their native simulator.

    No step is made at or after ``end``. ``log`` is None, or the ``StepLog`` to report to.
    """

    cdef readonly object clock
    cdef bint has_plain_clock
    cdef public CoupledProcessor root
    cdef public object network
    cdef public object end
    cdef public object log
    cdef public object spoilt  # None, or the reason why the run cannot go on
    cdef public long long calls  # from the program, which may patch models between them
    cdef Context context
    cdef long long transitions  # in this step
    cdef bint has_deep_input  # from the native simulator, which may inject at any level
    cdef double last_key  # of the step before
    cdef object time  # the last reading of the clock
    cdef double key  # of ``time``

    def __init__(self, clock):
        self.clock, self.calls = clock, 1
        self.has_plain_clock = getattr(type(clock), "time", None) is Time.time

    cdef inline int read_clock(self) except -1:
        """Update ``time`` and ``key``, and tell whether they may have changed.

        Even a model may move the clock, through a coordinator of its own.
        """
        if self.has_plain_clock and (<Time>self.clock).time is self.time:
            return 0
        return self.note_time()

    cdef int note_time(self) except -1:
        time = self.clock.time
        self.key, self.time = key_of(time), time
        return 1

    cdef now(self):
        self.read_clock()
        return self.time

    cdef inline int move_clock(self, time) except -1:
        if not self.has_plain_clock:
            self.clock.time = time
        elif (<Time>self.clock).time is not time:
            self.key = key_of(time)
            (<Time>self.clock).time = self.time = time
        return 0

    def make_step(self, time, bint with_output):
        """Make a whole step at ``time``, and move the clock on to the next event."""
        self.whole_step(time, with_output)

    cdef int whole_step(self, time, bint with_output) except -1:
        self.move_clock(time)
        try:
            self.open_step()
            if self.root.is_customised:
                if with_output:
                    self.root.face.lambdaf()
                self.root.face.deltfcn()
                self.root.face._execute_transducers()
                self.root.face.clear()
            else:
                if with_output:
                    self.root.output_and_transition()
                else:
                    self.root.transition()
                if self.root.has_transducers:
                    self.root.face._execute_transducers()
                if self.root.is_marked:
                    self.root.empty_below()
        finally:
            self.close_step()
        return self.move_clock(self.root.next)

    def transition_by_hand(self):
        """The root's ``deltfcn``, which counts as a step if none is under way."""
        if self.context.stepping:
            self.root.transition()
            return
        try:
            self.open_step()
            self.root.transition()
        finally:
            self.close_step()

    def end_run(self):
        """Make the native simulator's ``run`` return after this step."""
        self.context.ended = self.context.paused = True

    @property
    def is_stepping(self):
        return self.context.stepping

    cdef inline int open_step(self) except -1:
        """The native clock shows the nearest float, but never goes back."""
        self.read_clock()
        cdef double key = self.key
        if self.spoilt is not None:
            raise ModelError(self.spoilt)
        if key != self.last_key:
            self.last_key, self.context.guarded = key, -1
        self.transitions = 0
        if self.context.open_step(self.instant_of(key)):
            raise endless_loop(self.root.due_atomics(), self.context)
        return 0

    cdef inline void close_step(self) noexcept:
        self.context.close_step(self.transitions, 0)

    cdef inline Instant instant_of(self, double key) noexcept:
        return bits_of(key) if key > self.context.now else self.context.instant

    cdef inline Instant first_instant(self) except -1:
        if self.end is not None and not self.root.next < self.end:
            return NEVER
        return self.instant_of(self.root.key)

    # ---- The kernel's interface of an engine ----

    def attach(self, Context context not None):
        self.context = context
        return self

    def start(self, models, times=None):
        if times is not None:
            self.spoilt = None if self.spoilt is REMOVED else self.spoilt
            self.network.processors[models[0]].reschedule(from_bits(next(times)[1]))
        elif models[0] is self.network:
            self.context.move_to(max(key_of(self.now()), 0), self.network)
        else:
            raise not_offered("adding a native model under a Coordinator", "use native()")

    def stop(self, models):
        """In ``Simulator.reschedule``, ``start`` follows. Otherwise the model was removed."""
        self.spoilt = self.spoilt or REMOVED

    def times(self, model):
        cdef Processor processor = self.network.processors[model]
        return bits_of(max(key_of(processor.time_last), 0)), self.instant_of(processor.key)

    @property
    def next_instant(self):
        return self.first_instant()

    def advance(self, Instant until, long long max_steps):
        cdef Context context = self.context
        cdef long long steps = 0
        cdef long long enough = context.transitions + TRANSITIONS_PER_CALL
        context.paused = False
        until = min(until, NEVER - 1)
        while steps < max_steps and context.transitions + steps < enough and not context.paused:
            if self.first_instant() > until:
                break
            self.whole_step(self.root.next, True)
            steps += 1
        return steps

    def step(self, Instant instant, inputs):
        is_due = instant == self.first_instant()
        for native, value in inputs:
            self.network.input_ports[native].add(value)
            self.has_deep_input |= native.owner is not self.network
        try:
            self.whole_step(self.root.next if is_due else from_bits(instant), True)
        finally:
            self.has_deep_input = False

    def __reduce__(self):
        state = self.clock, self.root, self.network, self.log, self.spoilt, self.context
        return _blank, (Engine,), state

    def __setstate__(self, state):
        clock, self.root, self.network, self.log, self.spoilt, self.context = state
        self.__init__(clock)


cdef class Processor(Holder):
    """Runs ``model``. ``face`` is the ``Simulator`` or ``Coordinator`` that programs see.

    If ``is_customised``, the face has methods of the user's own, and every call goes through it.
    """

    cdef public Engine engine
    cdef readonly object face
    cdef public object model
    cdef public object twin  # the native model that stands for it, if any
    cdef public bint is_customised
    cdef public object time_last
    cdef public object event_transducers
    cdef bint is_atomic
    cdef object next
    cdef double key  # of ``next``
    cdef list inputs
    cdef list outputs

    def __init__(self, face, model, Engine engine not None):
        self.face, self.model, self.engine = face, model, engine
        self.time_last = self.next = 0
        self.inputs, self.outputs = [], []

    def hold(self, Port port not None, bint is_input):
        cdef Processor former = <Processor>port.holder
        if former is not None and former.engine is not self.engine and not former.engine.spoilt:
            former.engine.spoilt = f"{port._path} is in two models; give each a port of its own"
        Holder.hold(self, port, is_input)
        (self.inputs if is_input else self.outputs).append(port)

    def hold_ports(self):
        self.inputs, self.outputs = [], []
        self.filled.clear()
        for port in self.model.in_ports:
            self.hold(port, True)
        for port in self.model.out_ports:
            self.hold(port, False)

    @property
    def path(self):
        return self.model.name if self.twin is None else self.twin.path

    @property
    def now(self):
        return self.engine.now()

    @property
    def is_top(self):
        return self.above is None

    @property
    def time_next(self):
        return self.next

    @time_next.setter
    def time_next(self, time):
        self.set_next(time)

    def reschedule(self, time):
        """Set the next event, and have the coordinators above take note."""
        self.set_next(time)
        while self.above is not None:
            self = <Processor>self.above
            self.set_next((<CoupledProcessor>self).earliest())

    @cython.final
    cdef int set_next(self, time) except -1:
        self.set_key(key_of(time))
        self.next = time
        if self.above is not None and type(time) is not float and self.key != time:
            (<CoupledProcessor>self.above).has_inexact_keys = True
        return 0

    @cython.final
    cdef inline int set_float(self, double time) except -1:
        """As ``set_next``, but a float that is at hand is not made again."""
        if is_float(<PyObject *>self.next, time):
            return 0
        if is_float(<PyObject *>self.time_last, time):
            self.next = self.time_last
        else:
            self.next = time
        self.set_key(time if time == time else INFINITY)
        return 0

    @cython.final
    cdef inline void set_key(self, double key) noexcept:
        self.key = key
        if self.above is not None:
            put(&(<CoupledProcessor>self.above).agenda, self.rank, key)

    @cython.final
    cdef inline bint is_due(self) except -1:
        """By the engine's last reading of the clock."""
        if self.key != self.engine.key:
            return False
        if self.engine.time is self.next:
            return True
        return self.engine.time == self.next

    @cython.final
    cdef inline bint is_plain_and_due(self) noexcept:
        return self.next is self.engine.time and self.is_atomic and not self.is_customised

    @cython.final
    cdef inline void prefetch_parts(self) noexcept:
        PREFETCH(<char *><PyObject *>self.model - 32)
        PREFETCH(<char *><PyObject *>self.model + 8)
        PREFETCH(<PyObject *>self.next)
        PREFETCH(<PyObject *>self.time_last)
        PREFETCH(<char *><PyObject *>self.filled + 16)

    def lambdaf(self):
        self.engine.read_clock()
        if self.is_due() or not self.is_atomic:
            self.output()

    def deltfcn(self):
        self.engine.read_clock()
        return self.transition()

    def clear(self):
        self.empty()

    cdef int output(self) except -1:
        return 0

    cdef bint transition(self) except -1:
        return False

    cdef int empty(self) except -1:
        return empty_ports(self)

    def __reduce__(self):
        return _blank, (type(self),), self.__getstate__()

    def __getstate__(self):
        place = self.engine, self.face, self.model, self.twin, self.above, self.rank
        own = self.is_customised, self.time_last, self.next, self.event_transducers
        return place, own, self.inputs.copy(), self.outputs.copy(), self.filled, self.is_marked

    def __setstate__(self, state):
        """Other objects may not be restored yet, so this reads none of them."""
        cdef Port port
        place, own, self.inputs, self.outputs, self.filled, self.is_marked = state
        self.engine, self.face, self.model, self.twin, self.above, self.rank = place
        self.is_customised, self.time_last, self.next, self.event_transducers = own
        self.key = key_of(self.next)
        for ports in (self.inputs, self.outputs):
            for port in ports:
                port.holder, port.is_input = self, ports is self.inputs
        for port in self.filled:
            port.is_noted = True


@cython.final
cdef class AtomicProcessor(Processor):
    cdef public object state_transducers
    cdef bint asks_ta  # whether the model has a ``ta`` of its own
    cdef long long asked_in  # the engine's ``calls`` when that was found out

    def __cinit__(self):
        self.is_atomic = True

    def initialize(self):
        try:
            self.model.initialize()
        except Exception as error:
            self.annotate(error, "initialize")
            raise
        self.asked_in = 0
        self.schedule()

    cdef int output(self) except -1:
        return self.send()

    cdef bint transition(self) except -1:
        return self.move()

    cdef inline int send(self) except -1:
        try:
            self.model.lambdaf()
        except Exception as error:
            self.annotate(error, "lambdaf")
            raise
        if self.engine.log is not None:
            self.engine.log.sent(self)
        return 0

    cdef inline bint move(self) except -1:
        cdef bint is_due = self.is_due()
        cdef bint is_fed = has_input(self)
        if not is_due and not is_fed:
            return False
        if self.engine.log is not None:
            self.engine.log.moving(self, is_due)
        try:
            if not is_fed:
                self.model.deltint()
            elif is_due:
                self.model.deltcon()
            else:
                self.model.deltext(self.engine.time - self.time_last)
        except Exception as error:
            self.annotate(error, "deltint" if not is_fed else "deltcon" if is_due else "deltext")
            raise
        self.engine.transitions += 1
        if self.state_transducers is not None:
            for transducer in self.state_transducers:
                transducer.add_imminent_model(self.model)
        if self.is_customised or self.event_transducers is not None:
            self.face.trigger_event_transducers()
        self.schedule()
        if self.engine.log is not None:
            self.engine.log.moved(self, self.engine.instant_of(self.key))
        return True

    cdef inline int schedule(self) except -1:
        try:
            if self.asked_in != self.engine.calls:
                self.look_for_ta()
            wait = self.model.ta() if self.asks_ta else self.model.sigma
        except Exception as error:
            self.annotate(error, "ta")
            raise
        self.engine.read_clock()
        self.time_last = self.engine.time
        if type(wait) is float and PyFloat_AS_DOUBLE(wait) >= 0 and type(self.time_last) is float:
            return self.set_float(PyFloat_AS_DOUBLE(self.time_last) + PyFloat_AS_DOUBLE(wait))
        return self.schedule_any(wait)

    cdef int look_for_ta(self) except -1:
        ta = self.model.ta
        self.asks_ta = not PyMethod_Check(ta) or PyMethod_GET_FUNCTION(ta) != <PyObject *>PLAIN_TA
        self.asked_in = self.engine.calls
        return 0

    cdef int schedule_any(self, wait) except -1:
        now = self.time_last
        if (type(wait) is not int and type(wait) is not float) or not wait >= 0:
            if not PyFloat_Check(wait) or not -ROUNDING * fabs(key_of(now)) <= key_of(wait) < 0:
                checked_advance(self, wait)
        return self.set_next(now + wait)

    cdef annotate(self, error, method):
        explain_missing(error)
        blame(error, self, method)

    def __getstate__(self):
        return Processor.__getstate__(self), self.state_transducers

    def __setstate__(self, state):
        inherited, self.state_transducers = state
        Processor.__setstate__(self, inherited)


@cython.final
cdef class CoupledProcessor(Processor):
    cdef readonly list children
    cdef public bint has_transducers
    cdef Tournament agenda  # the children's keys
    cdef dict attributes  # of the model
    cdef PyObject *tables[3]  # of couplings, each borrowed from that version of ``attributes``
    cdef uint64_t versions[3]
    cdef bint has_inexact_keys  # if so, unequal times may have equal keys

    def __cinit__(self):
        self.adopt([])

    def __dealloc__(self):
        release(&self.agenda)

    def adopt(self, list children not None):
        """Take processors that have neither started nor taken their ports."""
        cdef Processor child
        allocate(&self.agenda, len(children))
        allocate_marks(&self.marks, len(children))
        self.children = children
        for rank, child in enumerate(children):
            child.above, child.rank = self, rank

    cdef inline PyObject *child(self, Py_ssize_t rank) noexcept:
        cdef PyObject *children = <PyObject *>self.children
        return PyList_GET_ITEM(<object>children, rank)

    cdef inline earliest(self):
        """The children's first event. Of equal times, such as 1 and 1.0, the first child's."""
        if not self.agenda.size:
            return INFINITY
        if self.has_inexact_keys:
            return min([(<Processor>child).next for child in self.children])
        return (<Processor>self.child(first(&self.agenda, self.agenda.matches[1].key))).next

    def ta(self):
        return self.earliest() - self.engine.now()

    def update_times(self):
        self.schedule()

    cdef inline int schedule(self) except -1:
        cdef double start, due
        self.engine.read_clock()
        self.time_last = self.engine.time
        if self.is_customised:
            return self.set_next(self.time_last + self.face.ta())
        earliest = self.earliest()
        if type(self.time_last) is not float or type(earliest) is not float:
            return self.set_next(self.time_last + (earliest - self.time_last))
        start = PyFloat_AS_DOUBLE(self.time_last)
        due = start + (PyFloat_AS_DOUBLE(earliest) - start)
        if due != PyFloat_AS_DOUBLE(earliest):
            return self.set_next(due)
        self.next = earliest
        self.set_key(due)
        return 0

    def due_atomics(self):
        cdef Processor child
        due = []
        for child in self.children:
            if child.is_due():
                due += [child] if child.is_atomic else child.due_atomics()
        return due

    cdef inline int output_and_transition(self) except -1:
        """For the root. A step in which one atomic child is due needs no loop over senders.

        Among many children, it also prefetches what the next step is likely to touch.
        """
        cdef Py_ssize_t rank = self.agenda.matches[1].winner
        cdef PyObject *child = NULL if rank < 0 or self.is_marked else self.child(rank)
        cdef bint is_logged = self.engine.log is not None
        if child == NULL or not (<Processor>child).is_plain_and_due() or is_logged:
            self.output()
            return self.transition()
        cdef Py_ssize_t second = -1
        if self.agenda.size > PREFETCH_ABOVE:
            second = runner_up(&self.agenda)
        if second >= 0:
            prefetch_object(self.child(second))
            prefetch_object(<char *>self.child(second) + 128)
        (<AtomicProcessor>child).send()
        if second >= 0:
            (<Processor>self.child(second)).prefetch_parts()
        if self.engine.read_clock() or self.agenda.matches[1].winner != rank:
            self.output_from(rank, True)
            return self.transition()
        if self.is_marked:
            self.pass_on(<Processor>child)
            return self.transition_below()
        (<AtomicProcessor>child).move()
        if second >= 0:
            PREFETCH(attributes_of(<PyObject *>(<Processor>self.child(second)).model))
        if self.is_marked or self.engine.key != self.key or self.event_transducers is not None:
            return self.transition_from(self.next_active(rank))
        return self.schedule()

    cdef int output(self) except -1:
        self.engine.read_clock()
        return self.output_from(first(&self.agenda, self.engine.key), False)

    cdef int output_from(self, Py_ssize_t rank, bint has_sent) except -1:
        """Go on from this child, which may have given its output already."""
        cdef Processor child
        while rank < self.agenda.size:
            child = <Processor>self.child(rank)
            if has_sent or child.is_due():
                if has_sent:
                    has_sent = False
                elif child.is_customised:
                    child.face.lambdaf()
                elif child.is_atomic:
                    (<AtomicProcessor>child).send()
                else:
                    child.output()
                if self.is_customised:
                    self.face.propagate_output(child.model)
                elif child.is_marked:
                    self.pass_on(child)
            self.engine.read_clock()
            rank = following(&self.agenda, rank, self.engine.key)
        return 0

    cdef inline int pass_on(self, Processor child) except -1:
        self.propagate(<PyObject *>child.outputs, IC)
        if size_of(<PyObject *>self.outputs):
            self.propagate(<PyObject *>child.outputs, EOC)
        return 0

    cdef inline int propagate(self, PyObject *ports, int kind) except -1:
        """Link each port that is in use to its targets in one table of couplings."""
        cdef Py_ssize_t place, position
        cdef PyObject *port
        cdef PyObject *fan
        cdef PyObject *targets
        for place in range(size_of(ports)):
            port = PyList_GET_ITEM(<object>ports, place)
            if not is_used(<Port>port):
                continue
            fan = fan_of(<Port>port, kind)
            if not self.is_current(fan, kind):
                fan = self.look_up(<Port>port, kind)
            targets = <PyObject *>(<Fan>fan).ports
            for position in range(size_of(targets)):
                link(<Port>PyList_GET_ITEM(<object>targets, position), <Port>port)
        return 0

    cdef inline bint is_current(self, PyObject *fan, int kind) noexcept:
        """Programs edit and replace the tables at any time, so each use checks all three dicts."""
        return (
            fan != <PyObject *>None
            and self.versions[kind] != 0
            and is_still(<PyObject *>self.attributes, self.versions[kind])
            and is_still(self.tables[kind], (<Fan>fan).table_version)
            and is_still(<PyObject *>(<Fan>fan).targets, (<Fan>fan).version)
        )

    cdef PyObject *look_up(self, Port port, int kind) except NULL:
        """Bring the port's fan up to date, and return it."""
        cdef Fan fan = <Fan>fan_of(port, kind)
        if fan is None and kind == EOC:
            fan = port.outer_fan = Fan()
        elif fan is None:
            fan = port.fan = Fan()
        if self.attributes is None:
            self.attributes = vars(self.model)
        self.versions[kind] = fan.table_version = 0
        table = self.attributes[TABLES[kind]]
        if type(table) is dict:
            self.tables[kind] = <PyObject *>table
            self.versions[kind] = version_of(<PyObject *>self.attributes)
        else:
            table = dict(table)
        targets = (<dict>table).get(port, NO_TARGETS)
        fan.targets = targets if type(targets) is dict else dict(targets)
        empty_list(<PyObject *>fan.ports)
        for target in fan.targets:
            append(<PyObject *>fan.ports, <PyObject *><Port?>target)
        if fan.targets is targets:
            fan.table_version = version_of(<PyObject *>table)
            fan.version = version_of(<PyObject *>targets)
        return <PyObject *>fan

    def propagate_output(self, component):
        ports = [<Port?>port for port in component.out_ports]
        self.propagate(<PyObject *>ports, IC)
        self.propagate(<PyObject *>ports, EOC)

    def propagate_input(self):
        self.propagate(<PyObject *>self.inputs, EIC)

    cdef bint transition(self) except -1:
        if self.above is None and self.engine.log is not None:
            self.engine.log.begin()
        return self.transition_below()

    cdef inline bint transition_below(self) except -1:
        if self.is_customised:
            self.face.propagate_input()
        elif has_input(self):
            self.propagate(<PyObject *>self.inputs, EIC)
        self.engine.read_clock()
        self.transition_from(min(first(&self.agenda, self.engine.key), next_mark(&self.marks, 0)))
        return True

    cdef inline Py_ssize_t next_active(self, Py_ssize_t rank) noexcept:
        """The first child after this one that may be due or have input."""
        cdef Py_ssize_t marked = next_mark(&self.marks, rank + 1)
        if marked == rank + 1:
            return marked
        return min(following(&self.agenda, rank, self.engine.key), marked)

    cdef int transition_from(self, Py_ssize_t rank) except -1:
        cdef Processor child
        while rank < self.agenda.size:
            child = <Processor>self.child(rank)
            if child.is_atomic and not child.is_customised:
                (<AtomicProcessor>child).move()
            elif has_input(child) or child.is_due() or self.engine.has_deep_input:
                if child.is_customised:
                    child.face.deltfcn()
                else:
                    child.transition()
            self.engine.read_clock()
            rank = self.next_active(rank)
        if self.is_customised or self.event_transducers is not None:
            self.face.trigger_event_transducers()
        return self.schedule()

    cdef int empty(self) except -1:
        return self.empty_below()

    cdef inline int empty_below(self) except -1:
        cdef PyObject *child
        cdef Py_ssize_t rank = next_mark(&self.marks, 0)
        while rank < self.agenda.size:
            child = self.child(rank)
            if (<Processor>child).is_customised:
                (<Processor>child).face.clear()
            elif (<Processor>child).is_atomic:
                empty_ports(<Holder>child)
            else:
                (<Processor>child).empty()
            rank = next_mark(&self.marks, rank + 1)
        return empty_ports(self)

    def __getstate__(self):
        cdef Processor child
        keys = [(child.key, child.is_marked) for child in self.children]
        flags = self.has_transducers, self.has_inexact_keys
        return Processor.__getstate__(self), self.children.copy(), keys, flags

    def __setstate__(self, state):
        inherited, children, keys, (self.has_transducers, self.has_inexact_keys) = state
        Processor.__setstate__(self, inherited)
        self.adopt(children)
        for rank, (key, is_marked) in enumerate(keys):
            put(&self.agenda, rank, key)
            if is_marked:
                mark(&self.marks, rank)


def _blank(kind):
    return kind.__new__(kind)
