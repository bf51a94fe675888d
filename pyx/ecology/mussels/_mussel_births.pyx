"""The mussel bed's birth-death process."""

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs
from libc.stdint cimport int64_t

from devs.compiled cimport CompiledAtomic, RandomStream

from ecology.mussels.parameters import SHORTEST_STAY


cdef struct Rates:
    # The parameters, scaled to counts.
    double per_cell, places, settling, recruit, full, growth, mortality
    double attack, protection, arrivals, departure, least_food


cdef struct State:
    double size, mussels, predators  # S, and the counts n and p
    double since, wait  # the time of the last event, and from there to the next
    # Running totals of the rates: settlement, then also death, arrival and departure.
    double to_settlement, to_death, to_arrival, total
    double anchor, anchor_exposure  # a size near S, and theta exp(-c S) there


@cython.auto_pickle(True)
cdef class BirthDeath(CompiledAtomic):
    """BirthDeath(scenario, name="birth-death", *, batch=1000)\n--\n
    The birth-death model of a mussel bed, to give to a `Simulator`.

    Mussels and predators are whole numbers, which change one at a time at the rates of the
    equations. It is one compiled atomic model, without ports. Time is in days. It does not stop at
    the scenario's ``days``, so give ``run`` an ``until``.

    Parameters
    ----------
    scenario : Scenario
        Gives the rates, the area of the bed and its size at the start.
    name : str, default "birth-death"
        The name of the model.
    batch : int, default 1000
        About how many events one transition makes, from 1 to 1,000,000. Nothing outside reacts to
        a single event, so the run is the same with any value, and slowest with 1.

    Attributes
    ----------
    events : int
        The settlements, deaths, arrivals and departures made so far. Call ``census`` first, to
        make those of the last batch.

    Raises
    ------
    ValueError
        If ``batch`` is out of range.

    Examples
    --------
    >>> from devs import Simulator
    >>> from ecology.mussels import BirthDeath, load
    >>> def census(batch):
    ...     model = BirthDeath(load("mussels-noise"), batch=batch)
    ...     Simulator(model, seed=1).run(until=100)
    ...     return model.census()
    >>> census(batch=1) == census(batch=1000)
    True
    """

    cdef readonly int64_t events
    cdef Rates rates
    cdef State state
    cdef double batch, horizon

    def __init__(self, scenario, name="birth-death", *, batch=1000):
        if not 1 <= batch <= 1_000_000:
            raise ValueError(f"batch must be from 1 to 1,000,000, not {batch!r}")
        super().__init__(name)
        p, area = scenario.parameters, scenario.bed.area
        size, mussels, predators = p.state_at(scenario.bed.start_size)
        self.state.mussels, self.state.predators = round(area * mussels), round(area * predators)
        self.state.size = size if self.state.mussels else 0
        self.state.anchor_exposure = p.attack_rate
        self.batch = batch
        self.rates = Rates(
            per_cell=1 / area,
            places=area * p.capacity,
            settling=p.settlement_rate / p.capacity,
            recruit=p.settlement_size / area,
            full=p.maximum_size / area,
            growth=p.growth_rate,
            mortality=p.mortality,
            attack=p.attack_rate,
            protection=p.protection,
            arrivals=area * p.arrival_rate,
            departure=p.departure,
            least_food=SHORTEST_STAY * p.departure,
        )

    cpdef initialize(self):
        self.state.since = self.get_now()
        draw_wait(&self.state, &self.rates, self.rng)
        self.plan()

    cpdef internal(self):
        self.catch_up(self.horizon)
        self.plan()

    def census(self):
        """Measure the bed now, after making any events that are due.

        Returns
        -------
        size, mussels, predators : float
            S, the summed length of the mussels in mm; N, their number; and P, the number of
            predators. Each is per cell.
        """
        self.catch_up(self.get_now())
        return (
            grown(&self.state, &self.rates, self.get_now() - self.state.since),
            self.state.mussels * self.rates.per_cell,
            self.state.predators * self.rates.per_cell,
        )

    cdef void plan(self) noexcept:
        self.horizon = self.state.since + self.state.wait
        if self.state.total > 0:
            self.horizon += (self.batch - 1) / self.state.total
        self.sigma = max(self.horizon - self.get_now(), 0)

    cdef int catch_up(self, double until) except -1:
        if self.state.wait == 0 and self.state.total == 0:  # not started
            return 0
        cdef State state = self.state  # a local copy can stay in registers
        cdef Rates rates = self.rates
        cdef RandomStream rng = self.rng
        while state.since + state.wait <= until:
            happen(&state, &rates, state.total * rng.next_random())
            draw_wait(&state, &rates, rng)
            self.events += 1
        self.state = state
        return 0


cdef inline double grown(const State *state, const Rates *rates, double days) noexcept:
    cdef double x = rates.growth * days
    # 1 - exp(-x). Here and below, a series is used only where it is exact to rounding.
    cdef double share = x * (1 - 0.5 * x) + x * x * x * (1.0 / 6) if x < 1e-5 else -expm1(-x)
    return state.size + (state.mussels * rates.full - state.size) * share


cdef inline void happen(State *state, const Rates *rates, double pick) noexcept:
    """Apply growth, then the chosen event. Branch-free, since random branches mispredict."""
    cdef int past_settlement = pick >= state.to_settlement, past_death = pick >= state.to_death
    cdef double settles = 1 - past_settlement, dies = past_settlement - past_death
    cdef double kept = 1 - dies / max(state.mussels, 1)
    state.size = grown(state, rates, state.wait) * kept + settles * rates.recruit
    state.mussels += settles - dies
    state.predators += past_death - 2 * <int>(pick >= state.to_arrival)
    state.since += state.wait


cdef inline int draw_wait(State *state, const Rates *rates, RandomStream rng) except -1:
    """Update the four rates, and draw the time to the next event from their sum (Gillespie)."""
    cdef double draw = rng.next_exponential(1)
    cdef double x = rates.protection * (state.anchor - state.size), square = x * x, exposure
    if fabs(x) < 1e-3:
        exposure = (1 + x) + square * ((0.5 + x * (1.0 / 6)) + square * (1.0 / 24))
        exposure *= state.anchor_exposure
    else:
        state.anchor = state.size
        exposure = state.anchor_exposure = rates.attack * exp(-rates.protection * state.size)
    cdef double deaths = rates.mortality + exposure * (state.predators * rates.per_cell)
    cdef double food = max(state.size * exposure, rates.least_food)
    cdef double leaving = state.predators * rates.departure
    state.to_settlement = rates.settling * max(rates.places - state.mussels, 0)
    state.to_death = state.to_settlement + deaths * state.mussels
    state.to_arrival = state.to_death + rates.arrivals
    state.total = state.to_arrival + leaving / food
    state.wait = draw / state.total if state.total > 0 else INFINITY
    return 0
