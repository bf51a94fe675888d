"""What every system gets from the command line, shown on a toy system with known answers."""

import csv
import json
import math
import os
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

import ecology as package
from devs.experiment import Store
from ecology import catalog, families, figures
from ecology.claims import Claim, Picture, claims_table
from ecology.console import print_rich
from ecology.errors import EcologyError
from ecology.families import PACKAGES, Family, Model, family
from ecology.huffaker.catalog import load_scenario as load_universe
from ecology.scenario import BaseScenario, Name
from ecology.schema import Probability, number
from ecology.study import Result, Study, run_seed, run_study


class Coin(BaseScenario):
    system: Name = "coins"
    name: Name = "coin"
    model: Name = "toss"
    bias: Probability = 0.3
    stakes: tuple[Annotated[float, number(0, 9)], ...] = (1.0, 2.0)


def toss(scenario, trial):
    draw = np.random.default_rng(trial.seed).random()
    heads = draw < scenario.bias
    return Result(
        {"draw": draw, "heads": heads, "draw_if_heads": draw if heads else math.nan},
        {"series": {"time": np.arange(2 + heads), "=purse": np.arange(2 + heads) * draw}},
        {"side": "head" if heads else "tail"},
    )


def expect(scenario, trial):
    return Result({"draw": 0.5})


def reproduce(effort):
    yield Claim.near("coins", "the mean", 0.5, np.float64(0.52), relative=0.05)
    yield Picture("blank", lambda: figures.panels("blank", size=(1, 1))[0])
    yield Claim("coins", "[b]fair[/b]", "=yes", "full" if effort.full else math.nan, False)


FAMILY = Family(
    "coins",
    Coin,
    {
        "toss": Model(
            "coins.family:toss",
            "",
            ("series",),
            {"s.png": "ecology.figures:series"},
            statistics=("heads", "draw", "draw_if_heads"),
        ),
        "expect": Model("coins.family:expect", "", random=False, statistics=("draw",)),
    },
    reproduce="coins.family:reproduce",
)
TOSS = ("run", "coin.toml", "--seed", 3, "--runs", 30, "--jobs", 1)
DRAWS = np.array([np.random.default_rng(run_seed(3, index)).random() for index in range(30)])


@pytest.fixture
def coins(ecology, monkeypatch):
    for name in ("coins", "coins.family"):
        monkeypatch.setitem(sys.modules, name, sys.modules[__name__])
    monkeypatch.setitem(PACKAGES, "coins", "coins")
    Path("coin.toml").write_text('system = " Coins"')
    return ecology


def rows(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))


def test_every_family_is_registered():
    found = {f"ecology.{file.parent.name}" for file in Path(*package.__path__).glob("*/family.py")}
    assert found == set(PACKAGES.values())


@pytest.mark.parametrize("system", PACKAGES)
def test_what_a_family_names_exists(system):
    kin = family(system)
    names = [kin.report, kin.reproduce, *kin.parameters.values()]
    for model in kin.models.values():
        names += [model.simulate, *model.figures.values()]
    assert all(callable(resolve_name(name)) for name in names if name)
    assert kin.scenario().system == system


SHORT = {
    "huffaker": ["days=5"],
    "two-sites": ["duration=0.5"],
    "individuals": ["cycles=3", "equations.duration=0.1"],
    "mussels": ["days=5", "bed.rows=3", "bed.columns=3"],
}


@pytest.mark.parametrize(
    ("system", "name"), [(system, name) for system in PACKAGES for name in family(system).models]
)
def test_a_model_gives_the_statistics_and_tables_that_it_names(system, name):
    settings = [f"model={name}", "run.runs=1", "run.seed=1", *SHORT[system]]
    source = "huffaker-1958" if system == "huffaker" else min(catalog.built_in(system), key=len)
    study, model = run_study(catalog.load_scenario(source, settings)), family(system).models[name]
    assert list(model.statistics) == sorted(study.names, key=lambda key: not study.is_event(key))
    assert set(model.tables) == set(study.results[0].tables)


@pytest.mark.parametrize("system", PACKAGES)
def test_built_in_scenarios_load_again_as_shown(system, tmp_path):
    assert catalog.built_in(system)
    for name in catalog.built_in(system):
        scenario = catalog.load_scenario(name)
        assert (scenario.name, scenario.system) == (name, system)
        (tmp_path / "copy.toml").write_text(catalog.to_toml(scenario), encoding="utf-8")
        assert catalog.load_scenario(tmp_path / "copy.toml") == scenario


def test_means_and_chances_have_their_own_intervals(coins):
    summary = json.loads(coins(*TOSS, "--json").out)
    heads = int((DRAWS < 0.3).sum())
    for name, sample in [("draw", DRAWS), ("draw_if_heads", DRAWS[DRAWS < 0.3])]:
        ends = stats.ttest_1samp(sample, 0).confidence_interval()
        assert list(summary["statistics"][name].values()) == pytest.approx([sample.mean(), *ends])
    ends = stats.binomtest(heads, 30).proportion_ci(method="wilson")
    assert list(summary["chances"]["heads"].values()) == pytest.approx([heads / 30, *ends])
    assert summary["outcomes"] == {"side": {"tail": 30 - heads, "head": heads}}
    assert "coexistence" not in summary
    words = coins(*TOSS).words
    assert f"heads {heads} of 30 {ends.low:.0%} to {ends.high:.0%}" in words
    assert f"side tail ({30 - heads}), head ({heads})" in words


def test_a_figure_that_no_run_has_is_null(coins):
    summary = json.loads(coins(*TOSS, "--set", "bias=0", "--json").out)
    assert summary["statistics"]["draw_if_heads"] == {"mean": None, "low": None, "high": None}


def test_a_model_that_draws_nothing_runs_once(coins):
    assert json.loads(coins(*TOSS, "--model", "expect", "--json").out)["runs"] == 1
    assert "seed" not in coins(*TOSS, "--model", "expect").out


def test_results_are_written_and_repeat(coins):
    coins(*TOSS, "--set", "stakes=[3, 4.5]", "--out", "out")
    header, *table = rows("out/series.csv")
    assert header == ["run", "time", "'=purse"]
    assert [float(purse) for _, time, purse in table if time == "1"] == DRAWS.tolist()
    assert imread("out/s.png").std() > 0.05
    saved = catalog.load_scenario("out/scenario.toml")
    assert saved.stakes == (3, 4.5)
    assert run_study(saved).values("draw") == DRAWS.tolist()


def test_a_sweep_over_models_leaves_gaps(coins, no_plots):
    coins("sweep", *TOSS[1:], "--vary", "model=toss,expect", "--out", "out")
    header, tossed, expected = rows("out/sweep.csv")
    assert all(tossed)
    filled = {key: cell for key, cell in zip(header, expected, strict=True) if cell}
    assert filled == {"model": "expect", "runs": "1", "draw": "0.5"}


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (("--model", "lumped"), "'toss' or 'expect', not 'lumped'"),
        (("--no-predators",), "does not apply to the coins system"),
        (("--days", 5), "unknown key days"),
        (("--parameters", "fitted"), "must be 'published', not 'fitted'"),
        (("--set", "system=huffaker"), "system must be 'coins'"),
        (("--set", "format=2"), "upgrade"),
    ],
)
def test_options_that_do_not_apply_are_refused(coins, option, cause):
    assert cause in coins(*TOSS, *option, status=2).err


def test_what_a_system_or_a_model_lacks_is_named(coins):
    with pytest.raises(EcologyError, match="system must be 'huffaker', not 'coins'"):
        load_universe("coin.toml")
    with pytest.raises(EcologyError, match="does not observe heads; it observes draw"):
        run_study(Coin(model="expect")).values("heads")


def test_a_store_knows_the_code_of_a_model_given_in_place(coins, tmp_path):
    def draws(value, store):
        study = run_study(Coin(), store=store, model=lambda *_: Result({"draw": value}))
        return set(study.values("draw"))

    assert draws(1, tmp_path) == draws(1, tmp_path) == {1}
    with pytest.raises(EcologyError, match="value in <lambda> was 1, and is now 2"):
        draws(2, tmp_path)
    assert draws(2, Store(tmp_path, accept_changes=True)) == {1}


def test_a_fault_of_a_model_keeps_its_type_and_names_its_run(coins):
    with pytest.raises(ZeroDivisionError) as caught:
        run_study(Coin().with_run(seed=3), model=lambda scenario, trial: 1 / 0)
    assert caught.value.__notes__ == [f"In run 1 of seed 3, whose own seed is {run_seed(3, 0)}."]


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(104, "agrees"), (96, "agrees"), (104.1, "differs"), (math.nan, "differs")],
)
def test_a_verdict_follows_from_the_wider_tolerance(ours, verdict):
    assert Claim.near("s", "c", 100, ours, absolute=4, relative=0.01).verdict == verdict
    assert Claim.near("s", "c", -100, -ours, absolute=1, relative=0.04).verdict == verdict


def test_each_kind_of_claim_has_its_own_tally(capsys):
    claims = [
        Claim("s", "a solver", 1, 1, True, kind="ours"),
        Claim.near("s", "a count", 1, 2, kind="data"),
        Claim("s", "a figure", 1, 2, False),
        Claim("s", "another solver", 1, 1, True, kind="ours"),
    ]
    print_rich(claims_table("s", claims))
    assert [line.strip() for line in capsys.readouterr().out.splitlines() if line[:2] == "s:"] == [
        "s: 0 of 1 published claims agree",
        "s: 0 of 1 comparisons with data agree",
        "s: 2 of 2 checks of our own agree",
    ]
    with pytest.raises(ValueError, match="kind must be one of published, data, ours, not 'mine'"):
        Claim("s", "c", 1, 1, True, kind="mine")


def test_reproduce_prints_each_claim(coins):
    words = coins("reproduce", "Coins", "--full").words
    assert "coins: 1 of 2 published claims agree" in words
    assert "the mean (within 5%) 0.5 0.52 agrees [b]fair[/b] =yes full differs" in words
    assert os.listdir() == ["coin.toml"]


def test_reproduce_takes_every_system_and_writes_its_pictures(coins, monkeypatch):
    for system in reversed([*families.PACKAGES]):  # so that they come back in their order
        if system != "coins":
            monkeypatch.delitem(PACKAGES, system)
    _, claim = json.loads(coins("reproduce", "--json", "--out", "out").out)
    assert claim == {
        "system": "coins",
        "claim": "[b]fair[/b]",
        "published": "=yes",
        "ours": None,
        "verdict": "differs",
        "kind": "published",
    }
    assert sorted(os.listdir("out")) == ["coins-blank.png", "coins-claims.csv"]
    assert rows("out/coins-claims.csv")[2][2::3] == ["'=yes", "published"]
    os.remove("out/coins-claims.csv")
    refused = coins("reproduce", "--out", "out", status=2)
    assert (refused.out, "coins-blank.png" in refused.err) == ("", True)


def test_show_takes_a_model(ecology):
    assert 'model = "agents"' in ecology("show", "mussels", "--model", "agents").out


def test_an_interval_ends_at_the_bounds_of_its_statistic():
    def estimate(*shares):
        results = tuple(Result({"large_share": share}) for share in shares)
        return Study(catalog.load_scenario("mussels-agents"), 1, results).estimate("large_share")

    assert estimate(0.25, 0.75) == (0.5, 0, 1)
    assert estimate(-1, 1).low == pytest.approx(-12.706, abs=1e-3)  # Student's t, one degree


OWN_SYSTEM = {
    "__init__": "",
    "family": """
from ecology.families import Family, Model
from ecology.scenario import BaseScenario, Name
class Pond(BaseScenario):
    system: Name = "pond"
    name: Name = "pond"
    model: Name = "fish"
    depth: int = 2
FAMILY = Family("", Pond, {"fish": Model("ecology.pond.model:fish", "", statistics=("n",))})
""",
    "model": """
from pathlib import Path
from ecology.study import Result
def fish(scenario, trial):
    from . import rates
    stock = int((Path(__file__).parent / "stock.txt").read_text())
    return Result({"n": scenario.depth * rates.RATE * stock})
""",
    "rates": "RATE = 3",
    "plots": "",
}


def test_a_store_knows_the_code_of_a_users_system(ecology, monkeypatch, tmp_path):
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path / "own")])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setitem(PACKAGES, "pond", "ecology.pond")
    (folder := tmp_path / "own" / "pond").mkdir(parents=True)
    for name, text in OWN_SYSTEM.items():
        (folder / f"{name}.py").write_text(text)
    (folder / "stock.txt").write_text("1")
    Path("pond.toml").write_text('system = "pond"')

    def run(*options, runs=1, status=0):
        store = "--runs", runs, "--jobs", 1, "--store", "runs", "--json"
        try:
            said = ecology("run", "pond.toml", *store, *options, status=status)
        finally:
            vars(package).pop("pond", None)
            for name in [name for name in sys.modules if name.startswith("ecology.pond")]:
                del sys.modules[name]
        return said.err if status else json.loads(said.out)["statistics"]["n"]["mean"]

    assert run() == 6
    (folder / "plots.py").write_text("SIZE = 1")
    (folder / "rates.py").write_text('"""Rates."""\n\nRATE = 3  # a day')
    assert run() == 6
    for file, text, cause in [
        ("rates.py", "RATE = 4", "module ecology.pond.rates has changed"),
        ("family.py", OWN_SYSTEM["family"].replace("= 2", "= 5"), "ecology.pond.family has"),
        ("stock.txt", "2", "stock.txt has changed"),
    ]:
        (folder / file).write_text(text)
        refusal = " ".join(run(status=2).split())
        assert cause in refusal
        assert "--accept-changes" in refusal
        assert run("--accept-changes") == 6
    assert "another scenario" in run("--accept-changes", "--set", "depth=1", status=2)
    assert run(runs=2) == (6 + 5 * 4 * 2) / 2


def test_a_store_must_be_named(coins):
    assert "empty" in coins(*TOSS, "--store", "", status=2).err
    assert "needs --store" in coins(*TOSS, "--accept-changes", status=2).err
    assert os.listdir() == ["coin.toml"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [("days=3", r"must be a list, like \['days=3'\]"), ([["days=3"]], "must be text")],
)
def test_settings_of_the_wrong_shape_get_a_message(settings, message):
    with pytest.raises(EcologyError, match=message):
        catalog.load_scenario("huffaker-1958", settings)


def test_with_run_refuses_a_misspelt_key():
    with pytest.raises(TypeError, match="takes seed and runs, not sed"):
        Coin().with_run(sed=1)
