cimport cython

from ecology.huffaker.patch._orbits cimport Orbits, Point

cdef enum Measure:
    # Each of these grows along the part of an orbit where it is searched.
    TIME
    EATEN
    PREY_FALL
    PREDATOR_FALL


cdef struct Visit:
    double prey
    double predators
    double eaten


@cython.final
cdef class Times:
    cdef Orbits orbits
    cdef object compute_row
    cdef double seconds
    cdef double[:, :, ::1] polynomials
    cdef unsigned char[::1] is_ready

    cdef int prepare(self, Py_ssize_t row) except -1


@cython.final
cdef class Table:
    cdef Times times
    cdef double prey_unit, predator_unit, day_unit, food_unit


@cython.final
@cython.no_gc
cdef class Orbit:
    cdef readonly double start
    cdef Table table
    cdef Orbits orbits
    cdef double prey, predators
    cdef double level, start_time, start_v
    cdef Py_ssize_t row
    cdef double weights[4]

    cpdef double days(self, double position) noexcept
    cdef Visit visit(self, double position) noexcept
    cpdef double after_days(self, double days, double end) noexcept
    cpdef double after_eating(self, double food, double end) noexcept
    cpdef double prey_down_to(self, double prey, double end) noexcept
    cpdef double predators_down_to(self, double predators, double end) noexcept
    cdef double time(self, double position) noexcept
    cdef double measure(self, Measure what, double position) noexcept
    cdef double search(self, Measure what, double target, double high) noexcept
