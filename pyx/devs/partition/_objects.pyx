"""Two things about objects that Python code cannot find out, or cannot do."""

from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport (
    Py_TPFLAGS_HAVE_GC,
    Py_TPFLAGS_HEAPTYPE,
    Py_TYPE,
    PyObject,
    PyTypeObject,
    visitproc,
)
from cpython.ref cimport Py_INCREF

import sys
from enum import Enum

cdef extern from "Python.h":
    """
    static int same_layout(PyTypeObject *one, PyTypeObject *other) {
        unsigned long flags = Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_MANAGED_DICT;
        return one->tp_basicsize == other->tp_basicsize && one->tp_itemsize == other->tp_itemsize &&
            one->tp_dictoffset == other->tp_dictoffset &&
            one->tp_weaklistoffset == other->tp_weaklistoffset &&
            (one->tp_flags & flags) == (other->tp_flags & flags);
    }
    """
    bint same_layout(PyTypeObject *one, PyTypeObject *other)
    Py_ssize_t Py_REFCNT(PyObject *)
    void Py_SET_TYPE(PyObject *, PyTypeObject *)

cdef enum:
    MAX_DEPTH = 30

# NumPy's classes join these once the program has loaded it.
cdef tuple FIXED = (type, Enum, complex, range)
cdef object ndarray = None


def shared_among(list values):
    """The indexes of the values that can change, or have a part that can, and that is also
    referred to from outside the list. In doubt, a value counts as such."""
    cdef Py_ssize_t i
    cdef int depth = 0
    global FIXED, ndarray
    if ndarray is None and (numpy := sys.modules.get("numpy")) is not None:
        FIXED, ndarray = (*FIXED, numpy.number, numpy.bool_), numpy.ndarray
    return [i for i in range(len(values)) if is_shared(PyList_GET_ITEM(values, i), &depth)]


def has_other_holders(list holder):
    """Whether anything else refers to the first item of the list."""
    return len(holder) and Py_REFCNT(PyList_GET_ITEM(holder, 0)) > 1


cdef int is_shared(PyObject *value, void *depth) noexcept:
    cdef PyTypeObject *kind = Py_TYPE(<object>value)
    if is_scalar(value) or isinstance(<object>value, FIXED):
        return False
    if Py_REFCNT(value) > 1:
        return not is_fixed_tuple(value, 0)
    if kind == <PyTypeObject *>ndarray:
        return (<object>value).base is not None or (<object>value).dtype.hasobject
    if not kind.tp_flags & Py_TPFLAGS_HAVE_GC or (<int *>depth)[0] == MAX_DEPTH:
        return True
    (<int *>depth)[0] += 1
    cdef int found = kind.tp_traverse(value, <visitproc>is_shared, depth)
    (<int *>depth)[0] -= 1
    return found


cdef inline bint is_scalar(PyObject *value) noexcept:
    cdef PyTypeObject *kind = Py_TYPE(<object>value)
    return (
        kind == <PyTypeObject *>float or kind == <PyTypeObject *>int or kind == <PyTypeObject *>str
        or kind == <PyTypeObject *>bool or kind == <PyTypeObject *>bytes or <object>value is None
    )


cdef bint is_fixed_tuple(PyObject *value, int depth) noexcept:
    if not isinstance(<object>value, tuple) or Py_TYPE(<object>value).tp_dictoffset:
        return False
    for item in <tuple>value:
        if not (is_scalar(<PyObject *>item) or isinstance(item, FIXED)):
            if depth == MAX_DEPTH or not is_fixed_tuple(<PyObject *>item, depth + 1):
                return False
    return True


def change_class(value, subclass):
    """As assigning ``__class__``, which a compiled class refuses. The subclass adds no fields."""
    if not isinstance(subclass, type):
        raise TypeError(f"not a class: {subclass!r}")
    cdef PyTypeObject *old = Py_TYPE(value)
    cdef PyTypeObject *new = <PyTypeObject *>subclass
    if old.tp_flags & Py_TPFLAGS_HEAPTYPE:
        object.__dict__["__class__"].__set__(value, subclass)
    elif new.tp_base == old and new.tp_flags & Py_TPFLAGS_HEAPTYPE and same_layout(old, new):
        Py_INCREF(subclass)  # An instance owns a reference to a class that was made at run time.
        Py_SET_TYPE(<PyObject *>value, new)
    else:
        raise TypeError(f"{subclass.__name__} is laid out unlike the class of {value!r}")
