import json

import numpy as np
import pytest
from scipy import stats

from ecology.counts import Counts, Series
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.fitting import Effort, Target, fit, likelihood, trials
from ecology.huffaker.fitting.journal import Summary
from ecology.huffaker.fitting.likelihood import SingleRun
from ecology.huffaker.universe import simulate

TINY = (
    *("huffaker-1958", "--data", "counts.csv", "--only", "prey", "--method", "likelihood"),
    *("--set", "grid.columns=2", "--set", "grid.rows=1", "--vary", "patch.prey_birth_rate"),
    *("--vary", "patch.prey_death_rate", "--stages", "1", "--steps", 1, "--runs", 8),
    *("--fresh-runs", 2, "--seed", 1, "--jobs", 1, "--store", "journal", "--overwrite"),
)


def test_the_loss_is_students_likelihood_among_the_runs_that_have_the_statistic():
    def loss(data, scaled, lacking):
        target = SingleRun(load_scenario("huffaker-1958"), {"mean_prey": data})
        runs = np.array([[each, 1, 1] for each in scaled] + [[0, 0, 1]] * lacking)
        return target.loss(Summary(runs.mean(axis=0), runs[::2].mean(axis=0), runs.std(axis=0)))

    def expected(data, scaled, lacking):
        scale = np.hypot(np.std(scaled), likelihood.RESOLUTION)
        density = stats.t(likelihood.DEGREES_OF_FREEDOM, np.mean(scaled), scale).pdf(np.log1p(data))
        return -np.log(density * len(scaled) / (len(scaled) + lacking))

    one, other = (50, [3, 4, 6], 0), (900, [5, 5.5], 3)
    assert loss(*one) - loss(*other) == pytest.approx(expected(*one) - expected(*other))
    assert loss(50, [], 4) == likelihood.WORST


def test_the_command_reports_ranks_and_rivals_and_goes_on_from_its_journal(
    ecology, tmp_path, monkeypatch
):
    monkeypatch.setattr(likelihood, "POPULATION", 4)
    (tmp_path / "counts.csv").write_text("day,prey\n2,200\n7,0\n9.5,3000\n")
    found = json.loads(ecology("fit", *TINY, "--json").out)
    (scenario,) = found["scenarios"]
    assert list(scenario["ranks"]) == ["max_prey", "mean_prey", "founders_peak"]
    assert found["rivals"]["sets"][0] == [each["value"] for each in found["parameters"]]
    monkeypatch.setattr(trials, "simulate", None)
    printed = ecology("fit", *TINY).words
    assert "fit about as well" in printed and "Left out (no counts of predators)" in printed


def test_a_narrow_prior_keeps_the_values_by_their_start(ecology, tmp_path, monkeypatch):
    monkeypatch.setattr(likelihood, "POPULATION", 4)
    (tmp_path / "counts.csv").write_text("day,prey\n2,200\n7,0\n9.5,3000\n")
    for each in json.loads(ecology("fit", *TINY, "--prior", "0.001", "--json").out)["parameters"]:
        assert each["value"] == pytest.approx(each["start"], rel=0.02)


def test_a_fit_of_other_days_to_the_published_figures_warns(ecology):
    options = "--days 3 --vary patch.food_use --steps 1 --runs 2 --fresh-runs 2 --jobs 1 --seed 1"
    assert "are not those of 3 days" in ecology("fit", "huffaker-1958", *options.split()).err


@pytest.mark.slow
def test_migration_is_recovered_from_one_run_and_the_rivals_lie_around_it():
    settings = ["days=70", "run.runs=8", "introductions.prey.oranges=12", "grid.columns=20"]
    settings += ["prey_migration.horizontal_spread=1"]
    start = load_scenario("huffaker-1958", settings).without_predators()
    true = load_scenario("huffaker-1958", [*settings, "prey_migration.survival=0.1"])
    days = np.array([5, 14, 20, 31, 40, 44, 55, 63, 70])
    prey = simulate(true.without_predators(), 5).census["prey"][days]
    target = Target.of_counts(start, Counts("one run", {"prey": Series(days * 1.0, prey)}))
    effort = Effort(["3"], "likelihood", steps=8, fresh_runs=39)
    result = fit([target], effort, vary=["prey_migration.survival"], seed=1)
    (finding,) = result.findings
    assert finding.value == pytest.approx(0.1, abs=0.04)
    assert finding.low < finding.high < finding.parameter.start
    assert result.rankings[0].joint.p > 0.05
