"""The individual-based model: two species, and a calendar that gives them their turns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from devs import INFINITY, Atomic, Coupled, Simulator
from ecology.errors import EcologyError
from ecology.individuals.scenario import Scenario
from ecology.individuals.species import Predators, Prey, Stores
from ecology.reprs import brief

PERSIST = "both persist"
PREDATORS_LOST = "predators die out"
PREY_LOST = "prey die out"
BOTH_LOST = "both die out"
BLOW_UP = "blow-up"


class Calendar(Atomic):
    """Runs cycle n at time n: one species' turn, the other's, any halving, then the census.

    Each step of a cycle waits until the species is ``done``. ``outcome`` is set,
    and nothing more happens, once the run is over.
    """

    def __init__(self, name: str, scenario: Scenario) -> None:
        super().__init__(name)
        self.prey = self.in_port("prey")
        self.predators = self.in_port("predators")
        self.done = self.in_port("done")
        self.prey_turn = self.out_port("prey_turn")
        self.predators_turn = self.out_port("predators_turn")
        self.halve = self.out_port("halve")
        self.scenario = scenario
        self.census: list[tuple[int, int, float]] = []
        self.outcome: str | None = None
        self._turns = [self.predators_turn, self.prey_turn]
        if scenario.readings.first == "prey":
            self._turns.reverse()
        self._to_do = self._turns[:0]
        self._prey: Stores = np.empty(0, np.int64)
        self._predators = 0

    def output(self) -> None:
        self._to_do[0].send(len(self.census))

    def internal(self) -> None:
        del self._to_do[0]
        self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        for stores in self.prey.values:
            self._prey = stores
        for stores in self.predators.values:
            self._predators = len(stores)
        if not self.done.values:
            return
        if self._to_do:
            self.sigma = 0.0
            return
        cycle, prey = len(self.census), len(self._prey)
        self.census.append((prey, self._predators, float(self._prey.std()) if prey else np.nan))
        self.outcome = self._outcome(cycle, prey, self._predators)
        if self.outcome is None:
            self._to_do = list(self._turns)
            if cycle + 1 == self.scenario.halve_at:
                self._to_do.append(self.halve)
            self.sigma = 1.0

    def _outcome(self, cycle: int, prey: int, predators: int) -> str | None:
        if not predators:
            return PREDATORS_LOST if prey else BOTH_LOST
        if not prey:
            return PREY_LOST
        if max(prey, predators) > self.scenario.blow_up:
            return BLOW_UP
        return PERSIST if cycle == self.scenario.cycles else None


class Community(Coupled):
    """The individual-based model as a coupled DEVS model, to give to a `Simulator`.

    Cycle n happens at time n. The model has no more events once the run is over.

    Parameters
    ----------
    scenario : Scenario
        A scenario whose model is "ibm" or "refuge".

    Attributes
    ----------
    prey : Atomic
        Holds the stores of all the prey, and answers a hunt with the meals.
    predators : Atomic
        Holds the stores of all the predators, and sends the hunt.
    calendar : Atomic
        Gives each species its turn, and takes the census after both. Its ``census`` lists the prey,
        the predators and the standard deviation of the prey's stores, for each cycle from 0. Its
        ``outcome`` is None until the run is over.

    Raises
    ------
    EcologyError
        If the scenario names another model.

    Examples
    --------
    >>> from devs import Simulator
    >>> from ecology.individuals import Community, Scenario
    >>> community = Community(Scenario(cycles=3))
    >>> Simulator(community, seed=1).run()
    >>> community.calendar.census[0], community.calendar.outcome
    ((80, 40, 0.0), 'both persist')
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("community")
        if scenario.model not in ("ibm", "refuge"):
            raise EcologyError(
                f"an individual-based model is 'ibm' or 'refuge', not {scenario.model!r}; "
                "solve() runs the equations"
            )
        self.calendar = calendar = self.add(Calendar("calendar", scenario))
        self.prey = prey = self.add(Prey("prey", scenario))
        self.predators = predators = self.add(Predators("predators", scenario))
        for species in (prey, predators):
            self.connect(calendar.port(f"{species.name}_turn"), species.turn)
            self.connect(calendar.halve, species.halve)
            self.connect(species.members, calendar.port(species.name))
            self.connect(species.done, calendar.done)
        self.connect(predators.hunt, prey.hunt)
        self.connect(prey.meals, predators.meals)


@dataclass(frozen=True, eq=False)
class Run:
    """One run of the individual-based model: a census after each cycle, with the founders first.

    Attributes
    ----------
    prey : ndarray of int
        The number of prey.
    predators : ndarray of int
        The number of predators.
    prey_store_sd : ndarray
        The standard deviation of the prey's stores; NaN where there is no prey.
    outcome : str
        How the run ended: "both persist", "predators die out", "prey die out", "both die out" or
        "blow-up".
    transitions : int
        The number of DEVS transitions.
    """

    prey: NDArray[np.int64]
    predators: NDArray[np.int64]
    prey_store_sd: NDArray[np.float64]
    outcome: str
    transitions: int

    __repr__ = brief

    @property
    def cycles(self) -> int:
        """The last cycle that was run."""
        return len(self.prey) - 1

    @property
    def coexistence(self) -> bool:
        """Whether both species lasted to the scenario's last cycle, without a blow-up."""
        return self.outcome == PERSIST


def simulate(
    scenario: Scenario,
    seed: int | None = None,
    *,
    engine: Literal["compiled", "reference"] = "compiled",
) -> Run:
    """Make one run of the individual-based model.

    It ends after the scenario's last cycle, or sooner if a species dies out or exceeds ``blow_up``.

    Parameters
    ----------
    scenario : Scenario
        A scenario whose model is "ibm" or "refuge". Its table ``run`` is not read.
    seed : int, optional
        The seed of this run. By default one is drawn.
    engine : {"compiled", "reference"}, default "compiled"
        The engine of the `Simulator`.

    Returns
    -------
    Run
        The census after each cycle, and how the run ended.

    Raises
    ------
    EcologyError
        If the scenario names the equations, which `ecology.individuals.solve` runs.

    Examples
    --------
    >>> from ecology.individuals import load_scenario, simulate
    >>> run = simulate(load_scenario("individuals-refuge", ["cycles=20"]), seed=1)
    >>> int(run.prey[0]), int(run.predators[0]), run.cycles, run.outcome
    (80, 40, 20, 'both persist')
    """
    community = Community(scenario)
    simulator = Simulator(community, seed=seed, engine=engine)
    simulator.run()
    calendar = community.calendar
    assert calendar.outcome is not None
    prey, predators, spread = map(np.array, zip(*calendar.census, strict=True))
    return Run(prey, predators, spread, calendar.outcome, simulator.transitions)
