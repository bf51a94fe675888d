"""What the models of one simulation share with its engine."""

cimport cython
from libc.math cimport NAN

from devs.errors import fault


@cython.final
cdef class Context:
    """The clock, the values being sent, and whose method is running.

    ``sender`` is the model whose ``output`` is running. ``outbox`` holds port, value,
    port, value... in the order sent. ``paused`` asks the engine to return after this
    step. ``stepping`` stays true if an exception breaks a step off.
    """

    def __cinit__(self, seed, long long loop_limit):
        self.seed = seed
        self.loop_limit = loop_limit
        self.outbox = []
        self.instant = NAN

    # The guard against endless loops counts the transitions and deliveries at one
    # instant. The instant's first step is free, however many models are tied in it.

    cpdef bint is_looping(self, double time) noexcept:
        return time == self.instant and self.work > self.loop_limit

    cpdef void begin_step(self, double time) noexcept:
        self.now = time
        self.stepping = True

    cpdef void end_step(self, long long transitions, long long deliveries) noexcept:
        self.transitions += transitions
        self.work = self.work + transitions + deliveries if self.now == self.instant else 0
        self.instant = self.now
        self.stepping = False

    def reset_guard(self):
        """Count afresh: what follows input from outside is no part of an earlier loop."""
        self.instant = NAN

    # An external or confluent transition runs between begin_input and end_input.

    cpdef void begin_input(self, model, double due) noexcept:
        self.receiver = model
        self.due = due
        self.confluent = due == self.now
        self.kept = None

    cpdef void keep(self, sigma) noexcept:
        """Note the ``sigma`` that ``resume`` restores in this confluent transition."""
        if self.confluent:
            self.kept = sigma

    def resume(self, model):
        if model is not self.receiver:
            raise fault(model, "resume() is only allowed in its own external() or confluent()")
        if not self.confluent:
            self.kept = self.due - self.now
        if self.kept is not None:
            model.sigma = self.kept

    def ignore_input(self, model):
        """Keep the pending event as ``resume`` does, but leave ``sigma`` alone."""
        if model is self.receiver and not self.confluent:
            self.kept = model.sigma

    cpdef bint end_input(self) except -1:
        """Whether the model resumed and left ``sigma`` so: its pending event then stays."""
        model, self.receiver = self.receiver, None
        if self.confluent or self.kept is None:
            return False
        sigma = model.sigma
        return sigma is self.kept or (isinstance(sigma, float) and sigma == self.kept)
