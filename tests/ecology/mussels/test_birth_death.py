"""The birth-death process, against its rules written out and against theory."""

import math

import numpy as np
import pytest

from devs import Atomic, Simulator
from ecology.mussels import BirthDeath, load, simulate
from ecology.study import run_study


def bed(side, *settings):
    square = f"bed.rows={side}", f"bed.columns={side}"
    return load("mussels", "model=birth-death", *square, *settings)


class Literal(Atomic):
    """The published table, with nothing done for speed. It makes the same draws."""

    def __init__(self, scenario):
        super().__init__("birth-death")
        self.p, self.area = scenario.parameters, scenario.bed.area
        self.size, mussels, predators = self.p.state_at(scenario.bed.start_size)
        self.mussels, self.predators = round(self.area * mussels), round(self.area * predators)

    def initialize(self):
        p, area = self.p, self.area
        exposure = p.attack_rate * math.exp(-p.protection * self.size)
        rates = [
            area * p.settlement_rate * (p.capacity - self.mussels / area) / p.capacity,
            (p.mortality + exposure * self.predators / area) * self.mussels,
            area * p.arrival_rate,
            self.predators * p.departure / (self.size * exposure),
        ]
        self.totals = np.cumsum(rates)
        self.sigma = self.rng.exponential(1 / self.totals[-1])

    def internal(self):
        grown = self.mussels / self.area * self.p.maximum_size
        self.size += (grown - self.size) * (1 - math.exp(-self.p.growth_rate * self.sigma))
        event = np.searchsorted(self.totals, self.totals[-1] * self.rng.random(), "right")
        if event == 0:
            self.mussels += 1
            self.size += self.p.settlement_size / self.area
        elif event == 1:
            self.size *= (self.mussels - 1) / self.mussels
            self.mussels -= 1
        else:
            self.predators += 1 if event == 2 else -1
        self.initialize()


@pytest.mark.parametrize("side", [5, 100])
def test_it_follows_the_published_rules_event_by_event(side):
    scenario = bed(side, "bed.start_size=20", "parameters.capacity=2", "parameters.attack_rate=2")
    ours, literal = BirthDeath(scenario, batch=1), Literal(scenario)
    simulators = [Simulator(model, seed=4) for model in (ours, literal)]
    for simulator in simulators:
        simulator.run(max_steps=5000)
    assert ours.events == 5000
    assert simulators[0].now == pytest.approx(simulators[1].now, rel=1e-10)
    state = literal.size, literal.mussels / side**2, literal.predators / side**2
    assert ours.census() == pytest.approx(state, rel=1e-10)


def test_the_batch_does_not_change_the_run():
    histories = []
    for batch in (1, 7, 1000):
        model = BirthDeath(bed(20), batch=batch)
        simulator, history = Simulator(model, seed=2), []
        for day in (0.5, 100, 101, 900):
            simulator.run(day)
            history.append((model.census(), model.events))
        histories.append(history)
    assert histories[0] == histories[1] == histories[2]
    with pytest.raises(ValueError, match="batch"):
        BirthDeath(bed(20), batch=0)


def test_without_predators_the_count_is_binomial():
    settings = "parameters.arrival_rate=0", "parameters.mortality=0.5", "census_interval=5"
    counts = 100 * simulate(bed(10, *settings, "days=20000"), 1).mussels
    assert counts.mean() == pytest.approx(100 * 2 / 3, abs=0.3)  # 4 standard errors
    assert counts.var() == pytest.approx(100 * 2 / 9, rel=0.09)


def test_with_no_event_left_mussels_still_grow():
    run = simulate(bed(10, "parameters.arrival_rate=0", "parameters.mortality=0"), 1)
    assert run.events == 0
    np.testing.assert_allclose(run.size, 200 - 150 * np.exp(-0.0004 * run.day))


@pytest.mark.parametrize(("start", "end", "within"), [(0, 9.4, 0.3), (80, 151, 2)])
def test_a_large_bed_follows_the_equations(start, end, within):
    run = simulate(bed(200, f"bed.start_size={start}"), 1)
    assert run.size[-1] == pytest.approx(end, abs=within)


def test_seven_runs_in_ten_go_high():
    scenario = load("mussels-noise", "census_interval=250").with_run(seed=1, runs=1000)
    assert run_study(scenario, tables=False).estimate("high").mean == pytest.approx(0.7, abs=0.06)
