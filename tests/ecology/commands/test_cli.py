"""The ``ecology`` command, driven as a user drives it."""

import csv
import errno
import io
import json
import os
import re
import statistics
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from rich.console import Console

from devs import progress
from ecology import figures as drawing
from ecology.commands import listing
from ecology.huffaker import output, plots, report
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.study import run_seed, run_study
from ecology.huffaker.universe import simulate

NAMES = ["huffaker-1958", "huffaker-1963", "huffaker-simple", "huffaker-prey-only"]
FILES = ["census.csv", "maps.png", "populations.png", "replay.html", "scenario.toml"]
SHORT = ("run", "huffaker-1958", "--days", 50, "--runs", 3, "--seed", 1, "--jobs", 1)


def figures(result):
    return {key: value for key, value in json.loads(result.out).items() if key != "seconds"}


def row(result, label):
    line = next(line for line in result.out.splitlines() if line.startswith(f"{label} "))
    return line.removeprefix(label).split()


def census(path, run):
    with open(path, newline="") as file:
        rows = [entry for entry in csv.DictReader(file) if entry["run"] == str(run)]
    return {key: [float(entry[key]) for entry in rows] for key in rows[0]}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_list_names_every_scenario(ecology):
    result = ecology("list")
    assert [row(result, name)[0] for name in NAMES] == ["120", "252", "4", "4"]


def test_the_saved_list_is_current():
    saved = listing._SAVED.read_text("utf-8")
    assert saved == listing._current_text(), "run: python -m ecology.commands.listing"


def test_a_stale_saved_list_is_not_used(ecology, monkeypatch):
    expected = ecology("list").out
    saved = json.loads(listing._SAVED.read_bytes())
    saved["huffaker"] |= {"digest": "of other files", "scenarios": []}
    del saved["mussels"]
    Path("stale.json").write_text(json.dumps(saved))
    monkeypatch.setattr(listing, "_SAVED", Path("stale.json"))
    assert ecology("list").out == expected


def test_a_shown_scenario_runs_like_the_built_in_one(ecology):
    text = ecology("show", "huffaker-1958", "--set", "days=50").out
    assert tomllib.loads(text)["days"] == 50
    Path("mine.toml").write_text(text, encoding="utf-8")
    copy = ecology("run", "mine.toml", "--runs", 3, "--seed", 1, "--json")
    assert figures(copy) == figures(ecology(*SHORT, "--json"))


def test_json_statistics_follow_from_the_census(ecology, no_plots):
    result = json.loads(ecology(*SHORT, "--json", "--out", "out").out)
    runs = [census("out/census.csv", run) for run in (1, 2, 3)]
    assert runs[0]["day"] == list(range(51))
    expected = {}
    for column in ("prey", "predators"):
        expected[f"max_{column}"] = [max(run[column]) for run in runs]
        expected[f"mean_{column}"] = [statistics.mean(run[column]) for run in runs]
    for column in ("prey_cells", "predator_cells"):
        expected[f"mean_{column}"] = [statistics.mean(run[column]) for run in runs]
        expected[f"sd_{column}"] = [statistics.pstdev(run[column]) for run in runs]
    assert result["statistics"].keys() == expected.keys()
    for name, values in expected.items():
        mean = statistics.mean(values)
        margin = 4.30265273 * statistics.stdev(values) / 3**0.5  # t, 2 degrees of freedom
        estimate = {"mean": mean, "low": mean - margin, "high": mean + margin}
        assert result["statistics"][name] == pytest.approx(estimate, abs=1e-5)


def test_each_run_can_be_repeated_alone(ecology, no_plots):
    result = figures(ecology(*SHORT, "--json", "--out", "out"))
    scenario = load_scenario("huffaker-1958", ["days=50"])
    seeds = [child.generate_state(1, np.uint64)[0] for child in np.random.SeedSequence(1).spawn(3)]
    runs = [simulate(scenario, int(seed)) for seed in seeds]
    assert census("out/census.csv", 3)["prey"] == runs[2].census["prey"].tolist()
    del result["statistics"], result["chances"]
    assert result == {
        "scenario": "huffaker-1958",
        "model": "lumped",
        "seed": 1,
        "runs": 3,
        "coexistence": sum(run.coexistence for run in runs) / 3,
        "transitions": sum(run.transitions for run in runs),
    }


def test_one_run_has_no_interval(ecology):
    for estimate in figures(ecology(*SHORT, "--runs", 1, "--json"))["statistics"].values():
        assert estimate["low"] is estimate["high"] is None
    assert row(ecology(*SHORT, "--runs", 1), "mean prey")[1] == "-"


def test_an_unseeded_study_draws_a_seed_and_saves_it(ecology, no_plots, monkeypatch):
    monkeypatch.setattr("secrets.randbits", lambda bits: 12345)
    first = ecology("run", "huffaker-1958", "--days", 30, "--runs", 2, "--json", "--out", "out")
    assert figures(first)["seed"] == 12345
    monkeypatch.setattr("secrets.randbits", lambda bits: 6789)
    assert figures(ecology("run", "out/scenario.toml", "--json")) == figures(first)


@pytest.mark.parametrize("options", [(), ("--no-predators",), ("--set", "grid.columns=5")])
def test_the_saved_scenario_reproduces_the_results(ecology, no_plots, options):
    ecology(*SHORT, *options, "--out", "first")
    ecology("run", "first/scenario.toml", "--out", "second")
    assert contents("first") == contents("second")


def test_the_table_sets_our_figures_beside_the_published_ones(ecology):
    command = ("run", "huffaker-1958", "--runs", 2, "--seed", 1, "--jobs", 1)
    result = ecology(*command)
    mean, low, _, high, *others = row(result, "maximum prey")
    ours = figures(ecology(*command, "--json"))["statistics"]["max_prey"]
    assert [float(mean), float(low), float(high)] == pytest.approx(list(ours.values()), abs=0.5)
    assert others == ["2000", "3500"]
    assert "seed 1" in result.words
    assert "differs" not in result.words


def test_a_changed_scenario_gets_a_note(ecology):
    result = ecology(*SHORT, "--set", "grid.rows=4", "--set", "limits.migrants=99999")
    assert "differs in days, grid.rows." in result.words


def test_no_predators_has_its_own_published_figures(ecology):
    result = ecology(*SHORT, "--no-predators")
    assert row(result, "maximum prey")[4:] == ["4600"]
    assert "differs in days." in result.words
    assert "coexistence" not in result.words
    summary = figures(ecology(*SHORT, "--no-predators", "--json"))
    assert summary["coexistence"] == summary["statistics"]["max_predators"]["mean"] == 0


def test_the_1963_figures_carry_their_credit_and_caveat(ecology):
    result = ecology("run", "huffaker-1963", "--days", 10, "--runs", 1, "--seed", 1)
    assert row(result, "maximum prey")[-1] == "1251"
    assert "gauseR" in result.words
    assert "no unit" in result.words


def test_a_name_is_only_text(ecology):
    name = r"[/bold] $\nope$ :smile: 蜱"
    result = ecology(*SHORT, "--set", f"name='{name}'", "--out", "new/[out]")
    assert name in result.out
    assert "Zeigler" not in result.out
    assert sorted(contents("new/[out]")) == FILES
    for picture in ("populations.png", "maps.png"):
        assert imread(f"new/[out]/{picture}").std() > 0.05


def test_pictures_show_the_first_run():
    settings = ["days=60", "run.runs=2", "run.seed=1", "grid.shelves=2"]
    study = run_study(load_scenario("huffaker-1958", settings), map_days=[60])
    run = study.runs[0]
    for axes, name in zip(plots.populations(study).axes, ("prey", "predators"), strict=True):
        assert axes.lines[0].get_ydata().tolist() == run.census[name].tolist()
    food, prey, predators = run.maps[60]
    shelves = np.array([axes.images[0].get_array() for axes in plots.maps(study).axes[:2]])
    blue = shelves[..., 2] > shelves[..., 0]
    bare = np.isclose(shelves[..., :3], to_rgb(plots.GROUND["food, no mites"])).all(axis=-1)
    assert blue.any()
    assert np.array_equal(blue, (prey > 0) & (predators == 0))
    assert np.array_equal(bare, (food > 0) & (prey + predators == 0))


def test_progress_goes_to_standard_error(ecology, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    result = ecology(*SHORT, "--days", 2, "--json")
    assert result.err.splitlines() == [
        f"run {run} of 3, day {day} of 2" for run in (1, 2, 3) for day in (1, 2)
    ]
    assert figures(result)["runs"] == 3


def test_a_terminal_gets_a_progress_bar(ecology, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    assert figures(ecology(*SHORT, "--json"))["runs"] == 3
    assert "run 3 of 3" in terminal.getvalue()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("show", "huffaker-1985"), "huffaker-1958"),
        (("run", "absent.toml"), "absent.toml"),
        ((*SHORT, "--model", "bass"), "lumped"),
        ((*SHORT, "--parameters", "guessed"), "published"),
        ((*SHORT, "--jobs", 0), "--jobs"),
        (("reproduce", "huffacker"), "'huffaker'"),
        ((*SHORT, "--runs", 0), "run.runs"),
        ((*SHORT, "--seed", -1), "run.seed"),
        ((*SHORT, "--days", -1), "days"),
        ((*SHORT, "--set", "grid.colums=3"), "grid.colums"),
        ((*SHORT, "--set", "prey_migration.stay=1.5"), "prey_migration.stay"),
        ((*SHORT, "--set", "limits.migrants=1", "--out", "out"), "of seed 1: .*limits.migrants"),
    ],
)
def test_bad_input_gets_one_message(ecology, arguments, cause):
    result = ecology(*arguments, status=2)
    assert re.search(cause, result.err)
    assert result.err.count("Error:") == 1
    assert result.out == ""
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        ("file", "file is not a folder"),
        ("file/below", "file is not a folder"),
        ("old", "--overwrite"),
        ("odd", "maps.png is a folder"),
        ("new/" + "x" * 300, "too long"),
    ],
)
def test_the_folder_is_checked_before_running(ecology, monkeypatch, folder, cause):
    Path("file").touch()
    Path("odd/maps.png").mkdir(parents=True)
    Path("old").mkdir()
    Path("old/census.csv").touch()
    monkeypatch.setattr("ecology.study.run_study", lambda *_, **__: pytest.fail("it ran"))
    assert cause in ecology(*SHORT, "--out", folder, status=2).err
    assert sorted(os.listdir()) == ["file", "odd", "old"]


def test_overwrite_replaces_only_the_results(ecology, no_plots):
    Path("census.csv").write_text("old")
    Path("notes.txt").write_text("mine")
    ecology(*SHORT, "--out", ".", "--overwrite")
    after = contents(".")
    assert after.pop("notes.txt") == b"mine"
    assert sorted(after) == FILES
    assert after["census.csv"].startswith(b"run,day,prey,predators,prey_cells,predator_cells\n")


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "No space"), 2), (KeyboardInterrupt(), 130)]
)
@pytest.mark.parametrize(("owner", "step"), [(drawing, "save"), (Path, "replace")])
def test_a_failed_write_keeps_what_was_there(
    ecology, no_plots, monkeypatch, fault, status, owner, step
):
    Path("census.csv").write_text("old")
    real = getattr(owner, step)

    def fail_on_the_last_file(source, target):
        if target.name == "maps.png":
            raise fault
        return real(source, target)

    monkeypatch.setattr(owner, step, fail_on_the_last_file)
    result = ecology(*SHORT, "--out", ".", "--overwrite", status=status)
    assert "mean prey" in result.out
    assert contents(".") == {"census.csv": b"old"}


def test_the_saved_scenario_keeps_the_model(ecology, no_plots):
    first = figures(ecology(*SHORT, "--model", "Occupancy", "--json", "--out", "out"))
    assert first["model"] == "occupancy"
    assert figures(ecology("run", "out/scenario.toml", "--json")) == first


def test_a_model_leaves_out_what_it_cannot_observe(ecology, no_plots):
    result = ecology(*SHORT, "--model", "rps", "--out", "out")
    assert "prey cells, mean" in result.out
    assert "mean prey" not in result.out
    assert "prey" not in census("out/census.csv", 1)
    summary = figures(ecology(*SHORT, "--model", "rps", "--json"))
    assert summary["runs"] == 1
    assert all(name.endswith("_cells") for name in summary["statistics"])


def test_the_base_model_is_the_one_that_runs(ecology):
    summary = figures(ecology(*SHORT, "--model", "base", "--days", 20, "--runs", 1, "--json"))
    scenario = load_scenario("huffaker-1958", ["days=20"])
    base, lumped = (
        simulate(scenario, run_seed(1, 0), model=model).census["predators"].mean()
        for model in ("base", "lumped")
    )
    assert summary["statistics"]["mean_predators"]["mean"] == base != lumped


def test_the_python_interface_gives_what_the_command_does(ecology, no_plots, capsys):
    printed = figures(ecology(*SHORT, "--json", "--out", "command"))
    scenario = load_scenario("huffaker-1958", ["days=50", "run.runs=3", "run.seed=1"])
    days = []
    study = run_study(scenario, lambda *call: days.append(call), map_days=output.map_days(50))
    assert days == [(run, day) for run in (1, 2, 3) for day in range(1, 51)]
    assert [run.seed for run in study.runs] == [run_seed(1, index) for index in range(3)]
    assert report.summary(study, "lumped") == printed | {"seconds": study.seconds}
    assert output.write_results(study, Path("python")) == output.FILES
    assert contents("python") == contents("command")
    Console().print(report.comparison(study, "lumped"), report.scenario_table([scenario]))
    assert f"{study.coexisting} of 3" in capsys.readouterr().out


def test_an_ascii_terminal_gets_the_table(ecology, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    ecology("run", "huffaker-1963", "--days=5", "--seed=1", "--runs=1")
    terminal.seek(0)
    assert "gauseR" in terminal.read()


@pytest.mark.parametrize(("command", "unwanted"), [("--help", "scipy"), ("list", "typer")])
def test_the_module_loads_only_what_it_needs(command, unwanted):
    arguments = [sys.executable, "-X", "importtime", "-m", "ecology", command]
    result = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "huffaker-1958" in result.stdout
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "ecology.errors" in loaded
    assert not loaded & {unwanted, "numpy", "matplotlib", "distributed"}
