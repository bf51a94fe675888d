# A node is the compiled engine's record of one atomic model. These functions call the
# model, whether it is written in Python or compiled. Inline code must be in the .pxd.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.object cimport PyObject
from libc.math cimport NAN

from devs.compiled cimport CompiledAtomic
from devs.kernel._methods cimport CONFLUENT, INTERNAL, TIME_ADVANCE, Call, Methods
from devs.kernel._schedule cimport PREFETCH
from devs.model._clock cimport Instant
from devs.model._context cimport Context


cdef struct Node:
    # Borrowed from the engine's lists. A compiled model has no ``methods``.
    PyObject *model
    PyObject *methods
    Instant last
    Instant next
    char overrides
    char imminent
    char has_input
    char scheduled
    char tied
    char late


cdef extern from "Python.h":
    """
    #define CALL(method, model, elapsed) (method).entry((method).data, model, elapsed)

    /* With a managed dict, one of two words before the object header points to the attributes. */
    static inline void *attributes_of(PyObject *model, int word) {
    #ifndef Py_GIL_DISABLED
        if (Py_TYPE(model)->tp_flags & Py_TPFLAGS_MANAGED_DICT)
            return ((void **)model)[-3 - word];
    #endif
        return model;
    }
    """
    void *attributes_of(PyObject *model, int word)
    object call "CALL"(Call method, PyObject *model, double elapsed)


cdef inline object call_output(Node *node):
    if node.methods == NULL:
        return (<CompiledAtomic>node.model).output()
    return call((<Methods>node.methods).output, node.model, 0)


cdef inline int call_internal(Node *node) except -1:
    if not node.overrides & INTERNAL:
        pass
    elif node.methods == NULL:
        (<CompiledAtomic>node.model).internal()
    else:
        call((<Methods>node.methods).internal, node.model, 0)
    return 0


cdef inline int call_external(Node *node, double elapsed) except -1:
    if node.methods == NULL:
        (<CompiledAtomic>node.model).external(elapsed)
    else:
        call((<Methods>node.methods).external, node.model, elapsed)
    return 0


cdef inline int call_confluent(Node *node, Context context) except -1:
    if not node.overrides & CONFLUENT:
        call_internal(node)
        if node.methods == NULL:
            context.resumed = (<CompiledAtomic>node.model).sigma
        else:
            context.kept = sigma_of(node)
        call_external(node, 0.0)
    elif node.methods == NULL:
        (<CompiledAtomic>node.model).confluent()
    else:
        call((<Methods>node.methods).confluent, node.model, 0)
    return 0


cdef inline PyObject *sigma_slot(Node *node) noexcept:
    """What a Python model's ``sigma`` slot holds, or NULL if it must be read by name."""
    cdef Py_ssize_t offset = (<Methods>node.methods).sigma_offset
    return (<PyObject **>(<char *>node.model + offset))[0] if offset else NULL


cdef inline object sigma_of(Node *node):
    cdef PyObject *sigma = sigma_slot(node)
    return (<object>node.model).sigma if sigma == NULL else <object>sigma


cdef inline void prefetch_model(Node *node) noexcept:
    cdef int offset
    for offset in range(-32, 161, 64):
        PREFETCH(<char *>node.model + offset)


cdef inline void prefetch_attributes(Node *node) noexcept:
    """Prefetch a Python model's ``sigma`` and attributes. The model should be cached already."""
    if node.methods != NULL:
        PREFETCH(sigma_slot(node))
        PREFETCH(attributes_of(node.model, 0))
        PREFETCH(attributes_of(node.model, 1))


cdef inline bint has_resumed(Node *node, Context context) except -1:
    """Finish an external or confluent transition. Return whether the pending event is kept."""
    context.receiver = NULL
    if context.confluent:
        return False
    if node.methods == NULL:
        return (<CompiledAtomic>node.model).sigma == context.resumed
    if context.kept is None and context.resumed != context.resumed:
        return False
    return context.end_input(sigma_of(node))


cdef inline double plain_advance(Node *node) noexcept:
    """The time advance if it is just a float in ``sigma``, and otherwise NaN."""
    cdef PyObject *sigma
    if node.overrides & TIME_ADVANCE:
        return NAN
    if node.methods == NULL:
        return (<CompiledAtomic>node.model).sigma
    sigma = sigma_slot(node)
    if sigma != NULL and PyFloat_CheckExact(<object>sigma):
        return PyFloat_AS_DOUBLE(<object>sigma)
    return NAN


cdef inline object call_time_advance(Node *node):
    if node.methods == NULL:
        return (<CompiledAtomic>node.model).time_advance()
    if node.overrides & TIME_ADVANCE:
        return call((<Methods>node.methods).time_advance, node.model, 0)
    return sigma_of(node)
