cimport cython

from devs.model._ports cimport Port


@cython.final
cdef class Routes:
    cdef tuple receivers
    cdef list stops
    cdef bint transforms
    cdef bint is_scattered


cdef Routes flatten(Port source)
cdef list follow(Port source, value)
