"""Sources, sinks, routers, batches and samplers."""

import copy
import itertools
from operator import attrgetter
from types import SimpleNamespace

import pytest
from scipy import stats

from devs import Simulator, experiment
from devs.blocks import (
    Batch,
    Delay,
    Job,
    Network,
    Replay,
    Router,
    Sampler,
    Sink,
    Source,
    Station,
    Unbatch,
)


def sent(simulator, *chain, until=100):
    sim = simulator(Network("net", *chain))
    out = sim.watch(chain[-1].out)
    sim.run(until)
    return out


def test_a_source(anyhow):
    attributes = {"kind": "a", "label": lambda job, now: f"{job.kind}{job.number}@{now:g}"}
    out = sent(anyhow, Source("door", 3, first=0, limit=5, at_once=2, attributes=attributes))
    assert [job.label for job in out.values] == ["a1@0", "a2@0", "a3@3", "a4@3", "a5@6"]
    assert [job.created for job in out.values] == out.times
    assert not sent(anyhow, Source("door", 3, limit=0)).times


@pytest.mark.parametrize(
    "time",
    [
        2,
        lambda: 2,
        lambda customer: customer.size,
        lambda now, job: now + job.number,
        lambda *, job, rng: rng.integers(job.size, 3),
        lambda extra=2: extra,
        lambda rng=None: rng.integers(2, 3),
        attrgetter("size"),
        itertools.repeat(2).__next__,
        stats.randint(2, 3),
    ],
)
def test_the_ways_to_give_a_time(start, time):
    door = Source("door", 1, limit=1, attributes={"size": 2})
    assert sent(start, door, Delay("road", time)).times == [3]


def test_scipy_follows_the_seed(start):
    first, second = (sent(start, Source("door", stats.expon(), limit=3)).times for _ in range(2))
    assert first == second


def test_any_value_passes_among_users_models(anyhow, script, relay):
    values = [None, 0, "text", [], {"a": 1}, SimpleNamespace(created=0.5)]
    sink, last = Sink("sink"), relay("relay")
    chain = script("own", (1, values)), Station("till", 1), Batch("box", 2), Unbatch("open"), last
    sim = anyhow(Network("net", *chain, sink))
    out = sim.watch(last.out)
    sim.run()
    assert all(got is given for got, given in zip(out.values, values, strict=True))
    assert (sink.arrived, sink.time_in_system.count, sink.time_in_system.mean) == (6, 1, 6.5)


def test_a_sink_ends_the_run(anyhow):
    sink = Sink("sink", stop_after=3, warm_up=10)
    sim = anyhow(Network("net", Source("door", 4), sink))
    sim.run()
    assert (sim.now, sink.arrived, sink.throughput) == (20, 3, 0.3)


@pytest.mark.parametrize(
    ("ways", "by", "left"),
    [
        (["left", "right"], "turn", [1, 3, 5]),
        (["left", "right"], lambda job: "left" if job.number > 4 else "right", [5, 6]),
        ({"right": 0, "left": 1}, None, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_a_router(anyhow, ways, by, left):
    router = Router("router", ways, by=by)
    sim = anyhow(Network("net", Source("door", 1, at_once=3, limit=6), router))
    out = sim.watch(router["left"])
    sim.run()
    assert [job.number for job in out.values] == left
    assert router.sent == {"left": len(left), "right": 6 - len(left)}


def test_a_router_by_chance():
    router = Router("router", ["a", "b", "c"], by="random")
    Simulator(Network("net", Source("door", 1, limit=3_000), router), seed=1).run()
    assert stats.chisquare(list(router.sent.values())).pvalue > 1e-4


def test_a_batch(anyhow):
    box = Batch("box", 3, timeout=5)
    out = sent(anyhow, Replay("door", [0, 1, 1, 1, 6, 7, 20]), box)
    groups = [(time, group.created, [job.number for job in group.members]) for time, group in out]
    assert groups == [(1, 0, [1, 2, 3]), (6, 1, [4]), (11, 6, [5, 6]), (25, 20, [7])]
    assert [group.number for group in out.values] == [1, 2, 3, 4]
    assert [box.wait.total, box.queue_length.total] == pytest.approx([20, 20])
    assert (box.arrived, box.departed, box.sizes.mean) == (7, 4, 1.75)


def test_a_sampler_gives_the_value_from_before_its_time(anyhow):
    door = Replay("door", [(1, 5), (4, 7), (4, 8)], make=lambda job: job.value)
    sampler = Sampler("sampler", 2, first=0, limit=4, initial=0, warm_up=1)
    assert list(sent(anyhow, door, sampler)) == [(0, 0), (2, 5), (4, 5), (6, 8)]
    assert list(sampler.table()["value"]) == [0, 5, 5, 8]
    assert sampler.samples.mean == 6


def test_a_sampler_reads_a_function(start):
    from matplotlib.figure import Figure

    road = Delay("road", 10)
    sampler = Sampler("on the road", 2, lambda: road.number_inside.value)
    net = Network("net", Source("door", 1), road)
    net.add(sampler)
    start(net).run(6)
    (line,) = sampler.plot(ax=Figure().subplots()).lines
    assert line.get_xydata().tolist() == [[2, 1], [4, 3], [6, 5]]


def test_a_job():
    job = Job(3, 1.5, kind="a")
    job.twin = job
    assert repr(job) == "Job(3, created=1.5, kind='a', twin=Job(3, ...))"
    twin = copy.deepcopy(job)
    assert (twin.number, twin.created, twin.kind) == (3, 1.5, "a")
    assert twin.twin is twin


def test_a_frame_sends_the_same_jobs_as_a_source():
    till = Station("till", service=lambda job: job.data)
    generator = experiment.Generator(2, data=lambda rng: 1, limit=2)
    frame = experiment.WorkingFrame(
        generator, experiment.Transducer(), experiment.Acceptor(duration=9)
    )
    sim = Simulator(frame.around(till, till.inp, till.out))
    done = sim.watch(till.out)
    sim.run()
    assert [(time, type(job), job.number) for time, job in done] == [(3, Job, 1), (5, Job, 2)]
