"""Job by job against Ciw and SimPy, on fixed inputs without ties, where the rules coincide."""

from functools import partial

import ciw
import numpy as np
import pytest
import simpy

from devs import INFINITY, Simulator, process
from devs.blocks import Network, Replay, Roster, Router, Station

COUNT = 200


def given(seed, mean, **more):
    rng = np.random.default_rng(seed)
    columns = {"work": rng.exponential(mean, COUNT)}
    columns |= {name: draw(rng) for name, draw in more.items()}
    times = np.cumsum(rng.exponential(1, COUNT))
    return [
        (time, {name: x[n].item() for name, x in columns.items()}) for n, time in enumerate(times)
    ]


class OfJob(ciw.dists.Distribution):
    """Ciw numbers its customers from 1, as they arrive."""

    def __init__(self, jobs, name):
        self.values = [attributes[name] for _, attributes in jobs]

    def sample(self, t=None, ind=None):
        return self.values[ind.id_number - 1]


class Gaps(ciw.dists.Distribution):
    def __init__(self, times):
        self.left = [1e12, *np.diff([0, *times])[::-1].tolist()]

    def sample(self, t=None, ind=None):
        return self.left.pop()


def by_ciw(jobs, **network):
    network.setdefault("arrival_distributions", [Gaps([time for time, _ in jobs])])
    network.setdefault("service_distributions", [OfJob(jobs, "work")])
    simulation = ciw.Simulation(ciw.create_network(**network))
    simulation.simulate_until_max_time(1e4)
    records = simulation.get_all_records(only=["service", "renege", "rejection"])
    return sorted(records, key=lambda record: (record.id_number, record.arrival_date))


def same_ends(rows, records):
    assert [end for _, end, _ in rows] == pytest.approx([r.exit_date for r in records], abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_patience_against_ciw(style, seed):
    jobs = given(seed, 2.5, patience=lambda rng: rng.exponential(2, COUNT))
    rows, desk = style.run(jobs, 2)
    records = by_ciw(
        jobs, number_of_servers=[2], reneging_time_distributions=[OfJob(jobs, "patience")]
    )
    same_ends(rows, records)
    assert [row[2] == "reneged" for row in rows] == [r.record_type == "renege" for r in records]
    assert desk.abandoned > 20


@pytest.mark.parametrize("preempt", [None, "resume", "restart"])
def test_priorities_against_ciw(style, preempt):
    jobs = given(4, 0.7, priority=lambda rng: rng.integers(0, 3, COUNT))
    rows, desk = style.run(jobs, 1, preempt)
    kinds = {f"class {n}": n for n in range(3)}
    records = by_ciw(
        jobs,
        number_of_servers=[1],
        arrival_distributions={
            name: [Gaps([time for time, job in jobs if job["priority"] == n])]
            for name, n in kinds.items()
        },
        service_distributions={name: [OfJob(jobs, "work")] for name in kinds},
        priority_classes=(kinds, [preempt or False]),
    )
    same_ends(rows, records)
    assert bool(desk.preempted) == bool(preempt)


@pytest.mark.parametrize("preempt", [None, "resume"])
def test_a_roster_against_ciw(style, preempt):
    """Ciw changes the whole crew at each shift, so here the desk closes in between."""
    jobs = [(time, {"work": min(job["work"], 2.9)}) for time, job in given(5, 1.2)]
    rows, _ = style.run(jobs, Roster([(0, 2), (9, 0)], period=12), preempt)
    crew = ciw.Schedule([2, 0], [9, 12], preemption=preempt or False)
    same_ends(rows, by_ciw(jobs, number_of_servers=[crew]))


@pytest.mark.parametrize("seed", range(3))
def test_blocking_against_ciw(seed):
    """Two machines feed a third through a buffer, and that a fourth with none."""
    draws = {f"work{n}": lambda rng: rng.exponential(0.8, COUNT) for n in (1, 2)}
    jobs = given(seed, 1.5, **draws)
    line = Network(
        "line",
        Replay("door", jobs),
        Station("1", lambda job: job.work, servers=2),
        Router("router", {"on": 1.0}),
        Station("2", lambda job: job.work1, capacity=3, when_full="block"),
        Station("3", lambda job: job.work2, capacity=1, when_full="block"),
        log=True,
    )
    Simulator(line).run()
    records = by_ciw(
        jobs,
        arrival_distributions=[Gaps([time for time, _ in jobs]), None, None],
        service_distributions=[OfJob(jobs, name) for name in ("work", "work1", "work2")],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]],
        number_of_servers=[2, 1, 1],
        queue_capacities=[INFINITY, 2, 0],
    )
    log = line.log.to_pandas().sort_values(["job", "block"])
    theirs = [
        (r.arrival_date, r.service_start_date, r.service_end_date, r.exit_date) for r in records
    ]
    np.testing.assert_allclose(log[["arrival", "start", "end", "departure"]], theirs, atol=1e-9)
    assert line["1"].blocked.total == pytest.approx(sum(r.time_blocked for r in records[::3]))
    assert line["1"].blocked.total > 10


@pytest.mark.parametrize("seed", range(3))
def test_priorities_and_patience_against_simpy(style, seed):
    draws = {
        "priority": lambda rng: rng.integers(0, 3, COUNT),
        "patience": lambda rng: rng.exponential(4, COUNT),
    }
    jobs, env, ends = given(seed, 3.2, **draws), simpy.Environment(), {}
    staff = simpy.PriorityResource(env, 3)

    def visit(time, work, priority, patience):
        yield env.timeout(time)
        with staff.request(priority) as turn:
            if turn in (yield turn | env.timeout(patience)):
                yield env.timeout(work)
        ends[time] = env.now

    for time, job in jobs:
        env.process(visit(time, **job))
    env.run()
    assert [end for _, end, _ in style.run(jobs, 3)[0]] == [ends[time] for time, _ in jobs]


def depot(tools, seed, told):
    """Stores, a level, a signal, interrupts and joins. ``tools`` has either library's names."""
    parts, tank, bell = tools.store(3), tools.level(50, 20), tools.signal()
    # A stream for each process, so that the order within an instant changes no draw.
    streams = iter(np.random.default_rng(seed).spawn(6))

    def maker(name, rng):
        for number in range(40):
            try:
                yield tools.wait(rng.exponential(1))
            except tools.Interrupt as interrupt:
                told.append((tools.now(), name, interrupt.cause))
                continue
            makers_at_work.remove(name)
            yield parts.put((name, number))
            makers_at_work.add(name)
            told.append((tools.now(), name, "put"))
        makers_at_work.remove(name)
        return name

    def taker(wanted, rng):
        while True:
            part = yield parts.get(lambda part: part[1] % 2 == wanted)
            yield tools.wait(rng.exponential(1))
            yield tank.get(int(rng.integers(1, 30)))
            told.append((tools.now(), part))

    def lorry(rng):
        yield bell
        for _ in range(200):
            yield tank.put(int(rng.integers(1, 25)))
            yield tools.wait(rng.exponential(0.3))

    def gremlin(rng):
        for _ in range(30):
            yield tools.wait(rng.exponential(2))
            if "a" in makers_at_work:
                makers[0].interrupt("fault")

    makers_at_work = {"a", "b"}
    makers = [tools.start(maker(name, next(streams))) for name in "ab"]
    for life in (partial(taker, 0), partial(taker, 1), lorry, gremlin):
        tools.start(life(next(streams)))
    yield tools.wait(5.0)
    tools.fire(bell)
    yield makers[0] & makers[1]
    told.append((tools.now(), "done"))


@pytest.mark.parametrize("seed", range(5))
def test_stores_levels_and_interrupts_against_simpy(seed):
    env, theirs, ours = simpy.Environment(), [], []

    class Theirs:
        Interrupt, wait, start, signal = simpy.Interrupt, env.timeout, env.process, env.event
        fire = simpy.Event.succeed

        def now():
            return env.now

        def store(capacity):
            return simpy.FilterStore(env, capacity)

        def level(capacity, initial):
            return simpy.Container(env, capacity, initial)

    model = process.ProcessModel("depot")

    class Ours:
        Interrupt, wait, start, signal = process.Interrupt, model.wait, model.start, model.signal

        def fire(signal):
            signal.fire()

        def now():
            return model.now

        def store(capacity):
            return model.store("parts", capacity)

        def level(capacity, initial):
            return model.level("tank", capacity, initial)

    env.process(depot(Theirs, seed, theirs))
    env.run()
    model.start(depot(Ours, seed, ours))
    Simulator(model).run()
    assert sorted(map(repr, ours)) == sorted(map(repr, theirs))
    assert len(ours) > 100
