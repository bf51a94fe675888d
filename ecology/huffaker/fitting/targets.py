"""The data to fit for one universe, and the errors of simulated runs against them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ecology.counts import Counts, Series
from ecology.errors import EcologyError
from ecology.huffaker import agreement, published
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS
from ecology.schema import shown
from ecology.study import Result

Array = NDArray[np.float64]

WINDOWS = 16
"""A series is compared as its mean logarithm in each of at most this many time windows."""
INDEPENDENT_WINDOWS = 4
"""The effective sample size of a series' windows, which are autocorrelated."""
FLOOR = 0.02
"""This fraction of the observed level is added before a logarithm, so that zero stays finite."""
LASTING = 0.9
"""If both species persisted in the experiment, at least this fraction of runs should persist."""


@dataclass(frozen=True)
class Target:
    """One universe, and the data that a fit should bring its runs to.

    Give the figures of a paper directly, or use ``of_counts`` or ``of_published``.

    Parameters
    ----------
    scenario : Scenario
        The universe, in the lumped or the base model, with the values to start from.
    statistics : mapping of str to float, optional
        The observed figures, each above 0: any of "max_prey", "mean_prey", "max_predators",
        "mean_predators", "mean_prey_cells", "sd_prey_cells", "mean_predator_cells" and
        "sd_predator_cells".
    series : mapping of str to ecology.counts.Series, optional
        The counts over time, by kind. With them, the runs are counted on the same days, and their
        course is fitted too.
    coexistence : bool, optional
        Whether both species lasted. None means that it is not known.
    weight : float, default 1
        The weight of this target in the loss; above 0 and at most 1000.
    is_published : bool, default False
        Whether the figures are those of ``of_published``. The likelihood method then also fits the
        published statistics of the waves.

    Raises
    ------
    EcologyError
        If the model, a statistic or the weight is not allowed, a statistic is of predators that the
        scenario lacks, or there are neither statistics nor ``coexistence``.

    Examples
    --------
    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.fitting import Target
    >>> target = Target(load_scenario("huffaker-1958"), {"mean_prey": 900}, coexistence=True)
    >>> target.statistics, target.weight
    ({'mean_prey': 900}, 1.0)
    """

    scenario: Scenario
    statistics: Mapping[str, float] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    coexistence: bool | None = None
    weight: float = 1.0
    is_published: bool = False

    def __post_init__(self) -> None:
        if self.scenario.model not in ("lumped", "base"):
            raise EcologyError(
                f"a fit needs the lumped or the base model, not {self.scenario.model}, "
                "whose parameters follow from theirs"
            )
        for name, value in self.statistics.items():
            if name not in STATISTICS:
                raise EcologyError(
                    f"there is no statistic {shown(name)}; there are {', '.join(STATISTICS)}"
                )
            if not 0 < value < np.inf:
                raise EcologyError(f"{name} must be a number above 0, not {shown(value)}")
            if "predator" in name and not self.scenario.has_predators:
                raise EcologyError(f"{self.scenario.name} has no predators, so no {name}")
        if not 0 < self.weight <= 1000:
            raise EcologyError(f"a weight must be above 0 and at most 1000, not {self.weight:g}")
        if not self.statistics and self.coexistence is None:
            raise EcologyError(f"there is nothing to fit {self.scenario.name} to: all counts are 0")

    @classmethod
    def of_counts(cls, scenario: Scenario, counts: Counts) -> Self:
        """Make a target from counts over time.

        Parameters
        ----------
        scenario : Scenario
            The universe. Counts after its last day are left out.
        counts : ecology.counts.Counts
            In mites per orange equivalent.

        Returns
        -------
        Target
            With the counts, and those of their statistics that are above 0.

        Raises
        ------
        EcologyError
            If no count falls within the run, or all of those are 0.

        Examples
        --------
        >>> from ecology.counts import read_counts
        >>> from ecology.huffaker.fitting import Target
        >>> from ecology.huffaker.scenario import Scenario
        >>> counts = read_counts({"week": [1, 2], "prey": [10, 50], "predators": [0, 0]})
        >>> Target.of_counts(Scenario(), counts).statistics
        {'max_prey': 50.0, 'mean_prey': 30.0}
        """
        series = agreement.usable(counts, scenario)
        statistics = agreement.statistics_of(series)
        return cls(scenario, {name: v for name, v in statistics.items() if v > 0}, series)

    @classmethod
    def of_published(cls, scenario: Scenario) -> Self:
        """Make a target from the figures that are published for a built-in universe.

        Parameters
        ----------
        scenario : Scenario
            Its name selects the figures. "huffaker-1958" and "huffaker-1963" have Huffaker's
            statistics, and "huffaker-simple" only that it died out. "huffaker-1958" without
            predators has two figures of Zeigler's model.

        Returns
        -------
        Target
            With those figures.

        Raises
        ------
        EcologyError
            If nothing is published under that name.
        """
        if not (sources := published.sources(scenario)):
            raise EcologyError(
                f"no statistics are published for {scenario.name}"
                f"{'' if scenario.has_predators else ' without predators'}; "
                "give counts with --data, or figures with --statistic"
            )
        lasted = {"yes": True, "no": False}.get(sources[0].coexistence)
        return cls(scenario, sources[0].figures, coexistence=lasted, is_published=True)

    def layout(self) -> list[Any]:
        """All that the features of a run depend on, as data for JSON.

        :meta private:
        """
        series = {kind: np.array(series).tolist() for kind, series in self.series.items()}
        return [list(self.statistics), series]

    def features(self, result: Result) -> Array:
        """The features of one run: its statistics, its windowed log means and its coexistence.

        :meta private:
        """
        series = agreement.sampled(result.tables["census"], self.series)
        statistics = agreement.statistics_of(series) if series else result.statistics
        figures = [statistics[name] for name in self.statistics]
        return np.hstack(
            [figures, self._windowed_log_means(series), float(result.statistics["coexistence"])]
        )

    def simulated(self, features: Array) -> dict[str, float]:
        """The statistics among the mean features of some runs.

        :meta private:
        """
        return dict(zip(self.statistics, features.tolist(), strict=False))

    def errors(self, features: Array) -> Array:
        """How far each mean feature is from the data: a log ratio, or a share of the runs.

        :meta private:
        """
        data = np.array(list(self.statistics.values()))
        figures, course, persistence = np.split(features, [len(data), -1])
        penalty = {
            None: np.zeros_like(persistence),
            True: np.minimum(persistence - LASTING, 0),
            False: persistence,
        }
        log_ratios = np.log((figures / data + FLOOR) / (1 + FLOOR))
        return np.hstack([log_ratios, course - self._observed_course, penalty[self.coexistence]])

    @cached_property
    def shares(self) -> Array:
        """Each error's weight in the loss. Statistics, course and coexistence weigh equally.

        :meta private:
        """
        sizes = len(self.statistics), len(self._observed_course), 1
        return self.weight * np.concatenate([np.ones(size) / max(size, 1) for size in sizes])

    def precision(self, mean: Array, deviation: Array) -> Array:
        """The precision (1 / variance) of each error in one experiment, estimated from the runs.

        The squared residual is added to the variance, so a poor fit gives little information.

        :meta private:
        """
        size = len(self.statistics)
        relative = deviation.copy()
        relative[:size] /= np.maximum(mean[:size], 1e-300)
        relative[-1] = 0.5  # one experiment is a Bernoulli trial: take its largest deviation
        weights = [
            min(INDEPENDENT_WINDOWS / n, 1) for n in self._windows.values() for _ in range(n)
        ]
        variance = relative**2 + self.errors(mean) ** 2 + 0.05**2
        precision: Array = np.r_[np.ones(size), weights, 1] / variance
        return precision

    @cached_property
    def _windows(self) -> dict[str, int]:
        return {kind: min(len(series.days), WINDOWS) for kind, series in self.series.items()}

    @cached_property
    def _observed_course(self) -> Array:
        return self._windowed_log_means(self.series)

    def _windowed_log_means(self, series: Mapping[str, Series]) -> Array:
        means = []
        for kind, windows in self._windows.items():
            level = float(self.series[kind].values.mean()) or 1.0
            logarithms = np.log(series[kind].values / level + FLOOR)
            means += [part.mean() for part in np.array_split(logarithms, windows)]
        return np.array(means)
