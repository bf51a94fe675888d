from ecology.huffaker.patch._courses cimport Amounts, Course


cdef class Phases:
    cdef public object patch
    cdef public double prey_stay, predator_stay
    cdef public double growth_rate, prey_threshold, predator_threshold
    cdef readonly double _below_threshold

    cdef Course course_from(self, double day, Amounts state)
    cpdef tuple after_event(self, Course course)
    cdef Course plan(self, double day, Amounts state)
    cdef Course alone(self, double day, Amounts state)
    cdef Course rise(self, double day, Amounts state)
    cdef Course decline(self, double day, Amounts state, double fewest)
