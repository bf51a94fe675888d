"""``readings.prey_cell``: which colonies count, in every model, and what the release stored."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from devs import Simulator
from ecology.errors import EcologyError
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.frames import Frames, observe
from ecology.huffaker.occupancy import OccupancyUniverse, simulate_occupancy
from ecology.huffaker.rps import simulate_rps
from ecology.huffaker.scenario import Readings
from ecology.huffaker.universe import Universe, simulate
from ecology.huffaker.universe._census import Census
from ecology.reports.folder import scenario_file
from ecology.study import run_study

RULES = {
    "any": lambda food, prey: prey > 0,
    "0": lambda food, prey: prey > 0,
    "with_food": lambda food, prey: prey > 0 and food > 0,
    "5": lambda food, prey: prey >= 5,
    "25": lambda food, prey: prey >= 25,
}


class Annotated(Census):
    pass


def universe(rule, *settings, **options):
    settings = ["days=50", f"readings.prey_cell={rule}", *settings]
    return load_scenario("huffaker-1958", settings, **options)


def counted_from_the_patches(scenario, rule, model):
    top = Universe(scenario, model=model)
    simulator = Simulator(top, seed=3)
    for day in range(scenario.days + 1):
        simulator.run(until=day)
        states = [patch.course.at(day) for patch in top.patches if not patch.waiting]
        yield sum(RULES[rule](food, prey) for food, prey, predators in states if not predators)


@pytest.mark.parametrize("rule", RULES)
def test_the_census_and_the_frames_count_the_colonies_asked_for_and_the_run_is_the_same(rule):
    scenario = universe(rule)
    expected = list(counted_from_the_patches(scenario, rule, "lumped"))
    census, usual = simulate(scenario, 3).census, simulate(universe("any"), 3).census
    assert census["prey_cells"].tolist() == expected
    assert observe(scenario, 3)["prey_cells"].tolist() == expected
    changed = [column for column in usual if not np.array_equal(census[column], usual[column])]
    assert changed == ([] if rule in ("any", "0") else ["prey_cells"])


@pytest.mark.parametrize("options", [{"model": "base"}, {"engine": "reference"}])
@pytest.mark.parametrize("rule", ["with_food", "25"])
def test_the_base_model_and_the_reference_engine_count_so_too(rule, options):
    scenario = universe(rule, "days=28", "grid.rows=2", "introductions.predators.count=0")
    expected = list(counted_from_the_patches(scenario, rule, options.get("model", "lumped")))
    assert simulate(scenario, 3, **options).census["prey_cells"].tolist() == expected
    assert min(expected) < 2 <= max(expected)


def test_an_occupancy_colony_has_food_while_it_grows():
    settings = "occupancy.start=introductions", "occupancy.prey.reach=0", "model=occupancy"
    scenario = universe("with_food", *settings).without_predators()
    for census in (simulate_occupancy(scenario, 1).census, observe(scenario, 1)):
        assert census["prey_cells"].tolist() == [2] * 20 + [0] * 31
        assert census["bare_cells"].tolist() == [0] * 20 + [2] * 24 + [0] * 7


def test_prey_that_are_not_counted_still_coexist():
    late = "introductions.predators.day=24", "days=25", "occupancy.prey.reach=0"
    run = simulate_occupancy(universe("with_food", "occupancy.start=introductions", *late), 1)
    assert run.coexistence and run.census["prey_cells"][-1] == 0


def test_states_of_one_reading_do_not_pass_for_those_of_another():
    scenario = universe("25", "days=3")
    states = observe(scenario, 1, "occupancy")
    own = Frames(scenario.grid, readings=scenario.readings).frame("occupancy-total")
    assert own.derive(states)["prey_cells"][0] == 0
    assert not Frames(scenario.grid).frame("occupancy-total").applies_to(states.frame.compare)


@pytest.mark.parametrize(
    ("model", "rule", "run"),
    [
        ("rps", "with_food", simulate_rps),
        ("rps", 2, simulate_rps),
        ("occupancy", 2, OccupancyUniverse),
    ],
)
def test_a_model_refuses_what_it_cannot_count(model, rule, run):
    for attempt in (lambda: universe(rule, f"model={model}"), lambda: run(universe(rule))):
        with pytest.raises(EcologyError, match=f"prey_cell must be 'any'.* the {model} model"):
            attempt()


@pytest.mark.parametrize("rule", ["food", "-1", "2.5", "true", "nan", '"5"', "[5]"])
def test_a_bad_value_is_named(rule):
    with pytest.raises(EcologyError, match="prey_cell must be 'any', 'with_food' or a whole"):
        universe(rule)


@pytest.mark.parametrize("rule", ["with_food", "25"])
def test_a_checkpoint_keeps_the_reading(rule, tmp_path):
    simulator = Simulator(Universe(universe(rule)), seed=3)
    simulator.run(until=10)
    simulator.save(tmp_path / "saved")
    resumed = Simulator.load(tmp_path / "saved")
    resumed.run(until=50)
    whole = simulate(universe(rule), 3).census
    assert resumed.model.census.table()["prey_cells"].tolist() == whole["prey_cells"].tolist()


@pytest.mark.parametrize("rule", ["any", "25"])
def test_a_subclass_of_the_census_keeps_its_attributes(rule):
    census = Annotated(universe(rule))
    census.note = "kept"
    assert copy.deepcopy(census).note == "kept"


def test_the_first_releases_pickles_and_digests_have_no_such_key():
    old = Readings(edges="lose")
    del vars(old)["prey_cell"]
    assert pickle.loads(pickle.dumps(old)) == Readings(edges="lose")
    assert "prey_cell" not in Readings().model_dump()


def test_the_key_is_shown_swept_and_saved_when_it_is_set(ecology):
    assert 'prey_cell = "any"' in ecology("show", "huffaker-1958").out
    short = "huffaker-1958", "--days", 2, "--runs", 1, "--seed", 1, "--jobs", 1
    swept = ecology("sweep", *short, "--vary", "readings.prey_cell=any,with_food,25", "--json")
    assert all(json.dumps(value) in swept.out for value in ("any", "with_food", 25))
    for rule in ("any", "25"):
        scenario_file(universe(rule))(saved := Path(f"{rule}.toml"))
        assert load_scenario(saved) == universe(rule)
        assert ("prey_cell" in saved.read_text("utf-8")) == (rule != "any")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "rule", "cells"),
    [("published", "with_food", 31), ("fitted", 0, 33), ("fitted", 5, 26), ("fitted", 25, 16)],
)
def test_the_means_are_those_of_a_separate_count(parameters, rule, cells):
    """The standard error of 200 runs is under 2%, and the reference is rounded."""
    scenario = universe(rule, "days=210", "run.runs=200", "run.seed=1", parameters=parameters)
    assert run_study(scenario).estimate("mean_prey_cells").mean == pytest.approx(cells, rel=0.1)
