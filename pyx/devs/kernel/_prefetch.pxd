# In a large model, each object that an event touches has left the CPU cache, and each points to
# the next. These functions ask for them ahead of time, and all at once. A prefetch never faults,
# so a stale address does no harm.

from cpython.object cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_GET_SIZE

from devs.kernel._methods cimport AS_DOUBLE
from devs.kernel._node cimport Node, sigma_slot
from devs.kernel._schedule cimport PREFETCH
from devs.model._ports cimport InPort


cdef extern from "Python.h":
    """
    /* With a managed dict, one of two words before the object header points to the attributes. */
    static inline void *attributes_of(PyObject *model) {
    #ifndef Py_GIL_DISABLED
        if (Py_TYPE(model)->tp_flags & Py_TPFLAGS_MANAGED_DICT)
            return ((void **)model)[PY_VERSION_HEX < 0x030C0000 && ((void **)model)[-4] ? -4 : -3];
    #endif
        return model;
    }
    #define ITEMS_OF(list) ((void *)((PyListObject *)(list))->ob_item)
    """
    void *attributes_of(PyObject *model)
    void *ITEMS_OF(PyObject *items)


cdef enum:
    # More models than this no longer fit in the CPU cache.
    PREFETCH_ABOVE = 1000


# What a node's output touched last time, on the way to its one receiver.
cdef struct Trail:
    void *source
    void *port
    void *bag
    void *items
    void *node
    void *model
    void *attributes
    void *sigma


cdef inline void leave_trail(Trail *trail, PyObject *source, InPort port, Node *receiver) noexcept:
    trail.source, trail.port = source, <void *>port
    trail.bag, trail.items = <void *>port.values, ITEMS_OF(<PyObject *>port.values)
    trail.node, trail.model = receiver, receiver.model
    trail.attributes, trail.sigma = attributes_of(receiver.model), sigma_slot(receiver)


cdef inline void prefetch_object(void *start) noexcept:
    """Its first 130 bytes, wherever the cache's lines divide them."""
    PREFETCH(start)
    PREFETCH(<char *>start + 64)
    PREFETCH(<char *>start + 128)


cdef inline void prefetch_trail(Trail *trail) noexcept:
    prefetch_object(trail.source)
    prefetch_object(trail.port)
    PREFETCH(trail.bag)
    PREFETCH(<char *>trail.bag + 32)
    PREFETCH(trail.items)
    PREFETCH(trail.node)
    PREFETCH(<char *>trail.node + sizeof(Node) - 1)
    prefetch_object(<char *>trail.model - 32)
    PREFETCH(trail.attributes)
    PREFETCH(trail.sigma)


cdef inline void prefetch_attributes(Node *node) noexcept:
    """Prefetch a Python model's ``sigma`` and attributes. The model should be cached already."""
    if node.table.keeping != AS_DOUBLE:
        PREFETCH(sigma_slot(node))
        PREFETCH(attributes_of(node.model))


cdef inline void prefetch_model(Node *node) noexcept:
    prefetch_object(<char *>node.model - 32)


cdef inline bint are_scattered(Py_ssize_t count, int first, int last) noexcept:
    """Whether nodes lie too far apart for the processor to foresee the next."""
    return last - first > max(PREFETCH_ABOVE // 2, 8 * count)


cdef inline void prefetch_receivers(tuple ports, Node *nodes) noexcept:
    """Each loop asks for what the next one reads."""
    cdef Py_ssize_t place, count = min(PyTuple_GET_SIZE(ports), 64)
    cdef PyObject *port
    for place in range(count):
        PREFETCH(&(<InPort>PyTuple_GET_ITEM(ports, place))._node)
    for place in range(count):
        port = PyTuple_GET_ITEM(ports, place)
        PREFETCH(<void *>(<InPort>port).values)
        PREFETCH(&nodes[(<InPort>port)._node])
    for place in range(count):
        port = PyTuple_GET_ITEM(ports, place)
        PREFETCH(ITEMS_OF(<PyObject *>(<InPort>port).values))
        prefetch_model(&nodes[(<InPort>port)._node])
