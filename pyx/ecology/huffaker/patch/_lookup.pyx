"""Interpolation in the tables of orbit times: from position to time, and back."""

cimport cython
from libc.math cimport exp, fabs, floor, log, sqrt

from ecology.huffaker.patch._orbits cimport Orbits, Place, Point

from time import perf_counter

import numpy as np

from ecology.errors import EcologyError

cdef enum:
    TERMS = 6


@cython.final
cdef class Times:
    """The scaled time from the predator maximum to each place of a family of orbits.

    Rows are evenly spaced levels; cells, evenly spaced positions. ``compute_row(row)`` gives
    each cell a polynomial of degree five, highest power first, in the fraction of the cell
    that has been crossed. A row is computed when first needed: most runs need few.
    """

    def __cinit__(self, Orbits orbits not None, Py_ssize_t rows, Py_ssize_t cells, compute_row):
        if rows < 4 or cells < 1:
            raise ValueError("a table needs four rows and a cell")
        self.orbits = orbits
        self.compute_row = compute_row
        self.polynomials = np.empty((rows, cells, TERMS))
        self.is_ready = np.zeros(rows, np.uint8)

    @property
    def shape(self):
        """The rows, and the cells in each."""
        return self.polynomials.shape[0], self.polynomials.shape[1]

    def __reduce__(self):
        return Times, (self.orbits, *self.shape, self.compute_row)

    cdef int prepare(self, Py_ssize_t row) except -1:
        cdef const double[:, :] computed
        if not self.is_ready[row]:
            started = perf_counter()
            computed = self.compute_row(row)
            self.polynomials[row, :, :] = computed
            self.is_ready[row] = True
            self.seconds += perf_counter() - started
        return 0


@cython.final
cdef class Table:
    """``Times``, with the units that turn scaled values into mites, days and oranges."""

    def __cinit__(
        self,
        Times times not None,
        double prey_unit,
        double predator_unit,
        double day_unit,
        double food_unit,
    ):
        self.times = times
        self.prey_unit = prey_unit
        self.predator_unit = predator_unit
        self.day_unit = day_unit
        self.food_unit = food_unit

    @property
    def seconds(self):
        """The time that computing its rows has taken so far."""
        return self.times.seconds

    def __reduce__(self):
        units = self.prey_unit, self.predator_unit, self.day_unit, self.food_unit
        return Table, (self.times, *units)


@cython.final
@cython.no_gc
cdef class Orbit:
    """The orbit through one state. Its methods work with positions on the orbit, where
    ``start`` is that state and 0 is the predator maximum."""

    def __cinit__(self, Table table not None, double prey, double predators):
        cdef Point point = Point(log(prey / table.prey_unit), log(predators / table.predator_unit))
        cdef Orbits orbits = table.times.orbits
        cdef Place place = orbits.locate(point)
        cdef Py_ssize_t row, rows = table.times.polynomials.shape[0]
        cdef double t
        if not (0 <= place.level <= orbits.top_level and orbits.first <= place.position <= 1):
            raise EcologyError(
                f"a patch with {prey:.4g} prey and {predators:.4g} predators is beyond the range "
                "of the tables; lower grid.food or the introductions, or raise patch.food_use"
            )
        self.table = table
        self.orbits = orbits
        self.prey = prey
        self.predators = predators
        self.level = place.level
        self.start = place.position
        self.start_v = point.v
        # Lagrange's cubic through the four nearest rows.
        t = place.level / orbits.top_level * (rows - 1)
        self.row = min(max(<Py_ssize_t>t - 1, 0), rows - 4)
        for row in range(self.row, self.row + 4):
            table.times.prepare(row)
        t -= self.row
        self.weights[0] = -(t - 1) * (t - 2) * (t - 3) / 6
        self.weights[1] = t * (t - 2) * (t - 3) / 2
        self.weights[2] = -t * (t - 1) * (t - 3) / 2
        self.weights[3] = t * (t - 1) * (t - 2) / 6
        self.start_time = self.time(self.start)

    def __reduce__(self):
        return Orbit, (self.table, self.prey, self.predators)

    cpdef double days(self, double position) noexcept:
        """The days from the start to a position."""
        return max(self.measure(TIME, position), 0.0) * self.table.day_unit

    def eaten(self, double position):
        """The food that the prey eat on the way to a position: u (Δ ln y + d' Δt)/c'."""
        return self.visit(position).eaten

    def populations(self, double position):
        """The prey and the predators at a position."""
        cdef Visit visit = self.visit(position)
        return visit.prey, visit.predators

    cdef Visit visit(self, double position) noexcept:
        cdef Point point = self.orbits.point(self.level, position)
        cdef double eaten = self.time(position) - self.start_time + point.v - self.start_v
        return Visit(
            exp(point.u) * self.table.prey_unit,
            exp(point.v) * self.table.predator_unit,
            max(eaten, 0.0) * self.table.food_unit,
        )

    # Each search gives the position where something happens, or ``end`` if not by then.

    cpdef double after_days(self, double days, double end) noexcept:
        return self.search(TIME, days / self.table.day_unit, end)

    cpdef double after_eating(self, double food, double end) noexcept:
        return self.search(EATEN, food / self.table.food_unit, end)

    cpdef double prey_down_to(self, double prey, double end) noexcept:
        return self.search(PREY_FALL, log(self.table.prey_unit / prey), end)

    cpdef double predators_down_to(self, double predators, double end) noexcept:
        return self.search(PREDATOR_FALL, log(self.table.predator_unit / predators), end)

    cdef double time(self, double position) noexcept:
        cdef Times times = self.table.times
        cdef Py_ssize_t row, power, cells = times.polynomials.shape[1]
        cdef int first = self.orbits.first
        cdef double across = (position - first) / (1 - first) * cells
        cdef Py_ssize_t cell = <Py_ssize_t>min(floor(across), cells - 1.0) if across > 0 else 0
        cdef double time = 0
        across -= cell
        for power in range(TERMS):
            time *= across
            for row in range(4):
                time += self.weights[row] * times.polynomials[self.row + row, cell, power]
        return time

    cdef double measure(self, Measure what, double position) noexcept:
        cdef Point point
        if what == TIME:
            return self.time(position) - self.start_time
        point = self.orbits.point(self.level, position)
        if what == EATEN:
            return self.time(position) - self.start_time + point.v - self.start_v
        return -point.u if what == PREY_FALL else -point.v

    cdef double search(self, Measure what, double target, double high) noexcept:
        """Ridders' method, which at least halves the bracket in each round."""
        cdef double low = self.start, middle, guess = high, previous, at_middle, at_guess
        cdef double at_low = self.measure(what, low) - target
        cdef double at_high = self.measure(what, high) - target
        if at_high <= 0:
            return high
        if at_low >= 0:
            return low
        for _ in range(60):
            middle = (low + high) / 2
            at_middle = self.measure(what, middle) - target
            previous = guess
            guess = middle - (middle - low) * at_middle / sqrt(at_middle ** 2 - at_low * at_high)
            at_guess = self.measure(what, guess) - target
            if at_guess == 0 or fabs(guess - previous) < 1e-14:
                break
            if at_middle < 0:
                low, at_low = middle, at_middle
            else:
                high, at_high = middle, at_middle
            if at_guess < 0:
                low, at_low = guess, at_guess
            else:
                high, at_high = guess, at_guess
        return guess
