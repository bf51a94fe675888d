"""The mites between landings: their random walk, and the limits on their number."""

cimport cython
from libc.math cimport INFINITY, llrint, sqrt

from devs.compiled cimport CompiledAtomic, InPort, OutPort
from ecology.huffaker.universe._agenda cimport Agenda

from ecology.errors import EcologyError
from ecology.huffaker.patch.messages import Departure, Mite

# The agenda stores a mite as its index in this tuple.
cdef tuple MITES = tuple(Mite)
cdef int PREY = MITES.index(Mite.PREY)


cdef struct Walk:
    double mean_search
    double horizontal_spread
    double vertical_spread


cdef Walk walk_of(keys) except *:
    return Walk(keys.mean_search, keys.horizontal_spread, keys.vertical_spread)


cdef int number_of(mite) except -1:
    cdef int number
    for number in range(len(MITES)):
        if MITES[number] is mite:
            return number
    raise TypeError(f"a Departure needs a Mite, not {mite!r}")


@cython.auto_pickle(True)
cdef class Migration(CompiledAtomic):
    """Holds every mite that searches, waits or settles, and lands them one at a time.

    A search takes an exponential time T, and moves the mite on each axis by a normal
    distance with standard deviation spread * sqrt(T). ``to_cell`` has a port for each cell.
    """

    cdef readonly InPort departures
    cdef readonly list to_cell
    cdef public long long landings
    cdef Agenda agenda
    cdef object _scenario
    # What the rules need of the scenario, read once.
    cdef Walk prey_walk, predator_walk
    cdef int columns, rows, shelves
    cdef bint edges_lose
    cdef long long most_migrants, most_landings

    def __init__(self, scenario):
        super().__init__("migration")
        self.departures = self.in_port("departures", Departure)
        self.to_cell = [self.out_port(f"to {cell}", Mite) for cell in range(scenario.grid.size)]
        self.scenario = scenario
        self.agenda = Agenda()

    @property
    def scenario(self):
        return self._scenario

    @scenario.setter
    def scenario(self, scenario):
        grid, limits = scenario.grid, scenario.limits
        self.prey_walk = walk_of(scenario.prey_migration)
        self.predator_walk = walk_of(scenario.predator_migration)
        self.columns, self.rows, self.shelves = grid.columns, grid.rows, grid.shelves
        self.edges_lose = scenario.readings.edges == "lose"
        self.most_migrants, self.most_landings = limits.migrants, limits.landings
        self._scenario = scenario

    def migrants(self):
        """How many prey and how many predators have yet to land."""
        cdef Py_ssize_t place, prey = 0
        for place in range(self.agenda.size):
            prey += self.agenda.heap[place].mite == PREY
        return prey, self.agenda.size - prey

    def traced_state(self):
        return {"migrants": self.agenda.size, "landings": self.landings}

    @cython.boundscheck(True)
    cpdef output(self):
        self.require_migrant()
        (<OutPort?>self.to_cell[self.agenda.heap[0].cell]).send(MITES[self.agenda.heap[0].mite])

    cpdef internal(self):
        self.require_migrant()
        self.agenda.drop_first()
        self.landings += 1
        if self.landings > self.most_landings:
            raise self.past_limit("landings", "landings in one run")
        self.schedule()

    cpdef external(self, double elapsed):
        cdef int cell, mite
        cdef long long _
        for departure in self.departures.values:
            # A named tuple unpacks faster as the plain tuple that it also is.
            cell, kind, number, delay = <tuple>departure
            mite = number_of(kind)
            if not 0 <= cell < len(self.to_cell):
                raise IndexError(f"a Departure needs a cell of the grid, not {cell}")
            if self.agenda.size + <double>number > self.most_migrants:
                raise self.past_limit("migrants", "migrants at once")
            for _ in range(<long long>number):
                if delay is None:
                    self.search(cell, mite)
                else:
                    self.agenda.add(self.get_now() + <double>delay, cell, mite)
        self.schedule()

    cdef void schedule(self) noexcept:
        cdef double day = self.agenda.heap[0].day if self.agenda.size else INFINITY
        self.sigma = max(day - self.get_now(), 0.0)

    cdef search(self, int cell, int mite):
        cdef Walk walk = self.prey_walk if mite == PREY else self.predator_walk
        cdef double days = self.rng.next_exponential(walk.mean_search)
        cdef double across = walk.horizontal_spread * sqrt(days)
        cdef int line = cell // self.columns
        cdef int column = self.move(cell % self.columns, self.columns, across)
        cdef int row = self.move(line % self.rows, self.rows, across)
        cdef int shelf = line // self.rows
        if self.shelves > 1:
            shelf = self.move(shelf, self.shelves, walk.vertical_spread * sqrt(days))
        if column < self.columns and row < self.rows and shelf < self.shelves:
            cell = column + self.columns * (row + self.rows * shelf)
            self.agenda.add(self.get_now() + days, cell, mite)

    cdef int move(self, int start, int size, double deviation) except -1:
        """The coordinate after a normal step, rounded; ``size`` if the mite is lost at an edge."""
        cdef long long place = start + llrint(deviation * self.rng.next_normal(0, 1))
        if 0 <= place < size:
            return place
        if self.edges_lose:
            return size
        # Reflect at -0.5 and at size - 0.5, which is periodic with period 2 * size.
        place = (place if place >= 0 else -1 - place) % (2 * size)
        return min(place, 2 * size - 1 - place)

    cdef int require_migrant(self) except -1:
        if not self.agenda.size:
            raise IndexError("no mite is due to land")
        return 0

    cdef past_limit(self, str key, str what):
        return EcologyError(
            f"on day {self.now:.1f} the run passed limits.{key}, which allows "
            f"{getattr(self._scenario.limits, key):,} {what}; raise it, run fewer days, or make "
            "migrants scarcer (for instance with a higher small_populations.eaten)"
        )
