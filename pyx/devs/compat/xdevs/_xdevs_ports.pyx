"""The ports of ``devs.compat.xdevs``, and what ties them to native ones.

An input port has no values of its own in a simulation: it shows those of its lanes, which
are native ports. An output port keeps what is added, and its host sends it afterwards.
"""

cimport cython
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject

from devs.compiled cimport CompiledAtomic, InPort, OutPort
from devs.model._context cimport Context
from devs.model._lists cimport append, empty

from types import GenericAlias

from devs.compat.errors import not_offered
from devs.model.base import _FIELDS


cdef class Wiring:
    """What the ports of one model share: its hosts, and the ports of its coupled models."""

    def __cinit__(self):
        self.adapters = []
        self.passages = []

    def pass_through(self, Port port not None, bint holds):
        """Register a port of a coupled model. If ``holds``, values may be added between steps."""
        self.passages.append((port, holds))
        port.bind(self, None, None, None)
        port.holds = holds

    cdef bint is_stepping(self) noexcept:
        cdef Context context = (<Host>self.adapters[0])._context if self.adapters else None
        return context is not None and context.stepping

    def __getstate__(self):
        return self.adapters, self.passages

    def __setstate__(self, state):
        self.adapters, passages = state
        for port, holds in passages:
            self.pass_through(port, holds)


cdef class Host(CompiledAtomic):
    """The native model that carries the ports of one atomic model."""

    def __init__(self, name, Wiring wiring not None):
        super().__init__(name)
        self.wiring = wiring
        self.outputs, self.attached = [], []
        wiring.adapters.append(self)

    def attach(self, Port port not None, list lanes, list outlets):
        """Give a port its native ports: lanes or outlets. The lists may grow afterwards."""
        port.bind(self.wiring, self, lanes, outlets)
        self.attached.append((port, lanes, outlets))
        if outlets is not None:
            self.outputs.append(port)

    cdef int send_outputs(self) except -1:
        cdef Port port
        for port in self.outputs:
            for value in port.items:
                port.has_sent = True
                for outlet in port.outlets:
                    (<OutPort>outlet).send(value)
        return 0

    cdef int clear_outputs(self) except -1:
        cdef Port port
        self.has_output, self.output_step = False, 0
        for port in self.outputs:
            port.has_sent = False
            empty(<PyObject *>port.items)
        return 0

    cdef int keep_for_next_step(self) except -1:
        """Keep output added between steps: the next step sends it if the model is due, or never."""
        cdef long long step = 1 if self._context is None else self._context.steps + 1
        if self.output_step and self.output_step != step:
            self.clear_outputs()
        self.has_output, self.output_step = True, step
        return 0

    def __getstate__(self):
        native = {field: getattr(self, field) for field in (*_FIELDS, "rng", "sigma")}
        return native, self.wiring, self.attached, self.has_output, self.output_step

    def __setstate__(self, state):
        native, self.wiring, attached, self.has_output, self.output_step = state
        for field, value in native.items():
            setattr(self, field, value)
        self.outputs, self.attached = [], []
        for port, lanes, outlets in attached:
            self.attach(port, lanes, outlets)


@cython.trashcan(True)
cdef class Port:
    """Carries messages, which are shared and never copied. It is emptied after each step."""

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
        if self.outlets is not None and self.host.doing == SENDING:
            self.host.has_output = True
        elif self.wiring is not None:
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

    cdef bind(self, Wiring wiring, Host host, list lanes, list outlets):
        self.wiring, self.host, self.lanes, self.outlets = wiring, host, lanes, outlets
        self.holds = self.has_sent = False

    cdef list bag(self):
        cdef list bag
        if self.lanes is None:
            if self.host is None and self.wiring is not None and self.wiring.is_stepping():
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
        cdef bint between_steps = not self.wiring.is_stepping()
        cdef Host host = self.host
        if self.outlets is None:
            if self.holds and between_steps:
                return 0
            raise not_offered(
                f"adding a value to {self._path} in a simulation",
                "send it from an atomic model's lambdaf(), or use Coordinator.inject()",
            )
        if host.doing == MOVING and not self.has_sent:
            host.has_output = True  # it is dropped at the end of the transition
        elif host.doing == STARTING or between_steps:
            host.keep_for_next_step()
        else:
            raise not_offered(
                f"adding a value to {self._path} outside that model's lambdaf()",
                "in xdevs, who gets it depends on the order of the models; add it in lambdaf()",
            )
        return 0


def _blank(kind):
    return Port.__new__(kind)
