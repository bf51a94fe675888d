# The public Cython interface of devs. See "Models in Cython" in the manual.

from devs.model._context cimport Context
from devs.model._ports cimport InPort, OutPort
from devs.model._stream cimport RandomStream


cdef class CompiledModel:
    cdef object __weakref__
    cdef public Context _context
    cdef public object _model_name
    cdef public object _model_node
    cdef public object _model_rank
    cdef public object _model_removed_at
    cdef public object _parent_model
    cdef public object _ports


cdef class CompiledAtomic(CompiledModel):
    cdef public double sigma
    cdef public RandomStream rng

    cdef double get_now(self) noexcept
    cpdef initialize(self)
    cpdef output(self)
    cpdef internal(self)
    cpdef external(self, double elapsed)
    cpdef confluent(self)
    cpdef double time_advance(self) except? -1
    cpdef resume(self)
    cpdef end_run(self)
