"""Courses: the trajectory of a patch from one event to the next.

Compiled code makes a course with ``__new__`` and ``plan``, to avoid allocating a ``State``.
A compiled course is never in a reference cycle, so the garbage collector does not track it.
"""

cimport cython
from libc.float cimport DBL_MIN as CRUMB
from libc.math cimport INFINITY, exp, expm1, log, log1p

from ecology.huffaker.patch._lookup cimport Orbit, Visit
from ecology.huffaker.patch._tuples cimport named

from ecology.huffaker.patch.states import Kind, State

cdef object FOOD_OUT = Kind.FOOD_OUT, PREY_STARVED = Kind.PREY_STARVED


cdef object as_state(Amounts amounts):
    return named(State, (amounts.food, amounts.prey, amounts.predators))


cdef Amounts as_amounts(state) except *:
    food, prey, predators = state
    return Amounts(food, prey, predators)


@cython.no_gc
@cython.auto_pickle(True)
cdef class Course:
    """The trajectory from ``start`` on ``day`` to its next event, ``kind`` on ``end_day``.

    ``end`` is the state then, before anyone leaves. In this base class the state is constant;
    a Python subclass overrides ``_after`` to give the state after some days.
    """

    def __init__(self, double day, start, kind=None):
        self.begin(day, as_amounts(start), kind)

    cdef void begin(self, double day, Amounts start, kind) noexcept:
        self.day = day
        self.first = self.last = start
        self.kind = kind
        self.end_day = INFINITY if kind is None else day

    @property
    def start(self):
        return as_state(self.first)

    @start.setter
    def start(self, state):
        self.first = as_amounts(state)

    @property
    def end(self):
        return as_state(self.last)

    @end.setter
    def end(self, state):
        self.last = as_amounts(state)

    def at(self, double day):
        """The state on any day of the course."""
        return as_state(self.on(day))

    cdef Amounts on(self, double day) except *:
        if day <= self.day:
            return self.first
        return self.last if day >= self.end_day else self.after(day - self.day)

    cdef bint has_prey(self, double day, double amount) except -1:
        """Whether there are at least so many prey on that day."""
        return self.on(day).prey >= amount

    cdef Amounts after(self, double days) except *:
        return self.first if type(self) is Course else as_amounts(self._after(days))

    def _after(self, double days):
        return self.start


@cython.no_gc
@cython.auto_pickle(True)
cdef class Growth(Course):
    """Prey alone, with food: x grows at rate a = b - d, and r falls by u/a for each new prey."""

    def __init__(self, double day, start, double rate, double food_use):
        self.plan(day, as_amounts(start), rate, food_use)

    cdef Growth plan(self, double day, Amounts start, double rate, double food_use):
        self.begin(day, start, FOOD_OUT)
        self.rate = rate
        self.appetite = food_use / rate
        cdef double born = start.food / self.appetite
        self.end_day = day + log1p(born / start.prey) / rate
        self.last = Amounts(0, start.prey + born, 0)
        return self

    cdef Amounts after(self, double days) except *:
        cdef double born = self.first.prey * expm1(self.rate * days)
        cdef double food = self.first.food - self.appetite * born
        return Amounts(max(food, CRUMB), self.first.prey + born, 0)


@cython.no_gc
@cython.auto_pickle(True)
cdef class Starvation(Course):
    """Prey alone, without food: x decays at rate d."""

    def __init__(self, double day, start, double rate):
        self.plan(day, as_amounts(start), rate)

    cdef Starvation plan(self, double day, Amounts start, double rate):
        self.begin(day, start, PREY_STARVED)
        self.rate = rate
        self.end_day = day + log(start.prey) / rate
        self.last = Amounts(0, 1, 0)
        return self

    cdef Amounts after(self, double days) except *:
        return Amounts(0, max(self.first.prey * exp(-self.rate * days), 1.0), 0)


@cython.no_gc
@cython.auto_pickle(True)
cdef class Hunt(Course):
    """Prey and predators, along an orbit up to position ``last``, unless the food ends first.

    The prey stay within ``prey_range``, so that rounding never takes them past an event.
    """

    def __init__(self, double day, start, kind, Orbit orbit not None, double last, prey_range):
        fewest, most = prey_range
        self.plan(day, as_amounts(start), kind, orbit, last, (fewest, most))

    cdef Hunt plan(
        self, double day, Amounts start, kind, Orbit orbit, double stop, (double, double) prey_range
    ):
        self.orbit = orbit
        self.fewest_prey, self.most_prey = prey_range
        self.stop = orbit.after_eating(start.food, stop) if start.food > 0 else stop
        self.begin(day, start, FOOD_OUT if self.stop < stop else kind)
        self.end_day = day + orbit.days(self.stop)
        self.last = self.at_position(self.stop)
        if self.kind is FOOD_OUT:
            self.last.food = 0
        return self

    cdef bint has_prey(self, double day, double amount) except -1:
        # For most predator landings the prey's range decides, with no root search on the orbit.
        if day > self.day and not self.fewest_prey < amount <= self.most_prey:
            return amount <= self.fewest_prey
        return self.on(day).prey >= amount

    cdef Amounts after(self, double days) except *:
        return self.at_position(self.orbit.after_days(days, self.stop))

    cdef Amounts at_position(self, double position) noexcept:
        cdef Visit visit = self.orbit.visit(position)
        return Amounts(
            max(self.first.food - visit.eaten, CRUMB) if self.first.food > 0 else 0,
            min(max(visit.prey, self.fewest_prey), self.most_prey),
            max(visit.predators, 1.0),
        )
