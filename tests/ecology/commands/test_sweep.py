"""``ecology sweep``, and where runs are made and kept."""

import csv
import json
import os
import shutil
from pathlib import Path

import pytest

from devs.experiment import Workers
from ecology import study
from ecology.catalog import load_scenario
from ecology.reports.sweep import sweep_figure
from ecology.sweep import Sweep, parse_axis, point_settings

SHORT = ("huffaker-1958", "--days", 40, "--runs", 3, "--jobs", 1)
SEEDED = (*SHORT, "--seed", 1)
SIZES = ("--vary", "grid.columns,grid.rows=2:3", "--vary", "grid.food=0.05,0.1")


def figures(summary):
    return {key: value for key, value in summary.items() if key not in ("seconds", "point")}


def printed(result):
    return figures(json.loads(result.out))


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def trials(monkeypatch):
    """The runs that are made in this process."""
    made, simulate = [], study.simulate

    def counted(scenario, trial, model):
        made.append(trial)
        return simulate(scenario, trial, model)

    monkeypatch.setattr(study, "simulate", counted)
    return made


@pytest.mark.parametrize(
    ("text", "keys", "values"),
    [
        ("days=5, 10", "days", ("5", "10")),
        ("a=0.1:0.3:0.1", "a", ("0.1", "0.2", "0.3")),
        ("a=1:3,10", "a", ("1", "2", "3", "10")),
        ("a=1:-1.5:-1", "a", ("1", "0", "-1")),
        ("a=1e2:2e2:1e2", "a", ("100", "200")),
        ("Grid . Rows, grid.columns =4", "grid.rows,grid.columns", ("4",)),
        ("a=[[1, 1], [2, 1]],all", "a", ("[[1, 1], [2, 1]]", "all")),
        ("""a='x,y',"1:2",z=3""", "a", ("'x,y'", '"1:2"', "z=3")),
    ],
)
def test_values_are_lists_and_ranges(text, keys, values):
    axis = parse_axis(text)
    assert (axis.name, axis.values) == (keys, values)


def test_each_point_is_the_run_of_its_settings(ecology, no_plots):
    result = json.loads(ecology("sweep", *SEEDED, *SIZES, "--json", "--out", "out").out)
    assert result["keys"] == ["grid.columns,grid.rows", "grid.food"]
    points = [(2, 0.05), (2, 0.1), (3, 0.05), (3, 0.1)]
    assert [tuple(entry["point"].values()) for entry in result["points"]] == points
    runs = rows("out/runs.csv")
    for (side, food), entry, row in zip(
        points, result["points"], rows("out/sweep.csv"), strict=True
    ):
        grid = f"grid={{columns={side}, rows={side}, food={food}}}"
        assert figures(entry) == printed(ecology("run", *SEEDED, "--set", grid, "--json"))
        for name, estimate in (entry["statistics"] | entry["chances"]).items():
            assert [float(row[name + end]) for end in ("", "_low", "_high")] == [*estimate.values()]
        own, runs = runs[:3], runs[3:]
        assert sum(float(run["max_prey"]) for run in own) / 3 == pytest.approx(
            float(row["max_prey"])
        )
    ecology("sweep", "out/scenario.toml", *SIZES, "--jobs", 1, "--out", "again")
    assert rows("again/runs.csv") == rows("out/runs.csv")


def test_the_table_shows_the_chosen_statistics(ecology):
    command = ("sweep", *SEEDED, "--vary", "days=1,40")
    # No predator has come by day 1. Wilson's bound for 0 of 3 is 1.96^2 / (3 + 1.96^2).
    assert " 1 0% (0-56) " in ecology(*command).words
    *_, last = json.loads(ecology(*command, "--json").out)["points"]
    mean, _, high = last["statistics"]["max_predators"].values()
    line = ecology(*command, "--statistic", "MAX_predators").out.splitlines()[5]
    day, shown, _, margin = line.split()
    assert [float(day), float(shown), float(margin)] == pytest.approx([40, mean, high - mean], 0.05)


@pytest.mark.parametrize(("model", "name"), [("lumped", "prey"), ("occupancy", "max_prey")])
def test_a_statistic_that_no_point_has_is_refused_before_any_run(ecology, trials, model, name):
    command = ("sweep", *SEEDED, *SIZES, "--model", model, "--statistic", name, "--out", "out")
    result = ecology(*command, status=2)
    assert "must be one of coexistence, " in result.err
    assert (trials, result.out, os.listdir()) == ([], "", [])


@pytest.mark.parametrize(
    ("first", "xs"), [("days=20,10", [10, 20]), ("name=$\\no$,b", [-0.1, 0.9])]
)
def test_the_plot_has_a_line_for_each_other_value(first, xs):
    axes = [parse_axis(first), parse_axis("grid.food=0.05,0.1")]
    common = ["days=10", "run.runs=2", "run.seed=1", "grid.rows=1"]
    scenarios = [load_scenario("huffaker-1958", common + point) for point in point_settings(axes)]
    studies = study.run_studies(scenarios)
    figure = sweep_figure(Sweep(axes, studies), ["mean_prey"])
    figure.draw_without_rendering()
    low, high = figure.axes[0].containers
    assert (low.get_label(), high.get_label()) == ("grid.food = 0.05", "grid.food = 0.1")
    assert list(low[0].get_xdata()) == pytest.approx(xs)
    assert list(low[0].get_ydata()) == sorted(
        one.estimate("mean_prey").mean for one in studies[::2]
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--vary", "days"), "KEY=VALUES"),
        (("--vary", "days=1,,2"), "KEY=VALUES"),
        (("--vary", "days=5:1"), "never gets from 5 to 1"),
        (("--vary", "days=1:5:0"), "never gets"),
        (("--vary", "days=1:1e99:1e-99"), "at most 10,000 points"),
        (("--vary", "days=1:200", "--vary", "grid.rows=1:200"), "at most 10,000 points"),
        (("--vary", "days=1:11", "--runs", 100_000), "at most 1,000,000"),
        (("--vary", "days=1", "--vary", "DAYS=2"), "twice"),
        (("--vary", "run.seed=1,2"), "cannot be varied"),
        (("--vary", "grid.colums=1,2"), "Did you mean grid.columns?"),
        (("--vary", "grid.rows=3,0"), "grid.rows must be"),
        (("--vary", "introductions.predators.day=1,2", "--no-predators"), "does not use it"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(ecology, trials, options, cause):
    result = ecology("sweep", *SEEDED, *options, "--out", "out", status=2)
    assert cause in result.err
    assert (result.out, trials, os.listdir()) == ("", [], [])


def test_a_failed_run_names_its_point(ecology):
    error = ecology("sweep", *SEEDED, "--vary", "limits.migrants=9999,1", status=2).err
    assert "point 2 of 2, run 1 of seed 1: " in error


def test_workers_give_the_same_results(ecology, no_plots, trials):
    scenario = load_scenario("huffaker-1958", ["days=40", "run.runs=3", "run.seed=1"])
    with Workers(2) as workers:
        away = study.run_study(
            scenario, jobs=workers, detail=True, on_day=lambda *_: trials.append(0)
        )
    assert not trials
    here = study.run_study(scenario, detail=True)
    assert [one.statistics for one in away.results] == [one.statistics for one in here.results]
    assert [bool(one.detail["maps"]) for one in away.results] == [True, False, False]


@pytest.mark.parametrize("command", [("run",), ("sweep", "--vary", "days=5")])
def test_the_scheduler_gets_the_runs(ecology, monkeypatch, command):
    asked, collect_sweep = [], study.collect_sweep

    def here(*arguments, scheduler, **options):
        asked.append(scheduler)
        return collect_sweep(*arguments, **options)

    monkeypatch.setattr(study, "collect_sweep", here)
    ecology(*command, *SEEDED, "--scheduler", "my-cluster")
    assert asked == ["my-cluster"]


def test_a_store_goes_on_with_its_own_seed(ecology, no_plots, trials):
    seed = printed(ecology("run", *SHORT, "--store", "kept", "--json"))["seed"]
    more = ("run", *SHORT, "--runs", 5, "--set", "limits.migrants=99999", "--json")
    resumed = printed(ecology(*more, "--store", "kept", "--out", "resumed"))
    # The first run is made again, for the maps.
    assert [trial.seed for trial in trials] == [study.run_seed(seed, i) for i in (0, 1, 2, 3, 4, 0)]
    assert resumed == printed(ecology(*more, "--seed", seed, "--out", "fresh"))
    assert rows("resumed/census.csv") == rows("fresh/census.csv")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("run", "--seed", 2), "the seed was 1"),
        (("run", "--days", 21), "another scenario"),
        (("run", "--model", "base"), "another scenario"),
        (("sweep", "--vary", "days=40"), "another scenario"),
        (("sweep", "--vary", "days=40,41"), "another scenario"),
    ],
)
def test_a_store_of_other_runs_is_refused(ecology, change, cause):
    ecology("run", *SEEDED, "--store", "kept")
    error = ecology(change[0], *SEEDED, *change[1:], "--store", "kept", status=2).err
    assert cause in error
    assert "accept_changes" not in error


@pytest.mark.parametrize("store", ["out", "out/../out/scenario.toml", "out/scenario.toml/kept"])
@pytest.mark.parametrize("command", [["run"], ["sweep", "--vary", "grid.rows=1,2"]])
def test_a_store_in_the_way_of_the_results_is_refused_at_once(ecology, trials, command, store):
    line = (*command, *SEEDED, "--store", store, "--out", "out", "--overwrite")
    assert "must name different files" in ecology(*line, status=2).err
    assert not trials


def test_a_store_of_format_1_is_read(ecology, no_plots, trials):
    shutil.copy(Path(__file__).parents[1] / "samples" / "runs-format-1.sqlite", "kept")
    stored = printed(ecology("run", *SHORT, "--store", "kept", "--json", "--out", "out"))
    assert len(trials) == 1  # for the maps
    assert stored == printed(ecology("run", *SEEDED, "--json"))


def test_a_reach_beyond_the_neighbourhood_is_refused_before_any_run(ecology, trials):
    command = ("sweep", *SEEDED, "--model", "occupancy", "--vary", "occupancy.prey.reach=4,25")
    assert "reach must be at most 24" in ecology(*command, status=2).err
    assert not trials
