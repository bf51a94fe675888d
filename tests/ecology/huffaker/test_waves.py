"""``--parameters waves``. The slow tests use a seed that had no part in making the set."""

import json

import pytest

from ecology.huffaker.catalog import FOLDER, NAMES, load_scenario
from ecology.huffaker.ranking import ASIDE, Observation, Ranking
from ecology.study import run_study


def waves(name, *settings):
    return load_scenario(name, settings, parameters="waves")


def study(name):
    return run_study(waves(name, "run.runs=400", "run.seed=4"))


def ranked(name):
    runs = study(name)
    ranking = Ranking(runs, Observation.of_published(runs.scenario))
    inside = [rank.inside for name, rank in ranking.ranks.items() if name not in ASIDE]
    return inside, ranking.joint.p, runs.estimate("coexistence").mean


def test_the_set_is_what_the_fit_reported():
    report = json.loads((FOLDER / "waves" / "fit.json").read_text("utf-8"))
    assert [each["scenario"] for each in report["scenarios"]] == ["huffaker-1958", "huffaker-1963"]
    scenarios = {name: waves(name) for name in NAMES}
    for each in report["parameters"]:
        section, key = each["key"].split(".")
        for name in [each["scenario"]] if each["scenario"] else NAMES:
            assert getattr(getattr(scenarios[name], section), key) == each["value"]


def test_the_predicted_universes_have_no_values_of_their_own():
    rich, usual = waves("huffaker-1963-rich"), waves("huffaker-1963")
    others = {"name", "description", "days", "grid"}
    assert rich.model_dump(exclude=others) == usual.model_dump(exclude=others)
    shared = {"patch", "small_populations"}
    simple, published = waves("huffaker-simple"), load_scenario("huffaker-simple")
    assert simple.model_dump(exclude=shared) == published.model_dump(exclude=shared)


@pytest.mark.slow
def test_the_1963_counts_look_like_a_run():
    inside, p, lasting = ranked("huffaker-1963")
    assert inside == [True] * 9 and p > 0.05 and lasting >= 0.9


@pytest.mark.slow
def test_1958_lasts_and_holds_seven_of_its_eight_statistics():
    inside, _, lasting = ranked("huffaker-1958")
    assert len(inside) == 8 and sum(inside) >= 7 and lasting >= 0.7


@pytest.mark.slow
def test_the_simple_universe_dies_out():
    assert study("huffaker-simple").estimate("coexistence").mean <= 0.1


@pytest.mark.slow
def test_the_rich_universe_dies_out_in_three_runs_of_four():
    assert study("huffaker-1963-rich").estimate("coexistence").mean <= 0.25
