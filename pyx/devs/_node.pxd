# A node is the compiled engine's record of one atomic model. These functions call the
# model, whether it is written in Python or compiled. They are inline, so they stand here.

from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cpython.object cimport PyObject
from libc.math cimport NAN

from devs._clock cimport Instant
from devs._context cimport Context
from devs._methods cimport Methods
from devs.compiled cimport CompiledAtomic


cdef struct Node:
    # Borrowed from the engine's lists. A compiled model has no ``methods``.
    PyObject *model
    PyObject *methods
    Instant last
    Instant next
    char imminent
    char has_input
    char scheduled
    char tied
    char late


cdef extern from "Python.h":
    """
    /* Straight into a Python function, without the general call's checks and copies. */
    static inline PyObject *call(PyObject *function, PyObject *model, PyObject *argument) {
        PyObject *arguments[2] = {model, argument};
        size_t count = argument == NULL ? 1 : 2;
        if (PyFunction_Check(function))
            return ((PyFunctionObject *)function)->vectorcall(function, arguments, count, NULL);
        return PyObject_Vectorcall(function, arguments, count, NULL);
    }
    """
    object call(object function, PyObject *model, PyObject *argument)


cdef inline object call_output(Node *node):
    if node.methods == NULL:
        return (<CompiledAtomic>node.model).output()
    if (<Methods>node.methods).output is None:
        return None
    return call((<Methods>node.methods).output, node.model, NULL)


cdef inline int call_internal(Node *node) except -1:
    if node.methods == NULL:
        (<CompiledAtomic>node.model).internal()
    elif (<Methods>node.methods).internal is not None:
        call((<Methods>node.methods).internal, node.model, NULL)
    return 0


cdef inline int call_external(Node *node, double elapsed) except -1:
    if node.methods == NULL:
        (<CompiledAtomic>node.model).external(elapsed)
    else:
        boxed = <object>elapsed
        call((<Methods>node.methods).external, node.model, <PyObject *>boxed)
    return 0


cdef inline int call_confluent(Node *node, Context context) except -1:
    if node.methods == NULL:
        (<CompiledAtomic>node.model).confluent()
    elif (<Methods>node.methods).confluent is not None:
        call((<Methods>node.methods).confluent, node.model, NULL)
    else:  # Atomic.confluent, without the cost of calling it
        call_internal(node)
        context.kept = sigma_of(node)
        call_external(node, 0.0)
    return 0


cdef inline object sigma_of(Node *node):
    """A Python model's ``sigma``."""
    cdef Py_ssize_t offset = (<Methods>node.methods).sigma_offset
    cdef PyObject *sigma = (<PyObject **>(<char *>node.model + offset))[0] if offset else NULL
    return (<object>node.model).sigma if sigma == NULL else <object>sigma


cdef inline bint has_resumed(Node *node, Context context) except -1:
    """End a transition on input, and tell whether the pending event stays."""
    if node.methods == NULL:
        context.receiver = None
        return not context.confluent and (<CompiledAtomic>node.model).sigma == context.resumed
    if context.kept is None and context.resumed != context.resumed:
        context.receiver = None
        return False
    return context.end_input(sigma_of(node))


cdef inline double call_time_advance(Node *node, list odd) except? -1:
    """The time advance. One that needs checking goes into ``odd``, and NaN comes back."""
    cdef double wait
    if node.methods == NULL:
        wait = (<CompiledAtomic>node.model).time_advance()
        if wait >= 0:
            return wait
        value = wait
    elif (<Methods>node.methods).time_advance is None:
        value = sigma_of(node)
    else:
        value = call((<Methods>node.methods).time_advance, node.model, NULL)
    if PyFloat_CheckExact(value) and PyFloat_AS_DOUBLE(value) >= 0:
        return PyFloat_AS_DOUBLE(value)
    if type(value) is int and 0 <= value < 1000000000:
        return value
    odd.append(value)
    return NAN
