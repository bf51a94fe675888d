cimport cython

from devs.blocks._block cimport Block, Timer
from devs.blocks._holding cimport Line
from devs.compiled cimport InPort, OutPort
from devs.queueing._heap cimport Entry, Heap
from devs.queueing._meter cimport Stage, Visit
from devs.queueing._servers cimport Servers


@cython.final
cdef class Call(Visit):
    # The whole service time, and what a pre-emption has left of it.
    cdef double work, left
    # For a finished job: the station that it is bound for, and the ways chosen on the road there.
    cdef Operation target
    cdef list ways


@cython.final
cdef class Deadline(Entry):
    cdef Call call


@cython.final
cdef class Operation(Servers):
    cdef Block block
    cdef InPort inp, wake_port
    cdef OutPort out, rejected, reneged
    cdef Timer service, patience
    cdef Line discipline
    cdef object resumption
    cdef double room
    cdef Heap deadlines
    cdef list leaving, refused, impatient

    # Blocking. ``routes`` is None unless the block holds up others, or can be held up.
    cdef readonly bint blocks
    cdef readonly object routes
    cdef object door
    cdef dict awaited, to_wake
    # The jobs that have a place here; and those that are admitted, but still on their way.
    cdef list booked, expected

    cdef int output(self) except -1
    cdef int internal(self) except -1
    cdef int external(self) except -1
    cdef int admit(self, job) except -1
    cdef bint is_due(self) noexcept
    cdef int start_services(self) except -1
    cdef int dispatch(self) except -1
    cdef int proceed(self, Operation actor) except -1
    cdef int end_transition(self) except -1
    cdef bint has_room(self) noexcept
    cdef int advance_chain(self) except -1
    cdef int finish(self, Call call, Operation actor) except -1
    cdef int release(self, Call call, Operation actor) except -1
    cdef int open_door(self, Operation actor) except -1
    cdef int touch(self, Operation actor) except -1
    cdef bint is_expected(self, job) except -1
    cdef bint is_stalled(self) noexcept
    cdef int require_no_deadlock(self) except -1
    cdef list jobs(self, Stage stage)
