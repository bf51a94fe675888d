cdef struct Point:
    double u
    double v


cdef struct Place:
    double level
    double position


cdef class Orbits:
    cdef readonly int first
    cdef readonly double top_level
    cdef double ratio
    # The size of an orbit's sharpest turn, which positions must resolve.
    cdef double width

    cdef Place locate(self, Point point) noexcept
    cdef Point point(self, double level, double position) noexcept
    cdef double pace(self, double level, double position, Point point) noexcept
    cdef bint is_reached(self, Point point) noexcept
