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
    """Measure the misfit of statistics as the mean of ``|ln(simulated / data)|``.

    Parameters
    ----------
    simulated : mapping of str to float
        The statistics of the model, by name.
    data : mapping of str to float
        Those of the experiment. One that is 0, or that ``simulated`` lacks, is left out.

    Returns
    -------
    float
        0 for a perfect match, and 0.2 for statistics that are about 22% off. Infinite if a
        simulated statistic is 0 where the data are not. NaN if no statistic is left.

    Examples
    --------
    >>> from ecology.huffaker.agreement import score
    >>> round(score({"max_prey": 2000}, {"max_prey": 1000}), 3)  # ln 2
    0.693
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


def censuses(study: Study[Scenario]) -> list[Columns]:
    """The census of each run."""
    if any("census" not in result.tables for result in study.results):
        raise EcologyError(
            "a comparison needs the census of each run: give a study of one of Huffaker's "
            "universes, made without tables=False"
        )
    return [result.tables["census"] for result in study.results]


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
    """A comparison of counts with the runs of a study: the score, and the band of the runs.

    Each run is counted on the days of the data, by linear interpolation between its daily censuses.

    Parameters
    ----------
    study : ecology.study.Study
        Runs of a universe, with their tables. They should last until the last count.
    counts : ecology.counts.Counts
        The experiment, in mites per orange equivalent.

    Raises
    ------
    EcologyError
        On first use, if no count falls within the runs, the model observes none of the kinds that
        were counted, or the runs have no census.

    Examples
    --------
    Ten prey on six orange equivalents grow to 9.6 per equivalent in a week. Twice that was counted.

    >>> from ecology.counts import read_counts
    >>> from ecology.huffaker.agreement import Agreement
    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.study import run_study
    >>> study = run_study(load_scenario("huffaker-1958", ["days=7", "run.runs=2"]))
    >>> agreement = Agreement(study, read_counts({"day": [7], "prey": [19.2]}, predators=False))
    >>> round(agreement.score_on_counted_days, 2), agreement.inside("prey").tolist()
    (0.69, [False])
    """

    study: Study[Scenario]
    counts: Counts

    @cached_property
    def series(self) -> dict[str, Series]:
        """The counts that fall within the runs, by kind, for the kinds that the model observes."""
        return usable(self.counts, self.study.scenario)

    @cached_property
    def data(self) -> dict[str, float]:
        """The statistics of all the counts, by name, even of those after the end of the runs."""
        return statistics_of(self.counts.series)

    @cached_property
    def on_counted_days(self) -> dict[str, float]:
        """The mean statistics of the runs, by name, when each run is counted only on those days."""
        each = [statistics_of(run) for run in self._runs]
        return {name: float(np.mean([run[name] for run in each])) for name in each[0]}

    @property
    def score(self) -> float:
        """The score of the runs' whole daily censuses against ``data``; NaN if all counts are 0."""
        study = self.study
        return score({name: study.estimate(name).mean for name in study.names}, self.data)

    @property
    def score_on_counted_days(self) -> float:
        """The score when the runs are counted only on the days of ``series``.

        Prefer it to ``score`` if the counts are sparse or end early. It is NaN if they are all 0.
        """
        return score(self.on_counted_days, statistics_of(self.series))

    def band(self, kind: str) -> NDArray[np.float64]:
        """Give the middle 90% of the runs on each day that has a count.

        Parameters
        ----------
        kind : str
            A key of ``series``, such as "prey".

        Returns
        -------
        ndarray
            Three rows: the 5th, 50th and 95th percentiles of the runs.

        Raises
        ------
        KeyError
            If there are no such counts.
        """
        return np.percentile([run[kind].values for run in self._runs], BAND, axis=0)

    def inside(self, kind: str) -> NDArray[np.bool_]:
        """Tell which counts lie within the middle 90% of the runs.

        Parameters
        ----------
        kind : str
            A key of ``series``, such as "prey".

        Returns
        -------
        ndarray of bool
            One for each count of that kind.

        Raises
        ------
        KeyError
            If there are no such counts.
        """
        (low, _, high), values = self.band(kind), self.series[kind].values
        inside: NDArray[np.bool_] = (low <= values) & (values <= high)
        return inside

    def rows(self) -> list[tuple[Any, ...]]:
        """List each count beside the band, as in ``comparison.csv``.

        Returns
        -------
        list of tuple
            The day, the kind, the count, and the low end, median and high end of the runs.
        """
        return [
            (day, kind, *others)
            for kind, series in self.series.items()
            for day, *others in np.vstack([*series, self.band(kind)]).T.tolist()
        ]

    @cached_property
    def _runs(self) -> list[dict[str, Series]]:
        return [sampled(census, self.series) for census in censuses(self.study)]
