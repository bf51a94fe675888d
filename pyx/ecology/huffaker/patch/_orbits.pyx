"""The shape of Lotka-Volterra orbits, which has a closed form. Their timing has none.

A *point* is u = ln(x/x*), v = ln(y/Y), and time s counts in units of 1/d'. With food,
Y = a/c; without, Y = d/c. A *place* names the same state by the *level* of its orbit and
a *position* on it. Position grows with time, is 0 at the predator maximum, and is a whole
number on each isocline. The *pace*, ds/d(position), is what the tables integrate.
"""

cimport cython
from libc.math cimport (
    M_PI_4, asinh, atan2, atanh, copysign, cos, cosh, exp, expm1, fabs, floor, hypot, log, log1p,
    sin, sinh, sqrt, tanh,
)

import numpy as np

cdef enum:
    # Newton's method converges on every convex function here, in about five rounds.
    ROUNDS = 60

cdef double CONVERGED = 1e-9  # the step after one this small would be below rounding


cdef inline double excess(double u) noexcept:
    """e^u - 1 - u, accurate near 0 too."""
    return u * u * (0.5 + u * (1 / 6.0 + u / 24)) if fabs(u) < 1e-4 else expm1(u) - u


cdef inline double straighten(double u) noexcept:
    """The p, of the sign of u, with p²/2 = excess(u)."""
    return copysign(sqrt(2 * excess(u)), u)


cdef double bend(double p) noexcept:
    """The inverse of ``straighten``: Lambert's W, in a form that stays accurate near p = 0."""
    cdef double step, height = p * p / 2
    cdef double u = p * (1 + p * (p / 36 - 1 / 6.0))
    if fabs(p) < 1e-4:
        return u
    if fabs(p) > 1.5:
        u = log1p(height + log1p(height)) if p > 0 else -1 - height
    for _ in range(ROUNDS):
        step = (excess(u) - height) / expm1(u)
        u -= step
        if fabs(step) < CONVERGED * fabs(u):
            break
    return u


cdef inline double bend_slope(double u) noexcept:
    """The derivative of ``bend`` where its value is u."""
    return straighten(u) / expm1(u) if fabs(u) > 1e-100 else 1.0


cdef double omega(double total) noexcept:
    """The v with e^v + v = total: the logarithm of Wright's omega."""
    cdef double step, v = log(total) if total > 1 else total
    for _ in range(ROUNDS):
        step = (exp(v) + v - total) / (exp(v) + 1)
        v -= step
        if fabs(step) < CONVERGED:
            break
    return v


cdef class Orbits:
    """A family of orbits, with levels from 0 to ``top_level`` and positions from ``first`` to 1."""

    cdef Place locate(self, Point point) noexcept:
        raise NotImplementedError

    cdef Point point(self, double level, double position) noexcept:
        raise NotImplementedError

    cdef double pace(self, double level, double position, Point point) noexcept:
        raise NotImplementedError

    cdef bint is_reached(self, Point point) noexcept:
        """Whether a patch can come near this point before its mites are gone."""
        return True

    def sample(self, const double[::1] levels not None, const double[::1] positions not None):
        """The pace, and ``is_reached``, at each level (rows) and position (columns)."""
        cdef Py_ssize_t row, column
        cdef Point point
        cdef double[:, ::1] paces = np.empty((len(levels), len(positions)))
        cdef unsigned char[:, ::1] reached = np.empty_like(paces, np.uint8)
        for row in range(len(levels)):
            for column in range(len(positions)):
                point = self.point(levels[row], positions[column])
                paces[row, column] = self.pace(levels[row], positions[column], point)
                reached[row, column] = self.is_reached(point)
        return np.asarray(paces), np.asarray(reached, bool)


@cython.final
@cython.auto_pickle(True)
cdef class FedOrbits(Orbits):
    """With food: u' = ratio (1 - e^v) and v' = e^u - 1, where ratio = a/d'.

    excess(u) + ratio excess(v) is constant, so in p = straighten(u) and
    q = √ratio straighten(v) each orbit is a circle. A unit of position is a quarter
    turn: both grow from -2, the prey fall from -1, both decline from 0 to 1. Large
    orbits turn sharply at the isoclines, so positions crowd there.
    """

    def __init__(self, double ratio, double reach):
        self.first = -2
        self.ratio = ratio
        self.width = sqrt(min(1.0, ratio))
        self.top_level = asinh(sqrt(2 * reach) / self.width)

    cdef Place locate(self, Point point) noexcept:
        cdef double p = straighten(point.u), q = sqrt(self.ratio) * straighten(point.v)
        cdef double level = asinh(hypot(p, q) / self.width)
        cdef double crowding = (level + 1) / 2
        cdef double quarter = 0 if p < 0 else -2 if q < 0 else -1
        cdef double angle = atan2(fabs(q), fabs(p)) if quarter == -1 else atan2(fabs(p), fabs(q))
        cdef double offset = atanh((angle / M_PI_4 - 1) * tanh(crowding)) / crowding
        return Place(level, quarter + min(max((offset + 1) / 2, 0.0), 1.0))

    cdef Point point(self, double level, double position) noexcept:
        cdef double crowding = (level + 1) / 2, radius = self.width * sinh(level)
        cdef double quarter = min(floor(position), 0.0)
        cdef double offset = 2 * (position - quarter) - 1
        cdef double angle = M_PI_4 * (1 + tanh(crowding * offset) / tanh(crowding))
        cdef double p = radius * cos(angle), q = radius * sin(angle)
        if quarter == -2:
            p, q = q, -p
        elif quarter == 0:
            p, q = -q, p
        return Point(bend(p), bend(q / sqrt(self.ratio)))

    cdef double pace(self, double level, double position, Point point) noexcept:
        cdef double crowding = (level + 1) / 2
        cdef double offset = 2 * (position - min(floor(position), 0.0)) - 1
        cdef double turning = 2 * M_PI_4 * crowding / tanh(crowding) / cosh(crowding * offset) ** 2
        return turning * bend_slope(point.u) * bend_slope(point.v) / sqrt(self.ratio)


@cython.final
@cython.auto_pickle(True)
cdef class StarvedOrbits(Orbits):
    """Without food: u' = -ratio (1 + e^v) and v' = e^u - 1, where ratio = d/d'.

    excess(u) + ratio (e^v + v) is constant. The level is ln y at the predator maximum.
    v - |u| is greatest there, and position measures the *depth* of v - |u| below that.
    ``last_u`` and ``last_v`` are the point of one prey and one predator.
    """

    cdef double last_u, last_v
    cdef double stretch

    def __init__(self, double ratio, double reach, double last_u, double last_v):
        self.first = -1
        self.ratio = ratio
        self.width = min(1.0, ratio)
        self.last_u = last_u
        self.last_v = last_v
        self.top_level = max(omega(reach / ratio) - last_v, 1.0)
        deepest = self.top_level + max(log(reach), -last_u) + 1
        self.stretch = asinh(deepest / self.width)

    cdef Place locate(self, Point point) noexcept:
        cdef double peak = omega(exp(point.v) + point.v + excess(point.u) / self.ratio)
        cdef double depth = max(peak - point.v, 0.0) + fabs(point.u)
        cdef double distance = asinh(depth / self.width) / self.stretch
        return Place(max(peak - self.last_v, 0.0), -distance if point.u > 0 else distance)

    cdef Point point(self, double level, double position) noexcept:
        cdef double peak = level + self.last_v, side = 1 if position < 0 else -1
        cdef double depth = self.width * sinh(self.stretch * fabs(position))
        cdef double drop, step, size = depth  # size is |u|, and drop is peak - v
        cdef double room = self.ratio * (depth - exp(peak) * expm1(-depth))
        if side > 0:
            size = min(depth, log1p(room + sqrt(2 * room)))
        for _ in range(ROUNDS):
            drop = depth - size
            step = (excess(side * size) + self.ratio * (exp(peak) * expm1(-drop) - drop)) / (
                self.speed(Point(side * size, peak - drop))
            )
            size -= step
            if fabs(step) < CONVERGED:
                break
        return Point(side * size, peak - depth + size)

    cdef double pace(self, double level, double position, Point point) noexcept:
        cdef double deepening = self.width * self.stretch * cosh(self.stretch * position)
        return deepening / self.speed(point)

    cdef bint is_reached(self, Point point) noexcept:
        return point.u > self.last_u - 1 and point.v > self.last_v - 1

    cdef inline double speed(self, Point point) noexcept:
        """How fast the depth changes."""
        return fabs(expm1(point.u)) + self.ratio * (1 + exp(point.v))
