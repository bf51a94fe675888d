"""The daily count of a universe, taken from the patches' reports without disturbing them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devs import INFINITY, Atomic
from ecology.errors import EcologyError
from ecology.huffaker.messages import Report
from ecology.huffaker.scenario import Scenario


class Census(Atomic):
    """Counts the mites on days 0 to ``scenario.days``, and maps them on ``map_days``.

    A count includes all that happens at its instant, such as an introduction. So it is
    held open until time moves on, or until it is read.
    """

    def __init__(self, scenario: Scenario, map_days: Iterable[int] = ()) -> None:
        super().__init__("census")
        self.reports = self.in_port("reports", Report)
        grid, oranges = scenario.grid, scenario.grid.orange_cells()
        self._last_day = scenario.days
        self._map_days = frozenset(map_days)
        for day in self._map_days:
            if day not in range(scenario.days + 1):
                raise EcologyError(f"a map needs a whole day from 0 to {scenario.days}, not {day}")
        self._shape = (3, grid.shelves, grid.rows, grid.columns)
        self._surface = grid.food * len(oranges)
        self._occupied: dict[int, Report] = {}
        self._idle_food = np.zeros(grid.size)  # up to date for the cells that are not occupied
        self._idle_food[oranges] = grid.food
        self._counts: dict[int, tuple[float, float, int, int]] = {}
        self._maps: dict[int, NDArray[np.float64]] = {}
        self._day = -1
        self._is_open = False
        self.sigma = 0.0

    def table(self) -> dict[str, NDArray[Any]]:
        """The counts so far, by column. Prey and predators are per orange equivalent."""
        self._count()
        prey, predators, prey_cells, predator_cells = (
            np.array(list(self._counts.values())).reshape(-1, 4).T
        )
        return {
            "day": np.arange(len(prey)),
            "prey": prey / self._surface,
            "predators": predators / self._surface,
            "prey_cells": prey_cells.astype(int),
            "predator_cells": predator_cells.astype(int),
        }

    def maps(self) -> dict[int, NDArray[np.float64]]:
        """For each map day so far: food, prey and predators, by shelf, row and column."""
        self._count()
        return dict(self._maps)

    def internal(self) -> None:
        self._count()
        self._day += 1
        self._is_open = True
        self.sigma = 1.0 if self._day < self._last_day else INFINITY

    def external(self, elapsed: float) -> None:
        if self._is_open and self.now > self._day:
            self._count()
            self._is_open = False
        for report in self.reports.values:
            food, prey, predators = report.course.start
            if prey or predators or report.waiting:
                self._occupied[report.cell] = report
            else:
                self._occupied.pop(report.cell, None)
                self._idle_food[report.cell] = food
        self.resume()

    def _count(self) -> None:
        """Write down the open day, if there is one."""
        if not self._is_open:
            return
        day = self._day
        layers = None
        if day in self._map_days:
            layers = np.zeros((3, len(self._idle_food)))
            layers[0] = self._idle_food
        all_prey = all_predators = 0.0
        prey_cells = predator_cells = 0
        for cell, course, waiting in self._occupied.values():
            food, prey, predators = course.at(day)
            predators += waiting
            all_prey += prey
            all_predators += predators
            if predators:
                predator_cells += 1
            elif prey:
                prey_cells += 1
            if layers is not None:
                layers[:, cell] = food, prey, predators
        self._counts[day] = all_prey, all_predators, prey_cells, predator_cells
        if layers is not None:
            self._maps[day] = layers.reshape(self._shape)
