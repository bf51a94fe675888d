import csv
import json
from pathlib import Path

import pytest

from ecology.catalog import built_in, load_as
from ecology.claims import Claim, Effort
from ecology.two_sites import Scenario, claims, published, simulate
from ecology.two_sites.scenario import TYPES

SAMPLE = Path(__file__).parents[1] / "samples" / "two-sites-format-1.toml"


def test_all_but_four_published_claims_reproduce():
    rows = [row for experiment in claims.EXPERIMENTS for row in experiment()]
    assert [row.claim for row in rows if not row.agrees] == [
        "Only predators move: VI damps (r < 0.01)",
        "Only prey move: VII is unstable (a population passes 100)",
        "Set 3 always shrinks that cycle (GPQ falls)",
        "Its orbits are not Lotka-Volterra cycles (in some case, late range of GPQ > 0.001)",
    ]
    assert sum(row.kind == "ours" for row in rows) == 9
    assert "40 match; (0.2, 1) is U, not N; (0.3, 0.8) is N, not S" in [row.ours for row in rows]


def test_a_missing_figure_does_not_pass_for_agreement():
    assert not claims.below("claim", "said", "r", [0, float("nan"), 0], 1).agrees


@pytest.mark.slow
def test_the_solvers_agree_in_full():
    rows = [row for row in claims.reproduce(Effort(full=True)) if isinstance(row, Claim)]
    assert [(row.agrees, row.kind) for row in rows[-3:]] == [(True, "ours")] * 3


@pytest.mark.slow
@pytest.mark.parametrize("dispersal", TYPES)
def test_scipy_and_devs_give_the_tables_too(dispersal):
    assert claims.refuge_row(dispersal, model="scipy", reading="exact") == (
        "USSUU" if dispersal == "IV" else published.REFUGE[dispersal]
    )
    for model in ("scipy", "qss2"):
        final = claims.case(dispersal, 4, model=model, duration=100).gpq[-1]
        assert final == pytest.approx(published.FINAL_GPQ[dispersal, 4], abs=0.005)


def test_built_in_scenarios_do_what_they_say():
    found = {name: simulate(load_as(Scenario, name)).stability for name in built_in("two-sites")}
    assert found == {
        "two-sites": "neutral",
        "two-sites-better-site": "neutral",
        "two-sites-directional": "unstable",
        "two-sites-isolated": "neutral",
        "two-sites-refuge": "stable",
        "two-sites-unequal": "stable",
    }


def test_a_format_1_file_opens_whole():
    assert load_as(Scenario, SAMPLE) == Scenario(
        name="two-sites-directional",
        description="Chase and flight, faster one way: an outward spiral",
        model="qss2",
        dispersal="III",
        k="set11",
        start=(4, 0, 0, 4),
        variant="B",
        reading="exact",
        duration=2,
        quantum=0.001,
    )


def test_show_then_run_writes_the_series_and_figures(ecology):
    assert "two-sites-refuge" in ecology("list").out
    Path("mine.toml").write_text(ecology("show", "two-sites", "--set", "duration=5").out)
    ecology("run", "mine.toml", "--set", "k=set4", "--set", "dispersal=3", "--out", "out")
    with open("out/series.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    expected = simulate(dispersal="III", k="set4", duration=5)
    assert [float(row["x3"]) for row in rows] == pytest.approx(expected.states[:, 2])
    assert {path.name for path in Path("out").glob("*.png")} == {"phase-plane.png", "series.png"}


def test_json_holds_the_statistics(ecology):
    report = json.loads(ecology("run", "two-sites", "--json").out)
    assert report["statistics"]["final_gpq"]["mean"] == pytest.approx(2.7750, abs=0.005)


def test_a_sweep_gives_a_row_of_the_reference_table(ecology):
    words = ecology(
        "sweep", "two-sites", "--vary", "k=set4,set5", "--statistic", "final_gpq", "--jobs", 1
    ).words
    assert "3.40" in words
    assert "2.16" in words
