cimport cython
from cpython.object cimport PyObject


cdef extern from "structmember.h":
    """
    #define SLOT_OFFSET(slot) (((PyMemberDescrObject *)(slot))->d_member->offset)
    """
    Py_ssize_t SLOT_OFFSET(object slot)


# Bit flags for the methods that a model overrides. The engine inlines the defaults.
cdef enum:
    OUTPUT = 1
    INTERNAL = 2
    CONFLUENT = 4
    TIME_ADVANCE = 8


# Calls one method of a model, and returns a new reference. Only ``external`` gets ``elapsed``.
ctypedef PyObject *(*Entry)(void *data, PyObject *model, double elapsed) noexcept


cdef struct Call:
    Entry entry
    void *data


cdef class Native:
    cdef Call call


# How a model keeps ``sigma``: as a C double, as an object in a slot, or in some way of its own.
cdef enum Keeping:
    AS_DOUBLE, IN_SLOT, BY_NAME


cdef struct Table:
    char overrides
    char keeping
    int sigma_offset
    Call output, internal, external, confluent, time_advance


@cython.final
cdef class Methods:
    cdef Table table
    # For a Python model: the five as functions that take the model first, and their compiled forms.
    cdef tuple functions
    cdef list natives


cdef Methods methods_of(model, dict known)
