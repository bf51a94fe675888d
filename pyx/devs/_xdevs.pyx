"""What ``devs.compat.xdevs`` does in every step: its ports, and the adapter of an atomic model.

An input port has no values of its own in a simulation: it shows those of its lanes, which
are native ports. An output port keeps what is added, and the adapter sends it afterwards.
"""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject
from libc.math cimport INFINITY

from devs._context cimport Context
from devs._lists cimport append, empty
from devs.compiled cimport CompiledAtomic, InPort, OutPort

from types import GenericAlias

from devs.compat.errors import not_offered
from devs.errors import checked_advance, fault

cdef enum Doing:
    NOTHING, STARTING, SENDING, MOVING

cdef class Adapter


@cython.final
cdef class Run:
    """What the adapters of one model share.

    In xdevs, times are ``int`` until the first step whose time has a float in it. ``whole``
    tells whether that is still so in step number ``step``. Once there is a reason why the
    run is ``spoilt``, it cannot go on.
    """

    cdef readonly list adapters
    cdef list passages
    cdef public long long step
    cdef public bint whole
    cdef public object spoilt

    def __cinit__(self):
        self.adapters = []
        self.passages = []
        self.whole = True

    def pass_through(self, Port port not None, bint holds):
        """Take in a port of a coupled model. If it ``holds``, values may wait there."""
        self.passages.append((port, holds))
        port.bind(self, None, None, None)
        port.holds = holds

    def shown(self, double time):
        """The present time, as an ``int`` if xdevs would have one."""
        return int(time) if self.whole and time % 1 == 0 else time

    def shown_next(self, double time):
        """The same for the next step, where the first model that is due decides."""
        cdef Adapter adapter
        if self.whole and time < INFINITY and time % 1 == 0:
            for adapter in self.adapters:
                if adapter.next == time:
                    return int(time) if adapter.next_whole else time
        return time

    cdef bint is_stepping(self) noexcept:
        cdef Context context = (<Adapter>self.adapters[0])._context if self.adapters else None
        return context is not None and context.stepping

    def __reduce__(self):
        return Run, (), (self.adapters, self.passages, self.step, self.whole, self.spoilt)

    def __setstate__(self, state):
        self.adapters, passages, self.step, self.whole, self.spoilt = state
        for port, holds in passages:
            self.pass_through(port, holds)


@cython.trashcan(True)
cdef class Port:
    """Carries messages, which are shared and never copied. It is emptied after each step."""

    cdef dict __dict__
    cdef object __weakref__
    cdef public object name
    cdef public object p_type
    cdef public object serve
    cdef public object parent
    cdef list items
    cdef Run run
    cdef Adapter adapter
    cdef list lanes
    cdef list outlets
    cdef bint holds
    cdef bint has_sent

    def __cinit__(self):
        self.items = []

    def __init__(self, p_type=None, name=None, serve=False):
        self.p_type = p_type
        self.name = name if name else "Port"
        self.serve = serve

    @classmethod
    def __class_getitem__(cls, item):
        return GenericAlias(cls, item)

    def add(self, val):
        if self.p_type is not None and not isinstance(val, self.p_type):
            raise TypeError(f"{self._path} cannot carry a value of type {type(val).__name__}")
        if self.outlets is not None and self.adapter.doing == SENDING:
            self.adapter.has_output = True
        elif self.run is not None:
            self.allow_stray()
        append(<PyObject *>self.items, <PyObject *>val)

    def extend(self, vals):
        for val in vals:
            self.add(val)

    @property
    def values(self):
        return iter(self.bag())

    def get(self):
        """The first value. Raises ``StopIteration`` if there is none."""
        cdef list bag = self.bag()
        if not bag:
            raise StopIteration(f"{self._path} is empty")
        return bag[0]

    def empty(self):
        return not self.bag()

    def clear(self):
        self.items.clear()
        for lane in self.lanes or ():
            (<InPort>lane).values = []

    def __len__(self):
        return PyList_GET_SIZE(self.bag())

    def __repr__(self):
        return f"{self.name}<{getattr(self.p_type, '__name__', self.p_type)}>"

    @property
    def _path(self):
        return f"port {self!r}" + ("" if self.parent is None else f" of {self.parent.name}")

    def __reduce__(self):
        """A copy is in no simulation, unless its adapter is copied too."""
        state = self.name, self.p_type, self.serve, self.parent, self.items, vars(self)
        return _blank, (type(self),), state

    def __setstate__(self, state):
        self.name, self.p_type, self.serve, self.parent, items, attributes = state
        self.items = list(items)
        vars(self).update(attributes)

    cdef bind(self, Run run, Adapter adapter, list lanes, list outlets):
        self.run, self.adapter, self.lanes, self.outlets = run, adapter, lanes, outlets
        self.holds = self.has_sent = False

    cdef list bag(self):
        cdef list bag
        if self.lanes is None:
            if self.adapter is None and self.run is not None and self.run.is_stepping():
                raise not_offered(
                    f"reading {self._path}, a coupled model, during a step",
                    "couple it to an atomic model's input, or give it to a transducer",
                )
            return self.items
        if PyList_GET_SIZE(self.lanes) == 1:
            return (<InPort>PyList_GET_ITEM(self.lanes, 0)).values
        bag = []
        for lane in self.lanes:
            bag += (<InPort>lane).values
        return bag

    cdef int allow_stray(self) except -1:
        """Allow an ``add`` outside ``lambdaf`` where it has the same effect as in xdevs."""
        cdef bint between_steps = not self.run.is_stepping()
        cdef Adapter adapter = self.adapter
        if self.outlets is None:
            if self.holds and between_steps:
                return 0
            raise not_offered(
                f"adding a value to {self._path} in a simulation",
                "send it from an atomic model's lambdaf(), or use Coordinator.inject()",
            )
        if adapter.doing == MOVING and not self.has_sent:
            adapter.has_output = True  # it is dropped at the end of the transition
        elif adapter.doing == STARTING or between_steps:
            adapter.keep_for_next_step()
        else:
            raise not_offered(
                f"adding a value to {self._path} outside that model's lambdaf()",
                "in xdevs, who gets it depends on the order of the models; add it in lambdaf()",
            )
        return 0


def _blank(kind):
    return Port.__new__(kind)


@cython.final
cdef class Adapter(CompiledAtomic):
    """The native model that runs ``source``, an atomic model in the style of xdevs."""

    cdef readonly object source
    cdef Run run
    cdef bint asks_ta
    cdef list outputs
    cdef list wiring  # each port with its lanes and outlets, to bind a copy by
    cdef Doing doing
    cdef bint has_output
    cdef long long output_step  # if not 0, the only step that may send the waiting output
    cdef double next
    cdef bint next_whole

    def __init__(self, name, source, Run run not None, bint asks_ta):
        super().__init__(name)
        self.source, self.run, self.asks_ta = source, run, asks_ta
        self.outputs, self.wiring = [], []
        run.adapters.append(self)

    def attach(self, Port port not None, list lanes, list outlets):
        """Give a port its native ports: lanes or outlets. The lists may grow afterwards."""
        port.bind(self.run, self, lanes, outlets)
        self.wiring.append((port, lanes, outlets))
        if outlets is not None:
            self.outputs.append(port)

    @property
    def _stands_for(self):
        return self.source

    def exit(self):
        """Call the source's ``exit``."""
        self.source.exit()

    def traced_state(self):
        wiring = "name", "parent", "input", "output", "in_ports", "out_ports", "_lease"
        return {
            name: value
            for name, value in vars(self.source).items()
            if name not in wiring and not isinstance(value, Port)
        }

    cpdef initialize(self):
        if self._context.now % 1:
            self.run.whole = False
        self.keep_for_next_step()
        self.doing = STARTING
        self.source.initialize()
        self.doing = NOTHING

    cpdef output(self):
        cdef Port port
        if self.run.step != self._context.steps:
            self.run.step = self._context.steps
            self.run.whole &= self.next_whole
        if self.output_step and self.output_step != self._context.steps:
            self.clear_outputs()
        self.begin(SENDING)
        self.source.lambdaf()
        self.doing = NOTHING
        if self.has_output:
            for port in self.outputs:
                for value in port.items:
                    port.has_sent = True
                    for outlet in port.outlets:
                        (<OutPort>outlet).send(value)

    cpdef internal(self):
        self.begin(MOVING)
        self.source.deltint()
        self.end()

    cpdef external(self, double elapsed):
        self.begin(MOVING)
        if self.run.step != self._context.steps:  # the step's time has come from outside
            self.run.whole = False
        if self.run.whole:
            self.source.deltext(int(elapsed))
        else:
            self.source.deltext(elapsed)
        self.end()

    cpdef confluent(self):
        self.begin(MOVING)
        self.source.deltcon()
        self.end()

    cpdef double time_advance(self) except? -1:
        wait = self.source.ta() if self.asks_ta else self.source.sigma
        if self.run.spoilt is not None:
            raise fault(self, self.run.spoilt)
        if type(wait) is float:
            self.sigma, self.next_whole = PyFloat_AS_DOUBLE(wait), False
        else:
            self.sigma, self.next_whole = self.as_float(wait), isinstance(wait, int)
        self.next = self._context.now + self.sigma
        return self.sigma

    cdef double as_float(self, wait) except? -1:
        if type(wait) is int and 0 <= wait < 1000000000:
            return wait
        cdef double rounded = checked_advance(self, wait)
        if rounded != wait:
            raise not_offered(
                f"the exact time advance {wait!r} of {self.path}",
                "times are floats; count in whole ticks, or convert with float()",
            )
        return rounded

    cdef inline int begin(self, Doing doing) except -1:
        if self.run.spoilt is not None:
            raise fault(self, self.run.spoilt)
        self.doing = doing
        return 0

    cdef inline int end(self) except -1:
        self.doing = NOTHING
        return self.clear_outputs() if self.has_output else 0

    cdef int clear_outputs(self) except -1:
        cdef Port port
        self.has_output, self.output_step = False, 0
        for port in self.outputs:
            port.has_sent = False
            empty(<PyObject *>port.items)
        return 0

    cdef int keep_for_next_step(self) except -1:
        """Output from between steps leaves in the next one if the model is due, or never."""
        cdef long long step = 1 if self._context is None else self._context.steps + 1
        if self.output_step and self.output_step != step:
            self.clear_outputs()
        self.has_output, self.output_step = True, step
        return 0

    def __reduce__(self):
        native = (
            self._context, self._model_name, self._model_node, self._model_rank,
            self._parent_model, self._ports, self.rng, self.sigma,
        )
        own = self.source, self.run, self.asks_ta, self.has_output, self.output_step
        return _blank_adapter, (), (native, own, self.wiring, self.next, self.next_whole)

    def __setstate__(self, state):
        native, own, wiring, self.next, self.next_whole = state
        (
            self._context, self._model_name, self._model_node, self._model_rank,
            self._parent_model, self._ports, self.rng, self.sigma,
        ) = native
        self.source, self.run, self.asks_ta, self.has_output, self.output_step = own
        self.outputs, self.wiring = [], []
        for port, lanes, outlets in wiring:
            self.attach(port, lanes, outlets)


def _blank_adapter():
    return Adapter.__new__(Adapter)
