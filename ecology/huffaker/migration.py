"""The mites between landings: their random walk, and the limits on their number."""

import math
from heapq import heappop, heappush

from devs import INFINITY, Atomic
from ecology.errors import EcologyError
from ecology.huffaker.messages import Departure, Mite
from ecology.huffaker.scenario import Scenario


class Migration(Atomic):
    """Holds every mite that searches, waits or settles, and lands them one at a time.

    A search takes an exponential time T, and moves the mite on each axis by a normal
    distance with standard deviation spread * sqrt(T). ``to_cell`` has a port for each cell.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("migration")
        self.departures = self.in_port("departures", Departure)
        self.to_cell = [self.out_port(f"to {cell}", Mite) for cell in range(scenario.grid.size)]
        self.scenario = scenario
        self.landings = 0
        self._agenda: list[tuple[float, int, int, Mite]] = []  # a heap of day, serial, cell, mite
        self._serial = 0

    def migrants(self) -> tuple[int, int]:
        """How many prey and how many predators have yet to land."""
        prey = sum(mite is Mite.PREY for *_, mite in self._agenda)
        return prey, len(self._agenda) - prey

    def output(self) -> None:
        _, _, cell, mite = self._agenda[0]
        self.to_cell[cell].send(mite)

    def internal(self) -> None:
        heappop(self._agenda)
        self.landings += 1
        if self.landings > self.scenario.limits.landings:
            raise self._past_limit("landings", "landings in one run")
        self._schedule()

    def external(self, elapsed: float) -> None:
        for cell, mite, number, delay in self.departures.values:
            if len(self._agenda) + number > self.scenario.limits.migrants:
                raise self._past_limit("migrants", "migrants at once")
            for _ in range(number):
                if delay is None:
                    self._search(cell, mite)
                else:
                    self._book(delay, cell, mite)
        self._schedule()

    def _schedule(self) -> None:
        self.sigma = max(self._agenda[0][0] - self.now, 0.0) if self._agenda else INFINITY

    def _book(self, days: float, cell: int, mite: Mite) -> None:
        self._serial += 1
        heappush(self._agenda, (self.now + days, self._serial, cell, mite))

    def _search(self, cell: int, mite: Mite) -> None:
        scenario, grid = self.scenario, self.scenario.grid
        walk = scenario.prey_migration if mite is Mite.PREY else scenario.predator_migration
        days = self.rng.exponential(walk.mean_search)
        root = math.sqrt(days)
        line, column = divmod(cell, grid.columns)
        shelf, row = divmod(line, grid.rows)
        column = self._move(column, grid.columns, walk.horizontal_spread * root)
        row = self._move(row, grid.rows, walk.horizontal_spread * root)
        if grid.shelves > 1:
            shelf = self._move(shelf, grid.shelves, walk.vertical_spread * root)
        if 0 <= column < grid.columns and 0 <= row < grid.rows and 0 <= shelf < grid.shelves:
            self._book(days, column + grid.columns * (row + grid.rows * shelf), mite)

    def _move(self, place: int, size: int, deviation: float) -> int:
        """The nearest place on one axis after a move; off the grid only if edges lose mites."""
        place += round(deviation * self.rng.normal())
        if 0 <= place < size or self.scenario.readings.edges == "lose":
            return place
        # Mirrors half a cell beyond both ends repeat the axis, there and back.
        place %= 2 * size
        return min(place, 2 * size - 1 - place)

    def _past_limit(self, key: str, what: str) -> EcologyError:
        return EcologyError(
            f"on day {self.now:.1f} the run passed limits.{key}, which allows "
            f"{getattr(self.scenario.limits, key):,} {what}; raise it, run fewer days, or make "
            "migrants scarcer (for instance with a higher small_populations.eaten)"
        )
