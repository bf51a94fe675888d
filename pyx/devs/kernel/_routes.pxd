cimport cython

from devs.kernel._transit cimport Transit
from devs.model._ports cimport Port


@cython.final
cdef class Routes:
    cdef tuple receivers
    cdef list stops
    cdef tuple delayed
    cdef Py_ssize_t origin
    cdef bint transforms
    cdef bint is_plain
    cdef bint is_scattered


cdef Routes flatten(Port source)
cdef list follow(Port source, value, Transit transit)
cdef Py_ssize_t origin_of(Port source) except -2
