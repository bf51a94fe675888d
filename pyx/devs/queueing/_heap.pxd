cimport cython
from cpython.object cimport Py_LT, PyObject, PyObject_RichCompareBool
from libc.stdint cimport int64_t

from devs.model._clock cimport NEVER
from devs.model._lists cimport append, pop, size_of


cdef extern from "Python.h":
    PyObject **items_of "PySequence_Fast_ITEMS"(PyObject *items)


cdef class Entry:
    cdef int64_t key
    cdef object rank
    cdef int64_t order
    # One more than its index in a heap, or 0 if it is in none.
    cdef Py_ssize_t place


cdef inline bint precedes(PyObject *one, PyObject *other) except -1:
    if (<Entry>one).key != (<Entry>other).key:
        return (<Entry>one).key < (<Entry>other).key
    if (<Entry>one).rank is not (<Entry>other).rank:
        if PyObject_RichCompareBool((<Entry>one).rank, (<Entry>other).rank, Py_LT):
            return True
        if PyObject_RichCompareBool((<Entry>other).rank, (<Entry>one).rank, Py_LT):
            return False
    return (<Entry>one).order < (<Entry>other).order


# The list is whole after each swap, since a comparison of ranks may raise.
cdef inline void swap(PyObject **items, Py_ssize_t one, Py_ssize_t other) noexcept:
    items[one], items[other] = items[other], items[one]
    (<Entry>items[one]).place, (<Entry>items[other]).place = one + 1, other + 1


cdef inline int sift_up(PyObject **items, Py_ssize_t at) except -1:
    while at and precedes(items[at], items[(at - 1) >> 1]):
        swap(items, at, (at - 1) >> 1)
        at = (at - 1) >> 1
    return 0


cdef inline int sift_down(PyObject **items, Py_ssize_t at, Py_ssize_t size) except -1:
    cdef Py_ssize_t child = 2 * at + 1
    while child < size:
        if child + 1 < size:
            child += precedes(items[child + 1], items[child])
        if not precedes(items[child], items[at]):
            break
        swap(items, at, child)
        at, child = child, 2 * child + 1
    return 0


@cython.final
cdef class Heap:
    cdef list entries

    cdef inline Py_ssize_t size(self) noexcept:
        return size_of(<PyObject *>self.entries)

    cdef inline int64_t first_key(self) noexcept:
        return (<Entry>self.entries[0]).key if self.size() else NEVER

    cdef inline int push(self, Entry entry, int64_t key, int64_t order) except -1:
        append(<PyObject *>self.entries, <PyObject *>entry)
        entry.key, entry.order, entry.place = key, order, self.size()
        return sift_up(items_of(<PyObject *>self.entries), entry.place - 1)

    cdef inline Entry take(self, Py_ssize_t at):
        """Remove and return the entry at an index. The first is at 0."""
        cdef PyObject **items = items_of(<PyObject *>self.entries)
        swap(items, at, self.size() - 1)
        cdef Entry entry = <Entry>pop(self.entries)
        entry.place = 0
        if at < self.size():
            sift_up(items, at)
            sift_down(items, at, self.size())
        return entry

    cdef inline int remove(self, Entry entry) except -1:
        if entry.place:
            self.take(entry.place - 1)
        return 0

    cdef list in_order(self, int64_t last_key)
