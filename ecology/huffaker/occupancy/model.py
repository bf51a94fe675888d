"""The occupancy model: each cell has one of four states, and no mite is counted.

Simultaneous events are ordered: first colonies spread, colonies end and the food is renewed.
Then all the migrants land, on the resulting states.
"""

import time
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from devs import INFINITY, Atomic, Coupled, Simulator
from ecology.errors import EcologyError
from ecology.huffaker.occupancy.neighbourhood import Neighbourhood
from ecology.huffaker.occupancy_keys import OccupancyKeys
from ecology.huffaker.parameter_maps import occupancy_keys, starting_shares
from ecology.huffaker.patch.messages import Departure, Mite
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Run
from ecology.huffaker.universe.film import Film
from ecology.huffaker.universe.husbandry import Introductions


class Occupant(IntEnum):
    """The state of a cell in the occupancy model: Zeigler's 0, 1, 2 and E.

    Attributes
    ----------
    EMPTY
        0: an orange with food and no mites.
    PREY
        1: a colony of prey.
    PREDATORS
        2: a colony of predators.
    BARE
        3: an orange without food. A rubber ball is always bare.
    """

    EMPTY = 0
    PREY = 1
    PREDATORS = 2
    BARE = 3


CELL_COLUMNS = ("empty_cells", "prey_cells", "predator_cells", "bare_cells")
"""The census column that counts each ``Occupant``."""


class Cell(Atomic):
    """One orange. A colony grows, spreads once, decays, and is gone."""

    def __init__(self, index: int, keys: OccupancyKeys) -> None:
        super().__init__(f"cell {index}")
        self.landings = self.in_port("landings", Mite)
        self.renewals = self.in_port("renewals")
        self.departures = self.out_port("departures", Departure)
        self.index = index
        self.state = Occupant.EMPTY
        self._colonies = {Occupant.PREY: keys.prey, Occupant.PREDATORS: keys.predators}
        self._is_growing = False

    @property
    def is_starving(self) -> bool:
        """Whether it holds a prey colony that has eaten its food, and decays."""
        return self.state is Occupant.PREY and not self._is_growing

    def output(self) -> None:
        if self._is_growing:
            mite = Mite.PREY if self.state is Occupant.PREY else Mite.PREDATOR
            self.departures.send(Departure(self.index, mite, 1))

    def internal(self) -> None:
        if self._is_growing:
            self._is_growing = False
            self.sigma = self._colonies[self.state].decay_time
        else:
            self.state = Occupant.BARE if self.state is Occupant.PREY else Occupant.EMPTY
            self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        if self.state is Occupant.BARE and self.renewals.values:
            self.state = Occupant.EMPTY
        if self.state is Occupant.EMPTY and Mite.PREY in self.landings.values:
            self.colonise(Occupant.PREY)
        elif self.state is Occupant.PREY and Mite.PREDATOR in self.landings.values:
            self.colonise(Occupant.PREDATORS)
        else:
            self.resume()

    def colonise(self, occupant: Occupant, age: float = 0.0) -> None:
        """Hold a colony that is ``age`` days old."""
        colony = self._colonies[occupant]
        self.state = occupant
        self._is_growing = age < colony.growth_time
        self.sigma = colony.growth_time + (0 if self._is_growing else colony.decay_time) - age


class ScatteredCell(Cell):
    """An orange that may start with a colony of random age.

    ``shares`` are the probabilities of a prey colony and of a predator colony.
    """

    def __init__(self, index: int, keys: OccupancyKeys, shares: tuple[float, float]) -> None:
        super().__init__(index, keys)
        self._shares = shares

    def initialize(self) -> None:
        prey, predators = self._shares
        draw = self.rng.random()
        if draw < prey + predators:
            occupant = Occupant.PREY if draw < prey else Occupant.PREDATORS
            colony = self._colonies[occupant]
            self.colonise(occupant, self.rng.uniform(0, colony.growth_time + colony.decay_time))


class Dispersal(Atomic):
    """Takes each emigration, at once, to the neighbours that it reaches.

    One model between all the cells needs two couplings a cell, whatever the neighbourhood,
    and wakes only the cells that are reached.
    """

    def __init__(self, scenario: Scenario, keys: OccupancyKeys) -> None:
        super().__init__("dispersal")
        grid, wrap = scenario.grid, keys.edges == "wrap"
        self.departures = self.in_port("departures", Departure)
        self.to_cell = {cell: self.out_port(f"to {cell}", Mite) for cell in grid.orange_cells()}
        self.landings = 0
        self._limit = scenario.limits.landings
        self._neighbourhoods = {
            Mite.PREY: Neighbourhood("prey", keys.prey, grid, wrap=wrap),
            Mite.PREDATOR: Neighbourhood("predators", keys.predators, grid, wrap=wrap),
        }
        self._flights: list[tuple[Mite, list[int]]] = []

    def output(self) -> None:
        for mite, cells in self._flights:
            for cell in cells:
                if cell in self.to_cell:
                    self.to_cell[cell].send(mite)

    def internal(self) -> None:
        self._flights.clear()
        self.sigma = INFINITY

    def external(self, elapsed: float) -> None:
        for cell, mite, number, delay in self.departures.values:
            if delay is None:
                cells = self._neighbourhoods[mite].reached(cell, self.rng.generator)
            else:
                cells = [cell] if number else []
            self._flights.append((mite, cells))
            self.landings += len(cells)
            if self.landings > self._limit:
                raise EcologyError(
                    f"on day {self.now:.1f} the run passed limits.landings, which allows "
                    f"{self._limit:,} landings in one run; raise it, or run fewer days"
                )
        self.sigma = 0.0


class Renewal(Atomic):
    """Calls for fresh food on every bare orange, once in each ``period``."""

    def __init__(self, period: float) -> None:
        super().__init__("renewal")
        self.renewals = self.out_port("renewals")
        self.sigma = self._period = period

    def output(self) -> None:
        self.renewals.send(None)

    def internal(self) -> None:
        self.sigma = self._period


class OccupancyUniverse(Coupled):
    """The occupancy model of a universe as a coupled DEVS model, to give to a `Simulator`.

    Each orange is an atomic model. One further model carries all the migrants, so a wide
    neighbourhood needs no more couplings than a narrow one. Time is in days.

    Parameters
    ----------
    scenario : Scenario
        The universe, with the model's parameters in its table ``occupancy``.

    Attributes
    ----------
    grid : Grid
        The scenario's grid.
    cells : list of Cell
        The atomic model of each orange. Its ``state`` is an `Occupant`.
    dispersal : Dispersal
        The model that carries the migrants. Its ``landings`` counts the landings so far.

    Raises
    ------
    EcologyError
        If ``readings.prey_cell`` asks for a number of prey, which this model does not know, or a
        reach is larger than its neighbourhood.

    Examples
    --------
    >>> from devs import Simulator
    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.occupancy import OccupancyUniverse, Occupant
    >>> scenario = load_scenario("huffaker-1958", ["occupancy.start=introductions"])
    >>> universe = OccupancyUniverse(scenario)
    >>> Simulator(universe, seed=1).run(until=5)
    >>> int((universe.states() == Occupant.PREY).sum())
    2
    """

    _needs_food = False  # also in the first release's checkpoints

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("universe")
        scenario.readings.check_model("occupancy")
        if scenario.readings.prey_cell == "with_food":
            self._needs_food = True
        keys, shares = occupancy_keys(scenario), starting_shares(scenario)
        self.grid = scenario.grid
        self.dispersal = self.add(Dispersal(scenario, keys))
        renewal = self.add(Renewal(keys.renewal_time))
        scattered = keys.start == "scattered"
        if not scattered:
            self.connect(self.add(Introductions(scenario)).releases, self.dispersal.departures)
        self.cells: list[Cell] = []
        for index, landings in self.dispersal.to_cell.items():
            cell = self.add(ScatteredCell(index, keys, shares) if scattered else Cell(index, keys))
            self.cells.append(cell)
            self.connect(landings, cell.landings)
            self.connect(renewal.renewals, cell.renewals)
            self.connect(cell.departures, self.dispersal.departures)
        self._oranges = np.array(list(self.dispersal.to_cell))

    def states(self) -> NDArray[np.uint8]:
        """Map the state of every cell now.

        Returns
        -------
        ndarray
            The values of `Occupant`, by shelf, row and column. If ``readings.prey_cell`` is
            "with_food", a cell whose prey have stopped growing shows as bare.
        """
        states = np.full(self.grid.size, Occupant.BARE, dtype=np.uint8)
        states[self._oranges] = np.frombuffer(bytes([cell.state for cell in self.cells]), np.uint8)
        if self._needs_food:
            states[[cell.index for cell in self.cells if cell.is_starving]] = Occupant.BARE
        return states.reshape(self.grid.shelves, self.grid.rows, self.grid.columns)


def simulate_occupancy(
    scenario: Scenario,
    seed: int,
    *,
    engine: Literal["compiled", "reference"] = "compiled",
    map_days: Iterable[int] = (),
    on_day: Callable[[int], object] | None = None,
    film: Film | None = None,
) -> Run:
    """Make one run of a universe in the occupancy model.

    Parameters
    ----------
    scenario : Scenario
        The universe. Its keys ``model`` and ``run`` are not read.
    seed : int
        The seed of this run.
    engine : {"compiled", "reference"}, default "compiled"
        The engine of the `Simulator`.
    map_days : iterable of int, optional
        The days on which to record the state of every cell. Days outside the run are ignored.
    on_day : callable, optional
        Called with each day, from 1, once it is complete.
    film : Film, optional
        An ``ecology.huffaker.universe.film.Film``, which is filled with the frames of a replay.

    Returns
    -------
    ecology.huffaker.universe.Run
        Its census has the number of cells in each state on each day.

    Raises
    ------
    EcologyError
        If ``readings.prey_cell`` asks for a number of prey, a reach is larger than its
        neighbourhood, or the run passes ``limits.landings``.

    Examples
    --------
    The two founding colonies spread on day 20.

    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.occupancy import simulate_occupancy
    >>> scenario = load_scenario("huffaker-1958", ["days=20", "occupancy.start=introductions"])
    >>> cells = simulate_occupancy(scenario.without_predators(), seed=1).census["prey_cells"]
    >>> int(cells[19]), bool(cells[20] > 2)
    (2, True)
    """
    universe = OccupancyUniverse(scenario)
    simulator = Simulator(universe, seed=seed, engine=engine)
    map_days = frozenset(map_days)
    counts = np.zeros((scenario.days + 1, len(Occupant)), dtype=int)
    maps = {}
    seconds = 0.0
    for day in range(scenario.days + 1):
        started = time.perf_counter()
        simulator.run(until=day)
        states = universe.states()
        counts[day] = np.bincount(states.ravel(), minlength=len(Occupant))
        seconds += time.perf_counter() - started
        if day in map_days:
            maps[day] = states.astype(float)
        if film and day in film.days:
            prey, predators = states == Occupant.PREY, states == Occupant.PREDATORS
            film.add_presence(day, states != Occupant.BARE, prey, predators)
        if day and on_day is not None:
            on_day(day)
    return Run(
        seed=seed,
        census={"day": np.arange(len(counts)), **dict(zip(CELL_COLUMNS, counts.T, strict=True))},
        coexistence={Occupant.PREY, Occupant.PREDATORS} <= {cell.state for cell in universe.cells},
        transitions=simulator.transitions,
        landings=universe.dispersal.landings,
        seconds=seconds,
        maps=maps,
        film=film,
    )
