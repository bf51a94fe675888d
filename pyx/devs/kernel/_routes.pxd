cimport cython

from devs.model._ports cimport InPort, Port


@cython.final
cdef class Routes:
    cdef InPort first
    cdef list others
    cdef list stops
    cdef bint transforms


cdef Routes flatten(Port source)
cdef list follow(Port source, value)
