"""Huffaker's frames, and the commands that run all four models."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from ecology.errors import EcologyError
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.frames import CONTROLS, NAMES, Frames, observe
from ecology.huffaker.occupancy import CELL_COLUMNS, simulate_occupancy
from ecology.huffaker.scenario import Grid
from ecology.huffaker.universe import simulate

CELL_STATISTICS = ["mean_prey_cells", "sd_prey_cells", "mean_predator_cells", "sd_predator_cells"]


def universe(*settings):
    return load_scenario("huffaker-1958", ["days=80", *settings])


def test_the_order_of_the_frames():
    frames = Frames(Grid(columns=3, rows=2), [(1, 1), (2, 2)])
    derivable = {
        (name, source)
        for name in NAMES
        for source in NAMES
        if name != source and frames.frame(name).derivable_from(frames.frame(source))
    }
    steps = {("local-total", "local"), ("occupancy-total", "occupancy")}
    assert derivable == {(name, "global") for name in NAMES[1:]} | steps
    for name in NAMES:
        whole, alone, bare = (frames.frame(name, control) for control in CONTROLS)
        assert alone.derivable_from(whole)
        assert bare.derivable_from(alone)
        assert not whole.derivable_from(alone)
        assert not alone.derivable_from(bare)


def test_totals_equal_the_lumped_models_own_census():
    scenario = universe()
    census = simulate(scenario, 4).census
    totals, cells = observe(scenario, 4, "global-total"), observe(scenario, 4)
    assert census["predator_cells"].any()
    for column in ("prey", "predators"):
        assert totals[column] / 6 == pytest.approx(census[column])
    for column in ("prey_cells", "predator_cells"):
        assert np.array_equal(cells[column], census[column])


def test_totals_equal_the_occupancy_models_own_census():
    scenario = universe("model=occupancy")
    census, cells = simulate_occupancy(scenario, 4).census, observe(scenario, 4)
    assert all(np.array_equal(cells[column], census[column]) for column in CELL_COLUMNS)


def test_data_end_when_a_control_leaves_zero():
    scenario = universe(
        "introductions.prey.oranges=[[3, 2]]",
        "introductions.predators={oranges=[[3, 2]], among='', day=11}",
    )
    alone = observe(scenario, 1, "local", "predators", [(3, 2)])
    assert (list(alone.values), alone.cut_at) == (["food_3_2", "prey_3_2"], 11)
    assert alone["prey_3_2"] == pytest.approx(5 * np.exp(0.25 * np.arange(11)))
    assert observe(scenario, 1, "local", cells=[(2, 3)]).cut_at == 0


@pytest.mark.parametrize(
    ("model", "name"),
    [("occupancy", name) for name in NAMES[:4]] + [("rps", name) for name in NAMES[:5]],
)
def test_a_model_refuses_what_it_cannot_observe(model, name):
    with pytest.raises(EcologyError, match=f"the {model} model cannot observe the {name} frame"):
        observe(universe(f"model={model}"), 1, name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--model rps --frame global", "model (base, lumped) or another frame (occupancy-total)"),
        ("--frame everything", "frame must be one of global, local,"),
        ("--control food", "control must be one of none, predators, mites"),
        ("--frame local", "need --cell"),
        ("--cell 1,1", "the others take none"),
        ("--frame local --cell 13,1", "off the grid"),
        ("--frame local --cell 0,1", "counted from 1"),
        ("--frame local --cell a", "--cell must be COLUMN,ROW"),
        ("--days 100000", "at most 5,000,000 cells x days"),
    ],
)
def test_observe_names_bad_input(ecology, arguments, message):
    assert message in ecology("observe", "huffaker-1958", *arguments.split(), status=2).err


@pytest.mark.parametrize("model", ["occupancy", "rps"])
def test_run_and_observe_show_the_same_cells(ecology, model):
    common = "huffaker-1958", "--model", model, "--seed", 2, "--days", 50
    summary = json.loads(ecology("run", *common, "--runs", 1, "--json", "--out", "out").out)
    assert list(summary["statistics"]) == CELL_STATISTICS
    rows = list(csv.DictReader(ecology("observe", *common).out.splitlines()))
    assert len(rows) == 51
    mean = np.mean([float(row["prey_cells"]) for row in rows])
    assert summary["statistics"]["mean_prey_cells"]["mean"] == pytest.approx(mean)
    assert len(list(Path("out").glob("*.png"))) == 2


def test_hierarchy_sets_each_models_own_run_beside_the_data(ecology):
    common = "huffaker-1958", "--seed", 2, "--days", 30, "--runs", 2, "--jobs", 1
    found = json.loads(ecology("hierarchy", *common, "--json", "--out", "out").out)
    assert list(found["models"]) == ["base", "lumped", "occupancy", "rps"]
    assert found["data"] == dict(zip(CELL_STATISTICS, (17, 16, 11, 11), strict=True))
    for model, entry in found["models"].items():
        alone = json.loads(ecology("run", *common, "--model", model, "--json").out)["statistics"]
        assert entry["statistics"] == {name: alone[name] for name in CELL_STATISTICS}
        gaps = [math.log(alone[name]["mean"] / found["data"][name]) for name in CELL_STATISTICS]
        assert entry["score"] == pytest.approx(np.mean(np.abs(gaps)))
    assert len(Path("out/hierarchy.csv").read_text().splitlines()) == 1 + 7 * 31


def test_hierarchy_without_data_or_the_base_model(ecology):
    words = ecology("hierarchy", "huffaker-prey-only", "--runs", 2, "--base-runs", 0).words
    assert "statistic lumped occupancy rps" in words
    assert "No counts of cells are published" in words
    assert "predator cells" not in words


def test_observe_says_what_stopped_the_frame(ecology):
    command = ("observe", "huffaker-1958", "--days", 20, "--seed", 1)
    assert "stops at day 11, which has predators" in ecology(*command, "--control", "predators").err
    local = ecology(*command, "--frame", "local", "--cell", "1,1")
    assert "stops at day 0, which has mites outside the chosen cells" in local.err
