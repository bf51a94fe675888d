"""The phases of a patch, shared by the base and lumped models, and the lumped trajectories."""

cimport cython
from libc.math cimport INFINITY, nextafter

from ecology.huffaker.patch._courses cimport (
    Amounts,
    Course,
    Growth,
    Hunt,
    Starvation,
    as_amounts,
    as_state,
)
from ecology.huffaker.patch._lookup cimport Orbit, Table

from ecology.huffaker.patch.states import Kind
from ecology.huffaker.patch.tables import tables_for

cdef object FOOD_OUT = Kind.FOOD_OUT, PREDATOR_PEAK = Kind.PREDATOR_PEAK
cdef object PREY_CRASH = Kind.PREY_CRASH, PREDATORS_LEAVE = Kind.PREDATORS_LEAVE


cdef Course standstill(double day, Amounts state, kind):
    """A constant course. It ends at once in the event ``kind``, or never if that is None."""
    cdef Course course = Course.__new__(Course)
    course.begin(day, state, kind)
    return course


@cython.auto_pickle(True)
cdef class Phases:
    """The rules of a patch. ``prey_stay`` (pyrem) of the prey stay when the food ends,
    and ``predator_stay`` (pdrem) of the predators at their peak.

    A subclass finds the course through each phase, which the end of the food cuts short:

    - ``_alone(day, state)``: prey without predators;
    - ``_rise(day, state)``: from x* prey or more to the predators' peak;
    - ``_decline(day, state, fewest)``: on to one prey, or to ``fewest`` predators.
    """

    def __init__(self, patch, double prey_stay, double predator_stay):
        self.patch = patch
        self.prey_stay = prey_stay
        self.predator_stay = predator_stay
        self.growth_rate = patch.prey_birth_rate - patch.prey_death_rate
        self.prey_threshold = patch.predator_death_rate / patch.predator_growth_rate  # x*
        self.predator_threshold = self.growth_rate / patch.predation_rate  # y*
        # From the predators' peak on, the prey count as below x*.
        self._below_threshold = nextafter(self.prey_threshold, 0)

    def course(self, double day, state):
        """The course from this state to the next event, if no mite lands."""
        return self.plan(day, as_amounts(state))

    cdef Course plan(self, double day, Amounts state):
        if not state.predators:
            return self.alone(day, state) if state.prey else standstill(day, state, None)
        if state.prey < 1:
            return standstill(day, state, PREY_CRASH)
        if state.prey >= self.prey_threshold:
            return self.rise(day, state)
        cdef double fewest = max(self.predator_threshold, 1.0) if state.food > 0 else 1.0
        if state.predators <= fewest:
            return standstill(day, state, PREDATORS_LEAVE)
        return self.decline(day, state, fewest)

    cpdef tuple after_event(self, Course course):
        """The course that follows this one's event, and the prey and predators that leave."""
        if course is None:
            raise TypeError("after_event() takes a Course, not None")
        cdef double staying, day = course.end_day
        cdef double food = course.last.food
        cdef double prey = course.last.prey, predators = course.last.predators
        cdef Amounts state
        if course.kind is FOOD_OUT:
            staying = prey * self.prey_stay
            state = Amounts(0, staying if staying >= 1 else 0, predators)
            if predators and staying < self.prey_threshold <= prey:
                # The prey's leaving takes them through x*, so the predators peak at once.
                return standstill(day, state, PREDATOR_PEAK), prey - staying, 0.0
            return self.course_from(day, state), prey - staying, 0.0
        if course.kind is PREDATOR_PEAK:
            staying = predators * self.predator_stay
            state = Amounts(food, min(prey, self._below_threshold), staying)
            return self.course_from(day, state), 0.0, predators - staying
        state = Amounts(food, prey if course.kind is PREDATORS_LEAVE else 0, 0)
        return self.course_from(day, state), 0.0, predators

    # These dispatch from compiled code to the methods of a Python subclass.

    cdef Course course_from(self, double day, Amounts state):
        if type(self) is Dynamics:
            return self.plan(day, state)
        return <Course?>self.course(day, as_state(state))

    cdef Course alone(self, double day, Amounts state):
        return <Course?>self._alone(day, as_state(state))

    cdef Course rise(self, double day, Amounts state):
        return <Course?>self._rise(day, as_state(state))

    cdef Course decline(self, double day, Amounts state, double fewest):
        return <Course?>self._decline(day, as_state(state), fewest)


@cython.auto_pickle(True)
cdef class Dynamics(Phases):
    """The lumped model: prey alone follow closed forms; with predators, times come from tables."""

    cdef public object tables
    cdef double food_use, prey_death_rate

    def __init__(self, patch, double prey_stay, double predator_stay):
        super().__init__(patch, prey_stay, predator_stay)
        self.tables = tables_for(patch)
        self.food_use = patch.food_use
        self.prey_death_rate = patch.prey_death_rate

    cdef Course alone(self, double day, Amounts state):
        if state.food > 0:
            return (<Growth>Growth.__new__(Growth)).plan(
                day, state, self.growth_rate, self.food_use
            )
        return (<Starvation>Starvation.__new__(Starvation)).plan(day, state, self.prey_death_rate)

    cdef Course rise(self, double day, Amounts state):
        return (<Hunt>Hunt.__new__(Hunt)).plan(
            day, state, PREDATOR_PEAK, self.orbit(state), 0, (self.prey_threshold, INFINITY)
        )

    cdef Course decline(self, double day, Amounts state, double fewest):
        cdef Orbit orbit = self.orbit(state)
        cdef double leaving = orbit.predators_down_to(fewest, 1)
        cdef double crash = orbit.prey_down_to(1, leaving)
        kind = PREY_CRASH if crash < leaving else PREDATORS_LEAVE
        return (<Hunt>Hunt.__new__(Hunt)).plan(
            day, state, kind, orbit, crash, (1.0, self._below_threshold)
        )

    cdef Orbit orbit(self, Amounts state):
        cdef Table table = self.tables.fed if state.food > 0 else self.tables.starved
        return Orbit.__new__(Orbit, table, state.prey, state.predators)
