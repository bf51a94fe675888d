"""What the four models share: scenarios, runs, the command line and the claims."""

import csv
import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest

from devs import Simulator
from ecology.catalog import built_in, to_toml
from ecology.claims import Claim, Effort
from ecology.errors import EcologyError
from ecology.mussels import Agents, Automaton, BirthDeath, load, reproduce, simulate

SAMPLE = Path(__file__).parents[1] / "samples" / "mussels-format-1.toml"
SMALL = ("bed.rows=6", "bed.columns=8", "days=400")


def test_a_file_of_format_1_opens_whole():
    written, read = tomllib.loads(SAMPLE.read_text("utf-8")), load(SAMPLE).model_dump()
    for key, value in written.items():
        kept = {name: read[key][name] for name in value} if isinstance(value, dict) else read[key]
        assert kept == value


@pytest.mark.parametrize("name", built_in("mussels"))
def test_a_shown_scenario_loads_as_itself(name, tmp_path):
    (tmp_path / "copy.toml").write_text(to_toml(load(name)), "utf-8")
    assert load(tmp_path / "copy.toml") == load(name)


def test_the_standard_bed_is_large_enough_for_the_automaton_to_fall():
    """A small lattice loses all its predators in each step without a kill, and rises instead."""
    assert simulate(load("mussels", "model=automaton"), 1).size[-1] == pytest.approx(9.4, abs=0.6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("model=lumped", "model must be 'ode' or"),
        ("parameters.attack_rate=nan", "attack_rate must be a number from 0"),
        ("parameters.settlement_size=200", "must be less than parameters.maximum_size"),
        ("bed.start_size=201", "start_size must be 0, or from"),
        ("bed.neighbourhood=1", "ode has no space"),
        ("bed.neighbourhood=wide", "neighbourhood must be 'all' or a whole number"),
        ("model=agents bed.gradient=1", "gradient needs the model automaton"),
        ("model=agents parameters.capacity=2", "capacity must be 1"),
        ("model=agents agents.space=continuous agents.cap=0.5", "a mussel in every cell"),
        ("model=agents bed.rows=2000 bed.columns=2000", "limit is 500,000 agents"),
        ("model=automaton bed.start_size=9.5", "whole mm"),
        ("model=automaton parameters.growth_rate=1 automaton.step=1", "shorten automaton.step"),
        ("model=birth-death bed.rows=2000 bed.columns=2000 parameters.arrival_rate=9", "fewer"),
        ("stop.below=80 stop.above=50", "stop.below must be less"),
        ("census_interval=0.001", "lengthen the interval"),
        ("census_interval=1 run.runs=100000", "run.runs x days"),
    ],
)
def test_a_bad_scenario_is_refused(settings, message):
    with pytest.raises(EcologyError, match=message):
        load("mussels", *settings.split())


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (BirthDeath, ["model=birth-death"]),
        (Automaton, ["model=automaton", "bed.neighbourhood=1"]),
        (Agents, ["model=agents", "bed.neighbourhood=1"]),
        (Agents, ["model=agents", "agents.space=continuous", "agents.jump=1"]),
    ],
)
def test_only_the_seed_decides_a_run(kind, settings):
    scenario = load("mussels", *SMALL, *settings)
    run = simulate(scenario, 5, map_days=[33.3])
    paused = Simulator(kind(scenario), seed=5)
    paused.run(123.4)
    paused = pickle.loads(pickle.dumps(paused))
    for simulator in (paused, Simulator(kind(scenario), seed=5, engine="reference")):
        simulator.run(400)
        assert simulator.model.census() == (run.size[-1], run.mussels[-1], run.predators[-1])
    assert simulate(scenario, 6).size[-1] != run.size[-1]


def test_a_large_continuous_bed_pickles():
    """Its mussels refer to their neighbours in chains far longer than Python's stack."""
    simulator = Simulator(Agents(load("mussels-continuous", "agents.cap=4")), seed=1)
    simulator.run(30)
    copy = pickle.loads(pickle.dumps(simulator))
    for each in (simulator, copy):
        each.run(300)
    np.testing.assert_array_equal(copy.model.mussels(), simulator.model.mussels())


@pytest.mark.parametrize("model", ["ode", "birth-death", "automaton", "agents"])
def test_a_run_ends_at_the_first_census_past_a_bound(model):
    settings = f"model={model}", "bed.start_size=120", "stop.above=130", "days=3000"
    run = simulate(load("mussels", *SMALL, *settings), 1)
    assert run.size[-1] > 130 >= run.size[:-1].max()
    assert list(run.maps) == ([run.day[-1]] if model in ("automaton", "agents") else [])


def test_census_and_map_days():
    scenario = load("mussels", *SMALL, "model=automaton", "census_interval=150")
    run = simulate(scenario, 1, map_days=[0, 10])
    assert (run.day.tolist(), list(run.maps)) == ([0, 150, 300, 400], [0, 10, 400])
    assert (run.maps[0].lattice == np.full((6, 8), 50)).all()
    with pytest.raises(EcologyError, match="from 0 to 400"):
        simulate(scenario, 1, map_days=[401])
    with pytest.raises(EcologyError, match="have maps"):
        _ = simulate(load("mussels", "days=1")).last_map


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_run_writes_the_equilibria(ecology):
    result = json.loads(ecology("run", "mussels", "--json", "--out", "out").out)
    assert result["statistics"]["final_size"]["mean"] == pytest.approx(9.414, rel=1e-3)
    assert [row["stable"] for row in rows("out/equilibria.csv")] == ["True", "False", "True"]
    assert Path("out/bifurcation.png").read_bytes().startswith(b"\x89PNG")


def test_run_writes_the_bed(ecology):
    ecology("run", "mussels-continuous", "--days", 300, "--seed", 1, "--out", "out")
    last = rows("out/census.csv")[-1]
    counted = sum(int(row["mussels"]) for row in rows("out/sizes.csv"))
    assert counted == round(400 * float(last["mussels"]))
    means = [float(row["size"]) for row in rows("out/rows.csv")]
    assert np.mean(means) == pytest.approx(float(last["size"]))
    assert Path("out/bed.png").read_bytes().startswith(b"\x89PNG")


def test_sweep_crosses_the_threshold(ecology):
    said = ecology("sweep", "mussels", "--vary", "bed.start_size=60,70", "--jobs", 1).words
    assert "60 no" in said.replace(".0", "")
    assert "70 yes" in said.replace(".0", "")


def test_a_verdict_follows_from_the_result(monkeypatch):
    def verdicts():
        claims = reproduce.equilibria()
        return [next(claims).agrees for _ in range(5)]

    assert verdicts() == [True] * 5
    real = reproduce.ode.equilibria
    monkeypatch.setattr(
        reproduce.ode,
        "equilibria",
        lambda p=None: [at._replace(size=at.size * 1.002) for at in real(p)],
    )
    assert verdicts() == [True] * 3 + [False] * 2
    monkeypatch.setattr(
        reproduce.ode,
        "equilibria",
        lambda p=None: [at._replace(stable=not at.stable) for at in real(p)],
    )
    assert verdicts()[:4] == [False] * 4


@pytest.mark.slow
def test_only_our_row_for_a_long_step_differs():
    findings = list(reproduce.reproduce(Effort(jobs=None)))
    (differing,) = (each for each in findings if isinstance(each, Claim) and not each.agrees)
    assert "steps of 1 day" in differing.claim and differing.kind == "ours"
    assert all(each.draw().axes for each in findings if not isinstance(each, Claim))
