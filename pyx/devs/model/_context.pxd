cimport cython
from cpython.object cimport PyObject
from libc.math cimport NAN, nextafter

from devs.model._clock cimport Clock, Instant, from_bits


@cython.final
cdef class Context(Clock):
    cdef readonly object seed
    cdef readonly long long steps
    cdef readonly long long transitions
    cdef public bint stepping
    cdef public bint paused
    cdef public bint ended
    cdef public object changes
    cdef public object trace
    # Counts the couplings made or undone while it runs, for those who cache a route.
    cdef readonly long long rewirings

    # The sender and the receiver are only compared, so they need no reference count.
    cdef PyObject *sender
    cdef readonly list outbox

    cdef PyObject *receiver
    cdef bint confluent
    cdef Instant due
    cdef double resumed
    cdef object kept

    cdef public long long loop_limit
    cdef Instant guarded
    cdef long long work

    cdef public object transit

    # The guard against endless loops counts the transitions and deliveries at one
    # instant. The instant's first step is not counted, however many models it has.

    cdef inline bint open_step(self, Instant instant) noexcept:
        self.instant = instant
        self.now = self.time_of(instant) if self.has_ticks else from_bits(instant)
        self.stepping = True
        self.steps += 1
        return instant == self.guarded and self.work > self.loop_limit

    cdef inline void close_step(self, long long transitions, long long deliveries) noexcept:
        self.transitions += transitions
        self.work = self.work + transitions + deliveries if self.instant == self.guarded else 0
        self.guarded = self.instant
        self.stepping = False

    cdef inline void open_input(self, PyObject *model, Instant due, bint confluent) noexcept:
        self.receiver = model
        self.due = due
        self.confluent = confluent
        self.resumed = NAN
        if self.kept is not None:
            self.kept = None

    cdef inline double resume_at_once(self, PyObject *model) noexcept:
        """``remaining`` for the usual case, an external transition in float time; otherwise -1."""
        if model != self.receiver or self.confluent or self.has_ticks or self.kept is not None:
            return -1
        self.resumed = from_bits(self.due) - from_bits(self.instant)
        return self.resumed

    cdef inline double wait_until(self, Instant due) noexcept:
        """The ``sigma`` that puts a model's next internal event at ``due``.

        If no float added to now gives exactly ``due``, the event comes slightly early. The
        model must then do nothing but ask again, which reaches ``due`` exactly.
        """
        if due <= self.instant:
            return 0
        if self.has_ticks:
            return self.between(self.instant, due)
        cdef double wait = from_bits(due) - self.now
        while self.now + wait > from_bits(due):
            wait = nextafter(wait, 0)
        return wait

    cpdef void keep(self, sigma) noexcept
    cdef double remaining(self, model) except? -1
    cpdef resume(self, model)
    cpdef bint end_input(self, sigma) noexcept
