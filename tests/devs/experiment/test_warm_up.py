"""The suggested warm-up, against MSER's definition and models whose transient is known."""

import numpy as np
import pytest

from devs import Atomic, Simulator
from devs.blocks import Delay, Exponential, Network, Sink, Source, Station
from devs.experiment import ExperimentError, WarmUp, suggest_warm_up

TIMES = np.arange(1, 501) * 2.0


def noise(runs=5):
    return np.random.default_rng(1).normal(size=(runs, TIMES.size))


def shop(rate=0.5, **options):
    door = Source("door", Exponential(rate=rate), **options)
    return Network("shop", door, Station("till", Exponential(mean=1)), Sink("exit"))


def test_it_is_mser_5_under_welchs_plot(ax):
    values = noise() + 20 * np.exp(-TIMES / 40)
    means = values.mean(axis=0)
    batches = [np.mean(means[start : start + 5]) for start in range(0, 500, 5)]
    errors = [
        sum((each - np.mean(batches[d:])) ** 2 for each in batches[d:]) / (100 - d) ** 2
        for d in range(50)
    ]
    found = WarmUp(TIMES, values)
    assert found.time == 10 * np.argmin(errors) > 0
    assert found.to_numpy()["value"] == pytest.approx(means)
    welch = found.plot(window=2, ax=ax).lines[0].get_ydata()
    assert welch[:4] == pytest.approx([means[0], *map(np.mean, (means[:3], means[:5], means[1:6]))])
    assert welch.size == 498


@pytest.mark.parametrize(
    "values",
    [noise() + TIMES / 300, noise().cumsum(axis=1), noise() + 2 * (TIMES > 700), 0 * noise()],
    ids=["trend", "walk", "late step", "nothing"],
)
def test_what_does_not_settle_gets_no_time(values, ax):
    found = WarmUp(TIMES, values)
    assert found.problem in repr(found) and "too short" in found._repr_html_()
    with pytest.raises(ExperimentError, match="too short"):
        _ = found.time
    found.plot(ax=ax)


def test_an_infinite_server_queue_fills_as_theory_says():
    """The mean is 200 (1 - exp(-t / 10)): 14% short at 20, and within 0.001% at 120."""
    door, beds = Source("door", Exponential(rate=20)), Delay("beds", Exponential(mean=10))
    ward = Network("ward", door, beds, Sink("home"))
    found = suggest_warm_up(ward, until=1000, runs=3, seed=1, jobs=1)
    assert 20 <= found.time <= 120 and ward.now == 0
    assert found.to_numpy()["ward.beds.number_inside"][9] == pytest.approx(126.4, abs=20)


def test_an_overloaded_station_is_named():
    found = suggest_warm_up(lambda: shop(1.2), until=1000, runs=2, seed=1, jobs=1)
    assert found.problem.startswith("shop.till.number_inside has not settled")


def test_any_model_can_be_read():
    class Cooling(Atomic):
        heat = 30

        def initialize(self):
            self.sigma = 1

        def internal(self):
            self.heat = max(self.heat - 1, 0)

    found = suggest_warm_up(Cooling("tea"), until=1000, read=lambda tea: tea.heat, runs=1)
    assert found.time == 30


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: suggest_warm_up(shop(limit=5), until=1000, runs=1), "no steady state"),
        (lambda: suggest_warm_up(shop, until=np.inf), "until must be finite"),
        (lambda: suggest_warm_up(Simulator(shop()).model, until=9), "in a Simulator already"),
        (lambda: suggest_warm_up(Simulator(shop()), until=9), "give a model"),
        (lambda: suggest_warm_up(Atomic("idle"), until=9), "say what to follow"),
        (lambda: suggest_warm_up(shop, until=9, read="wait"), "read must be a function"),
        (lambda: suggest_warm_up(shop, until=9, read=str), "read must give a number"),
        (lambda: WarmUp(range(50), range(50)), "at least 100"),
        (lambda: WarmUp(TIMES**2, noise()), "even steps"),
        (lambda: WarmUp(TIMES, noise().T), "a row for each run"),
        (lambda: WarmUp(TIMES, noise() * np.nan), "finite"),
    ],
)
def test_refusals(mistake, message):
    with pytest.raises((TypeError, ValueError, ExperimentError), match=message):
        mistake()
