"""Seeds, intervals, sweeps and failures, in one process."""

import math
import random
import time

import numpy as np
import pytest
from scipy import stats

from devs import progress
from devs.experiment import (
    ExperimentError,
    Precision,
    RunError,
    collect,
    replicate,
    run_seed,
    sweep,
    wilson_interval,
)

HERE = {"jobs": 1, "progress": False}


def normal(seed, mean=0.0, sd=1.0):
    return {"x": random.Random(seed).gauss(mean, sd)}


def test_the_seeds_are_those_of_the_first_release():
    children = np.random.SeedSequence(0).spawn(3)
    expected = [int(child.generate_state(1, np.uint64)[0]) for child in children]
    runs = collect(lambda seed: seed, runs=3, seed=0)
    assert runs.results == runs.seeds == expected


def test_neighbouring_master_seeds_share_no_run():
    assert len({run_seed(master, index) for master in range(5) for index in range(200)}) == 1000


def test_an_unseeded_experiment_tells_its_seed():
    first, second = (replicate(normal, runs=4) for _ in range(2))
    assert first.seed != second.seed
    assert f"seed {first.seed}" in repr(first)
    longer = replicate(normal, runs=6, seed=first.seed)
    assert longer.values["x"][:4].tolist() == first.values["x"].tolist()


def test_intervals_agree_with_scipy():
    result = replicate(normal, runs=7, seed=1)
    expected = stats.ttest_1samp(result.values["x"], 0).confidence_interval(0.9)
    assert result.interval("x", 0.9) == pytest.approx(tuple(expected))
    assert replicate(normal, runs=1).interval("x") == (-math.inf, math.inf)
    for successes in (0, 3, 10):
        expected = stats.binomtest(successes, 10).proportion_ci(method="wilson")
        assert wilson_interval(successes, 10) == pytest.approx(tuple(expected))


def test_intervals_cover_as_often_as_they_claim():
    """With four runs, a normal quantile in place of Student's would cover 86% for 95%."""
    results = [replicate(normal, runs=4, seed=seed, **HERE) for seed in range(1500)]
    for level in (0.8, 0.95):
        covered = sum(0 in result.interval("x", level) for result in results)
        assert stats.binomtest(covered, len(results), level).pvalue > 0.001


def test_a_sweep_uses_common_random_numbers():
    result = sweep(normal, {"mean": np.linspace(0, 0.4, 5), "sd": [1, 2]}, runs=5, seed=2)
    assert result.points[:2] == [{"mean": 0, "sd": 1}, {"mean": 0, "sd": 2}]
    base = replicate(normal, runs=5, seed=2).values["x"]
    assert result.at(mean=0.3, sd=2).values["x"] == pytest.approx(0.3 + 2 * base)
    assert result.values["x"].shape == (10, 5)
    assert result.mean("x")[1] == pytest.approx(2 * base.mean())
    with pytest.raises(KeyError, match="5 points"):
        result.at(sd=2)


def test_a_paired_comparison():
    old, new = sweep(normal, [{"mean": 0, "sd": 1}, {"mean": 0.1, "sd": 1.05}], runs=10, seed=3)
    expected = stats.ttest_rel(new.values["x"], old.values["x"]).confidence_interval()
    assert new.minus(old).interval("x") == pytest.approx(tuple(expected))
    assert new.minus(old).interval("x").low > 0 > new.interval("x").low - old.interval("x").high
    with pytest.raises(ValueError, match="same seed"):
        new.minus(replicate(normal, runs=10, seed=4))


def test_running_until_narrow_enough():
    rule = Precision("x", 0.25)
    results = [replicate(normal, runs=2, seed=seed, until=rule, **HERE) for seed in range(200)]
    assert all(result.interval("x").half_width <= 0.25 for result in results)
    assert 55 < np.mean([result.runs for result in results]) < 85  # Theory: 64 are needed.
    covered = sum(0 in result.interval("x") for result in results)
    assert stats.binomtest(covered, 200, 0.95).pvalue > 0.001


def test_a_relative_precision_holds_at_every_point():
    rule = Precision("x", 0.05, relative=True)
    result = sweep(normal, {"mean": [-5, 50]}, runs=2, seed=1, until=rule)
    assert rule.met(result)
    assert 0.15 < result[0].interval("x").half_width <= 0.05 * -result[0].mean("x")


def test_a_precision_out_of_reach_warns():
    rule = Precision("x", 1e-6, max_runs=50)
    with pytest.warns(RuntimeWarning, match="after 50 runs"):
        result = replicate(normal, runs=5, until=rule)
    assert result.runs == 50 and not rule.met(result)
    with pytest.warns(RuntimeWarning, match="NaN"):
        assert replicate(lambda seed: {"x": math.nan}, runs=5, until=rule).runs == 10


def test_a_failed_run_can_be_repeated_alone():
    def run(seed, size):
        return {"x": 1 / (seed != run_seed(7, 2) or size != 20)}

    with pytest.raises(RunError) as caught:
        sweep(run, {"size": [10, 20]}, runs=9, seed=7)
    error = caught.value
    assert f"run({run_seed(7, 2)}, size=20)" in str(error)
    assert (error.index, error.master_seed, type(error.__cause__)) == (2, 7, ZeroDivisionError)
    assert error.finished[4:] == [({"size": 10}, error.seed, {"x": 1})]
    with pytest.raises(ZeroDivisionError):
        run(error.seed, **error.point)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: replicate(normal, runs=0), "runs must be 1 or more"),
        (lambda: replicate(normal, runs=10**12), "runs must be at most"),
        (lambda: replicate(normal, runs=2.5), "runs must be a whole number"),
        (lambda: replicate(normal, runs=2, seed=-1), "seed must be 0 or more"),
        (lambda: replicate(normal, runs=2, jobs=0), "jobs must be 1 or more"),
        (lambda: replicate(normal, runs=2, until=0.1), "until must be a Precision"),
        (lambda: replicate(normal(1), runs=2), "run must be a function"),
        (lambda: replicate(lambda seed: 1.5, runs=2), "must return a dict of numbers"),
        (lambda: replicate(lambda seed: {"x": "1"}, runs=2), "'x' must be a number"),
        (lambda: replicate(lambda seed: {"x": np.ones(1)}, runs=2), "'x' must be a number"),
        (lambda: replicate(lambda seed: {"x": np.exp(1j)}, runs=2), "'x' must be a number"),
        (lambda: replicate(lambda seed: {"x": np.complex64(1j)}, runs=2), "must be a number"),
        (lambda: replicate(lambda s: {"x": np.timedelta64(5, "ns")}, runs=2), "must be a number"),
        (lambda: replicate(lambda seed: {str(seed): 1}, runs=2), "the same names"),
        (lambda: replicate(normal, runs=2).mean("y"), "there are: x"),
        (lambda: replicate(normal, runs=2).interval("x", 95), "between 0 and 1"),
        (lambda: sweep(normal, {"typo": [1]}, runs=2), "unexpected keyword argument 'typo'"),
        (lambda: sweep(normal, {"sd": 1}, runs=2), "must be a list of values"),
        (lambda: sweep(normal, {"sd": []}, runs=2), "has no values"),
        (lambda: sweep(normal, [1, 2], runs=2), "list of dicts"),
        (lambda: sweep(normal, [{"sd": 1}, {"mean": 1}], runs=2), "different parameters"),
        (lambda: sweep(normal, {"sd": range(2000), "mean": range(2000)}, runs=2), "at most"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises((TypeError, ValueError, KeyError, ExperimentError), match=message):
        attempt()


def test_times_in_a_grid_keep_their_unit():
    import pandas

    waits = np.array([5, "NaT"], "m8[m]").astype("m8[ns]")
    result = sweep(lambda seed, wait: {"x": wait / np.timedelta64(1, "m")}, {"wait": waits}, runs=1)
    np.testing.assert_equal(result.mean("x"), [5, np.nan])
    with pytest.raises(TypeError, match=r"to_dict\('records'\)"):
        sweep(normal, pandas.DataFrame({"sd": [1, 2]}), runs=1)


def test_results_as_tables(tmp_path):
    import pandas

    result = sweep(lambda seed, x: normal(seed), {"x": ["=a", "<b>"]}, runs=3, seed=1)
    result.to_csv(tmp_path / "runs.csv")
    read = pandas.read_csv(tmp_path / "runs.csv")
    assert list(read) == list(result.to_pandas()) == ["run", "seed", "x", "x_"]
    assert read["x"].tolist() == ["'=a"] * 3 + ["<b>"] * 3
    assert read["seed"].tolist() == result[0].seeds * 2
    assert read["x_"].tolist() == pytest.approx(list(result.values["x"].flat), rel=1e-14)
    assert result.to_numpy()["x_"].tolist() == list(result.values["x"].flat)
    assert result.summary()["x_low"][0] == result[0].interval("x").low
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()


def test_the_plot_of_a_sweep(ax):
    grid = {"kind": ["$a^$", "b"], "mean": [3, 1, 2]}
    result = sweep(lambda seed, kind, mean: normal(seed, mean), grid, runs=4, seed=1)
    line, *_ = result.plot(ax=ax).containers[0]
    assert (ax.get_xlabel(), list(line.get_xdata())) == ("mean", [1, 2, 3])
    assert list(line.get_ydata()) == sorted(result.mean("x")[:3])


def test_the_plot_of_replications(ax):
    assert sum(replicate(normal, runs=9).plot(ax=ax).containers[0].datavalues) == 9


def test_only_long_work_shows_progress(capsys, monkeypatch):
    replicate(normal, runs=3)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    collect(lambda seed: time.sleep(0.2), runs=3, jobs=1)
    out, err = capsys.readouterr()
    assert not out and "3/3 runs" in err
    counts = []
    replicate(normal, runs=2, progress=lambda *count: counts.append(count))
    assert counts == [(0, 2), (1, 2), (2, 2)]


@pytest.mark.parametrize(
    "grid", [{"a": {0: 0.5, 1: 0.7}}, {"a": {"x": 0.5, "y": 0.7}, "b": {"x": 1, "y": 2}}]
)
def test_the_columns_of_a_table_as_dicts_draw_a_warning(grid):
    with pytest.warns(RuntimeWarning, match="'a' is a dict.* its keys") as caught:
        sweep(lambda seed, **point: {"x": 1}, grid, runs=1, jobs=1)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("axis", [{"low": 1, "high": 2}, {1: 10, 2: 18}, {0: min, 1: max}])
def test_a_dict_may_stand_for_its_keys(axis):
    result = sweep(lambda seed, a, b: {"x": 1}, {"a": axis, "b": axis}, runs=1, jobs=1)
    assert [point["b"] for point in result.points] == [*axis] * 2
