"""What the models of one simulation share with its engine."""

cimport cython
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.object cimport PyObject
from libc.math cimport NAN

from devs.errors import fault


@cython.final
cdef class Context(Clock):
    """The clock, the values being sent, and whose method is running.

    ``sender`` is the model whose ``output`` is running. ``outbox`` holds port, value, port,
    value... in the order sent. ``paused`` asks the engine to return after this step, and
    ``ended`` asks the same of the run. ``stepping`` stays true if an exception aborts a step.
    ``changes`` queues structural changes. ``trace`` dispatches events to the tracers, and is
    None if there are none. ``transit`` is the engine's store of the values that wait on couplings
    with a delay, and is None until the first does.
    """

    def __init__(self, seed, long long loop_limit, resolution):
        Clock.__init__(self, resolution)
        self.seed = seed
        self.loop_limit = loop_limit
        self.outbox = []
        self.guarded = -1

    def __reduce__(self):
        counts = self.now, self.instant, self.steps, self.transitions, self.guarded, self.work
        state = counts, self.stepping, self.ended, self.changes
        if self.transit is not None:
            state += (self.transit,)
        return Context, (self.seed, self.loop_limit, self.resolution), state

    def __setstate__(self, state):
        counts, self.stepping, self.ended, self.changes = state[:4]
        self.transit = state[4] if len(state) > 4 else None
        self.now, self.instant, self.steps, self.transitions, self.guarded, self.work = counts

    # The compiled engine uses the inline forms of these, in _context.pxd.

    def begin_step(self, Instant instant):
        """Move the clock, and tell whether this step is part of an endless loop."""
        return self.open_step(instant)

    def end_step(self, long long transitions, long long deliveries):
        self.close_step(transitions, deliveries)

    def allow_sending(self, model):
        """Set the model that may send, or None to forbid sending."""
        self.sender = NULL if model is None else <PyObject *>model

    def reset_guard(self):
        """Reset the endless-loop counter, since outside input starts a new chain of events."""
        self.guarded = -1

    # An external or confluent transition runs between begin_input and end_input. ``resumed`` is
    # the float that ``resume`` puts in ``sigma``. ``kept`` is used instead when a Python
    # model's own ``sigma``, which may be any object, must be preserved.

    def begin_input(self, model, Instant due, bint confluent):
        self.open_input(<PyObject *>model, due, confluent)

    cpdef void keep(self, sigma) noexcept:
        """Note the ``sigma`` that ``resume`` restores in this confluent transition."""
        if self.confluent:
            self.kept = sigma

    cdef double remaining(self, model) except? -1:
        """The ``sigma`` that ``resume`` sets, or NaN if it sets none."""
        if <PyObject *>model != self.receiver:
            raise fault(model, "resume() is only allowed in its own external() or confluent()")
        if not self.confluent:
            self.resumed = self.between(self.instant, self.due)
            self.kept = None
        return self.resumed

    cpdef resume(self, model):
        cdef double sigma = self.remaining(model)
        if not self.confluent:
            model.sigma = sigma
        elif self.kept is not None:
            model.sigma = self.kept

    def ignore_input(self, model):
        """Keep the pending event as ``resume`` does, but leave ``sigma`` alone."""
        if <PyObject *>model == self.receiver and not self.confluent:
            self.kept = model.sigma
            self.resumed = self.kept if isinstance(self.kept, float) else NAN

    cpdef bint end_input(self, sigma) noexcept:
        """Whether the pending event is kept: the model resumed and left ``sigma`` unchanged."""
        self.receiver = NULL
        if self.confluent:
            return False
        if PyFloat_Check(sigma):
            return PyFloat_AS_DOUBLE(sigma) == self.resumed
        return sigma is self.kept and sigma is not None
