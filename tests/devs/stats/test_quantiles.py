"""Quantiles and histograms, against NumPy on the recorded values and against theory."""

import copy
import math
import pickle
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from devs import Simulator
from devs.blocks import Exponential, Network, Sink, Source, Station
from devs.experiment import Tally, TimeWeighted
from devs.storage._first_fingerprint import canonical

CHANCES = np.r_[0, np.random.default_rng(0).random(200), 1]
ROUGH = {
    "waits": lambda rng, n: rng.exponential(5, n) * (rng.random(n) < 0.8),
    "both signs": lambda rng, n: rng.normal(0, 3, n),
    "negative": lambda rng, n: -rng.uniform(1, 1.1, n),
    "huge range": lambda rng, n: rng.choice([-1, 1], n) * 10 ** rng.uniform(-300, 150, n),
    "widening": lambda rng, n: 1000 + np.geomspace(1e-12, 1e4, n),
    "many whole": lambda rng, n: np.arange(8.0 * n),
}
EXACT = {
    "whole": lambda rng, n: rng.integers(-3000, 3000, n) * 7.0,
    "few": lambda rng, n: rng.choice(rng.normal(size=128), n),
    "constant": lambda rng, n: np.full(n, 0.1),
    "zeros": lambda rng, n: rng.choice([0.0, -0.0], n),
}


def tally_of(values):
    tally = Tally()
    for value in np.asarray(values).tolist():
        tally.add(value)
    return tally


def level_of(values, spans):
    level = TimeWeighted()
    times = np.r_[0, np.cumsum(spans)].tolist()
    for value, time in zip([*values.tolist(), 0], times, strict=True):
        level.set(value, time)
    return level


def queue():
    door, till = Source("door", Exponential(rate=0.8)), Station("till", Exponential(mean=1))
    return Network("shop", door, till, Sink("exit"), warm_up=100)


@pytest.mark.parametrize("name", ROUGH | EXACT)
def test_quantiles_are_numpys(name):
    rng = np.random.default_rng(1)
    values = (ROUGH | EXACT)[name](rng, 5000)
    spans = rng.exponential(1, values.size)
    for statistic, weights in (tally_of(values), None), (level_of(values, spans), spans):
        expected = np.quantile(values, CHANCES, method="inverted_cdf", weights=weights)
        found = pickle.loads(pickle.dumps(statistic)).quantile(CHANCES)
        np.testing.assert_allclose(found, expected, rtol=1 / 128 if name in ROUGH else 0)


@pytest.mark.parametrize("name", ROUGH | EXACT)
@pytest.mark.parametrize("bins", [None, 7, [-math.inf, -1.05, 0, 2.5, 1001, math.inf]])
def test_histograms_are_numpys(name, bins):
    values = np.sort((ROUGH | EXACT)[name](np.random.default_rng(1), 5000))
    table = tally_of(values).histogram(bins)
    assert table["count"].sum() == values.size and table["share"].sum() == pytest.approx(1)
    edges, below = table["high"][:-1], np.cumsum(table["count"])[:-1]
    slack = np.abs(edges) / 64 if name in ROUGH else 0
    assert np.all(np.searchsorted(values, edges - slack) <= below)
    assert np.all(below <= np.searchsorted(values, edges + slack))


def test_values_that_lie_close_together_are_told_apart():
    values = np.random.default_rng(1).normal(1000, 1, 5000)
    tally = tally_of(values)
    assert tally.quantile([0.1, 0.9]) == pytest.approx(np.quantile(values, [0.1, 0.9]), abs=0.1)


def test_the_largest_floats():
    tally = tally_of([*np.geomspace(1, 1e300, 200), *[np.finfo(float).max] * 200])
    assert tally.quantile(0.9) == np.finfo(float).max
    assert tally.histogram(2)["count"].tolist() == [200, 200]


def test_the_waits_and_the_queue_of_mm1():
    shop = queue()
    Simulator(shop, seed=1).run(1_500_000)
    till = shop["till"]
    # Over runs of this length, the 95th percentile has a standard deviation of about 1%.
    assert till.wait.quantile(0.95) == pytest.approx(13.863, rel=0.04)
    assert till.wait.quantile(0.15) == 0
    assert till.number_inside.quantile([0.1, 0.55, 0.7]).tolist() == [0, 3, 5]
    shares = till.number_inside.histogram(range(7))["share"][:5]
    assert shares == pytest.approx(0.2 * 0.8 ** np.arange(5), abs=0.005)


def test_a_level_counts_the_interval_under_way_and_not_the_warm_up(ax):
    clock = SimpleNamespace(now=0.0)
    level = TimeWeighted(clock, 9, warm_up=1)
    assert math.isnan(level.quantile(0.5)) and not level.histogram()["share"].size
    level.histogram(3).plot(ax=ax)
    clock.now = 1.0
    level.set(2)
    clock.now = 4.0
    level.set(7), level.set(4)
    clock.now = 5.0
    assert level.quantile([0, 0.75, 0.76, 1]).tolist() == [2, 2, 4, 4]
    assert level.histogram()["duration"].tolist() == [3, 0, 1]
    assert [bar.get_center()[0] for bar in level.histogram().plot(ax=ax).patches] == [2, 3, 4]
    level.histogram([-math.inf, 3, math.inf]).plot(ax=ax)
    level.reset()
    clock.now = 6.0
    assert level.quantile(0) == level.quantile(0.5) == 4


def test_copying_on_the_way_changes_no_bit():
    rng = np.random.default_rng(1)
    plain, copied, time = TimeWeighted(), TimeWeighted(), 0
    for place, value in enumerate(1 + rng.random(2000) * np.geomspace(1e-3, 10, 2000)):
        time += rng.random()
        plain.set(value, time), copied.set(value, time)
        if place % 50 == 0:
            copied = copy.deepcopy(copied)
    assert pickle.dumps(plain) == pickle.dumps(copied)


def test_memory_follows_use_and_is_given_back():
    values = np.random.default_rng(1).exponential(size=50_000)
    tracemalloc.start()
    try:
        little = [tally_of([1, 1e9]) for _ in range(100)]
        assert tracemalloc.get_traced_memory()[0] < 1000 * len(little)
        much = tally_of(values)
        held = tracemalloc.get_traced_memory()[0]
        del much
        assert 10_000 < held - tracemalloc.get_traced_memory()[0] < 70_000
    finally:
        tracemalloc.stop()


def test_a_statistic_of_the_first_release_refuses_until_it_is_reset():
    sim = Simulator.load(Path(__file__).parents[1] / "blocks/samples/format-1.checkpoint")
    sim.run(8)
    sim = copy.deepcopy(sim)
    till = sim.model["till"]
    for ask in (lambda: till.wait.quantile(0.5), till.busy.histogram):
        with pytest.raises(ValueError, match="no record of its past"):
            ask()
    till.wait.reset()
    sim.run()
    assert till.wait.quantile(0.99) == till.wait.max


def test_the_first_releases_fingerprint_is_unchanged():
    assert canonical(tally_of([3.5])) == (
        "Tally[[Tally], [None, 0.0, [1.0, 3.5, 0.0, 3.5, 3.5], 1.0, [3.5, 0.0], {}]]"
    )
    level = level_of(np.array([0, 2]), [1, 3])
    assert canonical(level).endswith("0.25, 0.25, 0.0], {}], 4.0, 0.0]]")


def test_stored_frequencies_still_open():
    """The sample is ``queue()`` with seed 1, at time 1000."""
    stored = Simulator.load(Path(__file__).parent / "samples/frequencies-1.checkpoint")
    fresh = Simulator(queue(), seed=1)
    stored.run(2000), fresh.run(2000)
    for name in ("wait", "queue_length"):
        found, expected = (getattr(sim.model["till"], name) for sim in (stored, fresh))
        assert found.quantile(CHANCES) == pytest.approx(expected.quantile(CHANCES))


def test_newer_frequencies_are_refused():
    *state, (_, *rest) = tally_of([1]).__getstate__()
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        Tally().__setstate__((*state, (2, *rest)))


@pytest.mark.parametrize("probability", [95, -0.1, math.nan, "0.5", None, True, [0.5, 2]])
def test_a_wrong_probability(probability):
    with pytest.raises(ValueError, match="from 0 to 1"):
        tally_of([1]).quantile(probability)


@pytest.mark.parametrize("bins", [0, 2.5, True, "auto", [1], [2, 1], [0, math.nan]])
def test_wrong_bins(bins):
    with pytest.raises((TypeError, ValueError), match="bins must be"):
        tally_of([1, 2]).histogram(bins)
