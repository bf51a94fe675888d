"""The two species. Each is an atomic model that holds its individuals, oldest first.

An individual is nothing but its store of resources, so a species is an array of stores.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devs import INFINITY, Atomic, OutPort
from ecology.individuals.scenario import PredatorKeys, PreyKeys, Scenario

Stores = NDArray[np.int64]


class Species(Atomic):
    """Lives one cycle on ``turn``, or loses half its members on ``halve``.

    It signals ``done`` after each of these, and at the start. Whenever it sends anything,
    its stores go out on ``members``.
    """

    def __init__(self, name: str, keys: PreyKeys | PredatorKeys, scenario: Scenario) -> None:
        super().__init__(name)
        self.turn = self.in_port("turn")
        self.halve = self.in_port("halve")
        self.done = self.out_port("done")
        self.members = self.out_port("members")
        self.keys = keys
        readings = scenario.readings
        self.least_store = keys.tax if readings.starves_below == "tax" else 0
        self.newborn_store = (
            keys.initial_store if readings.newborn_store == "initial" else keys.birth_cost
        )
        self.stores: Stores = np.empty(0, np.int64)
        self._reply: tuple[OutPort, object] = (self.done, None)

    def initialize(self) -> None:
        middle = self.keys.initial_store
        half_width = round(middle * self.keys.store_spread)
        self._report(
            self.rng.integers(
                middle - half_width, middle + half_width, self.keys.founders, endpoint=True
            )
        )

    def output(self) -> None:
        port, value = self._reply
        port.send(value)
        self.members.send(self.stores)

    def internal(self) -> None:
        self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        if self.halve.values:
            count = len(self.stores)
            self._report(self.stores[np.sort(self.rng.choice(count, count // 2, replace=False))])
        else:
            self.react()

    def react(self) -> None:
        """Take any input other than ``halve``."""
        raise NotImplementedError

    def live(self, food: Stores) -> None:
        """Each individual eats its food, pays the tax or dies, and breeds once if it can."""
        keys = self.keys
        stores = self.stores + food - keys.tax
        stores = stores[stores >= self.least_store]
        parents = stores >= keys.birth_cost + keys.tax
        stores[parents] -= keys.birth_cost
        newborns = np.full(np.count_nonzero(parents), self.newborn_store)
        self._report(np.concatenate([stores, newborns]))

    def reply(self, port: OutPort, value: object) -> None:
        """Send a value at this instant."""
        self._reply = port, value
        self.sigma = 0.0

    def _report(self, stores: Stores) -> None:
        self.stores = stores
        self.reply(self.done, None)


class Hunt(NamedTuple):
    """One attempt by each of ``hunters``, with the chance ``feeding`` for each prey."""

    hunters: int
    feeding: float


class Predators(Species):
    """On their turn they send a ``Hunt``, and live on the ``meals`` that come back."""

    def __init__(self, name: str, scenario: Scenario) -> None:
        super().__init__(name, scenario.predators, scenario)
        self.hunt = self.out_port("hunt", Hunt)
        self.meals = self.in_port("meals")
        self.feeding = scenario.predators.feeding

    def react(self) -> None:
        if self.meals.values:
            self.live(self.meals.values[0])
        else:
            self.reply(self.hunt, Hunt(len(self.stores), self.feeding))


class Prey(Species):
    """They graze on their turn, and answer a ``Hunt`` with what each hunter gets to eat."""

    def __init__(self, name: str, scenario: Scenario) -> None:
        super().__init__(name, scenario.prey, scenario)
        self.hunt = self.in_port("hunt", Hunt)
        self.meals = self.out_port("meals")
        self.intake = scenario.prey.least_intake, scenario.greatest_intake
        self.refuge = scenario.refuge.size if scenario.model == "refuge" else 0
        self.count_is_live = scenario.readings.prey_count == "live"

    def react(self) -> None:
        if self.hunt.values:
            self.reply(self.meals, self._resolve_hunt(self.hunt.values[0]))
        else:
            self.live(self.rng.integers(*self.intake, len(self.stores), endpoint=True))

    def _resolve_hunt(self, hunt: Hunt) -> Stores:
        living = before = len(self.stores)
        catchers = []
        for hunter, draw in enumerate(self.rng.random(hunt.hunters).tolist()):
            if living <= self.refuge:
                break
            if draw < hunt.feeding * (living if self.count_is_live else before):
                catchers.append(hunter)
                living -= 1
        # Who is caught has no bearing on the chances, so the victims can be drawn afterwards.
        order = self.rng.generator.permutation(before)
        meals = np.zeros(hunt.hunters, np.int64)
        meals[catchers] = self.stores[order[living:]]
        self.stores = self.stores[np.sort(order[:living])]
        return meals
