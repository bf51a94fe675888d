"""Reading a table of times: where on its orbit a patch is, and when."""

cimport cython
from libc.math cimport exp, fabs, floor, log, sqrt

from ecology._orbits cimport Orbits, Place, Point

from ecology.errors import EcologyError

cdef enum Measure:
    # Each of these grows along the part of an orbit where it is searched.
    TIME
    EATEN
    PREY_FALL
    PREDATOR_FALL


@cython.final
cdef class Table:
    """The time from the predator maximum to each place of a family of orbits.

    ``times[row, cell]`` is a polynomial, highest power first, in the fraction of the cell
    that has been crossed. Rows are evenly spaced levels; cells, evenly spaced positions.
    The units turn scaled values into mites, days and oranges.
    """

    cdef Orbits orbits
    cdef const double[:, :, ::1] times
    cdef double prey_unit, predator_unit, day_unit, food_unit

    def __cinit__(
        self,
        Orbits orbits not None,
        const double[:, :, ::1] times not None,
        double prey_unit,
        double predator_unit,
        double day_unit,
        double food_unit,
    ):
        if times.shape[0] < 4 or times.shape[1] < 1:
            raise ValueError("a table needs four rows and a cell")
        self.orbits = orbits
        self.times = times
        self.prey_unit = prey_unit
        self.predator_unit = predator_unit
        self.day_unit = day_unit
        self.food_unit = food_unit


@cython.final
cdef class Orbit:
    """The way on from one state. Its methods speak of positions on the orbit, where
    ``start`` is that state and 0 is the predator maximum."""

    cdef readonly double start
    cdef Table table
    cdef double level, start_time, start_v
    cdef Py_ssize_t row
    cdef double weights[4]

    def __cinit__(self, Table table not None, double prey, double predators):
        cdef Point point = Point(log(prey / table.prey_unit), log(predators / table.predator_unit))
        cdef Place place = table.orbits.locate(point)
        cdef Py_ssize_t rows = table.times.shape[0]
        cdef double t
        if not (
            0 <= place.level <= table.orbits.top_level and table.orbits.first <= place.position <= 1
        ):
            raise EcologyError(
                f"a patch with {prey:.4g} prey and {predators:.4g} predators is beyond the range "
                "of the tables; lower grid.food or the introductions, or raise patch.food_use"
            )
        self.table = table
        self.level = place.level
        self.start = place.position
        self.start_v = point.v
        # Lagrange's cubic through the four nearest rows.
        t = place.level / table.orbits.top_level * (rows - 1)
        self.row = min(max(<Py_ssize_t>t - 1, 0), rows - 4)
        t -= self.row
        self.weights[0] = -(t - 1) * (t - 2) * (t - 3) / 6
        self.weights[1] = t * (t - 2) * (t - 3) / 2
        self.weights[2] = -t * (t - 1) * (t - 3) / 2
        self.weights[3] = t * (t - 1) * (t - 2) / 6
        self.start_time = self.time(self.start)

    def days(self, double position):
        """The days from the start to a position."""
        return max(self.measure(TIME, position), 0.0) * self.table.day_unit

    def eaten(self, double position):
        """The food that the prey eat on the way to a position: u (Δ ln y + d' Δt)/c'."""
        return max(self.measure(EATEN, position), 0.0) * self.table.food_unit

    def populations(self, double position):
        """The prey and the predators at a position."""
        cdef Point point = self.table.orbits.point(self.level, position)
        return exp(point.u) * self.table.prey_unit, exp(point.v) * self.table.predator_unit

    # Each search gives the position where something happens, or ``end`` if not by then.

    def after_days(self, double days, double end):
        return self.search(TIME, days / self.table.day_unit, end)

    def after_eating(self, double food, double end):
        return self.search(EATEN, food / self.table.food_unit, end)

    def prey_down_to(self, double prey, double end):
        return self.search(PREY_FALL, log(self.table.prey_unit / prey), end)

    def predators_down_to(self, double predators, double end):
        return self.search(PREDATOR_FALL, log(self.table.predator_unit / predators), end)

    cdef double time(self, double position) noexcept:
        cdef Py_ssize_t row, power, cells = self.table.times.shape[1]
        cdef int first = self.table.orbits.first
        cdef double across = (position - first) / (1 - first) * cells
        cdef Py_ssize_t cell = <Py_ssize_t>min(floor(across), cells - 1.0) if across > 0 else 0
        cdef double time = 0
        across -= cell
        for power in range(self.table.times.shape[2]):
            time *= across
            for row in range(4):
                time += self.weights[row] * self.table.times[self.row + row, cell, power]
        return time

    cdef double measure(self, Measure what, double position) noexcept:
        cdef Point point
        if what == TIME:
            return self.time(position) - self.start_time
        point = self.table.orbits.point(self.level, position)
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
