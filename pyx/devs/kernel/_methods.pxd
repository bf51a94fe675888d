cimport cython
from cpython.object cimport PyObject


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


@cython.final
cdef class Methods:
    cdef Call output, internal, external, confluent, time_advance
    # The five as Python functions that take the model first, and what else the calls point to.
    cdef tuple functions
    cdef list natives
    # The byte offset of the model's ``sigma`` slot, or 0 if it must be read by name.
    cdef Py_ssize_t sigma_offset


cdef char overrides_of(model, Methods methods) except -1
cdef Methods methods_of(model, dict known)
