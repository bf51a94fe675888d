"""The individuals study from the command line, and its claims."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from ecology.catalog import built_in
from ecology.claims import Claim, Effort, Picture
from ecology.individuals import claims, load_scenario
from ecology.individuals.growth import prey_growth
from ecology.individuals.species import Prey
from ecology.study import run_study

SAMPLE = Path(__file__).parents[1] / "samples" / "individuals-format-1.toml"


def test_a_file_of_format_1_opens_whole():
    loaded = load_scenario(SAMPLE).model_dump()
    for key, value in tomllib.loads(SAMPLE.read_text("utf-8")).items():
        if isinstance(value, dict):
            assert value.items() <= loaded[key].items()
        else:
            assert loaded[key] == value


@pytest.mark.parametrize("name", built_in("individuals"))
def test_a_shown_scenario_loads_as_itself(ecology, name):
    Path("shown.toml").write_text(ecology("show", name).out, "utf-8")
    assert load_scenario("shown.toml") == load_scenario(name)


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        ("ibm", ["cycle", "prey", "predators", "prey_store_sd"]),
        ("lotka-volterra", ["time", "prey", "predators"]),
    ],
)
def test_a_run_writes_its_series_and_figures(ecology, model, columns):
    options = ["--set", "equations.duration=2", "--jobs", 1, "--out", "out", "--json"]
    summary = json.loads(ecology("run", SAMPLE, "--model", model, *options).out)
    with open("out/series.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == ["run", *columns]
    assert summary["statistics"]["max_prey"]["mean"] <= max(float(row["prey"]) for row in rows)
    assert {path.name for path in Path("out").glob("*.png")} == {"series.png", "phase-plane.png"}


def test_a_sweep_shows_what_the_refuge_does(ecology):
    words = ecology("sweep", SAMPLE, "--vary", "refuge.size=0,100", "--jobs", 1).words
    assert "0 0% (" in words
    assert "100 100% (" in words


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("prey.least_intake=500", "at most prey.greatest_intake (490)"),
        ("predators.feeding=2", "a probability"),
        ("equations.halve_at=1", "does not halve the ibm model; set halve_at"),
        ("halve_at=251", "at most cycles (250)"),
        ("prey.founders=9001", "at most blow_up"),
        ("cycles=1000000", "run.runs x cycles"),
        ("readings.first=both", "'predators' or 'prey'"),
        ("equations.step=1e-9", "100,000,000 steps"),
        ("equations.step=0.1", "at most sample_every"),
        ("equations.sample_every=1e-6", "1,000,000 samples"),
        ("equations.halve_at=41", "at most duration"),
        ("equations.prey_growth_rate=0", "must be a number from"),
    ],
)
def test_bad_settings_are_named(ecology, setting, message):
    error = ecology("run", "individuals-published", "--set", setting, status=2).err
    assert message in " ".join(error.split())


def study(name, runs, *settings):
    return run_study(load_scenario(f"individuals-{name}", settings).with_run(seed=1, runs=runs))


def test_the_model_as_described_differs_and_the_refuge_variant_agrees():
    for runs, agrees in [(study("published", 20), False), (study("refuge", 20), True)]:
        found = [claims.persistence("", runs), *claims.means("", runs), claims.recovery("", runs)]
        assert [claim.agrees for claim in found] == [agrees] * 4
        assert {claim.kind for claim in found} == {"ours" if agrees else "published"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [[], ["model=refuge", "refuge.greatest_intake=560", "readings.starves_below=zero"]]
)
def test_the_computed_growth_is_that_of_prey_left_alone(settings):
    scenario = load_scenario("individuals-published", settings)
    prey, generator = Prey("prey", scenario), np.random.default_rng(1)
    prey.stores, factors = np.full(20_000, 500), []
    for _ in range(60):
        prey.live(generator.integers(*prey.intake, 20_000, endpoint=True))
        factors.append(len(prey.stores) / 20_000)
        prey.stores = generator.choice(prey.stores, 20_000)
    assert prey_growth(scenario) == pytest.approx(np.mean(factors[20:]), abs=0.003)


def test_growth_is_refused_if_stores_have_no_bound():
    with pytest.raises(ValueError, match="no bound"):
        prey_growth(load_scenario("individuals-refuge"))


def test_the_claims_on_the_equations_can_fail():
    def verdicts(halved):
        euler = {"baseline": study("equations", 1), "halved": study(halved, 1)}
        orbits = {(case, solver): euler[case] for case, solver in claims.REFERENCE}
        return [claim.agrees for claim in claims.equations(orbits)]

    assert verdicts("equations-halved") == [True] * 7
    assert verdicts("equations") == [True, True, False, True, True, False, False]


@pytest.mark.slow
def test_the_whole_reproduction():
    found = list(claims.reproduce(Effort()))
    rows = [item for item in found if isinstance(item, Claim)]
    (differing,) = (row for row in rows if not row.agrees)
    assert differing.kind == "published" and "bears 29 predators; 70 need 1.47" in differing.ours
    assert all(row.kind == "ours" for row in rows if "refuge" in row.claim)
    assert all(item.draw().axes for item in found if isinstance(item, Picture))
