"""The native atomic model that runs one written for PythonPDEVS among native ones.

Each message is sent as a native value. An empty list is sent as a ``Bag``, and only to other
adapters, since native models would not understand it.

A mutable message is copied as it is sent, which keeps the sender's next transition from
altering it. A receiver copies it again, since a native sender makes no copy.
"""

cimport cython
from cpython.list cimport PyList_GET_ITEM, PyList_GET_SIZE

from devs.compat.pypdevs._copies cimport all_fixed, pickled, self_copied
from devs.compat.pypdevs._nodes cimport has_model_transition, plain_wait
from devs.compiled cimport CompiledAtomic, InPort, OutPort

from devs.compat.pypdevs import _checks
from devs.compat.pypdevs._checks import Copying
from devs.kernel.extension import after_step

cdef int CUSTOM = Copying.CUSTOM, SHARED = Copying.NONE


@cython.final
cdef class Bag:
    """Messages that stay together on each route. With none, it still causes a transition."""

    cdef readonly list messages

    def __cinit__(self, list messages not None):
        self.messages = messages


@cython.auto_pickle(True)
cdef class RunCore:
    """What the adapters of one model share. ``time`` and ``age`` are the last step's."""

    cdef public bint classic
    cdef public bint dynamic
    cdef public int copying
    cdef public list moved
    cdef readonly double time
    cdef readonly long long age
    cdef long long step
    cdef long long awaited  # the last step after which ``end_step`` is to run
    # Unused. Checkpoints hold a checksum of the fields, and would not open without them.
    cdef bint embedded, tracing, selects, listens

    cpdef list copied(self, list bag):
        """A private copy of some messages, by the chosen method."""
        return self_copied(bag) if self.copying == CUSTOM else pickled(bag)


@cython.final
@cython.auto_pickle(True)
cdef class Adapter(CompiledAtomic):
    """The native twin of an atomic model. ``ends`` maps the model's ports to native ones."""

    cdef readonly object model
    cdef readonly RunCore run
    cdef readonly dict ends
    cdef readonly object label
    cdef public object tie
    cdef readonly object given  # the ``elapsed`` that the model was last given
    cdef list inlets  # flat pairs: the model's input port, then its native port
    cdef double last, next
    cdef long long last_age, next_age
    cdef list _acting_place, uncopied  # unused, as in ``RunCore``

    def __init__(self, name, model, RunCore run not None):
        super().__init__(name)
        self.model = model
        self.run = run
        self.label = model.getModelName()
        self.ends = {}
        self.inlets = []

    @property
    def time_last(self):
        time = self.last, self.last_age
        return time if self.tie.assigned is None else self.tie.assigned.get(time, time)

    @property
    def time_next(self):
        return self.next, self.next_age

    def assign(self, attribute, time):
        """Show ``time`` as ``time_last`` until the model's next transition has ended."""
        if attribute == "time_next":
            raise _checks.not_rescheduled(self.model)
        self.tie.assigned = {(self.last, self.last_age): time}

    @property
    def _stands_for(self):
        return self.model

    def traced_state(self):
        return {"state": self.model.state}

    def ports_changed(self):
        self.inlets = [
            end for pair in self.ends.items() if type(pair[1]) is InPort for end in pair
        ]

    cpdef initialize(self):
        cdef double now = self._context.now
        cdef double elapsed = self.run.starting(self)
        self.last = now - elapsed
        self.last_age = 1
        cdef double wait = self.advance()
        self.sigma = wait - elapsed
        if self.sigma < 0:
            raise _checks.overdue(self.model, wait, elapsed)
        self.plan(now + self.sigma)

    cpdef output(self):
        self.next = self._context.now  # a native simulator's resolution may have rounded it
        outputs = self.model.outputFnc()
        if type(outputs) is not dict:
            outputs = _checks.as_outputs(self.model, outputs)
        if not <dict>outputs:
            return
        for key, bag in (<dict>outputs).items():
            port = self.ends.get(key)
            if type(port) is not OutPort:
                _checks.require_output(self.model, key)
                continue
            if self.run.classic:
                bag = [bag]
            elif type(bag) is not list:
                bag = _checks.as_bag(key, bag, bool((<OutPort>port)._targets))
            self.send(<OutPort>port, <list>bag)

    cpdef internal(self):
        self.model.elapsed = self.given = None
        self.settle(self.model.intTransition())

    cpdef external(self, double elapsed):
        self.model.elapsed = self.given = <object>(self._context.now - self.last)
        self.settle(self.model.extTransition(self.inputs()))

    cpdef confluent(self):
        self.model.elapsed = self.given = 0.0
        self.settle(self.model.confTransition(self.inputs()))

    cdef inline int settle(self, state) except -1:
        self.model.state = state
        self.sigma = self.advance()
        if self.run.step != self._context.steps:
            self.count_step()
        self.last, self.last_age = self.run.time, self.run.age
        self.plan(self.last + self.sigma)
        if self.run.dynamic and has_model_transition(self.model):
            self.run.moved.append(self)
            self.await_end()
        return 0

    cdef inline int count_step(self) except -1:
        self.run.step = self._context.steps
        self.run.age = self.run.age + 1 if self.run.time == self._context.now else 1
        self.run.time = self._context.now
        return 0

    cdef int await_end(self) except -1:
        """Have the run's ``end_step`` called once all the transitions are made."""
        if self.run.awaited != self.run.step:
            self.run.awaited = self.run.step
            after_step(self, self.run.end_step)
        return 0

    cdef inline void plan(self, double time) noexcept:
        self.next = time
        self.next_age = self.run.age + 1 if time == self.run.time else 1

    cdef inline double advance(self) except -1:
        value = self.model.timeAdvance()
        cdef double wait = plain_wait(value)
        return wait if wait >= 0 else _checks.as_advance(self.model, value, self._context.now)

    cdef inline int send(self, OutPort port, list bag) except -1:
        if self.run.copying != SHARED and not all_fixed(bag) and port._targets:
            bag = self.copied_if_possible(bag)
        for message in bag:
            port.send(message)
        if not bag:
            self.run.send_empty(port)
        return 0

    cdef list copied_if_possible(self, list bag):
        try:
            return self.run.copied(bag)
        except Exception:  # it matters only to a receiver, which tries again and reports it
            return bag

    cdef dict inputs(self):
        """The bags, with the ports in the order in which they were first sent to."""
        cdef dict inputs = {}
        cdef list bag
        cdef Py_ssize_t place
        cdef int arrival, last = 0
        cdef bint is_in_order = True
        for place in range(0, PyList_GET_SIZE(self.inlets), 2):
            bag = (<InPort>PyList_GET_ITEM(self.inlets, place + 1)).values
            if bag:
                arrival = (<InPort>PyList_GET_ITEM(self.inlets, place + 1))._arrival
                is_in_order &= arrival > last
                last = arrival
                key = <object>PyList_GET_ITEM(self.inlets, place)
                if not all_fixed(bag):
                    bag = self.private(key, bag)
                inputs[key] = bag[len(bag) - 1] if self.run.classic else bag
        if not is_in_order:
            inputs = by_arrival(inputs, self.ends)
        return inputs

    cdef list private(self, key, list values):
        """The messages in a port's values, copied unless they are to be shared."""
        cdef list bag = unpacked(values)
        if self.run.copying == SHARED or all_fixed(bag):
            return bag
        try:
            return self.run.copied(bag)
        except Exception as error:
            raise _checks.uncopyable(key, error) from error


cdef dict by_arrival(dict inputs, dict ends):
    keys = {(<InPort>ends[key])._arrival: key for key in inputs}
    return {keys[arrival]: inputs[keys[arrival]] for arrival in sorted(keys)}


cdef list unpacked(list values):
    """The messages in some native values."""
    cdef list messages = []
    for value in values:
        if type(value) is Bag:
            messages += (<Bag>value).messages
        else:
            messages.append(value)
    return messages
