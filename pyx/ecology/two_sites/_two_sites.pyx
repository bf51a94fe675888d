"""The equations of Jones's two sites, shared by every solver, and a fixed-step RK4 integrator.

Populations count from 0 here: predators and prey of site 1, then of site 2. So for
population i, the other species at its site is i ^ 1, and the same species opposite is i ^ 2.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, expm1, log1p, pow

import numpy as np


@cython.final
cdef class Equations:
    """``kind`` is the dispersal type, from 1 to 7. ``better_only`` is class D.

    ``swapped`` gives each species the other's type IV formula, and ``careful`` evaluates
    1 - (1 - k)^y without cancellation.
    """

    cdef double a[4]
    cdef double b[4]
    cdef double k[4]
    cdef int kind
    cdef bint better_only, swapped, careful

    def __init__(self, a, b, k, int kind, bint better_only, bint swapped, bint careful):
        self.a, self.b, self.k = a, b, k
        self.kind, self.better_only = kind, better_only
        self.swapped, self.careful = swapped, careful

    def __reduce__(self):
        flags = self.better_only, self.swapped, self.careful
        return Equations, (self.a, self.b, self.k, self.kind, *flags)

    cdef inline double _share(self, double k, double crowd) noexcept:
        if self.careful and k < 1:
            return -expm1(crowd * log1p(-k))
        return 1 - pow(1 - k, crowd)

    cdef double _outflow(self, int i, double x, double y, double z) noexcept:
        cdef double k = self.k[i]
        cdef bint predator = i % 2 == 0
        # A solver may try a point just below zero, where the powers are not defined.
        x, y, z = max(x, 0.0), max(y, 0.0), max(z, 0.0)
        if k == 0 or self.better_only and not (z > y if predator else z < y):
            return 0
        if self.kind == 1:
            return k * x
        if self.kind == 2:
            return k * max(x - 1, 0.0)
        if self.kind == 3:
            return k * x * ((z if predator else y) / (y + z) if y + z > 0 else 0.5)
        if self.kind == 4:
            return x * (pow(k, y) if predator != self.swapped else self._share(k, y))
        if self.kind == 5:
            return x * self._share(k, x)
        if self.kind == 6:
            return k * x * (z if predator else y)
        return k * x * x

    cdef inline double _growth(self, int i, double x, double y) noexcept:
        return x * (self.a[i] + self.b[i] * y)

    cdef inline double _net_flow(self, int i, const double *x) noexcept:
        cdef int j = i ^ 2
        return (
            self._outflow(i, x[i], x[i ^ 1], x[j ^ 1]) - self._outflow(j, x[j], x[j ^ 1], x[i ^ 1])
        )

    cdef void _rates(self, const double *x, double *rates) noexcept:
        cdef int i
        cdef double flow
        for i in range(2):
            flow = self._net_flow(i, x)
            rates[i] = self._growth(i, x[i], x[i ^ 1]) - flow
            rates[i + 2] = self._growth(i + 2, x[i + 2], x[i ^ 3]) + flow

    def outflow(self, int i, double x, double y, double z):
        """Emigration of population i, of size x, with y of the other species here, z opposite."""
        return self._outflow(i & 3, x, y, z)

    def growth(self, int i, double x, double y):
        """Births less deaths of population i, of size x, with y of the other species here."""
        return self._growth(i & 3, x, y)

    def rates(self, double time, const double[:] state not None):
        """The four derivatives, with SciPy's arguments."""
        cdef double x[4]
        cdef double rates[4]
        if len(state) != 4:
            raise ValueError("the state is four populations")
        for i in range(4):
            x[i] = state[i]
        self._rates(x, rates)
        return rates

    def net_flows(self, const double[:, ::1] states not None):
        """For each state, the net flows of predators and of prey from site 1 to site 2."""
        cdef Py_ssize_t row
        cdef double[:, ::1] flows = np.empty((len(states), 2))
        if states.shape[1] != 4:
            raise ValueError("a state is four populations")
        for row in range(len(states)):
            flows[row, 0] = self._net_flow(0, &states[row, 0])
            flows[row, 1] = self._net_flow(1, &states[row, 0])
        return np.asarray(flows)

    cdef void _step(self, double *x, double step) noexcept:
        cdef double slopes[4][4]
        cdef double trial[4]
        cdef int stage, i
        self._rates(x, slopes[0])
        for stage in range(1, 4):
            for i in range(4):
                trial[i] = x[i] + (step if stage == 3 else step / 2) * slopes[stage - 1][i]
            self._rates(trial, slopes[stage])
        for i in range(4):
            x[i] += step / 6 * (slopes[0][i] + 2 * (slopes[1][i] + slopes[2][i]) + slopes[3][i])

    def runge_kutta(self, start, const double[::1] times not None, long steps, limits):
        """The state at each of ``times``, with ``steps`` classical fourth-order steps between.

        It ends with the first state that is not finite, or that passes one of the ``limits``.
        """
        cdef double x[4]
        cdef double top[4]
        cdef double[:, ::1] states = np.empty((len(times), 4))
        cdef Py_ssize_t row
        cdef long count
        cdef int i
        cdef bint over = False
        x, top = start, limits
        for row in range(len(times)):
            for count in range(steps if row else 0):
                self._step(x, (times[row] - times[row - 1]) / steps)
                if count % 4096 == 0:
                    PyErr_CheckSignals()
            for i in range(4):
                states[row, i] = x[i]
                over |= not -INFINITY < x[i] <= top[i]
            if over:
                return np.asarray(states[:row + 1])
        return np.asarray(states)
