from devs._context cimport Context


cdef class Port:
    cdef readonly object owner
    cdef readonly str name
    cdef readonly object type
    cdef readonly tuple _classes
    cdef readonly tuple _accepted
    cdef public dict _targets
    cdef public list _records
    cdef public Context _context
    # The compiled engine's flattened routes from here, or None.
    cdef object routes

    cpdef int _check(self, value) except -1
    cpdef int _pass(self, value) except -1


cdef class InPort(Port):
    cdef public list values
    # For the compiled engine: the owner's node (-1 on a coupled model), and whether
    # values have arrived in this step.
    cdef int node
    cdef bint filled


cdef class OutPort(Port):
    pass
