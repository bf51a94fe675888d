# A node is the compiled engine's record of one atomic model. These functions read the model's
# ``sigma``, whether it is written in Python or compiled. Inline code must be in the .pxd.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.object cimport PyObject
from libc.math cimport NAN

from devs.kernel._methods cimport AS_DOUBLE, IN_SLOT, Table
from devs.model._clock cimport Instant
from devs.model._context cimport Context


cdef struct Node:
    # Borrowed from the engine's lists.
    PyObject *model
    Table *table
    Instant last
    Instant next
    char imminent
    char has_input
    char scheduled
    char tied
    char late
    char has_trail


cdef inline void *sigma_field(Node *node) noexcept:
    return <char *>node.model + node.table.sigma_offset


cdef inline PyObject *sigma_slot(Node *node) noexcept:
    """What a Python model's ``sigma`` slot holds, or NULL if it must be read by name."""
    return (<PyObject **>sigma_field(node))[0] if node.table.keeping == IN_SLOT else NULL


cdef inline object sigma_of(Node *node):
    """The ``sigma`` of a Python model."""
    cdef PyObject *sigma = sigma_slot(node)
    return (<object>node.model).sigma if sigma == NULL else <object>sigma


cdef inline double plain_sigma(Node *node) noexcept:
    """``sigma`` if it is just a float, and otherwise NaN."""
    if node.table.keeping == AS_DOUBLE:
        return (<double *>sigma_field(node))[0]
    cdef PyObject *sigma = sigma_slot(node)
    if sigma != NULL and PyFloat_CheckExact(<object>sigma):
        return PyFloat_AS_DOUBLE(<object>sigma)
    return NAN


cdef inline int keep_sigma(Node *node, Context context) except -1:
    """Between the halves of the default confluent transition: note what ``resume`` restores."""
    if node.table.keeping == AS_DOUBLE:
        context.resumed = plain_sigma(node)
    else:
        context.kept = sigma_of(node)
    return 0


cdef inline bint has_resumed(Node *node, Context context) except -1:
    """After an external transition: whether the pending event is kept."""
    if context.resumed == context.resumed and plain_sigma(node) == context.resumed:
        return True
    if node.table.keeping == AS_DOUBLE or (
        context.kept is None and context.resumed != context.resumed
    ):
        return False
    return context.end_input(sigma_of(node))
