cdef class Job:
    cdef public long long number
    cdef public double created
    cdef dict __dict__
