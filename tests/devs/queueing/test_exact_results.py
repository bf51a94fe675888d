"""Long runs against exact results. Each interval must cover the truth, and be narrow."""

from math import exp, factorial

import numpy as np
import pytest
from scipy import integrate, stats

from devs import Simulator
from devs.blocks import (
    Choice,
    Delay,
    Exponential,
    Network,
    Rates,
    Sampler,
    Sink,
    Source,
    Station,
    Uniform,
    reported,
)
from devs.experiment import Tally, t_interval
from devs.process import ProcessModel


def agrees(interval, truth, within):
    assert truth in interval
    assert interval.half_width < within * truth


def by_stretches(network, read, length, warm_up=100):
    """The interval for a ratio of two counts, from 20 stretches of one run."""
    sim = Simulator(network, seed=1)
    counts = []
    for stretch in range(21):
        sim.run(warm_up + stretch * length / 20)
        counts.append(read())
    above, below = np.diff(counts, axis=0).T
    return t_interval(above / below, 0.9999)


def test_erlang_a(style):
    attributes = {"work": Exponential(mean=1), "patience": Exponential(rate=0.5)}
    network, desk = style.network(Source("door", Exponential(rate=3), attributes=attributes), 3)
    inside = np.arange(200)
    deaths = np.minimum(inside, 3) + 0.5 * np.maximum(inside - 3, 0)
    chances = np.cumprod([1, *(3 / deaths[1:])])
    waiting = np.maximum(inside - 3, 0) @ chances / chances.sum()
    assert waiting == pytest.approx(1.12361, abs=1e-5)
    share = by_stretches(network, lambda: (desk.abandoned, desk.arrived), 25_000)
    agrees(share, 0.5 * waiting / 3, 0.1)
    agrees(desk.queue_length.interval(0.9999), waiting, 0.1)


def test_fixed_patience(style):
    attributes = {"work": Exponential(mean=1), "patience": 2}
    network, desk = style.network(Source("door", Exponential(rate=0.8), attributes=attributes))
    e = exp(-0.2 * 2)
    share = by_stretches(network, lambda: (desk.abandoned, desk.arrived), 80_000)
    agrees(share, 0.2 * 0.8 * e / (1 - 0.64 * e), 0.1)


def test_preemptive_resume(style):
    attributes = {"work": 1, "priority": Choice({1: 3 / 7, 2: 4 / 7})}
    door = Source("door", Exponential(rate=0.7), attributes=attributes)
    network, desk = style.network(door, preempt="resume", classes={"priority": [1, 2]})
    Simulator(network, seed=1).run(120_000)
    agrees(desk.by_class[1].time_inside.interval(0.9999), 1 + 0.3 / (2 * 0.7), 0.02)
    agrees(desk.by_class[2].time_inside.interval(0.9999), 1 / 0.7 + 0.7 / (2 * 0.7 * 0.3), 0.08)


class Line(ProcessModel):
    """A part keeps its machine until it has a place at the next."""

    def __init__(self, name, machines, places):
        super().__init__(name)
        self.machines = [self.resource(f"machine {n}") for n in range(machines)]
        self.rooms = [self.resource(f"room {n}", places + 1) for n in range(machines)]
        self.departed = 0

    def main(self):
        for _ in range(2):
            self.start(self.part())

    def part(self):
        with self.machines[0].request() as turn:
            yield turn
            yield self.wait(self.rng.exponential())
            yield (room := self.rooms[1].request())
        self.start(self.part())
        for n in range(1, len(self.machines)):
            with self.machines[n].request() as turn:
                yield turn
                yield self.wait(self.rng.exponential())
                last = room
                if n + 1 < len(self.machines):
                    yield (room := self.rooms[n + 1].request())
                last.release()
        self.departed += 1


@pytest.mark.parametrize("by_blocks", [True, False])
@pytest.mark.parametrize(
    ("machines", "places", "truth"), [(2, 2, 4 / 5), (3, 0, 22 / 39), (3, 2, 0.73402)]
)
def test_a_line_with_blocking(by_blocks, machines, places, truth):
    if by_blocks:
        first = Station("first", Exponential(mean=1))
        *middle, last = [
            Station(f"m{n}", Exponential(mean=1), capacity=places + 1, when_full="block")
            for n in range(1, machines)
        ]
        network = Network("net", Source("pallets", 0, limit=20), first, *middle, last, first)
    else:
        network = Network("net", last := Line("line", machines, places))
    agrees(by_stretches(network, lambda: (last.departed, last.now), 30_000), truth, 0.035)


class Shop(ProcessModel):
    def main(self):
        self.repairman = self.resource("repairman")
        for _ in range(10):
            self.start(self.machine())

    def machine(self):
        while True:
            yield self.wait(self.rng.exponential(300))
            with self.repairman.request() as turn:
                yield turn
                yield self.wait(self.rng.exponential(30))


@pytest.mark.parametrize("by_blocks", [True, False])
def test_ten_machines_and_a_repairman(by_blocks):
    life, repair = Delay("life", Exponential(mean=300)), Station("repair", Exponential(mean=30))
    shop = (
        Network("shop", Source("new", 0, limit=10), life, repair, life) if by_blocks else Shop("s")
    )
    Simulator(shop, seed=1).run(1_500_000)
    idle = 1 / sum(factorial(10) / factorial(10 - n) * 0.1**n for n in range(11))
    assert idle == pytest.approx(0.21458, abs=1e-5)
    agrees((repair if by_blocks else shop.repairman).busy.interval(0.9999), 1 - idle, 0.03)


def test_fork_and_join():
    class Works(ProcessModel):
        def main(self):
            self.stay = reported("stay", Tally(self))
            one, other = self.resource("one"), self.resource("other")
            while True:
                yield self.wait(self.rng.exponential(2))
                self.start(self.order(one, other))

        def order(self, one, other):
            began = self.now
            yield self.start(self.part(one)) & self.start(self.part(other))
            self.stay.add(self.now - began)

        def part(self, machine):
            with machine.request() as turn:
                yield turn
                yield self.wait(self.rng.exponential())

    Simulator(works := Works("works"), seed=1).run(120_000)
    agrees(works.stay.interval(0.9999), (12 - 0.5) / (8 * 0.5), 0.06)


class Arrivals(ProcessModel):
    def __init__(self, name, every):
        super().__init__(name)
        self.out, self.every = self.out_port("out"), every

    def main(self):
        while True:
            yield self.wait(self.every(self.rng, self.now))
            self.emit(self.out, None)


DAY = [(0, 0.1), (8, 10), (12, 0), (13, 10), (18, 0.1)]
RATES = {"table": Rates(DAY, period=24), "function": Rates(Rates(DAY).at, period=24, bound=10)}


@pytest.mark.parametrize("source", [Source, Arrivals])
@pytest.mark.parametrize("kind", RATES)
def test_counts_in_disjoint_intervals_are_independent_and_poisson(source, kind):
    days = 1_000 if kind == "table" else 150
    sim = Simulator(door := source("door", RATES[kind]), seed=1)
    sent = sim.watch(door.out)
    sim.run(24 * days)
    edges = (24 * np.arange(days)[:, None] + [0, 8, 9, 12, 13, 18]).ravel()
    counts = np.histogram(sent.times, [*edges, 24 * days])[0].reshape(days, 6)
    assert not counts[:, 3].any()
    counts, means = np.delete(counts, 3, axis=1), np.array([0.8, 10, 30, 50, 0.6])
    assert np.all(abs(counts.mean(axis=0) - means) < 4 * np.sqrt(means / days))
    spread = np.sqrt((2 + 1 / means) / days)
    assert np.all(abs(counts.var(axis=0) / means - 1) < 4 * spread)
    assert np.all(abs(np.corrcoef(counts.T) - np.eye(5)) < 4 / np.sqrt(days))


@pytest.mark.parametrize("by_blocks", [True, False])
def test_the_number_in_an_infinite_server_queue_is_poisson(by_blocks):
    class Room(ProcessModel):
        def __init__(self, name):
            super().__init__(name)
            self.inp, self.seats = self.in_port("inp"), self.resource("seats", float("inf"))

        def main(self):
            while True:
                yield self.receive(self.inp)
                self.start(self.stay())

        def stay(self):
            with self.seats.request() as seat:
                yield seat
                yield self.wait(self.rng.uniform(0, 4))

    rates = RATES["table"]
    room = Delay("room", Uniform(0, 4)) if by_blocks else Room("room")
    inside = (room if by_blocks else room.seats).number_inside
    look = Sampler("look", 24, lambda: inside.value, first=14)
    network = Network("net", Source("door", rates), room, *[Sink("out")] * by_blocks)
    network.add(look)
    Simulator(network, seed=1).run(24 * 600)
    mean = integrate.quad(lambda u: rates.at(14 - u) * (1 - u / 4), 0, 4, points=[1, 2])[0]
    edges = [0, 10, 12, 14, 16, 18, 99]
    expected = np.diff(stats.poisson(mean).cdf(np.subtract(edges, 1))) * 600
    assert stats.chisquare(np.histogram(look.values, edges)[0], expected).pvalue > 1e-4
