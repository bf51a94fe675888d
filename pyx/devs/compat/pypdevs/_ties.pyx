"""Classic DEVS: which of several due models fires.

The tied nodes are kept sorted by the names on their paths, so those below any one coupled model
are neighbours. A node's ``lineage`` is the twins from the root's down to itself, and its ``rank``
has the name and the number of each.
"""

from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject

from bisect import insort

from devs.compat.pypdevs import _checks
from devs.compat.pypdevs.DEVS import lineage


cdef int tie(list tied, Node node) except -1:
    if node.lineage is None:
        node.lineage = [model._devs_twin for model in lineage(node.model)][::-1]
        node.rank = []
        for twin in node.lineage:
            node.rank += twin.model.getModelName(), twin.number
    node.is_tied = True
    insort(tied, node, key=rank_of)
    return 0


def rank_of(Node node):
    return node.rank


cdef Py_ssize_t chosen(list tied) except -1:
    """Ask ``select`` from the root down, until one atomic model remains. Return its index."""
    cdef Py_ssize_t low = 0, high = len(tied), level = 0, start
    cdef list children, starts
    while high - low > 1:
        holder = <object>ancestor(tied, low, level)
        level += 1
        if not holder.has_select:
            high = end_of_child(tied, low, high, level)
            continue
        children, starts, start = [], [], low
        while start < high:
            children.append((<object>ancestor(tied, start, level)).model)
            starts.append(start)
            start = end_of_child(tied, start, high, level)
        try:
            low = starts[_checks.selected(holder.model, children)]
        except Exception as error:
            _checks.blame_model(error, holder, "select")
            raise
        high = end_of_child(tied, low, high, level)
    return low


cdef inline PyObject *ancestor(list tied, Py_ssize_t place, Py_ssize_t level) noexcept:
    cdef list twins = (<Node>PyList_GET_ITEM(tied, place)).lineage
    return PyList_GET_ITEM(twins, level)


cdef Py_ssize_t end_of_child(list tied, Py_ssize_t low, Py_ssize_t high, Py_ssize_t level) noexcept:
    """Where the nodes end that have the same ancestor on ``level`` as the one at ``low``."""
    cdef PyObject *child = ancestor(tied, low, level)
    cdef Py_ssize_t middle
    if child == PyList_GET_ITEM(tied, low):
        return low + 1
    while high - low > 1:
        middle = (low + high) >> 1
        if ancestor(tied, middle, level) == child:
            low = middle
        else:
            high = middle
    return high
