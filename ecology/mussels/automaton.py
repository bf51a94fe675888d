"""The cellular automaton: one atomic model, whose transition updates the whole lattice."""

import numpy as np
from numpy.typing import NDArray

from devs import Atomic
from ecology.mussels._mussel_lattice import advance
from ecology.mussels.scenario import Scenario


class Lattice:
    """The cells, and the chances of one step, as the compiled step reads them."""

    def __init__(self, scenario: Scenario) -> None:
        p, bed, step = scenario.parameters, scenario.bed, scenario.automaton.step
        self.sizes = np.full((bed.rows, bed.columns), bed.start_size, np.uint16)
        self.total = int(bed.start_size) * bed.area
        self.vacant = np.arange(bed.area, dtype=np.int32)  # the first `vacancies` are empty
        self.vacancies = 0 if bed.start_size else bed.area
        # The limits on sizes and sides keep the sum of a lattice within 32 bits.
        self.sums = np.zeros((bed.rows + 1, bed.columns + 1), np.uint32)
        self.reach = -1 if bed.neighbourhood is None else bed.neighbourhood

        self.recruit = int(p.settlement_size)
        self.settlement = min(p.settlement_rate * step, 1.0)
        self.mortality = min(p.mortality * step, 1.0)
        self.protection = p.protection
        slope = bed.gradient if bed.rows > 1 else 0.0
        self.attack = p.attack_rate * step * np.linspace(1 - slope, 1 + slope, bed.rows)
        # By size: the mean gain, and the chances of any gain and of just 1 mm.
        self.growth = p.growth_rate * step * np.arange(p.maximum_size, -1, -1)
        self.growth[0] = 0.0
        self.grows = -np.expm1(-self.growth)
        self.grows_by_one = self.growth * np.exp(-self.growth)


class Automaton(Atomic):
    """The cellular automaton of a mussel bed, to give to a `Simulator`.

    It is one atomic model, whose transition updates the whole lattice every ``automaton.step``
    days. It does not stop at the scenario's ``days``, so give ``run`` an ``until``.

    Parameters
    ----------
    scenario : Scenario
        The bed and its rates. Its ``model`` should be "automaton", so that the limits of this model
        have been checked.
    name : str, default "automaton"
        The name of the model.

    Attributes
    ----------
    events : int
        The number of steps so far.
    predators : int
        The number of predators on the whole bed.

    Examples
    --------
    >>> from devs import Simulator
    >>> from ecology.mussels import Automaton, load
    >>> model = Automaton(load("mussels", "model=automaton", "bed.rows=10", "bed.columns=10"))
    >>> model.census()
    (50.0, 1.0, 0.01)
    >>> Simulator(model, seed=1).run(until=10)
    >>> model.events  # a step is a quarter of a day
    40
    """

    def __init__(self, scenario: Scenario, name: str = "automaton") -> None:
        super().__init__(name)
        self.parameters, self.area = scenario.parameters, scenario.bed.area
        self.lattice = Lattice(scenario)
        steady = self.parameters.steady_predators(scenario.bed.start_size)
        self.predators = round(self.area * steady)
        self.events = 0
        self.sigma = self.step = scenario.automaton.step

    def internal(self) -> None:
        p, step, density = self.parameters, self.step, self.predators / self.area
        eaten = advance(self.lattice, self.rng, density) / self.area
        leaving = min(p.departure * density * step * step / eaten, 1.0) if eaten else 1.0
        self.predators -= self.rng.binomial(self.predators, leaving)
        self.predators += self.rng.poisson(self.area * p.arrival_rate * step)
        self.events += 1
        # Rounded, so that the third step of 0.1 days is not just after day 0.3.
        self.sigma = round((self.events + 1) * step, 9) - self.now

    def census(self) -> tuple[float, float, float]:
        """Measure the bed now.

        Returns
        -------
        size, mussels, predators : float
            S, the summed length of the mussels in mm; N, their number; and P, the number of
            predators. Each is per cell.
        """
        lattice, area = self.lattice, self.area
        return lattice.total / area, (area - lattice.vacancies) / area, self.predators / area

    def mussels(self) -> NDArray[np.float64]:
        """List the mussels now.

        Returns
        -------
        ndarray
            A row for each: x and y of its cell's centre, in cell widths from the top left, and its
            length in mm.
        """
        rows, columns = np.nonzero(self.lattice.sizes)
        return np.column_stack([columns + 0.5, rows + 0.5, self.lattice.sizes[rows, columns]])
