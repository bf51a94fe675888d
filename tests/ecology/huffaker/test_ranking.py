from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats

from ecology.counts import Series, read_counts
from ecology.huffaker.agreement import Agreement, counted_on
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.ranking import Observation, Ranking
from ecology.huffaker.reports.ranking import tables
from ecology.huffaker.study import census_result
from ecology.study import Study, run_study

COUNTS_1963 = Path(__file__).parents[4] / "shared" / "data" / "huffaker-1963.csv"
DAYS = np.arange(211.0)
WEEKS = np.arange(7.0, 421, 7)
UNEVEN = {
    "prey": np.array([3, 20.5, 57, 63, 71, 77, 85, 90, 98, 106, 112, 140, 146, 154, 161, 200]),
    "predators": np.array([30.0, 60, 72, 78, 84, 92, 99, 105, 111, 120, 126, 160, 168, 210]),
}


def observed(days, prey, predators=None):
    series = {"prey": prey, "predators": predators}
    return Observation.of_series(
        {kind: Series(days, values) for kind, values in series.items() if values is not None}
    )


def study_of(prey, predators):
    results = [
        census_result({"day": DAYS, "prey": x, "predators": y}, True)
        for x, y in zip(prey, predators, strict=True)
    ]
    return Study(load_scenario("huffaker-1958"), 1, tuple(results))


def printed(ranking):
    return " ".join(str(part) for part in tables(ranking).renderables)


def each_against_the_others(study, days):
    for place, result in enumerate(study.results):
        others = replace(study, results=study.results[:place] + study.results[place + 1 :])
        yield Ranking(others, Observation.of_series(counted_on(result.tables["census"], days)))


def test_weekly_counts_give_the_usual_correlation_functions():
    prey, predators = np.exp(np.random.default_rng(1).normal(size=(2, 60)).cumsum(axis=1) / 3)
    figures = observed(WEEKS, prey, predators).figures
    x, y = stats.zscore(np.log(prey[8:] + 1)), stats.zscore(np.log(predators[8:] + 0.55))
    auto, cross = signal.correlate(x, x)[51:] / 52, signal.correlate(y, x)[51:] / 52
    assert figures["autocorrelation"] == pytest.approx(auto[1])
    assert figures["least_autocorrelation"] == pytest.approx(auto[3:11].min())
    assert figures["lagged_correlation"] == pytest.approx(cross[2])
    assert figures["cv_predators"] == pytest.approx(stats.variation(predators[8:], ddof=1))


def test_lags_are_in_days_however_the_counts_are_spaced():
    days = np.sort(np.random.default_rng(1).choice(7000, 3000, replace=False)).astype(float)
    prey, predators = (np.exp(5 + np.sin(2 * np.pi * (days - lag) / 70)) for lag in (0, 14))
    figures = observed(days, prey, predators).figures
    assert figures["autocorrelation"] == pytest.approx(np.cos(2 * np.pi / 10), abs=0.02)
    assert figures["least_autocorrelation"] == pytest.approx(-1, abs=0.02)
    assert figures["lagged_correlation"] == pytest.approx(1, abs=0.02)
    assert figures["waves"] == 100


@pytest.mark.parametrize(
    ("days", "prey", "name", "reason"),
    [
        (WEEKS[:15], WEEKS[:15], "cv_prey", "fewer than 8 counts after"),
        (WEEKS[::2], WEEKS[::2], "autocorrelation", "fewer than 8 pairs"),
        (WEEKS, np.where(WEEKS < 50, 9.0, 0), "cv_prey", "is 0"),
        (WEEKS, np.where(WEEKS < 50, 9.0, 0), "least_autocorrelation", "do not vary"),
        (WEEKS, WEEKS, "lagged_correlation", "no counts of predators"),
        (WEEKS[10:], WEEKS[10:], "founders_peak", "no count up to"),
        (WEEKS[:1], WEEKS[:1], "waves", "fewer than 8 counts"),
    ],
)
def test_what_the_counts_cannot_support_is_left_out(days, prey, name, reason):
    observation = observed(days, prey)
    assert name not in observation.figures and reason in observation.left_out[name]
    assert np.isfinite(list(observation.figures.values())).all()


@pytest.mark.skipif(not COUNTS_1963.exists(), reason="the 1963 counts are not part of the project")
def test_the_published_figures_of_1963_are_those_of_the_counts():
    counts = Observation.of_series(read_counts(COUNTS_1963).series)
    published = Observation.of_published(load_scenario("huffaker-1963"))
    assert published.figures == pytest.approx(counts.figures, rel=2e-4)
    np.testing.assert_equal(published.days, counts.days)


def test_each_run_takes_its_own_rank_among_the_others():
    prey, predators = np.exp(4 + np.random.default_rng(1).normal(0, 0.1, (2, 40, 211)).cumsum(2))
    predators[:10, 50:] = 0  # these runs lack two statistics
    days = {kind: each[:12] for kind, each in UNEVEN.items()}
    rankings = list(each_against_the_others(study_of(prey, predators), days))
    below = sorted(ranking.ranks["mean_prey"].below for ranking in rankings)
    assert below == pytest.approx(np.arange(40) / 39)
    assert [ranking.ranks["cv_prey"].inside for ranking in rankings].count(False) == 2
    fewer = rankings[-1].ranks["cv_predators"]
    assert (fewer.runs, fewer.inside) == (29, None)
    assert len({ranking.joint.p for ranking in rankings[10:]}) == 30


def test_the_joint_test_sees_a_pair_of_figures_that_no_run_has_together():
    levels = np.exp(np.random.default_rng(1).normal(5, 1, (99, 1))) * np.ones(211)
    study = study_of(levels, levels / 2)
    usual, odd = (
        Ranking(study, Observation({"mean_prey": 400, "mean_predators": predators}))
        for predators in (200, 30)
    )
    assert all(rank.inside for rank in odd.ranks.values())
    assert odd.joint.p == 0.01 and usual.joint.p > 0.1


def test_a_correlation_of_uneven_counts_is_at_most_one():
    days = np.r_[60:2000:40, 2000:2070:7].astype(float)  # only the last ten have pairs
    prey = np.where(days < 2000, 10.0, 1000)
    assert observed(days, prey).figures["autocorrelation"] == 1


def test_ties_count_half_and_are_inside():
    ranking = Ranking(study_of(*np.zeros((2, 39, 211))), Observation({"max_predators": 0}))
    assert ranking.ranks["max_predators"] == (0, 39, 0.5, 0, 0, 0, True)
    assert ranking.joint.p == 1 and ranking.score is None


def test_a_rounded_count_of_runs_without_chance_gets_a_caution():
    study = study_of(*np.full((2, 39, 211), 42.66))
    rounded, far = (Ranking(study, Observation({"max_prey": prey})) for prey in (42.7, 30))
    assert (rounded.near_ties, far.near_ties) == (["max_prey"], [])
    assert "rounding alone" in printed(rounded) and "rounding" not in printed(far)


def test_the_verdict_names_a_misfit_that_the_joint_test_leaves_out():
    levels = np.arange(100.0, 139)[:, None] * np.ones(211)
    ranking = Ranking(study_of(levels, levels), Observation({"mean_prey": 120, "founders_peak": 9}))
    assert "jointly, but the data are outside on founders' peak" in printed(ranking)


def test_chance_scores_each_run_against_the_mean_of_the_others():
    levels = np.array([[1.0], [2], [6]]) * np.ones(211)
    chance = Ranking(study_of(levels, levels), Observation({"mean_prey": 9})).score
    assert chance == pytest.approx((*np.log([9 / 3, 3.5 / 2, 4, 4]), 3 / 4))


@pytest.mark.slow
def test_a_run_of_the_model_itself_has_uniform_ranks_and_the_joint_test_holds_its_level():
    # A small universe, in which many runs lose a species and so lack some statistics.
    settings = ["grid.columns=4", "grid.rows=4", "run.runs=4000", "run.seed=1"]
    study = run_study(load_scenario("huffaker-1958", settings, parameters="fitted"))
    assert 0.1 < study.estimate("coexistence").mean < 0.9
    rankings = [
        next(each_against_the_others(replace(study, results=study.results[at : at + 20]), UNEVEN))
        for at in range(0, 4000, 20)
    ]
    below = [ranking.ranks["mean_prey"].below for ranking in rankings]
    assert stats.chisquare(np.histogram(below, 5, (0, 1))[0]).pvalue > 0.001
    for level in (0.05, 0.25, 0.5):
        rejected = sum(ranking.joint.p <= level for ranking in rankings)
        assert stats.binomtest(rejected, len(rankings), level).pvalue > 0.001


def test_an_observation_refuses_an_unknown_statistic():
    with pytest.raises(ValueError, match="no statistic 'maxprey'; there are max_prey"):
        Observation({"maxprey": 3})


def test_runs_without_tables_cannot_be_compared():
    study = run_study(load_scenario("huffaker-1958", ["days=2", "run.runs=2"]), tables=False)
    counts = read_counts({"day": [1], "prey": [3]}, predators=False)
    with pytest.raises(ValueError, match="needs the census of each run"):
        Agreement(study, counts).band("prey")
    with pytest.raises(ValueError, match="needs the census of each run"):
        _ = Ranking(study, Observation({"max_prey": 3})).ranks
