"""The verdicts of ``ecology reproduce huffaker`` are computed, and can go either way."""

import json
from pathlib import Path

import pytest

from ecology.claims import Claim
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.claims.occupancy import frame_claims, rps_claims
from ecology.huffaker.claims.patch import bound_claims, migration_claims, patch_claims
from ecology.huffaker.reports import patch_plots
from ecology.huffaker.scenario import Scenario


def verdicts(findings):
    return [bool(claim.agrees) for claim in findings if isinstance(claim, Claim)]


def test_the_patch():
    # Small colonies outlive their predators, so the fourth claim differs.
    assert verdicts(patch_claims(Scenario())) == [True, True, True, False, True, True]


def test_other_parameters_turn_the_verdicts():
    assert verdicts(migration_claims(Scenario())) == [False, True, False, False, True]
    other = load_scenario(
        "huffaker-1958", ["prey_migration={survival=0.2, horizontal_spread=0.34}"]
    )
    assert verdicts(migration_claims(other))[:3] == [True, True, True]
    assert all(verdicts(bound_claims(Scenario())))
    fast = load_scenario("huffaker-1958", ["patch.prey_birth_rate=2"])
    assert verdicts(bound_claims(fast)) == [False, True, False, True, False, False]


def test_the_reports_equilibria_follow_only_in_part():
    assert verdicts(rps_claims()) == [True, True, True, False, True, False, False, False]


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
    assert found["More cells give persistence: 30 x 30 against 10 x 10"] == "agrees"
    assert found["Small universes without barriers die out, as published"] == "differs"
    assert len(list(Path("out").glob("huffaker-*.png"))) == 7
