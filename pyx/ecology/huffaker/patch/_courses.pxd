cimport cython

from ecology.huffaker.patch._lookup cimport Orbit


# A ``State``, for compiled code.
cdef struct Amounts:
    double food
    double prey
    double predators


cdef object as_state(Amounts amounts)
cdef Amounts as_amounts(state) except *


@cython.no_gc
cdef class Course:
    cdef public double day, end_day
    cdef public object kind
    cdef Amounts first, last

    cdef void begin(self, double day, Amounts start, kind) noexcept
    cdef Amounts on(self, double day) except *
    cdef bint has_prey(self, double day, double amount) except -1
    cdef Amounts after(self, double days) except *


@cython.no_gc
cdef class Growth(Course):
    cdef double rate, appetite

    cdef Growth plan(self, double day, Amounts start, double rate, double food_use)


@cython.no_gc
cdef class Starvation(Course):
    cdef double rate

    cdef Starvation plan(self, double day, Amounts start, double rate)


@cython.no_gc
cdef class Hunt(Course):
    cdef Orbit orbit
    cdef double stop, fewest_prey, most_prey

    cdef Hunt plan(
        self, double day, Amounts start, kind, Orbit orbit, double stop, (double, double) prey_range
    )
    cdef Amounts at_position(self, double position) noexcept
