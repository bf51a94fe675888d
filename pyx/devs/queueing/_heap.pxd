cimport cython
from cpython.object cimport Py_LT, PyObject, PyObject_RichCompareBool
from libc.stdint cimport int64_t

from devs.model._clock cimport NEVER
from devs.model._lists cimport append, pop, size_of


cdef extern from "Python.h":
    PyObject **items_of "PySequence_Fast_ITEMS"(PyObject *items)
    char *bytes_of "PyByteArray_AS_STRING"(bytearray array)


cdef class Entry:
    cdef int64_t key
    cdef object rank
    cdef int64_t order
    # One more than its index in a heap, or 0 if it is in none.
    cdef Py_ssize_t place


cdef inline bint wins_tie(PyObject *one, PyObject *other) except -1:
    if (<Entry>one).rank is not (<Entry>other).rank:
        if PyObject_RichCompareBool((<Entry>one).rank, (<Entry>other).rank, Py_LT):
            return True
        if PyObject_RichCompareBool((<Entry>other).rank, (<Entry>one).rank, Py_LT):
            return False
    return (<Entry>one).order < (<Entry>other).order


cdef inline bint precedes(
    PyObject **items, int64_t *keys, Py_ssize_t one, Py_ssize_t other
) except -1:
    if keys[one] != keys[other]:
        return keys[one] < keys[other]
    return wins_tie(items[one], items[other])


# The list is whole after each swap, since a comparison of ranks may raise.
cdef inline void swap(PyObject **items, int64_t *keys, Py_ssize_t one, Py_ssize_t other) noexcept:
    items[one], items[other] = items[other], items[one]
    keys[one], keys[other] = keys[other], keys[one]
    (<Entry>items[one]).place, (<Entry>items[other]).place = one + 1, other + 1


cdef inline int sift_up(PyObject **items, int64_t *keys, Py_ssize_t at) except -1:
    while at and precedes(items, keys, at, (at - 1) >> 1):
        swap(items, keys, at, (at - 1) >> 1)
        at = (at - 1) >> 1
    return 0


cdef inline int sift_down(
    PyObject **items, int64_t *keys, Py_ssize_t at, Py_ssize_t size
) except -1:
    cdef Py_ssize_t child = 2 * at + 1
    while child < size:
        if child + 1 < size:
            child += precedes(items, keys, child + 1, child)
        if not precedes(items, keys, child, at):
            break
        swap(items, keys, at, child)
        at, child = child, 2 * child + 1
    return 0


@cython.final
cdef class Heap:
    cdef list entries
    # The entries' keys again, side by side, so that sifting reads no entry and seldom misses the
    # cache. A bytearray, since it pickles.
    cdef bytearray memory

    cdef inline int64_t *keys(self) noexcept:
        return <int64_t *>bytes_of(self.memory)

    cdef inline Py_ssize_t size(self) noexcept:
        return size_of(<PyObject *>self.entries)

    cdef inline int64_t first_key(self) noexcept:
        return self.keys()[0] if self.size() else NEVER

    cdef inline int push(self, Entry entry, int64_t key, int64_t order) except -1:
        cdef Py_ssize_t at = self.size()
        if len(self.memory) == at * <Py_ssize_t>sizeof(int64_t):
            self.memory *= 2
        append(<PyObject *>self.entries, <PyObject *>entry)
        entry.key, entry.order, entry.place = key, order, at + 1
        self.keys()[at] = key
        return sift_up(items_of(<PyObject *>self.entries), self.keys(), at)

    cdef inline Entry take(self, Py_ssize_t at):
        """Remove and return the entry at an index. The first is at 0."""
        cdef PyObject **items = items_of(<PyObject *>self.entries)
        cdef int64_t *keys = self.keys()
        swap(items, keys, at, self.size() - 1)
        cdef Entry entry = <Entry>pop(self.entries)
        entry.place = 0
        if at < self.size():
            sift_up(items, keys, at)
            sift_down(items, keys, at, self.size())
        return entry

    cdef inline int remove(self, Entry entry) except -1:
        if entry.place:
            self.take(entry.place - 1)
        return 0

    cdef list in_order(self, int64_t last_key)
