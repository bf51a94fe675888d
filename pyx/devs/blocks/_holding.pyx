"""Job containers: ``Line`` orders by a queue discipline, and ``Agenda`` by departure time."""

cimport cython
from cpython.object cimport PyObject

from devs.blocks._draws cimport stream_for
from devs.model._lists cimport append, pop, size_of, take_out

import warnings
from heapq import heappop, heappush
from operator import attrgetter

from devs.blocks._arguments import Rule
from devs.checks import described
from devs.errors import ModelWarning, fault

cdef enum:
    FIFO, LIFO, RANDOM, KEYED

cdef dict DISCIPLINES = {"fifo": FIFO, "lifo": LIFO, "random": RANDOM, "priority": KEYED}


@cython.final
@cython.auto_pickle(True)
cdef class Stay:
    """One job's visit to one block. The job itself may be any value, and is left alone."""


cdef warn_of_text(Block block, key):
    """Letters and codes such as P1 rank as they read. Words and numerals seldom do."""
    is_by_priority = isinstance(block._settings["discipline"], str)
    if is_by_priority and (key.isdigit() or (key.isalpha() and len(key) > 1)):
        warnings.warn(
            f"{block.path}: a priority is the text {key!r}, and text ranks alphabetically: high, "
            "low, medium. Give numbers, or as the discipline a function of the job that gives one",
            ModelWarning,
        )


# Stays that have ended. Using one again is several times as fast as making one.
cdef list spares = []


cdef Stay new_stay(job, double now):
    cdef Stay stay = <Stay>(pop(spares) if size_of(<PyObject *>spares) else Stay.__new__(Stay))
    stay.job, stay.arrived, stay.due, stay.order = job, now, 0, 0
    return stay


cdef object end_stay(Stay stay):
    """Return the job. The stay must be in no line or agenda."""
    job, stay.job = stay.job, None
    if size_of(<PyObject *>spares) < 256:
        append(<PyObject *>spares, <PyObject *>stay)
    return job


@cython.final
@cython.auto_pickle(True)
cdef class Line:
    """Waiting jobs. With a key, ``stays`` is a heap of (key, order of joining, stay);
    otherwise it lists the stays from ``head`` on."""

    def __init__(self, block, discipline):
        self.stays = []
        if callable(discipline):
            self.discipline, self.key = KEYED, Rule.of_function(block, "discipline", discipline)
        elif isinstance(discipline, str) and discipline.lower() in DISCIPLINES:
            self.discipline = DISCIPLINES[discipline.lower()]
            if self.discipline == KEYED:
                self.key = Rule(block, "discipline", attrgetter("priority"))
        else:
            raise fault(
                block,
                "discipline must be 'fifo', 'lifo', 'random', 'priority', or a function of the "
                f"job whose lowest result goes first, not {described(discipline)}",
            )

    cdef object rank(self, Block block, job):
        """What a job that joins is ranked by, or None if the discipline has no key."""
        if self.discipline != KEYED:
            return None
        key = self.key(block, job)
        if key is None or key != key:
            raise fault(block, f"the discipline cannot rank {described(job)} by {key}")
        if not self.joined and isinstance(key, str):
            warn_of_text(block, key)
        self.joined += 1
        return key

    cdef long long turn(self, long long serial) noexcept:
        """What orders the jobs of one rank, lowest first, given the order of their arrival."""
        return -serial if self.discipline == LIFO else 0 if self.discipline == RANDOM else serial

    cdef bint is_random(self) noexcept:
        return self.discipline == RANDOM

    cdef Py_ssize_t pick(self, Block block, Py_ssize_t size) except -1:
        """For the random discipline: the place of the next job among so many."""
        if size == 1:
            return 0
        return stream_for(block, block.rng, "discipline").next_integer(size)

    cdef int put(self, Block block, Stay stay) except -1:
        if self.discipline == KEYED:
            key = self.rank(block, stay.job)
            heappush(self.stays, (key, self.joined, stay))
        else:
            append(<PyObject *>self.stays, <PyObject *>stay)
        self.size += 1
        return 0

    cdef Stay take(self, Block block):
        cdef Py_ssize_t place
        self.size -= 1
        if self.discipline == KEYED:
            return heappop(self.stays)[2]
        if self.discipline == FIFO:
            stay = take_out(self.stays, self.head)
            self.head += 1
            if self.head > self.size + 256:  # compact rarely, for amortised O(1) a job
                del self.stays[:self.head]
                self.head = 0
            return <Stay>stay
        if self.discipline == RANDOM and self.size:
            place = self.pick(block, self.size + 1)
            self.stays[place], self.stays[self.size] = self.stays[self.size], self.stays[place]
        return self.stays.pop()

    cdef list jobs(self):
        """The jobs in the order of service, unless the discipline is random."""
        if self.discipline == KEYED:
            return [(<Stay>entry[2]).job for entry in sorted(self.stays)]
        stays = self.stays[::-1] if self.discipline == LIFO else self.stays[self.head:]
        return [(<Stay>stay).job for stay in stays]


cdef inline bint is_before(Stay one, Stay other) noexcept:
    return one.due < other.due or one.due == other.due and one.order < other.order


@cython.final
@cython.auto_pickle(True)
cdef class Agenda:
    """A binary heap of stays. Those that are due together leave in insertion order.

    ``heapq`` would compare them through Python.
    """

    def __init__(self):
        self.heap = []

    cdef int put(self, Stay stay, Instant due) except -1:
        cdef Py_ssize_t place = self.size(), parent
        self.booked += 1
        stay.due, stay.order = due, self.booked
        append(<PyObject *>self.heap, <PyObject *>stay)
        while place:
            parent = (place - 1) // 2
            if not is_before(stay, <Stay>self.heap[parent]):
                break
            self.heap[place], self.heap[parent] = self.heap[parent], stay
            place = parent
        return 0

    cdef Stay take(self):
        cdef Stay first, last = <Stay>pop(self.heap)
        cdef Py_ssize_t place = 0, child = 1, size = self.size()
        if not size:
            return last
        first = <Stay>self.heap[0]
        while child < size:
            if child + 1 < size and is_before(<Stay>self.heap[child + 1], <Stay>self.heap[child]):
                child += 1
            if not is_before(<Stay>self.heap[child], last):
                break
            self.heap[place] = self.heap[child]
            place, child = child, 2 * child + 1
        self.heap[place] = last
        return first

    cdef list jobs(self, Instant until):
        """The jobs due by ``until``, in order. The search skips the later subtrees of the heap."""
        cdef list found = [], places = [0]
        cdef Py_ssize_t place
        cdef Stay stay
        while places:
            place = places.pop()
            if place < len(self.heap) and (<Stay>self.heap[place]).due <= until:
                stay = self.heap[place]
                found.append((stay.due, stay.order, stay.job))
                places += (2 * place + 1, 2 * place + 2)
        return [entry[2] for entry in sorted(found)]
