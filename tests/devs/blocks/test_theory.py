"""Long runs against queueing theory. Each interval must cover the truth, and be narrow."""

from math import factorial

import numpy as np
import pytest

from devs import Simulator
from devs.blocks import (
    Choice,
    Constant,
    Delay,
    Erlang,
    Exponential,
    LogNormal,
    Network,
    Queue,
    Router,
    Sink,
    Source,
    Station,
    Uniform,
)
from devs.experiment import replicate


def agrees(statistic, truth, within=0.08):
    interval = statistic.interval(0.9999)
    assert truth in interval
    assert interval.half_width < within * truth


def run(rate, block, until=500_000, **source):
    sink = Sink("sink")
    door = Source("door", Exponential(rate=rate), **source)
    Simulator(Network("net", door, block, sink, warm_up=500), seed=1).run(until)
    return sink


def chances(load, servers, capacity):
    """Of each number inside an M/M/c/K station, from the balance of births and deaths."""
    weights = np.cumprod([1] + [load / min(n, servers) for n in range(1, capacity + 1)])
    return weights / weights.sum()


@pytest.mark.parametrize("discipline", ["fifo", "lifo", "random"])
def test_mm1(discipline):
    till = Station("till", Exponential(mean=2), discipline=discipline)
    sink = run(0.3, till, 1_500_000)
    agrees(till.wait, 3)
    agrees(till.time_inside, 5)
    agrees(sink.time_in_system, 5)
    agrees(till.queue_length, 0.9)
    agrees(till.number_inside, 1.5)
    agrees(till.busy, 0.6)
    # The discipline shows in the second moment of the wait (Takacs).
    factor = {"fifo": 1, "lifo": 1 / (1 - 0.6), "random": 1 / (1 - 0.3)}[discipline]
    assert till.wait.variance + till.wait.mean**2 == pytest.approx(30 * factor, rel=0.1)


def test_mmc():
    desks = Station("desks", Exponential(rate=0.5), servers=3)
    run(1, desks)
    top = 2**3 / factorial(3) / (1 - 2 / 3)
    erlang_c = top / (top + sum(2**n / factorial(n) for n in range(3)))
    agrees(desks.wait, erlang_c / (1.5 - 1))
    agrees(desks.busy, 2)
    assert desks.utilisation == pytest.approx(2 / 3, rel=0.01)


@pytest.mark.parametrize(("servers", "capacity"), [(1, 1), (1, 4), (3, 3), (2, 5)])
def test_mmck(servers, capacity):
    station = Station("station", Exponential(mean=1.5), servers=servers, capacity=capacity)
    run(1, station, 300_000)
    inside = chances(1.5, servers, capacity)
    mean = inside @ np.arange(capacity + 1)
    agrees(station.number_inside, mean)
    agrees(station.time_inside, mean / (1 - inside[-1]))
    assert station.loss == pytest.approx(inside[-1], abs=0.005)
    assert station.throughput == pytest.approx(1 - inside[-1], abs=0.007)
    assert station.number_inside.max == capacity


@pytest.mark.parametrize(
    ("service", "square"),
    [
        (Constant(1), 1),
        (Uniform(0, 2), 4 / 3),
        (Erlang(2, mean=1), 1.5),
        (LogNormal(mean=1, sd=0.5), 1.25),
    ],
    ids=repr,
)
def test_mg1_follows_pollaczek_and_khinchine(service, square):
    till = Station("till", service)
    run(0.5, till, 300_000)
    agrees(till.wait, 0.5 * square / (2 * (1 - 0.5)))


def test_a_delay_is_infinitely_many_servers():
    road = Delay("road", Uniform(0, 40))
    run(1, road, 100_000)
    agrees(road.number_inside, 20)
    assert road.number_inside.variance == pytest.approx(20, rel=0.1)  # Poisson


def test_priorities_follow_cobham():
    till = Station("till", 1, discipline="priority")
    split = Router("split", ["1", "2"], by=lambda job: str(job.priority))
    door = Source("door", Exponential(rate=0.7), attributes={"priority": Choice([1, 2])})
    net = Network("net", door, till, split)
    for way in split.ways:
        net.chain(split[way], Sink(way))
    Simulator(net, seed=1).run(100_000)
    agrees(net["1"].time_in_system, 1 + 0.35 / 0.65)
    agrees(net["2"].time_in_system, 1 + 0.35 / (0.65 * 0.3))


def test_a_jackson_network():
    outside, rates = np.array([1.0, 0.5, 0]), np.array([3.0, 2.5, 2.0])
    moves = np.array([[0.1, 0.5, 0.3], [0, 0, 0.4], [0.25, 0.1, 0]])
    net, sink = Network("net", warm_up=100), Sink("sink")
    stations = [Station(f"s{n}", Exponential(rate=rate)) for n, rate in enumerate(rates)]
    for n, station in enumerate(stations):
        router = Router(f"r{n}", dict(zip("012x", [*moves[n], 1 - moves[n].sum()], strict=True)))
        net.chain(station, router)
        for way, target in zip(router.ways, [*stations, sink], strict=True):
            net.chain(router[way], target)
        if outside[n]:
            net.chain(Source(f"d{n}", Exponential(rate=outside[n])), station)
    Simulator(net, seed=1).run(100_000)
    loads = np.linalg.solve(np.eye(3) - moves.T, outside) / rates
    for station, load in zip(stations, loads, strict=True):
        agrees(station.number_inside, load / (1 - load))
    agrees(sink.time_in_system, sum(loads / (1 - loads)) / outside.sum())


def test_a_queue_and_a_delay_make_a_station():
    line, work = Queue("line", capacity=3, requests=2), Delay("work", Exponential(mean=1.5))
    net = Network("net", Source("door", Exponential(rate=1)), line, work)
    net.chain(work, line.request)
    Simulator(net, seed=1).run(200_000)
    inside = chances(1.5, 2, 5)
    agrees(line.queue_length, inside[3:] @ [1, 2, 3])
    assert line.loss == pytest.approx(inside[-1], abs=0.005)


def test_replications_take_the_figures():
    def day(seed):
        door, till = Source("door", Exponential(rate=0.5)), Station("till", Exponential(mean=1))
        shop = Network("shop", door, till, warm_up=100)
        Simulator(shop, seed=seed).run(3_000)
        return shop.figures()

    result = replicate(day, runs=30, seed=1, jobs=1)
    assert 1 in result.interval("till.wait", 0.9999)
    assert result.interval("till.wait").half_width < 0.1
