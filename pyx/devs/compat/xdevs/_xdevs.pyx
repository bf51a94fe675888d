"""The native atomic model that runs one written for xdevs."""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE
from libc.math cimport INFINITY

from devs.compat.xdevs._xdevs_ports cimport (
    MOVING,
    NOTHING,
    SENDING,
    STARTING,
    Doing,
    Host,
    Port,
    Wiring,
)

import warnings

from devs.compat.adapting import hint_at_native_rules, overrides
from devs.compat.errors import not_offered
from devs.compat.xdevs.models import Atomic
from devs.errors import ModelWarning, checked_advance, fault
from devs.kernel.extension import formalism


@cython.final
cdef class Run(Wiring):
    """What the adapters of one model share.

    In xdevs, times are ``int`` until the first step whose time has a float in it. ``whole``
    tells whether that is still so in step number ``step``. ``spoilt`` is None, or the reason
    why the run cannot continue.
    """

    cdef public long long step
    cdef public bint whole
    cdef public object spoilt

    def __cinit__(self):
        self.whole = True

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

    def __reduce__(self):
        return Run, (), (Wiring.__getstate__(self), self.step, self.whole, self.spoilt)

    def __setstate__(self, state):
        wiring, self.step, self.whole, self.spoilt = state
        Wiring.__setstate__(self, wiring)


@cython.final
cdef class Adapter(Host):
    """The native model that runs ``source``, an atomic model in the style of xdevs."""

    cdef readonly object source
    cdef Run run
    cdef bint asks_ta
    cdef double next
    cdef bint next_whole

    def __init__(self, name, source, Run run not None):
        super().__init__(name, run)
        self.source, self.run = source, run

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
        if self is self.run.adapters[0] and formalism(self) == "classic":
            warnings.warn(
                f"{self.path} is written for xdevs, which is Parallel DEVS: the classic formalism "
                "takes ties one by one, and never calls deltcon()",
                ModelWarning,
            )
        if len(self.run.adapters) > 1:
            hint_at_native_rules(self, "xdevs", "equal times always tie, which there they may not")
        if self._context.now % 1:
            self.run.whole = False
        self.keep_for_next_step()
        self.doing = STARTING
        self.source.initialize()
        self.asks_ta = overrides(self.source, "ta", Atomic)
        self.doing = NOTHING

    cpdef output(self):
        if self.run.step != self._context.steps:
            self.run.step = self._context.steps
            self.run.whole &= self.next_whole
        if self.output_step and self.output_step != self._context.steps:
            self.clear_outputs()
        self.begin(SENDING)
        self.source.lambdaf()
        self.doing = NOTHING
        if self.has_output:
            self.send_outputs()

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

    def __reduce__(self):
        own = self.source, self.run, self.asks_ta, self.next, self.next_whole
        return _blank_adapter, (), (Host.__getstate__(self), own)

    def __setstate__(self, state):
        Host.__setstate__(self, state[0])
        self.source, self.run, self.asks_ta, self.next, self.next_whole = state[1]


def _blank_adapter():
    return Adapter.__new__(Adapter)
