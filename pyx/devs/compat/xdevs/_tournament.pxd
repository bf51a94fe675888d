# A tournament tree over a fixed number of keys. Unlike a heap, it finds the places whose keys
# are low enough in the order of the places, which is the order in which xdevs visits children.
# Each operation takes O(log n).

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY

from devs.kernel._schedule cimport PREFETCH


cdef extern from "math.h":
    bint differ "islessgreater"(double first, double second)


cdef struct Match:
    double key
    Py_ssize_t winner  # the one place with that key, or -1 if there may be several


cdef struct Tournament:
    Match *matches  # number 1 is the final; number i is played between 2i and 2i + 1
    Py_ssize_t leaves  # a power of two, and the index of the first place
    Py_ssize_t size


cdef inline int allocate(Tournament *tree, Py_ssize_t size) except -1:
    """Make ``size`` places, each with an infinite key."""
    cdef Py_ssize_t index, leaves = 1
    while leaves < size:
        leaves *= 2
    cdef Match *matches = <Match *>PyMem_Malloc(2 * leaves * sizeof(Match))
    if matches == NULL:
        raise MemoryError
    for index in range(2 * leaves):
        matches[index].key, matches[index].winner = INFINITY, -1
    release(tree)
    tree.matches, tree.leaves, tree.size = matches, leaves, size
    return 0


cdef inline void release(Tournament *tree) noexcept:
    PyMem_Free(tree.matches)


cdef inline void put(Tournament *tree, Py_ssize_t place, double key) noexcept:
    cdef Match *matches = tree.matches
    cdef size_t index = tree.leaves + place
    cdef double rival
    if matches[index].key == key:
        return
    matches[index].key, matches[index].winner = key, place
    while index > 1:
        rival = matches[index ^ 1].key
        if differ(key, rival):  # who wins cannot be predicted, so that takes no branch
            place ^= (place ^ matches[index ^ 1].winner) & -<Py_ssize_t>(key > rival)
            key = min(key, rival)
        else:
            place = -1
            if matches[index >> 1].winner < 0 and matches[index >> 1].key == key:
                return
        index >>= 1
        matches[index].key, matches[index].winner = key, place


cdef inline Py_ssize_t runner_up(Tournament *tree) noexcept:
    """The place that comes after a lone winner, or -1 in a tie. Its matches are prefetched."""
    cdef Match *matches = tree.matches
    cdef size_t best, index = tree.leaves + matches[1].winner
    cdef double key = INFINITY
    best = index ^ 1
    while index > 1:
        best ^= (best ^ index ^ 1) & -<Py_ssize_t>(key > matches[index ^ 1].key)
        key = min(key, matches[index ^ 1].key)
        index >>= 1
    index = tree.leaves + matches[best].winner
    while index > 256:
        PREFETCH(&matches[index])
        index >>= 1
    return matches[best].winner


cdef inline Py_ssize_t first(Tournament *tree, double limit) noexcept:
    """The first place whose key is at most ``limit``, or else ``size``."""
    if tree.matches[1].key > limit:
        return tree.size
    if tree.matches[1].key == limit and tree.matches[1].winner >= 0:
        return tree.matches[1].winner
    return descend(tree, 1, limit)


cdef inline Py_ssize_t following(Tournament *tree, Py_ssize_t place, double limit) noexcept:
    """As ``first``, among the places after this one."""
    cdef Match *matches = tree.matches
    cdef size_t index = tree.leaves + place + 1
    if matches[1].key > limit or place + 1 >= tree.size:
        return tree.size
    if matches[1].key == limit and matches[1].winner >= 0:
        return matches[1].winner if matches[1].winner > place else tree.size
    while matches[index].key > limit:
        while index & 1:
            index >>= 1
        if not index:
            return tree.size
        index += 1
    return descend(tree, index, limit)


cdef inline Py_ssize_t descend(Tournament *tree, Py_ssize_t index, double limit) noexcept:
    while index < tree.leaves:
        index = 2 * index + (tree.matches[2 * index].key > limit)
    return index - tree.leaves
