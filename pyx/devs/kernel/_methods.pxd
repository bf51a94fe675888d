cimport cython


# Which methods a model overrides. The engine does the work of the others itself.
cdef enum:
    OUTPUT = 1
    INTERNAL = 2
    CONFLUENT = 4
    TIME_ADVANCE = 8


@cython.final
cdef class Methods:
    # Each is a function of the model.
    cdef object output
    cdef object internal
    cdef object external
    cdef object confluent
    cdef object time_advance
    # Where the model's ``sigma`` slot lies, or 0 if it must be read by name.
    cdef Py_ssize_t sigma_offset


cdef char overrides_of(model, Methods methods) except -1
cdef Methods methods_of(model, dict known)
