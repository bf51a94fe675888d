"""What the experimenter does: introduce mites, and replace oranges."""

from collections import deque

from devs import INFINITY, Atomic
from ecology.huffaker.patch.messages import Departure, Mite
from ecology.huffaker.scenario import Scenario


class Introductions(Atomic):
    """Releases the scenario's mites on their days. They land at once, like any migrant."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("introductions")
        self.releases = self.out_port("releases", Departure)
        self.scenario = scenario
        self.cells: dict[str, list[int]] = {}  # the oranges of each introduction, by label
        self._labels: deque[str] = deque()  # those still to come, in order

    def traced_state(self) -> dict[str, object]:
        return {"cells": self.cells, "to_come": list(self._labels)}

    def initialize(self) -> None:
        grid, entries = self.scenario.grid, self.scenario.introductions
        oranges = grid.orange_cells()
        for label, entry in entries.items():
            if isinstance(entry.oranges, int):
                pool = oranges if entry.among is None else self.cells[entry.among]
                self.cells[label] = self.rng.choice(pool, entry.oranges, replace=False).tolist()
            else:
                self.cells[label] = [grid.index(position) for position in entry.oranges]
        self._labels.extend(sorted(entries, key=lambda label: entries[label].day))
        self._schedule()

    def output(self) -> None:
        label = self._labels[0]
        entry = self.scenario.introductions[label]
        mite = Mite.PREY if entry.species == "prey" else Mite.PREDATOR
        for cell in self.cells[label]:
            self.releases.send(Departure(cell, mite, entry.count, delay=0.0))

    def internal(self) -> None:
        self._labels.popleft()
        self._schedule()

    def _schedule(self) -> None:
        day = self.scenario.introductions[self._labels[0]].day if self._labels else INFINITY
        self.sigma = max(day - self.now, 0.0)


class Replacement(Atomic):
    """Splits the oranges into random groups, and offers fresh food to each group in turn.

    A crowded patch declines, on ``spared``, and from then on belongs to the next group.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("replacement")
        self.spared = self.in_port("spared", int)
        self.to_cell = {
            cell: self.out_port(f"to {cell}", float) for cell in scenario.grid.orange_cells()
        }
        self.food = float(scenario.grid.food)
        self.interval = scenario.replacement.interval
        self.groups: deque[set[int]] = deque()  # the next to be replaced is first
        self._group_count = scenario.replacement.groups
        self._rounds = 0

    def initialize(self) -> None:
        shuffled = self.rng.generator.permutation(list(self.to_cell)).tolist()
        count = self._group_count
        self.groups.extend(set(shuffled[first::count]) for first in range(count))
        self.sigma = self.interval

    def output(self) -> None:
        for cell in sorted(self.groups[0]):
            self.to_cell[cell].send(self.food)

    def internal(self) -> None:
        self.groups.rotate(-1)
        self._rounds += 1
        self.sigma = (self._rounds + 1) * self.interval - self.now

    def external(self, elapsed: float) -> None:
        self.groups[-1].difference_update(self.spared.values)
        self.groups[0].update(self.spared.values)
        self.resume()
