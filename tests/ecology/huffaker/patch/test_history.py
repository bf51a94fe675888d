import math

import pytest
from scipy.optimize import brentq

from ecology.errors import EcologyError
from ecology.huffaker import patch_history


def kinds(*state):
    return [event.kind for event in patch_history(*state)]


def test_one_prey_follows_the_closed_form():
    food_out, starved = patch_history(0.05, 1, 0)
    assert (food_out.kind, starved.kind) == ("food_out", "prey_starved")
    assert food_out.day == pytest.approx(27.4783, abs=5e-5)
    assert food_out.prey == pytest.approx(962.538, abs=5e-4)
    assert starved.day - food_out.day == pytest.approx(22.5474, abs=5e-5)


@pytest.mark.parametrize(
    ("start", "day", "food", "predators"),
    [  # DOP853, rtol 1e-11
        ((1, 60, 1), 9.8612, 0.985391, 14.301995),
        ((1, 200, 1), 4.6092, 0.988188, 23.577662),
        ((1, 1000, 1), 1.4657, 0.986852, 101.205291),
        ((1, 1000, 5), 1.1658, 0.991382, 96.942960),
        ((0, 500, 2), 2.3638, 0, 19.587846),
    ],
)
@pytest.mark.parametrize("model", ["lumped", "base"])
def test_the_predator_peak(start, day, food, predators, model):
    peak = patch_history(*start, model=model)[0]
    assert peak.kind == "predator_peak"
    assert peak.day == pytest.approx(day, abs=5e-5)
    assert peak[2:] == pytest.approx((food, 60, predators), abs=1e-6)


def test_surviving_prey_go_on_alone():
    assert kinds(1, 60, 1) == ["predator_peak", "predators_leave", "food_out", "prey_starved"]


def test_a_large_colony_is_wiped_out():
    assert kinds(1, 1000, 1) == ["predator_peak", "prey_crash"]


def test_prey_that_leave_across_the_isocline_make_the_predators_peak():
    food_out, peak, *_ = patch_history(1e-6, 62, 10)
    assert (food_out.kind, peak.kind, peak.day) == ("food_out", "predator_peak", food_out.day)
    assert peak.prey == pytest.approx(0.9 * food_out.prey)


def test_too_few_predators_leave_at_once():
    assert patch_history(1, 30, 2)[0] == (0, "predators_leave", 1, 30, 2)


def test_less_than_one_mite_is_none():
    assert kinds(1, 0.5, 0.5) == []
    assert kinds(1, 0, 3) == ["prey_crash"]


@pytest.mark.parametrize("prey", [-1, math.nan, math.inf, "5"])
def test_a_bad_amount_is_named(prey):
    with pytest.raises(EcologyError, match="prey must be a number from 0"):
        patch_history(1, prey, 0)


def test_an_unknown_model_is_refused():
    with pytest.raises(EcologyError, match="'lumped'"):
        patch_history(1, 1, 0, model="other")


def test_one_predator_wipes_out_only_colonies_above_the_size_that_the_invariant_gives():
    def invariant(x, y):
        return 0.005 * x - 0.3 * math.log(x) + 0.05 * y - 0.25 * math.log(y)

    # Backwards from an orbit that just touches one prey; 60% of the predators stay at their peak.
    peak = brentq(lambda y: invariant(60, y) - invariant(1, 5), 5, 1000) / 0.6
    least = brentq(lambda x: invariant(x, 1) - invariant(60, peak), 60, 10_000)
    assert round(least, -1) == 530
    assert patch_history(0.05, 1.001 * least, 1)[1].kind == "prey_crash"
    assert patch_history(0.05, 0.999 * least, 1)[1].kind == "predators_leave"
