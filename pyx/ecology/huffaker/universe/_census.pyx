"""The daily count of a universe, taken from the patches' reports without disturbing them."""

cimport cython
from libc.math cimport INFINITY

from devs.compiled cimport CompiledAtomic, InPort
from ecology.huffaker.patch._courses cimport Amounts, Course

import numpy as np

from ecology.errors import EcologyError
from ecology.huffaker.patch.messages import Report


cdef class Census(CompiledAtomic):
    """Counts the mites on days 0 to ``scenario.days``, and maps them on ``map_days``.

    A count includes all that happens at its instant, such as an introduction. So the day
    stays *open*, and is counted only when time moves on or the census is read.
    A prey cell has no predator, and prey as ``scenario.readings.prey_cell`` asks.
    """

    cdef readonly InPort reports
    cdef frozenset map_days
    cdef tuple shape
    cdef double surface
    cdef dict occupied  # the last report of each cell that has mites
    cdef list idle_food  # up to date for the cells that are not occupied
    cdef dict counts, layers  # by day
    cdef int day, last_day
    cdef bint is_open
    cdef bint needs_food  # these two say what a prey cell is
    cdef double least_prey

    def __init__(self, scenario, map_days=()):
        super().__init__("census")
        self.reports = self.in_port("reports", Report)
        grid, oranges = scenario.grid, scenario.grid.orange_cells()
        self.last_day = scenario.days
        self.map_days = frozenset(map_days)
        for day in self.map_days:
            if day not in range(scenario.days + 1):
                raise EcologyError(f"a map needs a whole day from 0 to {scenario.days}, not {day}")
        self.shape = (3, grid.shelves, grid.rows, grid.columns)
        self.surface = grid.food * len(oranges)
        food = np.zeros(grid.size)
        food[oranges] = grid.food
        self.idle_food = food.tolist()
        self.occupied, self.counts, self.layers = {}, {}, {}
        self.needs_food = scenario.readings.prey_cell == "with_food"
        self.least_prey = scenario.readings.least_prey
        self.day = -1
        self.sigma = 0

    def __reduce__(self):
        # The first release's pickles had this checksum and these fields, then any attributes of a
        # subclass, and its stores' fingerprints cover them. So the rest is added only if needed.
        state = (
            self._context, self._model_name, self._model_node, self._model_rank,
            self._model_removed_at, self._parent_model, self._ports, self.counts, self.day,
            self.idle_food, self.is_open, self.last_day, self.layers, self.map_days, self.occupied,
            self.reports, self.rng, self.shape, self.sigma, self.surface,
        )
        attributes = getattr(self, "__dict__", None)
        if self.needs_food or self.least_prey:
            state += (attributes, self.needs_food, self.least_prey)
        elif attributes:
            state += (attributes,)
        return __pyx_unpickle_Census, (type(self), 32524352, None), state

    def __setstate__(self, state):
        (
            self._context, self._model_name, self._model_node, self._model_rank,
            self._model_removed_at, self._parent_model, self._ports, self.counts, self.day,
            self.idle_food, self.is_open, self.last_day, self.layers, self.map_days, self.occupied,
            self.reports, self.rng, self.shape, self.sigma, self.surface, *rest,
        ) = state
        if rest and rest[0]:
            self.__dict__.update(rest[0])
        self.needs_food, self.least_prey = rest[1:] or (False, 0)

    def table(self):
        """The counts so far, by column. Prey and predators are per orange equivalent."""
        self.count()
        prey, predators, prey_cells, predator_cells = (
            np.array(list(self.counts.values())).reshape(-1, 4).T
        )
        return {
            "day": np.arange(len(prey)),
            "prey": prey / self.surface,
            "predators": predators / self.surface,
            "prey_cells": prey_cells.astype(int),
            "predator_cells": predator_cells.astype(int),
        }

    def maps(self):
        """For each map day so far: food, prey and predators, by shelf, row and column."""
        self.count()
        return dict(self.layers)

    def traced_state(self):
        return {"day": self.day, "occupied_cells": len(self.occupied)}

    def take_map(self, day):
        """The map of a day that is over, which the census then forgets."""
        self.count()
        self.map_days = self.map_days - {day}  # or closing the day would map it again
        return self.layers.pop(day)

    cpdef internal(self):
        self.count()
        self.day += 1
        self.is_open = True
        self.sigma = 1 if self.day < self.last_day else INFINITY

    @cython.boundscheck(True)
    cpdef external(self, double elapsed):
        cdef Amounts start
        if self.is_open and self.get_now() > self.day:
            self.count()
            self.is_open = False
        for report in self.reports.values:
            cell, course, waiting = <tuple>report
            start = (<Course?>course).first
            if start.prey or start.predators or waiting:
                self.occupied[cell] = report
            else:
                self.occupied.pop(cell, None)
                self.idle_food[cell] = start.food
        self.resume()

    @cython.boundscheck(True)
    cdef count(self):
        """Record the counts of the open day, if there is one, and its map if wanted."""
        if not self.is_open:
            return
        cdef double all_prey = 0, all_predators = 0
        cdef int prey_cells = 0, predator_cells = 0
        cdef Py_ssize_t cell
        cdef Amounts state
        cdef double[:, ::1] layers = None
        if self.day in self.map_days:
            self.layers[self.day] = np.zeros(self.shape)
            flat = self.layers[self.day].reshape(3, -1)
            flat[0] = self.idle_food
            layers = flat
        for report in self.occupied.values():
            cell, course, waiting = <tuple>report
            state = (<Course>course).on(self.day)
            state.predators += <double>waiting
            all_prey += state.prey
            all_predators += state.predators
            if state.predators:
                predator_cells += 1
            elif state.prey and state.prey >= self.least_prey:
                if state.food > 0 or not self.needs_food:
                    prey_cells += 1
            if layers is not None:
                layers[0, cell] = state.food
                layers[1, cell] = state.prey
                layers[2, cell] = state.predators
        self.counts[self.day] = all_prey, all_predators, prey_cells, predator_cells


def __pyx_unpickle_Census(kind, _checksum=None, state=None):
    """Checkpoints name this function, as Cython's own pickling does."""
    census = Census.__new__(kind)
    if state is not None:
        census.__setstate__(state)
    return census
