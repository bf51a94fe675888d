"""A binary heap from which any entry can be removed, in O(log n)."""

cimport cython
from libc.stdint cimport int64_t


@cython.auto_pickle(True)
cdef class Entry:
    """What a heap holds. Entries sort by ``key``, then by ``rank``, then by ``order``."""


@cython.final
@cython.auto_pickle(True)
cdef class Heap:
    def __init__(self):
        self.entries, self.memory = [], bytearray(4 * sizeof(int64_t))

    cdef list in_order(self, int64_t last_key):
        """The entries up to a key, sorted. The search skips the later subtrees."""
        cdef list found = [], places = [0]
        cdef Py_ssize_t at
        cdef Entry entry
        while places:
            at = places.pop()
            if at < self.size() and (<Entry>self.entries[at]).key <= last_key:
                entry = self.entries[at]
                found.append((entry.key, entry.rank, entry.order, at))
                places += (2 * at + 1, 2 * at + 2)
        found.sort()
        return [self.entries[each[3]] for each in found]
