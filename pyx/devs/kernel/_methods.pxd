cimport cython


# Bit flags for the methods that a model overrides. The engine inlines the defaults.
cdef enum:
    OUTPUT = 1
    INTERNAL = 2
    CONFLUENT = 4
    TIME_ADVANCE = 8


@cython.final
cdef class Methods:
    # Each takes the model as its first argument.
    cdef object output
    cdef object internal
    cdef object external
    cdef object confluent
    cdef object time_advance
    # The byte offset of the model's ``sigma`` slot, or 0 if it must be read by name.
    cdef Py_ssize_t sigma_offset


cdef char overrides_of(model, Methods methods) except -1
cdef Methods methods_of(model, dict known)
