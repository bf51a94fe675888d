"""The base of atomic models written in Cython, which the kernel calls as C functions."""

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.object cimport PyObject
from libc.math cimport INFINITY

from devs.errors import fault
from devs.model import Atomic, Model


cdef class CompiledModel:
    """The fields that ``Model`` needs, which Python models keep in slots."""


cdef class CompiledAtomic(CompiledModel, Model):
    """As ``Atomic``, for a ``cdef class``. Override its methods with ``cpdef``."""

    def __init__(self, name):
        Model.__init__(self, name)
        self.rng = RandomStream(self)
        self.sigma = INFINITY

    @property
    def now(self):
        return self.get_now()

    cdef double get_now(self) noexcept:
        """``now``, without making a Python float."""
        if self._context is not None:
            return self._context.now
        return 0.0 if self._model_removed_at is None else PyFloat_AS_DOUBLE(self._model_removed_at)

    cpdef initialize(self):
        """Runs once when the model starts."""

    cpdef output(self):
        """Send values, just before an internal or confluent transition."""

    cpdef internal(self):
        """The transition when ``sigma`` has passed and no input has come."""

    cpdef external(self, double elapsed):
        """The transition on input. The default ignores the input."""
        if self._context is not None and self._context.receiver == <PyObject *>self:
            if not self._context.confluent:
                self._context.resumed = self.sigma

    cpdef confluent(self):
        """The transition when input comes just as ``sigma`` has passed."""
        self.internal()
        if self._context is not None and self._context.confluent:
            self._context.resumed = self.sigma
        self.external(0.0)

    cpdef double time_advance(self) except? -1:
        """The wait until the next internal transition, asked after each transition."""
        return self.sigma

    cpdef resume(self):
        """In ``external``: keep the pending event at exactly its time."""
        if self._context is None:
            raise fault(self, "resume() is only allowed while a Simulator runs external()")
        cdef double sigma = self._context.resume_at_once(<PyObject *>self)
        if sigma < 0:
            sigma = self._context.remaining(self)
        if sigma == sigma:
            self.sigma = sigma

    cpdef end_run(self):
        """Have ``Simulator.run`` return once this step is complete."""
        Atomic.end_run(self)


Atomic.register(CompiledAtomic)
