cdef class Context:
    cdef public double now
    cdef readonly object seed
    cdef readonly long long transitions
    cdef readonly bint stepping
    cdef public bint paused

    cdef public object sender
    cdef readonly list outbox

    cdef object receiver
    cdef bint confluent
    cdef double due
    cdef object kept

    cdef readonly long long loop_limit
    cdef double instant
    cdef long long work

    cpdef bint is_looping(self, double time) noexcept
    cpdef void begin_step(self, double time) noexcept
    cpdef void end_step(self, long long transitions, long long deliveries) noexcept
    cpdef void begin_input(self, model, double due) noexcept
    cpdef void keep(self, sigma) noexcept
    cpdef bint end_input(self) except -1
