"""Simulated time: floats as models see them, and instants as the engines order them.

An instant is an integer. With a resolution it counts ticks. Without one it is the bit pattern
of the float, because non-negative floats sort in the same order as their bits. So one schedule
serves both, and ``instant - 1`` is always the previous representable time.
"""

from libc.math cimport INFINITY, llround

from fractions import Fraction

from devs.errors import fault

globals()["NEVER"] = NEVER

# Relative tolerance: a time this close to a tick is treated as that tick.
cdef double ROUNDING = 2.0 ** -50


cdef class Clock:
    """``now`` is the time. ``instant`` is the same, or the next tick if it is between two."""

    def __init__(self, resolution):
        self.resolution = resolution
        if resolution is not None:
            # Store the tick as a fraction, since 3 / 10 == 0.3 but 3 * 0.1 != 0.3.
            tick = Fraction(repr(resolution))
            rate = round(1 / tick)
            if rate and 1 / <object>rate == resolution:
                tick = Fraction(1, rate)
            self.has_ticks = True
            self.numerator, self.denominator = tick.as_integer_ratio()

    cpdef double time_of(self, Instant instant) noexcept:
        if not self.has_ticks or instant == NEVER:
            return from_bits(instant)
        return instant * self.numerator / self.denominator

    cpdef double between(self, Instant earlier, Instant later) noexcept:
        if not self.has_ticks or later == NEVER:
            return from_bits(later) - (0 if self.has_ticks else from_bits(earlier))
        return self.time_of(later - earlier)

    cpdef Instant after(self, double wait, where) except -1:
        """The instant ``wait`` from now. An error names the model or port ``where``."""
        if not self.has_ticks:
            return bits_of(self.now + wait)
        return self.ticks(wait, self.instant, where)

    cdef Instant ticks(self, double time, Instant start, where) except -1:
        cdef double count = time * self.denominator / self.numerator
        if time == INFINITY:
            return NEVER
        if count >= NEVER or llround(count) >= NEVER - start:
            raise fault(
                where,
                f"time {self.time_of(start) + time:g} is past the range of resolution "
                f"{self.resolution:g}, which ends at {self.time_of(NEVER - 1):.3g}; "
                "choose a coarser resolution",
            )
        return start + llround(count)

    def nearest(self, double time, where):
        """The instant nearest to a time that is not in the past."""
        if not self.has_ticks:
            return bits_of(time + 0.0)  # the sum turns -0.0 into 0.0
        return self.instant if time == self.now else max(self.ticks(time, 0, where), self.instant)

    def last_by(self, double time, where):
        """The last instant that is no later than ``time``."""
        cdef Instant instant = self.nearest(time, where)
        return instant - (self.time_of(instant) > time * (1 + ROUNDING))

    def move_to(self, double time, where):
        """Let time pass with no event."""
        cdef Instant instant = self.nearest(time, where)
        self.instant = instant + (self.time_of(instant) < time * (1 - ROUNDING))
        self.now = time + 0.0
