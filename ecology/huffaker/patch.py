"""One cell of a universe: an orange, or a rubber ball, which is a patch without food."""

from devs import Atomic
from ecology.huffaker.dynamics import Phases, State
from ecology.huffaker.messages import Departure, Mite, Report
from ecology.huffaker.scenario import Scenario


class Patch(Atomic):
    """Follows a ``Course`` from event to event, and decides what becomes of mites that land.

    The course starts afresh only when the state changes, so mites that merely pass
    through add no rounding error. News goes out at once, in a step of no duration.
    """

    def __init__(self, cell: int, food: float, scenario: Scenario, dynamics: Phases) -> None:
        super().__init__(f"cell {cell}")
        self.landings = self.in_port("landings", Mite)
        self.fresh_food = self.in_port("fresh_food", float)
        self.departures = self.out_port("departures", Departure)
        self.reports = self.out_port("reports", Report)
        self.spared = self.out_port("spared", int)  # this cell: too crowded to be replaced
        self.cell = cell
        self.scenario = scenario
        self.dynamics = dynamics
        self.course = dynamics.course(0.0, State(food, 0.0, 0.0))
        self.waiting = 0
        self._leaving: list[Departure] = []
        self._changed = False
        self._was_spared = False

    def output(self) -> None:
        for departure in self._leaving:
            self.departures.send(departure)
        if self._changed:
            self.reports.send(Report(self.cell, self.course, self.waiting))
        if self._was_spared:
            self.spared.send(self.cell)

    def internal(self) -> None:
        if self._has_news():
            self._leaving.clear()
            self._changed = self._was_spared = False
        else:
            self._pass_events(self.course.end_day)
        self._schedule()

    def external(self, elapsed: float) -> None:
        now = self.now
        for food in self.fresh_food.values:
            self._pass_events(now)
            self._replace_orange(food, self.course.at(now))
        for mite in self.landings.values:
            self._pass_events(now)
            self._land(mite, self.course.at(now))
        self._schedule()

    def _has_news(self) -> bool:
        return self._changed or self._was_spared or bool(self._leaving)

    def _schedule(self) -> None:
        self.sigma = 0.0 if self._has_news() else max(self.course.end_day - self.now, 0.0)

    def _pass_events(self, day: float) -> None:
        """Take every event that is due by ``day``; one may lead straight to another."""
        while self.course.end_day <= day:
            self.course, prey, predators = self.dynamics.after_event(self.course)
            self._changed = True
            self._emigrate(Mite.PREY, prey * self.scenario.prey_migration.survival)
            self._emigrate(Mite.PREDATOR, predators * self.scenario.predator_migration.survival)

    def _land(self, mite: Mite, state: State) -> None:
        if mite is Mite.PREY:
            self._land_prey(state)
        elif mite is Mite.PREDATOR:
            self._land_predator(state)
        else:
            self.waiting -= 1
            self._changed = True
            if mite is Mite.WAITING_PREDATOR:
                self._land_predator(state)
            else:
                self._restart(state.food, state.prey, state.predators + 1)

    def _land_prey(self, state: State) -> None:
        if state.food > 0:
            self._restart(state.food, state.prey + 1, state.predators)
        elif self.rng.random() < self.scenario.prey_migration.survival:
            self._search_again(Mite.PREY)

    def _land_predator(self, state: State) -> None:
        if state.prey >= self.dynamics.prey_threshold:
            if delay := self.scenario.readings.settling_delay:
                self._hold(Mite.SETTLING_PREDATOR, 1, delay)
            else:
                self._restart(state.food, state.prey, state.predators + 1)
        elif self.rng.random() < self.scenario.small_populations.stay:
            self._stay_among_few_prey(state)
        elif self._survives_search(state):
            self._search_again(Mite.PREDATOR)

    def _stay_among_few_prey(self, state: State) -> None:
        rule = self.scenario.small_populations
        if self.rng.random() < rule.death:
            return
        breeds = state.prey >= rule.breeding_prey
        self._hold(Mite.WAITING_PREDATOR, 2 if breeds else 1, rule.wait)
        if breeds and rule.eaten:
            prey = state.prey * (1 - rule.eaten)
            self._restart(state.food, prey if prey >= 1 else 0.0, state.predators)

    def _survives_search(self, state: State) -> bool:
        reading = self.scenario.readings.searching_predators
        if reading == "never_at_risk" or (reading == "at_risk_without_prey" and state.prey):
            return True
        return self.rng.random() < self.scenario.predator_migration.survival

    def _replace_orange(self, food: float, state: State) -> None:
        if state.prey + state.predators + self.waiting >= self.scenario.replacement.crowded:
            self._was_spared = True
        elif self.scenario.readings.replaced_mites == "stay":
            self._restart(food, state.prey, state.predators)
        else:
            self._emigrate(Mite.PREY, state.prey)
            self._emigrate(Mite.PREDATOR, state.predators)
            self._restart(food, 0.0, 0.0)

    def _restart(self, food: float, prey: float, predators: float) -> None:
        self.course = self.dynamics.course(self.now, State(food, prey, predators))
        self._changed = True

    def _emigrate(self, mite: Mite, mean: float) -> None:
        """Send off whole migrants, rounding up or down at random so that the mean is kept."""
        if mean and (number := int(mean) + (self.rng.random() < mean % 1)):
            self._leaving.append(Departure(self.cell, mite, number))

    def _search_again(self, mite: Mite) -> None:
        self._leaving.append(Departure(self.cell, mite, 1))

    def _hold(self, mite: Mite, number: int, days: float) -> None:
        self._leaving.append(Departure(self.cell, mite, number, days))
        self.waiting += number
        self._changed = True
