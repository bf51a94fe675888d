"""How well runs agree with data: the statistics of counts, the score, and the band of runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecology.counts import Counts, Series
from ecology.errors import EcologyError
from ecology.huffaker.scenario import MAX_DAYS, Scenario
from ecology.huffaker.study import STATISTICS
from ecology.study import Columns, Study

BAND = (5, 50, 95)  # percentiles over the runs


def score(simulated: Mapping[str, float], data: Mapping[str, float]) -> float:
    """The mean of ``|ln(simulated / data)|`` over the statistics that both have.

    A statistic that is zero in the data has no ratio, and is left out. NaN if none is left.
    """
    errors = [
        abs(math.log(simulated[name] / value)) if simulated[name] > 0 else math.inf
        for name, value in data.items()
        if value > 0 and name in simulated
    ]
    return sum(errors) / len(errors) if errors else math.nan


def statistics_of(series: Mapping[str, Series]) -> dict[str, float]:
    """Those of ``STATISTICS`` that these series allow."""
    return {
        name: float(statistic.reduce(series[statistic.column].values))
        for name, statistic in STATISTICS.items()
        if statistic.column in series
    }


def sampled(census: Columns, series: Mapping[str, Series]) -> dict[str, Series]:
    """Interpolate a run's census linearly at the days of ``series``."""
    return counted_on(census, {kind: days for kind, (days, _) in series.items()})


def counted_on(census: Columns, days: Mapping[str, NDArray[np.float64]]) -> dict[str, Series]:
    """Interpolate a run's census linearly at the days given for each kind of count."""
    return {
        kind: Series(each, np.interp(each, census["day"], census[kind]))
        for kind, each in days.items()
    }


def surface(scenario: Scenario) -> float:
    """The orange equivalents of a universe: its summed exposed surface."""
    return scenario.grid.food * len(scenario.grid.orange_cells())


def days_for(counts: Counts) -> int:
    """The length of a run that reaches the last count."""
    if counts.last_day > MAX_DAYS:
        raise EcologyError(
            f"{counts.name} goes on to day {counts.last_day:,.0f}, but a run has at most "
            f"{MAX_DAYS:,} days; times count from the start of the experiment"
        )
    return max(math.ceil(counts.last_day), 1)


def usable(counts: Counts, scenario: Scenario) -> dict[str, Series]:
    """The counts that fall within a run, of the kinds that the scenario's model observes."""
    kinds = list(counts.series)
    if scenario.model in ("occupancy", "rps"):
        kinds = [kind for kind in kinds if kind.endswith("_cells")]
        if not kinds:
            raise EcologyError(
                f"the {scenario.model} model does not observe numbers of mites, which is all that "
                f"{counts.name} has; use --model lumped, or give prey_cells and predator_cells"
            )
    series = {}
    for kind in kinds:
        days, values = counts.series[kind]
        if (within := days <= scenario.days).any():
            series[kind] = Series(days[within], values[within])
    if not series:
        raise EcologyError(f"{counts.name} has no count in the run's {scenario.days} days")
    return series


@dataclass(frozen=True)
class Agreement:
    """A comparison of a study with counts, which are in mites per orange equivalent."""

    study: Study[Scenario]
    counts: Counts

    @cached_property
    def series(self) -> dict[str, Series]:
        """The counts that can be compared."""
        return usable(self.counts, self.study.scenario)

    @cached_property
    def data(self) -> dict[str, float]:
        """The statistics of the whole file."""
        return statistics_of(self.counts.series)

    @cached_property
    def on_counted_days(self) -> dict[str, float]:
        """The mean statistics of the runs, sampled only on the days that the data have."""
        each = [statistics_of(run) for run in self._runs]
        return {name: float(np.mean([run[name] for run in each])) for name in each[0]}

    @property
    def score(self) -> float:
        """The score of the statistics of whole daily censuses, against the whole file."""
        study = self.study
        return score({name: study.estimate(name).mean for name in study.names}, self.data)

    @property
    def score_on_counted_days(self) -> float:
        return score(self.on_counted_days, statistics_of(self.series))

    def band(self, kind: str) -> NDArray[np.float64]:
        """The low end, the median and the high end of the runs, on each counted day."""
        return np.percentile([run[kind].values for run in self._runs], BAND, axis=0)

    def inside(self, kind: str) -> NDArray[np.bool_]:
        """Whether each count lies in the band."""
        (low, _, high), values = self.band(kind), self.series[kind].values
        inside: NDArray[np.bool_] = (low <= values) & (values <= high)
        return inside

    def rows(self) -> list[tuple[Any, ...]]:
        """Day, kind, count, low, median and high, for each count."""
        return [
            (day, kind, *others)
            for kind, series in self.series.items()
            for day, *others in np.vstack([*series, self.band(kind)]).T.tolist()
        ]

    @cached_property
    def _runs(self) -> list[dict[str, Series]]:
        return [sampled(result.tables["census"], self.series) for result in self.study.results]
