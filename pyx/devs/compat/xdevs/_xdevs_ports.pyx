"""The ports of ``devs.compat.xdevs``, and what ties them to native ones.

Under a coordinator, a port has a *holder*. It shows its own values, and then those of the ports
that couplings have linked to it in this step. Nothing is copied.

Under ``native``, a port has a *host*. An input port shows the values of its lanes, which are
native ports. An output port keeps what is added, and its host sends it afterwards.
"""

cimport cython
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE
from cpython.object cimport PyObject

from devs.compat.xdevs._marks cimport release_marks
from devs.compiled cimport CompiledAtomic, InPort, OutPort
from devs.model._context cimport Context
from devs.model._lists cimport append, empty

from types import GenericAlias

from devs.compat.errors import not_offered
from devs.errors import add_note
from devs.model.base import _FIELDS

# Links that lead further than this form a circle. Models nest less than half as deep.
cdef int MAX_LINKS = 25000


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
cdef class Holder:
    """Knows which of a model's ports are filled, so that a step looks at no others.

    It is *marked* from when a port of its own or of any holder below it is filled, until the
    ports are emptied.
    """

    def __cinit__(self):
        self.filled = []

    def __dealloc__(self):
        release_marks(&self.marks)

    def hold(self, Port port not None, bint is_input):
        """Take charge of a port, with any values that it has."""
        port.bind(None, None, None, None)
        port.holder, port.is_input = self, is_input
        if is_used(port):
            note_filled(port)


@cython.trashcan(True)
cdef class Port:
    """Carries messages, which are shared and never copied. It is emptied after each step."""

    def __cinit__(self):
        self.items, self.links = [], []

    def __init__(self, p_type=None, name=None, serve=False):
        self.p_type = p_type
        self.name = name if name else "Port"
        self.serve = serve

    @classmethod
    def __class_getitem__(cls, item):
        return GenericAlias(cls, item)

    def add(self, val):
        if self.p_type is not None and not isinstance(val, self.p_type):
            wanted = getattr(self.p_type, "__name__", self.p_type)
            error = TypeError(f"Value type is {type(val).__name__} ({wanted} expected)")
            add_note(error, f"in {self._path}")
            raise error
        if self.holder is not None:
            note_filled(self)
        elif self.outlets is not None and self.host.doing == SENDING:
            self.host.has_output = True
        elif self.wiring is not None:
            self.allow_stray()
        append(<PyObject *>self.items, <PyObject *>val)

    def extend(self, vals):
        for val in vals:
            self.add(val)

    def add_to_bag(self, Port port not None):
        """Show the values of another port too, if it has any."""
        if self.wiring is not None:
            self.extend(port.values)
        elif port:
            link(self, port)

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
        return not (is_used(self) if self.wiring is None else PyList_GET_SIZE(self.bag()))

    def __bool__(self):
        return is_used(self) if self.wiring is None else PyList_GET_SIZE(self.bag()) > 0

    def clear(self):
        self.items.clear()
        self.links.clear()
        for lane in self.lanes or ():
            (<InPort>lane).values = []

    def __len__(self):
        return PyList_GET_SIZE(self.bag())

    def __repr__(self):
        return f"{self.name}<{getattr(self.p_type, '__name__', self.p_type)}>"

    @property
    def _values(self):
        """The port's own values, which models read although xdevs calls them private."""
        note_filled(self)  # the caller may append
        return self.items

    @property
    def _bag(self):
        return self.links

    @property
    def _path(self):
        return f"port {self!r}" + ("" if self.parent is None else f" of {self.parent.name}")

    def __reduce__(self):
        """A copy is in no simulation, unless its adapter is copied too."""
        state = self.name, self.p_type, self.serve, self.parent, self.items, vars(self)
        return _blank, (type(self),), (*state, *self.links)

    def __setstate__(self, state):
        self.name, self.p_type, self.serve, self.parent, items, attributes, *self.links = state
        self.items = list(items)
        vars(self).update(attributes)

    cdef bind(self, Wiring wiring, Host host, list lanes, list outlets):
        self.wiring, self.host, self.lanes, self.outlets = wiring, host, lanes, outlets
        self.holds = self.has_sent = self.is_noted = False
        self.holder = None

    cdef int gather(self, list bag, int depth) except -1:
        cdef Port source
        if depth > MAX_LINKS:
            raise RecursionError(f"{self._path} is in its own bag")
        for value in self.items:
            append(<PyObject *>bag, <PyObject *>value)
        for source in self.links:
            source.gather(bag, depth + 1)
        return 0

    cdef list bag(self):
        cdef list bag
        cdef Port source
        if PyList_GET_SIZE(self.links):
            source = <Port>PyList_GET_ITEM(self.links, 0)
            if PyList_GET_SIZE(self.links) == 1 and not self.items and not source.links:
                return source.items
            bag = []
            self.gather(bag, 0)
            return bag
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
                f"adding a value to {self._path} under native()",
                "send it from an atomic model's lambdaf(), or use the simulator's inject()",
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
