cimport cython

from devs.model._context cimport Context


cdef class Port:
    cdef readonly object owner
    cdef readonly str name
    cdef readonly object type
    cdef readonly tuple _classes
    cdef readonly tuple _accepted
    # ``_targets`` maps each coupled target to its transform. ``sources`` is None, a single
    # port, or a dict whose keys are the ports.
    cdef readonly dict _targets
    cdef object sources
    cdef public list _records
    cdef public Context _context
    # The compiled engine's flattened routes from here, and whether any pass through here.
    cdef object routes
    cdef bint on_route

    cpdef int _check(self, value) except -1
    cpdef int _pass(self, value) except -1
    cpdef list _sources(self)
    cpdef _forget_routes(self)


@cython.final
cdef class InPort(Port):
    cdef public list values
    # For the compiled engine: the owner's node (-1 on a coupled model).
    cdef int _node
    # 0 until values arrive in a step; then higher than that of each port filled before it.
    cdef public int _arrival


@cython.final
cdef class OutPort(Port):
    cpdef send(self, value)
