from devs.kernel._node cimport Node
from devs.kernel._prefetch cimport Trail
from devs.kernel._schedule cimport Items, Schedule
from devs.model._clock cimport Instant
from devs.model._context cimport Context


cdef class Roster:
    cdef Context context
    cdef Node *nodes
    cdef Trail *trails  # one for each node; NULL until one is needed
    cdef int capacity
    # These two lists own what the nodes point to.
    cdef list models
    cdef list methods
    # The method table of each class, and the program of each that ``jit`` has compiled.
    cdef readonly dict usual_methods
    cdef list vacant
    # The initial models get node indexes in depth-first order. Those added later are ``late``.
    cdef bint has_started
    cdef int late
    cdef dict places

    cdef Schedule schedule
    # Nodes with a time advance of zero are sure to be due in the next step, and come in
    # order. They wait here, and skip the schedule.
    cdef Items immediate
    cdef bint has_gaps
    cdef Items active
    # In Classic DEVS, the imminent models that have yet to be selected; otherwise None.
    cdef object ties
    cdef int tied

    cdef void close_gaps(self) noexcept
    cdef int reserve(self, int capacity) except -1
    cdef int occupy(self, model) except -1
    cdef void unschedule(self, int index) noexcept
    cdef list models_of(self, Items items)
    cdef int select(self, Instant time) except -1
    cdef int untie(self, int index) except -1
    cdef int sort_by_tree(self) except -1
