import json
import math

import pytest

from ecology.huffaker import published
from ecology.huffaker.agreement import score
from ecology.huffaker.catalog import FOLDER, NAMES, load_scenario
from ecology.huffaker.fitting.space import PLAUSIBLE
from ecology.study import run_study


def fitted(name, *settings):
    return load_scenario(name, settings, parameters="fitted")


def outcome(name, runs):
    """The score and the coexistence, on a seed that the fit never used."""
    study = run_study(fitted(name, f"run.runs={runs}", "run.seed=2"))
    means = {name: study.estimate(name).mean for name in study.names}
    return score(means, published.sources(study.scenario)[0].figures), means["coexistence"]


def test_1958_is_nearer_to_the_data_than_zeiglers_model():
    distance, coexistence = outcome("huffaker-1958", 100)
    assert distance <= 0.20 and coexistence >= 0.7


def test_the_simple_universe_dies_out():
    assert outcome("huffaker-simple", 40)[1] <= 0.1


def test_1963_is_near_the_counts():
    assert outcome("huffaker-1963", 10)[0] <= 0.35


@pytest.mark.parametrize("name", NAMES)
def test_every_universe_has_the_same_plausible_patch_and_rules(name):
    scenario, usual, zeigler = fitted(name), fitted("huffaker-1958"), load_scenario(name)
    for section in ("patch", "small_populations", "readings"):
        assert getattr(scenario, section) == getattr(usual, section)
    for key, value in scenario.patch:
        assert abs(math.log(value / getattr(zeigler.patch, key))) <= math.log(2)
    for key, value in scenario.small_populations:
        _, low, high = PLAUSIBLE.get(f"small_populations.{key}", ("", 1, 1))
        assert low <= value <= high


@pytest.mark.parametrize("name", NAMES[:3])
def test_the_set_is_what_the_fit_wrote(name):
    written = load_scenario(FOLDER / f"{name}-fitted.toml")
    assert fitted(name).model_dump(exclude={"run"}) == written.model_dump(exclude={"run"})


def test_a_users_keys_stand_and_the_rest_are_fitted(tmp_path, caplog):
    (tmp_path / "mine.toml").write_text("[patch]\nfood_use = 1e-5\n")
    mine, usual = fitted(tmp_path / "mine.toml"), fitted("huffaker-1958")
    assert mine.patch == usual.patch.model_copy(update={"food_use": 1e-5})
    assert mine.prey_migration == usual.prey_migration
    assert "own keys in [patch] stand" in caplog.text


def test_published_is_the_default(ecology):
    def statistics(*options):
        arguments = "huffaker-1958", "--runs", 1, "--days", 30, "--seed", 1, "--json"
        return json.loads(ecology("run", *arguments, *options).out)["statistics"]

    assert statistics() == statistics("--parameters", "published")
    assert statistics() != statistics("--parameters", "fitted")


def test_run_gives_the_score_and_says_that_the_set_is_fitted(ecology):
    arguments = "run", "huffaker-1958", "--parameters", "fitted", "--runs", 2, "--seed", 1
    means = json.loads(ecology(*arguments, "--json").out)["statistics"]
    data = published.sources(fitted("huffaker-1958"))[0].figures
    ours = score({name: each["mean"] for name, each in means.items()}, data)
    words = ecology(*arguments).words
    assert f"score {ours:.2f} 0.24" in words and "ours, fitted" in words
