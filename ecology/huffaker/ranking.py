"""Judging a model against one observed run: where the data rank among its single runs.

If the model is right, the experiment is one more of its runs, and is as likely to take any rank
as another. Every test here rests on that alone, so none assumes a distribution.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecology.counts import Series
from ecology.errors import EcologyError
from ecology.huffaker import published
from ecology.huffaker.agreement import censuses, counted_on, score
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import STATISTICS
from ecology.huffaker.waves import WAVE_STATISTICS, UnsupportedError
from ecology.study import Columns, Study

__all__ = ["Observation", "Ranking"]

LABELS = {name: each.label for name, each in (STATISTICS | WAVE_STATISTICS).items()}
ASIDE = ("founders_peak", "waves")
"""These describe the course of a run. They are ranked, but are no part of the joint test."""
FEWEST_RUNS = 39
"""With fewer runs, a right model leaves the data outside all of them more than 5% of the time."""
_RIDGE = 0.05  # keeps the correlation matrix invertible when there are few runs


@dataclass(frozen=True)
class Observation:
    """The statistics of one experiment, and the days on which it was counted.

    Make one from counts with ``of_series``, or give the figures of a paper directly.

    Parameters
    ----------
    figures : mapping of str to float
        The statistics, by the names in :doc:`/ecology/comparing`, such as "max_prey" or "cv_prey".
    days : mapping of str to ndarray, optional
        The counted days of each kind of count, such as "prey". Without them, runs are counted
        daily.
    left_out : mapping of str to str, optional
        The statistics that the counts cannot support, each with the reason.

    Raises
    ------
    EcologyError
        If a name is not that of a statistic.

    Examples
    --------
    >>> from ecology.huffaker.ranking import Observation
    >>> Observation({"max_prey": 2000, "mean_prey": 900}).figures["mean_prey"]
    900
    """

    figures: Mapping[str, float]
    days: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.figures:
            if name not in LABELS:
                raise EcologyError(f"there is no statistic {name!r}; there are {', '.join(LABELS)}")

    @classmethod
    def of_series(cls, series: Mapping[str, Series]) -> Self:
        """Measure every statistic that some counts support.

        Parameters
        ----------
        series : mapping of str to ecology.counts.Series
            The counts by kind, as in the ``series`` of an `Agreement`. They may be unevenly spaced.

        Returns
        -------
        Observation
            Its ``left_out`` tells why any statistic is missing.

        Notes
        -----
        A correlation pairs each count with the one nearest to the lag, if that is within half a
        week. No count is interpolated. Each series is standardised as a whole. The mean product of
        the pairs is then multiplied by 1 - lag / span, and kept within -1 to 1. For weekly counts
        that is the usual sample correlation function. For uneven ones it can be far from Pearson's
        r of the pairs.

        A lag needs 8 pairs. A coefficient of variation, which has n - 1 in its variance, needs 8
        counts after day 56, and the number of waves needs 8 in all.

        Examples
        --------
        >>> from ecology.counts import read_counts
        >>> from ecology.huffaker.ranking import Observation
        >>> counts = read_counts({"day": [7, 20], "prey": [10, 50]}, predators=False)
        >>> seen = Observation.of_series(counts.series)
        >>> seen.figures["mean_prey"], seen.left_out["cv_prey"]
        (30.0, 'fewer than 8 counts after day 56')
        """
        figures, left_out = _measure(series, LABELS)
        return cls(figures, {kind: days for kind, (days, _) in series.items()}, left_out)

    @classmethod
    def of_published(cls, scenario: Scenario) -> Self:
        """Give the statistics of Huffaker's own experiment.

        Parameters
        ----------
        scenario : Scenario
            A universe with predators, whose name is "huffaker-1958" or "huffaker-1963".

        Returns
        -------
        Observation
            The figures of that experiment.

        Raises
        ------
        EcologyError
            If nothing is published under that name, the model counts no mites, or the runs do not
            have the length that the figures need.

        Examples
        --------
        >>> from ecology.huffaker.catalog import load_scenario
        >>> from ecology.huffaker.ranking import Observation
        >>> Observation.of_published(load_scenario("huffaker-1958")).figures["max_prey"]
        2000
        """
        sources = published.sources(scenario)
        if not (sources and sources[0].figures and scenario.has_predators):
            raise EcologyError(
                f"no observed statistics are published for {scenario.name}"
                f"{'' if scenario.has_predators else ' without predators'}; give counts with --data"
            )
        if scenario.model in ("occupancy", "rps"):
            raise EcologyError(
                f"the {scenario.model} model does not observe numbers of mites, which Huffaker's "
                "figures include; use --model lumped, or see 'ecology hierarchy'"
            )
        data = sources[0]
        days = {kind: np.array(counted, dtype=float) for kind, counted in data.days.items()}
        if days:
            last = max(each[-1] for each in days.values())
        else:  # whole runs are counted, so longer ones will not do either
            last = load_scenario(scenario.name).days
        if scenario.days < last or (scenario.days > last and not days):
            raise EcologyError(
                f"the figures of {scenario.name} are over {last:g} days, "
                f"so runs of {scenario.days} days cannot be compared with them"
            )
        return cls({**data.figures, **data.waves}, days)

    def days_in(self, census: Columns) -> Mapping[str, NDArray[np.float64]]:
        """The days on which to count a run, for each kind of count.

        :meta private:
        """
        return self.days or {kind: census["day"] for kind in census if kind != "day"}

    def of_run(self, census: Columns) -> NDArray[np.float64]:
        """The same statistics of a run, counted on the same days; NaN for any that it lacks.

        :meta private:
        """
        figures, _ = _measure(counted_on(census, self.days_in(census)), self.figures)
        return np.array([figures.get(name, np.nan) for name in self.figures])

    def scaled(self, figures: ArrayLike) -> NDArray[np.float64]:
        """Figures on a scale where runs spread about evenly: ln(1 + x), except for correlations.

        :meta private:
        """
        is_correlation = [
            name in WAVE_STATISTICS and WAVE_STATISTICS[name].is_correlation
            for name in self.figures
        ]
        values = np.array(figures, dtype=float)
        np.log1p(values, out=values, where=np.logical_not(is_correlation))
        return values


class Rank(NamedTuple):
    """Where one statistic of the data lies among the single runs.

    Attributes
    ----------
    data : float
        The value in the experiment.
    runs : int
        The number of runs that have this statistic.
    below : float or None
        The share of those runs that lie below the data, a tie counting as half. None without runs.
    median : float or None
        The median of those runs. None without runs.
    low : float or None
        The lower end of their middle 95%. None with fewer than 39 runs.
    high : float or None
        The upper end, or None likewise.
    inside : bool or None
        Whether the data lie from ``low`` to ``high``, or None likewise.
    """

    data: float
    runs: int
    below: float | None = None
    median: float | None = None
    low: float | None = None
    high: float | None = None
    inside: bool | None = None


class Chance(NamedTuple):
    """A measure of the data's misfit, beside what chance alone gives.

    For that, each run is measured as if it were the data.

    Attributes
    ----------
    data : float
        The misfit of the experiment.
    low : float
        The 5th percentile of the misfits of the runs.
    median : float
        Their median.
    high : float
        Their 95th percentile.
    p : float
        The share of the runs, the data counting as one, that fit at least as badly as the data.
    """

    data: float
    low: float
    median: float
    high: float
    p: float


@dataclass(frozen=True)
class Ranking:
    """A test of whether an experiment could be one of the single runs of a study.

    Parameters
    ----------
    study : ecology.study.Study
        Runs of a universe, with their tables. The middle 95% needs at least 39, and 200 are better.
    observation : Observation
        The experiment.

    Raises
    ------
    EcologyError
        On first use, if the runs have no census.

    Examples
    --------
    No run comes near 5000 prey in a week, so the data lie furthest out of 40: p is 1/40.

    >>> from ecology.huffaker.catalog import load_scenario
    >>> from ecology.huffaker.ranking import Observation, Ranking
    >>> from ecology.study import run_study
    >>> scenario = load_scenario("huffaker-1958", ["days=7", "grid.rows=1", "run.runs=39"])
    >>> ranking = Ranking(run_study(scenario), Observation({"max_prey": 5000}))
    >>> ranking.ranks["max_prey"].inside, ranking.joint.p
    (False, 0.025)
    """

    study: Study[Scenario]
    observation: Observation

    @cached_property
    def ranks(self) -> dict[str, Rank]:
        """The `Rank` of the data on each statistic, by name."""
        return {name: _rank(column[0], column[1:]) for name, column in self._columns.items()}

    @cached_property
    def near_ties(self) -> list[str]:
        """The names of the statistics that may lie outside the middle 95% only by rounding.

        They miss, by at most 5%, a value that at least a tenth of the runs share. That happens in
        the first weeks, because prey alone grow without chance.
        """
        names = []
        for name, rank in self.ranks.items():
            if rank.low is None or rank.high is None or rank.inside or name == "waves":
                continue
            end = rank.low if rank.data < rank.low else rank.high
            shared = np.isclose(self._columns[name][1:], end, rtol=1e-9, atol=0).sum()
            if shared >= rank.runs / 10 and abs(rank.data - end) <= 0.05 * abs(end):
                names.append(name)
        return names

    @cached_property
    def joint(self) -> Chance | None:
        """The distance of the data from the centre of the runs, as a `Chance`.

        It is the Mahalanobis distance, scaled to one statistic, over all but "founders_peak" and
        "waves". Amounts are taken on the scale ln(1 + value). The data and the runs are pooled and
        treated alike, which makes ``p`` exact. None with only one run, or no such statistic.
        """
        judged = [name not in ASIDE for name in self.observation.figures]
        if len(self.study.results) < 2 or not any(judged):
            return None
        return _chance(_distances(self.observation.scaled(self._table)[:, judged]))

    @cached_property
    def score(self) -> Chance | None:
        """The score of the data against the mean of the runs, as a `Chance`.

        Each run is scored likewise against the mean of the others. None with only one run, or if no
        statistic can be scored.
        """
        columns = {
            name: column
            for name, column in self._columns.items()
            if name in STATISTICS and column[0] > 0 and not np.isnan(column).any()
        }
        if len(self.study.results) < 2 or not columns:
            return None
        table = np.transpose(list(columns.values()))
        data, runs = table[0], table[1:]
        others = np.maximum(runs.sum(axis=0) - runs, 0) / (len(runs) - 1)
        scores = [
            score(dict(zip(columns, mean, strict=True)), dict(zip(columns, one, strict=True)))
            for mean, one in [(runs.mean(axis=0), data), *zip(others, runs, strict=True)]
        ]
        return _chance(np.where(np.isnan(scores), np.inf, scores))  # NaN: a run of only zeros

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        """A column for each statistic. The first row is the data, and the others are the runs."""
        runs = map(self.observation.of_run, censuses(self.study))
        return np.array([list(self.observation.figures.values()), *runs], dtype=float)

    @property
    def _columns(self) -> dict[str, NDArray[np.float64]]:
        return dict(zip(self.observation.figures, self._table.T, strict=True))


def _measure(
    series: Mapping[str, Series], names: Iterable[str]
) -> tuple[dict[str, float], dict[str, str]]:
    """The named statistics that the series support, and why they do not support the others."""
    figures, left_out = {}, {}
    for name in names:
        if name in STATISTICS:
            _, kind, reduce = STATISTICS[name]
            if kind in series:
                figures[name] = float(reduce(series[kind].values))
            elif not kind.endswith("_cells"):  # few experiments count cells
                left_out[name] = f"no counts of {kind}"
            continue
        statistic = WAVE_STATISTICS[name]
        if missing := [kind for kind in statistic.kinds if kind not in series]:
            left_out[name] = f"no counts of {missing[0]}"
            continue
        try:
            figures[name] = statistic.measure(*(series[kind] for kind in statistic.kinds))
        except UnsupportedError as error:
            left_out[name] = str(error)
    return figures, left_out


def _rank(data: float, runs: NDArray[np.float64]) -> Rank:
    data, runs = float(data), runs[~np.isnan(runs)]
    if not runs.size:
        return Rank(data, 0)
    runs = np.sort(np.where(np.isclose(runs, data, rtol=1e-9, atol=1e-12), data, runs))
    below = float(np.mean(runs < data) + np.mean(runs == data) / 2)
    rank = Rank(data, len(runs), below, float(np.median(runs)))
    # One more run falls below the k-th lowest of n with probability k / (n + 1).
    if k := (len(runs) + 1) // (FEWEST_RUNS + 1):
        low, high = float(runs[k - 1]), float(runs[-k])
        return rank._replace(low=low, high=high, inside=low <= data <= high)
    return rank


def _distances(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each row's Mahalanobis distance from the mean, per statistic that the row has (not NaN)."""
    deviations = np.maximum(np.nanstd(table, axis=0), 1e-6)  # a constant has only rounding errors
    standard = np.nan_to_num((table - np.nanmean(table, axis=0)) / deviations)
    correlation = standard.T @ standard / len(table) + _RIDGE * np.eye(table.shape[1])
    squares = [
        row[has] @ np.linalg.solve(correlation[np.ix_(has, has)], row[has]) / max(has.sum(), 1)
        for row, has in zip(standard, ~np.isnan(table), strict=True)
    ]
    return np.sqrt(squares)


def _chance(misfits: NDArray[np.float64]) -> Chance:
    """The first misfit is the data's."""
    low, median, high = np.percentile(misfits[1:], (5, 50, 95), method="inverted_cdf").tolist()
    p = np.mean(misfits >= misfits[0] - 1e-6)
    return Chance(float(misfits[0]), low, median, high, float(p))
