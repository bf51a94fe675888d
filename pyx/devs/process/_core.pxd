cimport cython

from devs.process._waits cimport Host, Signal, Timer, Waiter


@cython.final
cdef class Process(Signal):
    cdef readonly long long number
    cdef readonly object _generator, _job
    cdef readonly Waiter _root
    cdef object failure
    # The exceptions still to be thrown into it.
    cdef list errors
    # The requests that it holds, and those that were pre-empted but may yet be renewed.
    cdef list held, cut_off
    cdef Py_ssize_t index
    cdef bint has_run


cdef class Core(Host):
    cdef list processes, emitted
    # A timer that has rung, and that nothing holds. Using it again is faster than making one.
    cdef Timer spare
    cdef long long started, work
    cdef readonly long long _ended
    cdef public bint _wants_jobs
    cdef public dict _inboxes

    cdef int act(self) except -1
    cdef int carry_on(self, Process process) except -1
    cdef int close_cut_offs(self, Process process) except -1
    cdef int finish(self, Process process, result) except -1
    cdef int fail(self, Process process, error) except -1
    cdef int retire(self, Process process) except -1
    cdef bint may_go_on(self, Process process) except -1
    cdef int look_for_deadlock(self) except -1
