"""A priority queue of pending landings, ordered by day, with ties in order of insertion."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc


cdef inline bint precedes(const Landing *one, const Landing *other) noexcept:
    # Without branches: which child is first cannot be predicted.
    return (one.day < other.day) | ((one.day == other.day) & (one.serial < other.serial))


@cython.final
cdef class Agenda:
    """Adding a landing and dropping the first each take O(log n)."""

    def __init__(self, landings=()):
        for day, cell, mite in landings:
            self.add(day, cell, mite)

    def __dealloc__(self):
        PyMem_Free(self.heap)

    def __reduce__(self):
        ordered = sorted([(x.day, x.serial, x.cell, x.mite) for x in self.heap[:self.size]])
        return Agenda, ([(day, cell, mite) for day, _, cell, mite in ordered],)

    cdef int add(self, double day, int cell, int mite) except -1:
        cdef Landing *larger
        if self.size == self.room:
            larger = <Landing *>PyMem_Realloc(self.heap, (2 * self.room + 64) * sizeof(Landing))
            if larger == NULL:
                raise MemoryError
            self.heap, self.room = larger, 2 * self.room + 64
        self.serial += 1
        self.size += 1
        self.rise(self.size - 1, Landing(day, self.serial, cell, mite))
        return 0

    cdef void drop_first(self) noexcept:
        """Bottom-up deletion: move the hole down to a leaf, then sift the last landing up from it.

        The last landing nearly always belongs near the bottom.
        """
        cdef Py_ssize_t hole = 0, child, first
        self.size -= 1
        while 4 * hole + 1 < self.size:
            first = 4 * hole + 1
            for child in range(first + 1, min(first + 4, self.size)):
                first += (child - first) * precedes(&self.heap[child], &self.heap[first])
            self.heap[hole] = self.heap[first]
            hole = first
        self.rise(hole, self.heap[self.size])

    cdef void rise(self, Py_ssize_t hole, Landing landing) noexcept:
        while hole and precedes(&landing, &self.heap[(hole - 1) // 4]):
            self.heap[hole] = self.heap[(hole - 1) // 4]
            hole = (hole - 1) // 4
        self.heap[hole] = landing
