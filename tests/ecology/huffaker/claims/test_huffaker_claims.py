"""The verdicts of ``ecology reproduce huffaker`` are computed, and can go either way."""

import json
import math
import re
from itertools import islice
from pathlib import Path

import pytest

from ecology.claims import Claim
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.claims import occupancy, patch, universe
from ecology.huffaker.claims.occupancy import frame_claims, rps_claims
from ecology.huffaker.claims.patch import bound_claims, migration_claims, patch_claims
from ecology.huffaker.reports import patch_plots
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.walk import Walk
from ecology.study import run_study


def verdicts(findings):
    return [bool(claim.agrees) for claim in findings if isinstance(claim, Claim)]


def test_the_patch():
    claims = list(patch_claims(Scenario()))
    assert all(verdicts(claims))
    assert [claim.kind for claim in claims] == ["published"] * 3 + ["ours"] * 2
    other = load_scenario("huffaker-1958", ["patch.predator_growth_rate=0.0055"])
    assert verdicts(islice(patch_claims(other), 2)) == [True, False]


def test_the_walk_is_checked_against_its_integral(monkeypatch):
    assert verdicts(migration_claims(Scenario())) == [True, True]
    wider = load_scenario("huffaker-1958", ["prey_migration.horizontal_spread=0.32"])
    monkeypatch.setattr(patch, "Walk", lambda _: Walk(wider.prey_migration))
    assert not next(migration_claims(Scenario())).agrees


@pytest.mark.parametrize(
    ("figure", "agrees"), [(2, False), (3, True), (97, True), (98, False), (math.nan, False)]
)
def test_a_figure_agrees_if_it_could_be_one_of_our_runs(figure, agrees):
    assert universe._among_runs("", figure, range(101), "data").agrees == agrees


def test_an_outcome_that_no_run_has_differs():
    dying = ["model=occupancy", "occupancy.predators.reach=0", "days=10", "run={runs=2, seed=1}"]
    study = run_study(load_scenario("huffaker-1958", dying))
    assert verdicts(occupancy._occupancy_row(study, None)) == [True]
    assert verdicts(occupancy._occupancy_row(study, (44, 9))) == [False] * 3


def test_other_parameters_turn_the_bounds():
    assert all(verdicts(bound_claims(Scenario())))
    fast = load_scenario("huffaker-1958", ["patch.prey_birth_rate=2"])
    assert verdicts(bound_claims(fast)) == [False, True, False, True, False, False]


def test_the_reports_equilibria_follow_only_in_part():
    assert verdicts(rps_claims()) == [True, True] + [True, False] * 3


def test_the_table_of_frames_follows_from_their_definitions():
    assert verdicts(frame_claims()) == [True] * 6


def test_the_phase_plane_has_the_isoclines_and_phases():
    fed, starved = patch_plots.phase_plane(Scenario()).axes
    lines = {line.get_label(): line for line in fed.lines}
    assert lines["x* = 60"].get_xdata() == pytest.approx([60, 60])
    assert lines["y* = 5"].get_ydata() == pytest.approx([5, 5])
    assert (len(fed.texts), len(starved.texts)) == (4, 2)


def test_the_tables_picture_has_a_contour_through_a_known_state():
    # By DOP853, 200 prey and one predator with food reach the peak in 4.6 days.
    lines = patch_plots.tables(Scenario()).axes[0].collections[1]
    five_days = lines.get_paths()[list(lines.levels).index(5)].vertices
    assert 150 < five_days[five_days[:, 1].argmin(), 0] < 200


@pytest.mark.slow
def test_the_whole_reproduction(ecology):
    claims = json.loads(ecology("reproduce", "huffaker", "--json", "--out", "out").out)
    found = {claim["claim"].split(" (")[0]: claim["verdict"] for claim in claims}
    assert len(found) == len(claims)
    assert found["Both species last on 120 oranges"] == "agrees"
    assert found["Lumped and base models agree in all statistics of 1958"] == "agrees"
    persistence = [each for each in claims if re.search("the outcome|persistence", each["claim"])]
    assert [(each["kind"], each["verdict"]) for each in persistence] == [
        ("published", "agrees")
    ] * 7
    assert found["Zeigler's model, 1958: mean prey"] == "differs"
    for each in claims:
        if each["claim"].startswith("Huffaker's data"):
            assert each["kind"] == "data"
        if re.search("if he|Lumped|settling delay", each["claim"]):
            assert each["kind"] == "ours"
    assert len(list(Path("out").glob("huffaker-*.png"))) == 7
