"""Stations, queues and delays, job by job."""

import math
from random import Random

import pytest

from devs import Simulator
from devs.blocks import Delay, Network, Queue, Replay, Sink, Source, Station


def numbers(record):
    return [(time, job.number) for time, job in record]


def by_hand(jobs, servers, capacity):
    """First come, first served needs no events: each job takes the server that is free first."""
    free, served, lost, waits = [0] * servers, [], [], []
    for number, (time, work) in enumerate(jobs, 1):
        if sum(end > time for end, _ in served) >= capacity:
            lost.append((time, number))
            continue
        begin = max(time, free.pop(free.index(min(free))))
        free.append(begin + work)
        served.append((begin + work, number))
        waits.append(begin - time)
    return sorted(served), lost, waits


@pytest.mark.parametrize("arrivals_first", [True, False])
def test_a_station_full_of_ties(anyhow, arrivals_first):
    for seed in range(25):
        random = Random(seed)
        jobs = [(time, random.randint(1, 6)) for time in sorted(random.choices(range(40), k=40))]
        servers = random.randint(1, 5)
        capacity = servers + random.choice([0, 1, 3, math.inf])
        door = Replay("door", jobs)
        till = Station("till", lambda job: job.value, servers=servers, capacity=capacity)
        net = Network("net", door if arrivals_first else till)  # Classic DEVS takes the first
        net.chain(door, till)
        sim = anyhow(net)
        out, rejected = sim.watch(till.out), sim.watch(till.rejected)
        sim.run()
        served, lost, waits = by_hand(jobs, servers, capacity)
        assert (numbers(out), numbers(rejected)) == (served, lost)
        assert (till.arrived, till.departed, till.lost) == (40, len(served), len(lost))
        assert [till.wait.total, till.queue_length.total] == pytest.approx([sum(waits)] * 2)
        assert till.busy.total == pytest.approx(sum(jobs[n - 1][1] for _, n in served))
        assert till.number_inside.total == pytest.approx(till.time_inside.total)


@pytest.mark.parametrize(
    ("discipline", "order"),
    [
        ("fifo", [1, 2, 3, 4, 5]),
        ("LIFO", [1, 4, 5, 3, 2]),
        ("priority", [1, 3, 5, 4, 2]),
        (lambda job: (-job.priority, -job.number), [1, 2, 4, 3, 5]),
    ],
)
def test_disciplines(anyhow, discipline, order):
    """The last job comes just as the first leaves, too late for that server."""
    events = [(time, {"priority": p}) for time, p in [(0, 9), (1, 3), (2, 2), (3, 2), (5, 1)]]
    till = Station("till", 5, discipline=discipline)
    sim = anyhow(Network("net", Replay("door", events), till))
    out = sim.watch(till.out)
    sim.run(4)
    assert [job.number for job in till.in_service + till.waiting] == [n for n in order if n != 5]
    sim.run()
    assert [job.number for job in out.values] == order


def test_the_discipline_chooses_among_jobs_that_come_together(anyhow):
    till = Station("till", lambda work: work, discipline=lambda work: work)
    door = Replay("door", [(0, 3), (0, 1), (0, 2)], make=lambda job: job.value)
    sim = anyhow(Network("net", door, till))
    out = sim.watch(till.out)
    sim.run()
    assert list(out) == [(1, 1), (3, 2), (6, 3)]


def test_services_of_no_time_and_of_no_end(anyhow):
    till = Station("till", lambda job: job.value)
    sim = anyhow(Network("net", Replay("door", [(1, 0), (1, 0), (2, math.inf), (3, 1)]), till))
    out = sim.watch(till.out)
    sim.run(10)
    assert numbers(out) == [(1, 1), (1, 2)]
    assert (till.utilisation, len(till.waiting)) == (pytest.approx(0.8), 1)


def test_a_station_may_feed_itself(anyhow):
    till = Station("till", 2, capacity=1)
    sim = anyhow(Network("net", Source("door", 1, limit=1), till, till))
    sim.run(9)
    assert (till.departed, till.lost) == (4, 0)


def test_a_delay_keeps_each_time_to_the_last_bit(start):
    random = Random(1)
    for _ in range(60):
        jobs = sorted((random.random(), random.uniform(1, 9)) for _ in range(8))
        road = Delay("road", lambda job: job.value)
        sim = start(Network("net", Replay("door", jobs), road))
        out = sim.watch(road.out)
        sim.run()
        assert numbers(out) == sorted((t + wait, n) for n, (t, wait) in enumerate(jobs, 1))
        assert sorted(job.created for job in out.values) == [time for time, _ in jobs]


def test_a_resolution_makes_decimal_times_tie():
    def lost(resolution):
        till = Station("till", 0.2, capacity=1)
        Simulator(Network("net", Replay("door", [0.1, 0.3]), till), resolution=resolution).run()
        return till.lost

    assert (lost(None), lost(1e-9)) == (1, 0)


def test_a_queue_answers_requests(anyhow):
    line = Queue("line", capacity=1, requests=0)
    net = Network("net", Replay("asker", [2, 4, 4, 4]), line.request)
    net.chain(Replay("door", [0, 1, 2, 5, 5, 5, 5]), line)
    sim = anyhow(net)
    out, rejected = sim.watch(line.out), sim.watch(line.rejected)
    sim.run(6)
    assert numbers(out) == [(2, 1), (4, 3), (5, 4), (5, 5)]
    assert numbers(rejected) == [(1, 2), (5, 7)]
    assert (line.wait.mean, line.queue_length.total) == (1, pytest.approx(5))


def test_a_long_line_keeps_its_order():
    till = Station("till", 3)
    sim = Simulator(Network("net", Source("door", 1, limit=2_000), till))
    out = sim.watch(till.out)
    sim.run()
    assert numbers(out) == [(1 + 3 * n, n) for n in range(1, 2_001)]


def test_warm_up_and_a_pause_in_the_middle_of_a_service(anyhow):
    till, sink = Station("till", 4), Sink("sink", warm_up=0)
    outer = Network("outer", Network("net", Replay("door", [0, 1, 6]), till, sink), warm_up=5)
    sim = anyhow(outer)
    sim.run(4.5)
    assert (till.arrived, till.departed, sink.arrived) == (0, 0, 1)
    assert math.isnan(till.utilisation)
    sim.run(7)
    assert (till.utilisation, till.queue_length.mean, till.wait.count) == (1, 0.5, 0)
    sim.run(15)
    assert (till.arrived, till.departed, till.throughput) == (1, 2, 0.2)
    assert (till.utilisation, till.wait.mean) == (pytest.approx(0.7), 2)
    assert till.time_inside.mean == 6.5


def test_a_block_added_during_a_run_counts_from_then(anyhow):
    net, till = Network("net", Source("door", 2)), Station("till", 1)
    sim = anyhow(net)
    sim.run(101)
    net.chain(net["door"], till)
    sim.run(111)
    assert (till.utilisation, till.throughput) == (pytest.approx(0.5), 0.5)
