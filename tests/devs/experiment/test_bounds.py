"""Intervals of figures that have bounds."""

import math

import pytest
from matplotlib.figure import Figure

from devs.experiment import Replications, Sweep

# The mean is 0.9, its standard error 0.1, and Student's t for two degrees of freedom 4.3027.
BUSY, LOW, HIGH = [1.0, 0.7, 1.0], 0.46973, 1.33027


def runs(point=None):
    return Replications({"busy": BUSY, "idle": [0, 0.3, 0]}, 1, point)


def test_an_interval_is_cut_only_at_the_bounds_that_are_given():
    plain = runs()
    busy = plain.within({"busy": (0, 1)})
    assert busy.interval("busy") == pytest.approx((LOW, 1), abs=1e-5)
    assert busy.interval("idle").low == pytest.approx(1 - HIGH, abs=1e-5)
    assert plain.interval("busy").high == pytest.approx(HIGH, abs=1e-5)
    table = busy.within({"idle": (0, math.inf)}).summary().to_numpy()
    assert list(table["low"]) == pytest.approx([LOW, 0], abs=1e-5)
    assert list(table["high"]) == pytest.approx([1, 1 - LOW], abs=1e-5)


def test_a_difference_has_no_bounds():
    full = Replications({"busy": [1, 1, 1]}, 1)
    less = runs().within({"busy": (0, 1)}).minus(full)
    assert less.interval("busy") == pytest.approx((LOW - 1, HIGH - 1), abs=1e-5)


def test_one_run_rounding_and_nan():
    def interval(*values):
        return Replications({"x": values}, 1).within({"x": (0, 1)}).interval("x")

    assert interval(0.5) == (0, 1)
    assert interval(1 + 2e-16, 1 + 2e-16) == (1, 1)
    assert all(map(math.isnan, interval(0.5, math.nan)))


def test_a_sweep_draws_its_cut_intervals():
    grid = Sweep([runs({"n": 1}), runs({"n": 2})]).within({"busy": (0, 1)})
    assert grid.at(n=2).interval("busy").high == 1
    (bars,) = grid.plot("busy", ax=Figure().subplots()).collections
    assert list(bars.get_segments()[0][:, 1]) == pytest.approx([LOW, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"busy": (0.8, 1)}, r"0\.7 in run 1"),
        ({"busy": (1, 0)}, "least and its greatest"),
        ({"busy": (0, None)}, r"math\.inf"),
        ({"busy": 1}, "least and its greatest"),
        ({"bussy": (0, 1)}, "busy"),
        ((0, 1), "must be a dict"),
    ],
)
def test_wrong_bounds_are_refused(bounds, message):
    with pytest.raises((ValueError, KeyError, TypeError), match=message):
        runs().within(bounds)
