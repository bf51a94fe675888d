from devs._ports cimport Port


cdef class Routes:
    cdef list receivers
    cdef list stops
    cdef long long version


cdef Routes flatten(Port source, long long version)
