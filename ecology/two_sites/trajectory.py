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
    """``states`` has a row (x1, x2, x3, x4) for each of ``times``."""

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
        """P: the mean of the sites, or site 1 alone if site 2 is a refuge."""
        return self._census(1)

    @property
    def predators(self) -> Array:
        """Q, counted like P."""
        return self._census(0)

    @property
    def net_flows(self) -> Array:
        """Columns D1 - D3 and D2 - D4: predators and prey from site 1 to site 2."""
        return self.scenario.equations().net_flows(self.states)

    @property
    def g12(self) -> Array:
        """What site 1 would conserve if it were alone; NaN while it lacks a species."""
        return self._conserved(0)

    @property
    def g34(self) -> Array:
        return self._conserved(2)

    @property
    def g(self) -> Array:
        return self.g12 + self.g34

    @property
    def gpq(self) -> Array:
        """P - ln P + Q - ln Q: 2 at equilibrium, and constant on a cycle of the default a and b."""
        return self.prey - _log(self.prey) + self.predators - _log(self.predators)

    @property
    def site_gap(self) -> float:
        """The larger of ``|x1 - x3|`` and ``|x2 - x4|`` at the end."""
        return float(np.abs(self.states[-1, :2] - self.states[-1, 2:]).max())

    @property
    def period(self) -> float:
        """The mean time between upcrossings of P through its mean, in the run's second half."""
        half = len(self.times) // 2
        times, prey = self.times[half:], self.prey[half:] - self.prey[half:].mean()
        return math.nan if np.ptp(prey) < SETTLED else cycles.period(times, prey)

    def width(self, start: float, end: float) -> float:
        """W: the range of P plus the range of Q in a window; NaN if the run ended sooner."""
        inside = (self.times >= start - 1e-9) & (self.times <= end + 1e-9)
        if end > self.times[-1] + 1e-9 or not inside.any():
            return math.nan
        return float(np.ptp(self.prey[inside]) + np.ptp(self.predators[inside]))

    @property
    def ratio(self) -> float:
        """r: W in the last tenth of the run over W in the second tenth."""
        early = self._width_in_tenth(2)
        return self._width_in_tenth(10) / early if early else math.nan

    @property
    def stability(self) -> str:
        """``unstable``, ``neutral`` or ``stable``: the paper's U, N and S.

        It is ``undecided`` if the run is too short or coarse to tell, or never moves.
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
        """Every series, by name."""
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
