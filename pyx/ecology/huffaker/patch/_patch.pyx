"""One cell of a universe, and the rules for mites that land on it or leave it."""

cimport cython
from libc.math cimport fmod

from devs.compiled cimport CompiledAtomic, InPort, OutPort
from ecology.huffaker.patch._courses cimport Amounts, Course
from ecology.huffaker.patch._dynamics cimport Phases
from ecology.huffaker.patch._tuples cimport named

from ecology.huffaker.patch.messages import Departure, Mite, Report

cdef extern from "Python.h":
    bint PyObject_IS_GC(object)

cdef object PREY = Mite.PREY, PREDATOR = Mite.PREDATOR
cdef object WAITING = Mite.WAITING_PREDATOR, SETTLING = Mite.SETTLING_PREDATOR


# What the rules need of a scenario, read once.
cdef struct Rules:
    double prey_survival
    double predator_survival
    double settling_delay
    double stay
    double death
    double breeding_prey
    double eaten
    double wait
    double crowded
    bint at_risk_among_prey
    bint at_risk_without_prey
    bint stay_when_replaced


cdef Rules rules_of(scenario) except *:
    few, readings = scenario.small_populations, scenario.readings
    return Rules(
        prey_survival=scenario.prey_migration.survival,
        predator_survival=scenario.predator_migration.survival,
        settling_delay=readings.settling_delay,
        stay=few.stay,
        death=few.death,
        breeding_prey=few.breeding_prey,
        eaten=few.eaten,
        wait=few.wait,
        crowded=scenario.replacement.crowded,
        at_risk_among_prey=readings.searching_predators == "always_at_risk",
        at_risk_without_prey=readings.searching_predators != "never_at_risk",
        stay_when_replaced=readings.replaced_mites == "stay",
    )


@cython.auto_pickle(True)
cdef class Patch(CompiledAtomic):
    """Follows a ``Course`` from event to event, and decides what becomes of mites that land.

    The course starts afresh only when the state changes, so mites that merely pass
    through add no rounding error. Outputs are sent at once, after a time advance of zero.
    """

    cdef readonly InPort landings, fresh_food
    cdef readonly OutPort departures, reports, spared
    cdef public object cell
    cdef public long long waiting
    cdef Course _course
    cdef Phases _dynamics
    cdef list leaving  # None when empty: most patches of a large universe are idle
    cdef bint changed, was_spared
    cdef object _scenario
    cdef Rules rules

    def __init__(self, cell, double food, scenario, Phases dynamics not None):
        super().__init__(f"cell {cell}")
        self.landings = self.in_port("landings", Mite)
        self.fresh_food = self.in_port("fresh_food", float)
        self.departures = self.out_port("departures", Departure)
        self.reports = self.out_port("reports", Report)
        self.spared = self.out_port("spared", int)  # this cell: too crowded to be replaced
        self.cell = cell
        self.scenario = scenario
        self._dynamics = dynamics
        self._course = dynamics.course_from(0, Amounts(food, 0, 0))

    @property
    def scenario(self):
        return self._scenario

    @scenario.setter
    def scenario(self, scenario):
        self.rules = rules_of(scenario)
        self._scenario = scenario

    @property
    def dynamics(self):
        return self._dynamics

    @dynamics.setter
    def dynamics(self, Phases dynamics not None):
        self._dynamics = dynamics

    @property
    def course(self):
        return self._course

    @course.setter
    def course(self, Course course not None):
        self._course = course

    def traced_state(self):
        state = self._course.at(self.get_now())._asdict()
        return {**state, "waiting": self.waiting, "next_event": self._course.kind}

    cpdef output(self):
        if self.leaving is not None:
            for departure in self.leaving:
                self.departures.send(departure)
        if self.changed:
            fields = self.cell, self._course, self.waiting
            # A course written in Python might refer back to the universe.
            report = Report(*fields) if PyObject_IS_GC(self._course) else named(Report, fields)
            self.reports.send(report)
        if self.was_spared:
            self.spared.send(self.cell)

    cpdef internal(self):
        if self.has_news():
            self.leaving = None
            self.changed = self.was_spared = False
        else:
            self.pass_events(self._course.end_day)
        self.schedule()

    cpdef external(self, double elapsed):
        cdef double now = self.get_now()
        for food in self.fresh_food.values:
            self.pass_events(now)
            self.replace_orange(food)
        for mite in self.landings.values:
            self.pass_events(now)
            self.land(mite)
        self.schedule()

    cdef bint has_news(self) noexcept:
        return self.changed or self.was_spared or self.leaving is not None

    cdef schedule(self):
        self.sigma = 0 if self.has_news() else max(self._course.end_day - self.get_now(), 0.0)

    cdef pass_events(self, double day):
        """Take every event that is due by ``day``; one may lead straight to another."""
        cdef double prey, predators
        while self._course.end_day <= day and self._course.kind is not None:
            course, prey, predators = self._dynamics.after_event(self._course)
            self._course = <Course?>course
            self.changed = True
            self.emigrate(PREY, prey * self.rules.prey_survival)
            self.emigrate(PREDATOR, predators * self.rules.predator_survival)

    # The rules.

    cdef land(self, mite):
        if mite is PREY:
            self.land_prey()
        elif mite is PREDATOR:
            self.land_predator()
        else:
            self.waiting -= 1
            self.changed = True
            if mite is WAITING:
                self.land_predator()
            else:
                self.join_hunt()

    cdef land_prey(self):
        cdef Amounts state = self.state()
        if state.food > 0:
            self.restart(state.food, state.prey + 1, state.predators)
        elif self.happens(self.rules.prey_survival):
            self.depart(PREY, 1, None)

    cdef land_predator(self):
        if self.has_prey(self._dynamics.prey_threshold):
            if self.rules.settling_delay:
                self.hold(SETTLING, 1, self.rules.settling_delay)
            else:
                self.join_hunt()
        elif self.happens(self.rules.stay):
            self.stay_among_few_prey()
        elif self.survives_search():
            self.depart(PREDATOR, 1, None)

    cdef join_hunt(self):
        cdef Amounts state = self.state()
        self.restart(state.food, state.prey, state.predators + 1)

    cdef stay_among_few_prey(self):
        if self.happens(self.rules.death):
            return
        cdef bint breeds = self.has_prey(self.rules.breeding_prey)
        self.hold(WAITING, 2 if breeds else 1, self.rules.wait)
        if breeds and self.rules.eaten:
            self.eat_prey(self.rules.eaten)

    cdef eat_prey(self, double fraction):
        cdef Amounts state = self.state()
        cdef double prey = state.prey * (1 - fraction)
        self.restart(state.food, prey if prey >= 1 else 0, state.predators)

    cdef bint survives_search(self) except -1:
        if self.rules.at_risk_among_prey if self.has_prey(1) else self.rules.at_risk_without_prey:
            return self.happens(self.rules.predator_survival)
        return True

    cdef replace_orange(self, double food):
        cdef Amounts state = self.state()
        if state.prey + state.predators + self.waiting >= self.rules.crowded:
            self.was_spared = True
        elif self.rules.stay_when_replaced:
            self.restart(food, state.prey, state.predators)
        else:
            self.emigrate(PREY, state.prey)
            self.emigrate(PREDATOR, state.predators)
            self.restart(food, 0, 0)

    # Helpers for the rules.

    cdef Amounts state(self) except *:
        return self._course.on(self.get_now())

    cdef bint has_prey(self, double amount) except -1:
        return self._course.has_prey(self.get_now(), amount)

    cdef bint happens(self, double chance) except -1:
        return self.rng.next_random() < chance

    cdef restart(self, double food, double prey, double predators):
        self._course = self._dynamics.course_from(self.get_now(), Amounts(food, prey, predators))
        self.changed = True

    cdef emigrate(self, mite, double mean):
        """Send off whole migrants, rounding up or down at random so that the mean is kept."""
        if mean and (number := int(mean) + self.happens(fmod(mean, 1))):
            self.depart(mite, number, None)

    cdef hold(self, mite, int number, double days):
        self.depart(mite, number, days)
        self.waiting += number
        self.changed = True

    cdef depart(self, mite, number, delay):
        if self.leaving is None:
            self.leaving = []
        self.leaving.append(named(Departure, (self.cell, mite, number, delay)))
