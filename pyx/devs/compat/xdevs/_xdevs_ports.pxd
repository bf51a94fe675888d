from devs.compiled cimport CompiledAtomic


cdef enum Doing:
    NOTHING, STARTING, SENDING, MOVING


cdef class Wiring:
    cdef readonly list adapters
    cdef list passages

    cdef bint is_stepping(self) noexcept


cdef class Host(CompiledAtomic):
    cdef Wiring wiring
    cdef list outputs
    cdef list attached  # (port, lanes, outlets), for rebinding the ports after unpickling
    cdef Doing doing
    cdef bint has_output
    cdef long long output_step  # if not 0, the only step that may send the waiting output

    cdef int send_outputs(self) except -1
    cdef int clear_outputs(self) except -1
    cdef int keep_for_next_step(self) except -1


cdef class Port:
    cdef dict __dict__
    cdef object __weakref__
    cdef public object name
    cdef public object p_type
    cdef public object serve
    cdef public object parent
    cdef list items
    cdef Wiring wiring
    cdef Host host
    cdef list lanes
    cdef list outlets
    cdef bint holds
    cdef bint has_sent

    cdef bind(self, Wiring wiring, Host host, list lanes, list outlets)
    cdef list bag(self)
    cdef int allow_stray(self) except -1
