from devs.model._context cimport Context
from devs.queueing._heap cimport Entry
from devs.stats._statistics cimport TallyCore, TimeWeightedCore


# The stages of a visit. Those from SERVED on end it.
cdef enum Stage:
    NEW, WAITING, SERVING, BLOCKED, SERVED, RENEGED, REJECTED, PREEMPTED


cdef class Visit(Entry):
    cdef readonly object job
    cdef readonly double arrival, start, end, departure
    cdef Stage stage
    cdef Meter meter, of_class
    # Where servers are shared out: its urgency, and its place among those as urgent.
    cdef object priority
    cdef long long turn
    # Whatever the block or resource keeps with it.
    cdef object owner
    # The job's number and attributes for the log, once they are fixed.
    cdef tuple identity


cdef class Meter:
    cdef readonly object model, name
    cdef readonly long long arrived, departed, abandoned, lost, preempted
    cdef readonly TallyCore wait, time_inside
    cdef readonly TimeWeightedCore queue_length, number_inside, busy, blocked
    cdef readonly dict by_class
    cdef public tuple _shown
    cdef Context context
    cdef double counts_from, most
    cdef Py_ssize_t in_line, in_service, held_up
    cdef object classes
    cdef list logs

    cdef int enter(self, Visit visit, job) except -1
    cdef int move(self, Visit visit, Stage stage) except -1
    cdef void count(self, Visit visit, Stage stage) noexcept
    cdef int observe(self, Visit visit, Stage stage) except -1
    cdef int settle(self) except -1
    cdef int require_own(self, Visit visit) except -1
