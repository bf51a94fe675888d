import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from devs.experiment import Workers
from ecology.counts import Counts, Series
from ecology.errors import EcologyError
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.fitting import Effort, Journal, Target, fit, trials
from ecology.huffaker.fitting.space import Space
from ecology.huffaker.universe import simulate

SAMPLE = Path(__file__).parents[2] / "samples" / "fit-format-1.journal"
ONE_ORANGE = [
    "grid.columns=1",
    "grid.rows=1",
    "introductions.prey.oranges=1",
    "readings.edges=lose",
    "prey_migration.horizontal_spread=1000",
    "predator_migration.horizontal_spread=1000",
    "replacement.interval=1000",
    "run.runs=2",
]
QUICK = (
    *("huffaker-1958", "--no-predators", "--days", 50, "--runs", 2, "--fresh-runs", 2),
    *("--statistic", "mean_prey=400", "--vary", "prey_migration.survival", "--jobs", 1),
    *("--stages", "3", "--steps", 2, "--json"),
)


def counted(scenario, days, seed=5):
    census = simulate(scenario, seed).census
    kinds = ("prey", "predators") if scenario.has_predators else ("prey",)
    return Counts("simulated", {k: Series(np.array(days, float), census[k][days]) for k in kinds})


def values(result):
    return {finding.parameter.key: finding.value for finding in result.findings}


def verdicts(result):
    return {finding.parameter.key: finding.verdict for finding in result.findings}


def test_the_first_two_stages_recover_the_patch_from_simulated_counts():
    truth = {
        "patch.prey_birth_rate": 0.68,
        "patch.prey_death_rate": 0.36,
        "patch.food_use": 1.8e-5,
        "patch.predator_death_rate": 0.22,
        "patch.predation_rate": 0.04,
        "patch.predator_growth_rate": 0.004,
    }
    known = [f"{key}={value}" for key, value in truth.items()]
    alone = [*ONE_ORANGE, "days=36", "introductions.predators.count=0"]
    hunted = [*ONE_ORANGE, "days=22", "grid.food=1", "introductions.prey.count=100"]
    hunted += ["introductions.predators.day=1"]
    targets = [
        Target.of_counts(
            load_scenario("huffaker-1958", settings),
            counted(load_scenario("huffaker-1958", settings + known), days),
        )
        for settings, days in ((alone, range(2, 34, 2)), (hunted, range(1, 15)))
    ]
    result = fit(targets, Effort(("1", "2"), steps=8, fresh_runs=2), vary=["patch"], seed=1)
    assert values(result) == pytest.approx(truth, rel=0.05)
    assert all(stage.in_frame for stage in result.stages)
    assert all(each.after.score < 0.03 < 0.1 < each.before.score for each in result.outcomes)


def test_migration_is_recovered_from_the_counts_of_one_random_run():
    settings = ["days=70", "run.runs=6", "introductions.prey.oranges=12", "grid.columns=20"]
    settings += ["prey_migration.horizontal_spread=1"]
    start = load_scenario("huffaker-1958", settings).without_predators()
    true = load_scenario("huffaker-1958", [*settings, "prey_migration.survival=0.1"])
    target = Target.of_counts(start, counted(true.without_predators(), range(7, 71, 7)))
    result = fit([target], Effort(fresh_runs=2), vary=["prey_migration.survival"], seed=1)
    (finding,) = result.findings
    assert finding.value == pytest.approx(0.1, abs=0.03)
    assert finding.low < 0.1 < finding.high < finding.parameter.start


def test_growth_alone_fixes_only_the_difference_of_births_and_deaths():
    scenario = load_scenario("huffaker-1958", ONE_ORANGE).without_predators()
    days = np.arange(1.0, 11)
    counts = Counts("growth", {"prey": Series(days, 5 * np.exp(0.3 * days) / 0.05)})
    result = fit([Target.of_counts(scenario, counts)], Effort(("1",), fresh_runs=2), seed=1)
    birth, death, food_use = values(result).values()
    assert birth - death == pytest.approx(0.3, abs=0.003)
    assert food_use == pytest.approx(scenario.patch.food_use, rel=0.01)
    assert verdicts(result)["patch.food_use"] == "loose"
    assert verdicts(result)["patch.prey_death_rate"] == "traded"


def test_evolution_finds_what_has_no_slope_at_the_start():
    # On day 15 the food is not gone, so its use does not show, unless it is far higher.
    scenario = load_scenario("huffaker-1958", [*ONE_ORANGE, "days=15"]).without_predators()
    true = load_scenario("huffaker-1958", [*ONE_ORANGE, "days=15", "patch.food_use=2e-4"])
    target = Target.of_counts(scenario, counted(true.without_predators(), range(1, 16)))
    effort = Effort(("1",), "evolution", steps=5, fresh_runs=2)
    result = fit([target], effort, vary=["patch.food_use=1e-5:1e-3"], seed=1)
    assert values(result)["patch.food_use"] == pytest.approx(2e-4, rel=0.2)


def test_universes_share_the_patch_but_not_migration():
    names = "huffaker-1958", "huffaker-1963", "huffaker-simple"
    space = Space([Target.of_published(load_scenario(name)) for name in names])
    point = np.linspace(0.7, 0.1, len(space.start))
    first, second, third = (space.scenario(place, point) for place in range(3))
    assert first.patch == second.patch == third.patch != load_scenario(names[0]).patch
    assert first.small_populations == second.small_populations == third.small_populations
    assert first.prey_migration.stay != second.prey_migration.stay
    assert third.prey_migration == load_scenario(names[2]).prey_migration


def test_the_scenario_file_holds_the_fit_and_the_journal_goes(ecology, tmp_path):
    found = json.loads(ecology("fit", *QUICK, "--seed", 1).out)
    assert [file.name for file in tmp_path.iterdir()] == ["huffaker-1958-fitted.toml"]
    scenario = load_scenario(tmp_path / "huffaker-1958-fitted.toml")
    assert scenario.prey_migration.survival == found["parameters"][0]["value"] != 0.35
    (outcome,) = found["scenarios"]
    assert outcome["score"] == abs(math.log(outcome["statistics"]["mean_prey"] / 400))
    assert "--overwrite" in ecology("fit", *QUICK, status=2).err


def test_a_joint_fit_writes_each_scenario_with_its_own_settings(ecology, tmp_path):
    (tmp_path / "a.csv").write_text("day,prey\n5,10\n30,900\n")
    arguments = "--no-predators", "--days", 30, "--runs", 2, "--fresh-runs", 2, "--jobs", 1
    ecology(
        *("fit", "huffaker-1958", "huffaker-prey-only", "--data", "published", "--data", "a.csv"),
        *("--vary", "patch.food_use", "--stages", "together", "--steps", 1, "--seed", 1),
        *("--set", "huffaker-prey-only:grid.food=0.1", "--out", "both", *arguments),
    )
    first, second = map(load_scenario, sorted((tmp_path / "both").iterdir()))
    assert (first.grid.food, second.grid.food) == (0.05, 0.1)
    assert first.patch == second.patch != load_scenario("huffaker-1958").patch


def test_the_tables_name_the_score_and_the_verdicts(ecology):
    printed = ecology("fit", *QUICK[:-1], "--seed", 1, "--out", "mine.toml").words
    assert all(text in printed for text in ("fresh seeds", "score", "Of 1 parameter,", "loose"))


def test_fresh_seeds_are_fresh_and_a_search_has_common_ones(ecology, monkeypatch):
    tried, task = [], trials._task
    monkeypatch.setattr(
        trials, "_task", lambda each, *a, **k: tried.extend(each) or task(each, *a, **k)
    )
    ecology("fit", *QUICK, "--seed", 1)
    seeds = [candidate.seed for candidate in tried]
    search, _, fresh = dict.fromkeys(seeds)
    assert seeds.count(search) > 3 and fresh not in (1, search)


def test_a_stopped_fit_goes_on_to_the_same_result(ecology, monkeypatch, tmp_path):
    made, real = [], trials.simulate

    def simulate(*arguments):
        made.append(arguments)
        if len(made) == 9:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(trials, "simulate", simulate)
    ecology("fit", *QUICK, status=130)
    with (tmp_path / "huffaker-1958-fitted.journal").open("a") as file:
        file.write('{"key": "cut sho')
    resumed = json.loads(ecology("fit", *QUICK).out)
    rest = len(made) - 9
    whole = json.loads(ecology("fit", *QUICK, "--seed", resumed["seed"], "--overwrite").out)
    assert resumed == whole
    assert len(made) - 9 - rest > rest


@pytest.mark.slow
def test_workers_change_nothing():
    target = Target(load_scenario("huffaker-1958", ["days=40", "run.runs=6"]), {"mean_prey": 99})
    options = {"vary": ["prey_migration.stay"], "seed": 1}
    effort = Effort(("3",), steps=1, fresh_runs=2)
    with Workers(2) as workers:
        assert fit([target], effort, workers=workers, **options) == fit([target], effort, **options)


def test_a_journal_of_other_versions_draws_a_warning(tmp_path, monkeypatch):
    journal = Journal(tmp_path / "fit.journal")
    journal.begin(1)
    journal.add("key", None)
    Journal(journal.path).begin(1)
    monkeypatch.setattr("numpy.__version__", "9.9")
    with pytest.warns(UserWarning, match=r"journal .* was made with NumPy .* \(now 9\.9\)"):
        (again := Journal(journal.path)).begin(1)
    assert again.entries == {"key": None}


def test_a_journal_of_format_1_opens_and_is_used(ecology, tmp_path):
    shutil.copy(SAMPLE, tmp_path / "old.journal")
    journal = Journal(tmp_path / "old.journal")
    assert (journal.seed, len(journal.entries)) == (7, len(SAMPLE.read_text().splitlines()) - 1)
    assert json.loads(ecology("fit", *QUICK, "--store", "old.journal").out)["seed"] == 7
    added = Journal(tmp_path / "old.journal").entries.keys() - journal.entries.keys()
    assert len(added) < len(journal.entries)
    assert (
        "seed 7, not 8"
        in ecology(
            "fit", *QUICK, "--store", "old.journal", "--seed", 8, "--overwrite", status=2
        ).err
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,prey\n1,2\n", "not the journal"),
        ('{"kind": "ecology fit journal", "format": 2, "seed": 1}\n', "upgrade"),
    ],
)
def test_another_file_is_not_taken_for_a_journal(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(EcologyError, match=message):
        Journal(tmp_path / "file")
    assert (tmp_path / "file").read_text() == text


def test_a_runaway_is_only_a_bad_point():
    scenario = load_scenario("huffaker-1958", ["days=30", "run.runs=2", "limits.migrants=80"])
    target, journal = Target(scenario.without_predators(), {"mean_prey": 1000}), Journal()
    effort = Effort(("3",), fresh_runs=2)
    result = fit([target], effort, vary=["prey_migration.survival"], seed=1, journal=journal)
    assert None in journal.entries.values()
    assert result.stages[0].after <= result.stages[0].before < 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--vary", "grid.columns"), "cannot be fitted"),
        (("--vary", "patch.food_use=2:1"), "0 < LOW < HIGH"),
        (("--vary", "patch.food_use=much"), "KEY=LOW:HIGH"),
        (("--hold", "prey_migration"), "no parameter is left"),
        (("--stages", "7"), "a stage must be"),
        (("--stages", "2"), "no free parameter"),
        (("--method", "magic"), "least-squares or evolution"),
        (("--method", "likelihood"), "at least 8 runs"),
        (("--statistic", "size=3"), "no statistic 'size'"),
        (("--statistic", "max_prey=-3"), "above 0"),
        (("--weight", 1, "--weight", 2), "once for each"),
        (("--set", "other:days=3"), "not one of the scenarios"),
        (("--model", "rps"), "lumped or the base"),
        (("--set", "limits.landings=3"), "limits.landings"),
    ],
)
def test_bad_input_gets_a_message(ecology, tmp_path, arguments, message):
    assert message in ecology("fit", *QUICK, *arguments, status=2).err
    assert not list(tmp_path.glob("*.toml"))


def test_a_scenario_without_published_figures_needs_data(ecology):
    assert "--data" in ecology("fit", "huffaker-prey-only", status=2).err
