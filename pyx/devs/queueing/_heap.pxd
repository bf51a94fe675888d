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


cdef inline void put(
    PyObject **items, int64_t *keys, Py_ssize_t at, PyObject *item, int64_t key
) noexcept:
    items[at], keys[at] = item, key
    (<Entry>item).place = at + 1


# Both sifts move a hole. It is filled even if a comparison of ranks raises.

cdef inline int sift_up(
    PyObject **items, int64_t *keys, Py_ssize_t at, PyObject *item, int64_t key
) except -1:
    """Fill the hole ``at`` with an item, which rises as far as it must."""
    cdef Py_ssize_t parent
    while at:
        parent = (at - 1) >> 1
        if key > keys[parent]:
            break
        if key == keys[parent]:
            put(items, keys, at, item, key)
            if not wins_tie(item, items[parent]):
                return 0
        put(items, keys, at, items[parent], keys[parent])
        at = parent
    put(items, keys, at, item, key)
    return 0


cdef inline int refill(
    PyObject **items, int64_t *keys, Py_ssize_t at, Py_ssize_t size, PyObject *item, int64_t key
) except -1:
    """Sink the hole to a leaf, and fill it from there: one comparison a level, and no branch."""
    cdef Py_ssize_t child = 2 * at + 1
    while child < size:
        if child + 1 < size:
            if keys[child + 1] != keys[child]:
                child += keys[child + 1] < keys[child]
            else:
                put(items, keys, at, item, key)
                child += wins_tie(items[child + 1], items[child])
        put(items, keys, at, items[child], keys[child])
        at, child = child, 2 * child + 1
    return sift_up(items, keys, at, item, key)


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
        entry.key, entry.order = key, order
        return sift_up(items_of(<PyObject *>self.entries), self.keys(), at, <PyObject *>entry, key)

    cdef inline Entry take(self, Py_ssize_t at):
        """Remove and return the entry at an index. The first is at 0."""
        cdef PyObject **items = items_of(<PyObject *>self.entries)
        cdef Py_ssize_t last = self.size() - 1
        cdef PyObject *moved = items[last]
        items[last] = items[at]
        cdef Entry entry = <Entry>pop(self.entries)
        entry.place = 0
        if at < last:
            refill(items, self.keys(), at, last, moved, self.keys()[last])
        return entry

    cdef inline Entry take_among_equals(self, Py_ssize_t at):
        """As ``take``, where all entries tie: the last takes its place, as in a plain list."""
        cdef PyObject **items = items_of(<PyObject *>self.entries)
        cdef Py_ssize_t last = self.size() - 1
        items[at], items[last] = items[last], items[at]
        (<Entry>items[at]).place = at + 1
        return self.take(last)

    cdef inline int remove(self, Entry entry) except -1:
        if entry.place:
            self.take(entry.place - 1)
        return 0

    cdef list in_order(self, int64_t last_key)
