"""Running means, variances, batch sums and frequencies in bounded memory."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, NAN, frexp, isfinite, ldexp

from devs.stats._frequencies cimport forget, lose, restore, saved

from copyreg import __newobj__

from devs.errors import TIMEDELTA_ADVICE, is_timedelta


cdef inline double as_number(value) except? -1:
    if type(value) is not float and type(value) is not int and is_timedelta(value):
        raise TypeError(f"a statistic takes numbers, not {value!r}; {TIMEDELTA_ADVICE}")
    return value


cdef class Accumulator:
    """Weighted moments by West's update, which avoids the cancellation in a sum of squares.

    Whenever ``SLOTS`` batches are full, neighbours merge, so at least half of them stay full.
    """

    def __cinit__(self):
        forget(&self.frequencies)

    def __dealloc__(self):
        forget(&self.frequencies)

    def __init__(self, clock, double warm_up):
        if not 0 <= warm_up < INFINITY:
            raise ValueError(f"warm_up must be a finite time, 0 or more, not {warm_up}")
        if clock is not None and not hasattr(clock, "now"):
            raise TypeError(f"clock must have a `now`, as a model or simulator has, not {clock!r}")
        self.clock = clock
        self.warm_up = warm_up
        self.clear()

    cdef void clear(self) noexcept:
        self.weight = self.average = self.squares = self.width = self.edge = self.sums[0] = 0
        self.least, self.greatest = INFINITY, -INFINITY
        self.filled = 0
        forget(&self.frequencies)

    cdef void fill_batches(self, double value, double start) noexcept:
        """Share a value among the batches, from the weight ``start`` to the present one."""
        cdef double edge
        while True:
            edge = self.edge = (self.filled + 1) * self.width
            if self.weight < edge or not edge > 0:
                break
            self.sums[self.filled] += value * (edge - start)
            start = edge
            self.filled += 1
            if self.filled == SLOTS:
                self.merge()
            self.sums[self.filled] = 0
        self.sums[self.filled] += value * (self.weight - start)

    cdef void merge(self) noexcept:
        cdef int slot
        for slot in range(SLOTS // 2):
            self.sums[slot] = self.sums[2 * slot] + self.sums[2 * slot + 1]
        self.filled = SLOTS // 2
        self.width *= 2

    def _moments(self):
        """The weight, mean, sum of squared deviations, minimum and maximum."""
        if self.weight == 0:
            return 0.0, NAN, NAN, NAN, NAN
        # Rounding must not carry a utilisation past 1.
        mean = min(max(self.average, self.least), self.greatest)
        return self.weight, mean, max(self.squares, 0.0), self.least, self.greatest

    def _batches(self):
        """The weight of a batch, and the means of the whole ones."""
        return self.width, [self.sums[slot] / self.width for slot in range(self.filled)]

    def _frequencies(self):
        """The weights of the values, as ``saved`` gives them."""
        return saved(&self.frequencies)

    def __reduce__(self):
        return __newobj__, (type(self),), self.__getstate__()

    def __getstate__(self):
        frequencies = saved(&self.frequencies) if self.weight else None
        state = Accumulator._first_state(self)
        return state if frequencies is None else (*state, frequencies)

    def _first_state(self):
        """The state as the first release had it, without the frequencies."""
        sums = [self.sums[slot] for slot in range(self.filled + 1)]
        moments = self.weight, self.average, self.squares, self.least, self.greatest
        return self.clock, self.warm_up, moments, self.width, sums, getattr(self, "__dict__", None)

    def __setstate__(self, state):
        self.clock, self.warm_up, moments, self.width, sums, attributes = state[:6]
        self.weight, self.average, self.squares, self.least, self.greatest = moments
        if not 0 < len(sums) <= SLOTS:
            raise ValueError("the saved statistic is damaged")
        self.filled, self.edge = len(sums) - 1, 0
        for slot, total in enumerate(sums):
            self.sums[slot] = total
        if len(state) > 6:
            restore(&self.frequencies, state[6])
        elif self.weight:
            lose(&self.frequencies)
        else:
            forget(&self.frequencies)
        if attributes:
            self.__dict__.update(attributes)


cdef class TallyCore(Accumulator):
    """TallyCore(clock=None, *, warm_up=0)\n--\n
    The compiled part of ``Tally``, which takes its signature from here.
    """

    def __init__(self, clock=None, *, double warm_up=0):
        Accumulator.__init__(self, clock, warm_up)

    cdef int observe(self, double time, double value) except -1:
        if not isfinite(value):
            raise ValueError(f"a tally takes finite numbers, not {value}")
        if time >= self.warm_up:
            if self.weight == 0:
                self.width = 1
            absorb(self, value, 1)
        return 0

    def add(self, value, time=None):
        """Record an observation, unless it comes before ``warm_up``.

        Parameters
        ----------
        value : float
            The observation, a finite number.
        time : float, optional
            When it was made; by default the clock's ``now``. It serves only to tell whether the
            warm-up is over.

        Raises
        ------
        ValueError
            If the value is NaN or infinite, the time is NaN, or there is a warm-up but neither a
            clock nor a ``time``.
        TypeError
            If the value or the time is not a number. A timedelta is not one.

        Examples
        --------
        >>> from devs.experiment import Tally
        >>> waits = Tally(warm_up=10)
        >>> waits.add(99, time=5)
        >>> waits.add(3, time=10)
        >>> waits.count, waits.mean
        (1, 3.0)
        """
        if time is None:
            if self.warm_up == 0:
                time = 0.0
            elif self.clock is None:
                raise ValueError("a tally with a warm-up needs a clock, or add(value, time)")
            else:
                time = self.clock.now
        cdef double when = as_number(time)
        if when != when:
            raise ValueError("the time of an observation cannot be NaN")
        self.observe(when, as_number(value))

    def reset(self):
        """Forget all observations so far. The clock and the warm-up stay."""
        self.clear()


cdef double first_width(double held) noexcept:
    """A power of two, small enough that the first interval fills at least half of the batches."""
    cdef int exponent
    frexp(held, &exponent)
    return ldexp(1, max(exponent - 6, -1000))


cdef class TimeWeightedCore(Accumulator):
    """TimeWeightedCore(clock=None, value=0, *, warm_up=0)\n--\n
    The compiled part of ``TimeWeighted``, which takes its signature from here.
    """

    def __init__(self, clock=None, value=0, *, double warm_up=0):
        Accumulator.__init__(self, clock, warm_up)
        self.since = 0 if clock is None else clock.now
        self.change(self.since, as_number(value))

    cdef int change(self, double time, double value) except -1:
        cdef double held = time - max(self.since, self.warm_up)
        if not isfinite(value):
            raise ValueError(f"a time-weighted statistic takes finite numbers, not {value}")
        if not self.since <= time < INFINITY:
            raise ValueError(f"the time must be finite and not before {self.since}, not {time}")
        if held > 0:
            if self.weight == 0:
                self.width = first_width(held)
            absorb(self, self.value, held)
        self.since, self.value = time, value
        return 0

    def set(self, value, time=None):
        """Change the level. It keeps the new value until the next call.

        Parameters
        ----------
        value : float
            The new level, a finite number.
        time : float, optional
            When the level changes; by default the clock's ``now``. It must not be earlier than
            the last change.

        Raises
        ------
        ValueError
            If the value or the time is NaN or infinite, if the time goes backwards, or if there
            is neither a clock nor a ``time``.
        TypeError
            If the value or the time is not a number. A timedelta is not one.

        Examples
        --------
        >>> from devs.experiment import TimeWeighted
        >>> busy = TimeWeighted(value=1)
        >>> busy.set(0, time=3)
        >>> busy.set(1, time=4)
        >>> busy.mean
        0.75
        """
        if time is None:
            if self.clock is None:
                raise ValueError("without a clock, give the time: set(value, time)")
            time = self.clock.now
        self.change(as_number(time), as_number(value))

    def reset(self):
        """Forget the past, and measure from now on. The level keeps its present value."""
        self.since = self._now()
        self.clear()

    def _now(self):
        return self.since if self.clock is None else max(self.since, self.clock.now)

    def _closed(self):
        """Return a copy that includes the current interval, so that reading has no side effects.

        It lacks the frequencies, which would make every look at the mean slow.
        """
        cdef TimeWeightedCore copy = TimeWeightedCore.__new__(TimeWeightedCore)
        Accumulator.__setstate__(copy, (*Accumulator._first_state(self)[:5], None))
        copy.since, copy.value = self.since, self.value
        copy.change(self._now(), self.value)
        return copy

    def _at_this_time(self):
        """A copy that ends now, and no longer follows the clock."""
        cdef TimeWeightedCore copy = type(self).__new__(type(self))
        state = Accumulator.__getstate__(self)
        copy.__setstate__(((None, *state[1:5], None, *state[6:]), self.since, self.value))
        copy.change(self._now(), self.value)
        return copy

    def _frequencies(self):
        return Accumulator._frequencies(self._at_this_time())

    def _first_state(self):
        return Accumulator._first_state(self), self.since, self.value

    def __getstate__(self):
        return Accumulator.__getstate__(self), self.since, self.value

    def __setstate__(self, state):
        shared, self.since, self.value = state
        Accumulator.__setstate__(self, shared)


# For methods under ``jit``: ``add(value)`` and ``set(value)`` on a C double. ``time_on`` reads a
# clock, or gives -1. Each returns 1 for a case that it leaves to the method itself.

ctypedef double (*ClockReader)(object clock) except? -1


cdef int add_unboxed(TallyCore tally, double value, ClockReader time_on) except -1:
    cdef double time = time_on(tally.clock) if tally.warm_up else 0
    return tally.observe(time, value) if time >= 0 and value == value else 1


cdef int set_unboxed(TimeWeightedCore level, double value, ClockReader time_on) except -1:
    cdef double time = time_on(level.clock)
    return level.change(time, value) if time >= 0 and value == value else 1


_UNBOXED = {
    id(vars(TallyCore)["add"]): PyCapsule_New(<void *>add_unboxed, NULL, NULL),
    id(vars(TimeWeightedCore)["set"]): PyCapsule_New(<void *>set_unboxed, NULL, NULL),
}
