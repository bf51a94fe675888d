"""The RPS model and the parameter maps, against closed forms, quadrature and the lumped model."""

import math

import numpy as np
import pytest
from scipy.integrate import quad_vec, solve_ivp
from scipy.optimize import approx_fprime
from scipy.special import ndtr

from ecology.errors import EcologyError
from ecology.huffaker import patch_history, rps
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.parameter_maps import (
    expected_survival,
    lumped_to_occupancy,
    phase_space,
    predator_bounds,
    prey_bounds,
)
from ecology.huffaker.phase_space import PhaseSpace, Shares
from ecology.huffaker.rps import critical_level, integrate, simulate_rps
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.walk import Walk

START = Shares(0.25, 0.05, 0.7)


def equations(point, k1, k2):
    x, y, z = point
    return [
        -x / 40 + k1 * z * x / 40 - k2 * x * y / 7,
        -y / 7 + k2 * x * y / 7,
        (1 - x - y - z) / 44 - k1 * z * x / 40 + y / 7,
    ]


def model(k1, k2):
    return PhaseSpace(40, 7, k1, k2, 44)


def universe(*settings):
    return load_scenario("huffaker-1958", settings)


@pytest.mark.parametrize(
    ("k1", "k2", "cells"),
    [
        (4, 8, (15, 4.7)),
        (4, 4, (30, 4.0)),
        (24, 4, (30, 26.6)),
        (24, 2.4, (50, 6.4)),
        (4, 2, (42.9, 0)),
        (0.5, 4, (0, 0)),
    ],
)
def test_dynamics_and_equilibria(k1, k2, cells):
    days = np.arange(0, 3001, 10)
    direct = solve_ivp(
        lambda _, p: equations(p, k1, k2), (0, 3000), START, "DOP853", days, rtol=1e-10, atol=1e-12
    )
    assert integrate(model(k1, k2), START, days).shares == pytest.approx(direct.y, abs=1e-6)
    rest = model(k1, k2).equilibrium()
    assert rest == pytest.approx(direct.y[:, -1], abs=1e-6)
    assert 120 * np.array(rest[:2]) == pytest.approx(cells, abs=0.05)
    jacobian = approx_fprime(rest, equations, 1e-8, k1, k2)
    assert np.poly(model(k1, k2).eigenvalues(rest)) == pytest.approx(np.poly(jacobian), abs=1e-6)


def test_on_the_isocline_prey_and_empty_cells_are_steady():
    prey = np.array([0.24, 0.25, 0.35])
    for x, y in zip(prey, model(24, 4).prey_isocline(prey), strict=True):
        z = (1 + 4 * y * 40 / 7) / 24
        assert equations((x, y, z), 24, 4)[::2] == pytest.approx([0, 0], abs=1e-14)


def test_species_end_when_they_decay_to_the_level():
    path = integrate(model(0, 0), START, range(200), level=0.01)
    assert path.predator_end == pytest.approx(7 * math.log(5))
    assert path.prey_end == pytest.approx(40 * math.log(25))
    assert np.flatnonzero(path.shares[1])[-1] == 11
    assert path.shares[0, :129] == pytest.approx(0.25 * np.exp(-np.arange(129) / 40))
    assert not path.shares[0, 129:].any()


@pytest.mark.parametrize("reaches", [(4, 8), (4, 4), (24, 24)])
def test_the_critical_level_parts_persistence_from_extinction(reaches):
    level = critical_level(model(*reaches), START, 500)
    assert integrate(model(*reaches), START, [0, 500], 0.99 * level).persists
    assert not integrate(model(*reaches), START, [0, 500], 1.01 * level).persists


def test_a_run_applies_the_level_in_cells():
    keys = "occupancy.prey.reach=4", "occupancy.predators.reach=8"
    cells = 120 * critical_level(model(4, 8), START, 210)
    assert simulate_rps(universe(*keys, f"rps.extinction_level={0.99 * cells}")).coexistence
    assert not simulate_rps(universe(*keys, f"rps.extinction_level={1.01 * cells}")).coexistence


@pytest.mark.parametrize("days", [11, 20])
def test_introductions_move_cells_between_states(days):
    keys = "occupancy.start=introductions", "rps.prey_reach=0", "rps.predator_reach=0"
    census = simulate_rps(universe(*keys, f"days={days}")).census
    assert census["prey_cells"][[0, 11]] == pytest.approx([2, 2 * math.exp(-11 / 40) - 1])
    assert census["predator_cells"][10:12] == pytest.approx([0, 1])


def test_equations_too_fast_to_follow_are_refused(monkeypatch):
    monkeypatch.setattr(rps, "MAX_EVALUATIONS", 50)
    with pytest.raises(EcologyError, match="too fast to follow"):
        simulate_rps(Scenario())


def test_occupancy_maps_to_rps():
    assert phase_space(Scenario()) == model(24, 4)
    assert phase_space(universe("rps.predator_reach=8")) == model(24, 8)
    assert phase_space(load_scenario("huffaker-prey-only")) == pytest.approx(model(2.4, 0.4))


def test_the_bounds_are_those_of_a_lumped_patch():
    food_out, starved = patch_history(0.05, 1, 0)
    bounds = prey_bounds(Scenario())
    assert bounds.growth_time == pytest.approx(food_out.day, rel=1e-3)
    assert bounds.decay_time == pytest.approx(starved.day - food_out.day, rel=0.02)
    assert bounds.migrants == pytest.approx(food_out.prey * 0.1 * 0.35, rel=2e-3)
    peak = patch_history(1, 961, 1)[0]
    assert predator_bounds(Scenario()).migrants == pytest.approx(peak.predators * 0.2, rel=0.02)


def test_the_walk_against_quadrature():
    edges = np.arange(-15.5, 16)

    def shares(days):
        axis = np.diff(ndtr(edges / (0.3 * math.sqrt(days))))
        return np.outer(axis, axis) * math.exp(-days / 13) / 13

    exact, _ = quad_vec(shares, 0, math.inf, epsabs=1e-7)
    walk = Walk(Scenario().prey_migration)
    for columns, rows in [(0, 0), (1, 0), (0, -1), (2, 1)]:
        assert walk.share(columns, rows) == pytest.approx(exact[15 + columns, 15 + rows], abs=0.003)
    assert exact[13:18, 13:18].sum() < 0.95 < exact[12:19, 12:19].sum()
    assert walk.radii(0.95) == (3, 0)
    exact[15, 15] = 0
    reach = [np.sum(1 - (1 - exact) ** migrants) for migrants in (33, 34)]
    assert walk.effective_neighbourhood(33.5) == pytest.approx(np.mean(reach), rel=0.005)


def test_a_walk_that_crosses_the_grid_maps_to_all_its_cells():
    keys = lumped_to_occupancy(load_scenario("huffaker-simple"))
    assert (keys.prey.neighbourhood, keys.prey.reach) == ("all", pytest.approx(3))


def test_mapped_keys_reach_the_rps_model():
    mapped = phase_space(universe("occupancy.source=lumped", "replacement.interval=10"))
    assert mapped.renewal_time == 40
    assert mapped.predator_lifetime == pytest.approx(0.75 * math.tau / math.sqrt(0.25 * 0.3))
    with pytest.raises(EcologyError, match="no colony to map"):
        phase_space(universe("occupancy.source=lumped", "grid.food=1e-5"))


def test_survival_is_the_chance_that_a_life_outlasts_a_search():
    lives, searches = np.random.default_rng(1).exponential([[1 / 0.3], [13]], (2, 100_000))
    assert expected_survival(0.3, 13) == pytest.approx(np.mean(lives > searches), abs=0.004)
