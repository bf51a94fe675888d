cdef class Job:
    cdef public long long number
    cdef public double created
    cdef dict __dict__


cdef Job new_job(long long number, double created)
