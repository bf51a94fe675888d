"""The base of atomic models written in Cython, which the kernel calls as C functions."""

from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.object cimport PyObject
from libc.math cimport INFINITY

from devs.errors import fault
from devs.model import Atomic, Model


cdef class CompiledModel:
    """The fields that ``Model`` needs, which Python models keep in slots."""


cdef class CompiledAtomic(CompiledModel, Model):
    """CompiledAtomic(name)\n--\n
    The base class of atomic models that are written in Cython.

    It has the methods and attributes of `Atomic`, with the same meanings, and counts as an instance
    of it. Subclass it as a ``cdef class``, and override the methods with ``cpdef``; the kernel then
    calls them as C. A Python class may subclass it too.

    Parameters
    ----------
    name : str
        Any text that is not empty. It must be unique among the children of one coupled model.

    Attributes
    ----------
    sigma : float
        The time advance, as a C ``double``.
    rng : RandomStream
        The model's own random numbers.

    Examples
    --------
    >>> from devs import Atomic, CompiledAtomic
    >>> from devs.blocks import Station
    >>> issubclass(Station, CompiledAtomic), issubclass(CompiledAtomic, Atomic)
    (True, True)
    """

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
        """As `Atomic.initialize`."""

    cpdef output(self):
        """As `Atomic.output`."""

    cpdef internal(self):
        """As `Atomic.internal`."""

    cpdef external(self, double elapsed):
        """As `Atomic.external`.

        Parameters
        ----------
        elapsed : float
            The time since the last transition. Declare it as ``double elapsed``.
        """
        if self._context is not None and self._context.receiver == <PyObject *>self:
            if not self._context.confluent:
                self._context.resumed = self.sigma

    cpdef confluent(self):
        """As `Atomic.confluent`."""
        self.internal()
        if self._context is not None and self._context.confluent:
            self._context.resumed = self.sigma
        self.external(0.0)

    cpdef double time_advance(self) except? -1:
        """As `Atomic.time_advance`. Declare it as ``cpdef double time_advance(self) except? -1``.

        Returns
        -------
        float
            The wait until the next internal transition.
        """
        return self.sigma

    cpdef resume(self):
        """As `Atomic.resume`: keep the pending event at its time, in spite of the input."""
        if self._context is None:
            raise fault(self, "resume() is only allowed while a Simulator runs external()")
        cdef double sigma = self._context.resume_at_once(<PyObject *>self)
        if sigma < 0:
            sigma = self._context.remaining(self)
        if sigma == sigma:
            self.sigma = sigma

    cpdef end_run(self):
        """As `Atomic.end_run`: make ``run`` return once this step is complete."""
        Atomic.end_run(self)


Atomic.register(CompiledAtomic)
