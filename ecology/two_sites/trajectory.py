"""A run of two sites, and what is read from it: censuses, conserved quantities, stability."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecology import cycles
from ecology.reprs import brief
from ecology.two_sites.scenario import Scenario

Array = NDArray[np.float64]

SETTLED = 1e-3  # a width below this is no cycle
REFUGE_LIMIT = 50
NEUTRAL_BAND = 0.005
# The windows are a tenth of the run. They must hold a whole cycle, and resolve its peaks.
SHORTEST_RUN, LONGEST_SAMPLE = 100, 0.5


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One run of two sites, and the measures that Jones reads from it.

    P and Q are the paper's censuses of the prey and of the predators. A property that is a series
    has a value for each of ``times``.

    Attributes
    ----------
    scenario : Scenario
        What was solved.
    times : ndarray
        The times of the samples, evenly spaced from 0.
    states : ndarray
        A row for each time: the predators and the prey of site 1, then of site 2.
    transitions : int
        The number of DEVS transitions; 0 for the solvers "rk4" and "scipy".
    """

    scenario: Scenario
    times: Array
    states: Array
    transitions: int = 0

    __repr__ = brief

    @property
    def diverged(self) -> bool:
        """Whether a population passed the limit, which ended the run."""
        return bool((self.states[-1] > self.scenario.limits).any())

    @property
    def prey(self) -> Array:
        """The series P, the mean prey of the two sites, or those of site 1 beside a refuge."""
        return self._census(1)

    @property
    def predators(self) -> Array:
        """The series Q, the predators, counted in the same way as P."""
        return self._census(0)

    @property
    def net_flows(self) -> Array:
        """Net flows from site 1 to site 2: columns of predators (D1 - D3) and prey (D2 - D4)."""
        return self.scenario.equations().net_flows(self.states)

    @property
    def g12(self) -> Array:
        """The series G12, which site 1 would conserve if it were alone.

        G12 = -b2 x1 - a2 ln x1 + b1 x2 + a1 ln x2. It is NaN while the site lacks a species.
        """
        return self._conserved(0)

    @property
    def g34(self) -> Array:
        """The series G34, the same as ``g12``, for site 2."""
        return self._conserved(2)

    @property
    def g(self) -> Array:
        """The series G12 + G34."""
        return self.g12 + self.g34

    @property
    def gpq(self) -> Array:
        """The series GPQ = P - ln P + Q - ln Q.

        With the default ``a`` and ``b`` it is 2 at the equilibrium, and constant on a
        Lotka-Volterra cycle.
        """
        return self.prey - _log(self.prey) + self.predators - _log(self.predators)

    @property
    def site_gap(self) -> float:
        """The larger of ``|x1 - x3|`` and ``|x2 - x4|`` at the end."""
        return float(np.abs(self.states[-1, :2] - self.states[-1, 2:]).max())

    @property
    def period(self) -> float:
        """The period of P in the second half of the run; NaN if it has no cycles there.

        It is the mean time between the moments at which P rises through its mean.
        """
        half = len(self.times) // 2
        times, prey = self.times[half:], self.prey[half:] - self.prey[half:].mean()
        return math.nan if np.ptp(prey) < SETTLED else cycles.period(times, prey)

    def width(self, start: float, end: float) -> float:
        """Measure the size W of the cycle within a window of time.

        Parameters
        ----------
        start, end : float
            The ends of the window, both included.

        Returns
        -------
        float
            The range of P plus the range of Q. NaN if the run ended before ``end``, or the window
            has no sample.
        """
        inside = (self.times >= start - 1e-9) & (self.times <= end + 1e-9)
        if end > self.times[-1] + 1e-9 or not inside.any():
            return math.nan
        return float(np.ptp(self.prey[inside]) + np.ptp(self.predators[inside]))

    @property
    def ratio(self) -> float:
        """The ratio r of the cycle's width in the last tenth of the run to that in the second.

        NaN if the run ended early, or nothing moved in the second tenth.
        """
        early = self._width_in_tenth(2)
        return self._width_in_tenth(10) / early if early else math.nan

    @property
    def stability(self) -> str:
        """The verdict "unstable", "neutral" or "stable", which are the paper's U, N and S.

        It is "undecided" if the run is too short or too coarse to tell, or never moves. The rule is
        ours, and :doc:`/ecology/two-sites` gives it.
        """
        scenario = self.scenario
        if self.diverged or (scenario.has_refuge and self.states[:, :2].max() > REFUGE_LIMIT):
            return "unstable"
        if scenario.duration < SHORTEST_RUN or scenario.sample_every > LONGEST_SAMPLE:
            return "undecided"
        if self.width(0, scenario.duration) < SETTLED:
            return "undecided"
        if self._width_in_tenth(10) < SETTLED:
            return "stable"
        if scenario.model == "qss1":  # its own error widens a neutral cycle
            return "undecided"
        if scenario.has_refuge:
            return "stable" if self._width_in_tenth(10) < self._width_in_tenth(4) / 2 else "neutral"
        if abs(self.ratio - 1) <= NEUTRAL_BAND:
            return "neutral"
        return "stable" if self.ratio < 1 else "unstable"

    def columns(self) -> dict[str, Array]:
        """Gather every series, as in ``series.csv``.

        Returns
        -------
        dict of str to ndarray
            "time", "x1" to "x4", "prey", "predators", "predator_flow", "prey_flow", "g12", "g34",
            "g" and "gpq".
        """
        flows = self.net_flows
        return {
            "time": self.times,
            **{f"x{i + 1}": self.states[:, i] for i in range(4)},
            "prey": self.prey,
            "predators": self.predators,
            "predator_flow": flows[:, 0],
            "prey_flow": flows[:, 1],
            "g12": self.g12,
            "g34": self.g34,
            "g": self.g,
            "gpq": self.gpq,
        }

    def statistics(self) -> dict[str, float]:
        """Gather the figures that ``ecology run`` reports.

        Returns
        -------
        dict of str to float
            "ratio", "final_gpq", "period", "site_gap", "min_prey", "max_prey", "min_predators",
            "max_predators" and "end_time".
        """
        return {
            "ratio": self.ratio,
            "final_gpq": float(self.gpq[-1]),
            "period": self.period,
            "site_gap": self.site_gap,
            "min_prey": float(self.prey.min()),
            "max_prey": float(self.prey.max()),
            "min_predators": float(self.predators.min()),
            "max_predators": float(self.predators.max()),
            "end_time": float(self.times[-1]),
        }

    def _census(self, species: int) -> Array:
        first, second = self.states[:, species], self.states[:, species + 2]
        return first if self.scenario.has_refuge else (first + second) / 2

    def _conserved(self, i: int) -> Array:
        a, b = self.scenario.coefficients()
        predators, prey = self.states[:, i], self.states[:, i + 1]
        return -b[i + 1] * predators - a[i + 1] * _log(predators) + b[i] * prey + a[i] * _log(prey)

    def _width_in_tenth(self, which: int) -> float:
        tenth = self.scenario.duration / 10
        return self.width((which - 1) * tenth, which * tenth)


def _log(sizes: Array) -> Array:
    return np.log(np.where(sizes > 0, sizes, np.nan))
