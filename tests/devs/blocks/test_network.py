"""Whole networks: the same results however they are run, their reports, and first mistakes."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from devs import ModelError, Simulator
from devs.blocks import (
    Batch,
    Choice,
    Delay,
    Exponential,
    Gamma,
    Network,
    Normal,
    Queue,
    Replay,
    Router,
    Sampler,
    Sink,
    Source,
    Station,
    Unbatch,
    Uniform,
)
from devs.tracers import snapshot


def works():
    door = Source("door", Exponential(rate=1), attributes={"priority": Choice([1, 2])})
    till = Station("till", Gamma(mean=2, sd=1), servers=2, capacity=5, discipline="priority")
    fork = Router("fork", {"on": 0.7, "back": 0.3})
    line, road = Queue("line", discipline="random"), Delay("road", lambda rng: rng.random())
    net = Network("works", door, till, fork, warm_up=20)
    net.chain(fork["back"], line, road, till)
    net.chain(road, line.request)
    net.chain(fork["on"], Batch("box", 3, timeout=Uniform(1, 3)), Unbatch("open"), Sink("sink"))
    net.chain(Replay("extra", [(5.5 * n, {"priority": 0}) for n in range(40)]), till)
    net.add(Sampler("look", Exponential(mean=3), lambda: till.queue_length.value))
    return net


@pytest.fixture(scope="module")
def figures():
    sim = Simulator(works(), seed=1)
    sim.run(200)
    assert all(value > 0 for name, value in sim.model.figures().items() if "line.los" not in name)
    return sim.model.figures()


def test_the_engine_and_formalism_do_not_matter(anyhow, figures):
    sim = anyhow(works())
    sim.run(200)
    assert sim.model.figures() == pytest.approx(figures, rel=1e-4 if sim._context.resolution else 0)


def test_pauses_looks_and_checkpoints_do_not_matter(start, figures, tmp_path):
    sim = start(works())
    for until in (0, 7.3, 20, 55, 123.4):
        sim.run(until)
        repr(sim.model.report())
        sim.save(tmp_path / str(until))
        sim = Simulator.load(tmp_path / str(until))
    sim.run(200)
    assert sim.model.figures() == figures


def test_a_checkpoint_opens_in_a_new_process(figures, tmp_path):
    sim = Simulator(works(), seed=1)
    sim.run(50)
    sim.save(tmp_path / "saved")
    code = "import devs; s = devs.Simulator.load('saved'); s.run(200); print(s.model.figures())"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed.strip() == str(figures)


def test_a_stored_checkpoint_still_opens():
    """It has each kind of block, at time 4. A compiled block's fields are part of the format."""
    sim = Simulator.load(Path(__file__).parent / "samples/format-1.checkpoint")
    assert [job.number for job in sim.model["till"].waiting] == [3, 4]
    sim.run()
    assert (sim.now, sim.model["till"].wait.total, sim.model["sink"].arrived) == (14, 15, 6)


def test_a_subclass_in_python(tmp_path):
    class Counting(Station):
        calls = 0

        def external(self, elapsed):
            self.calls += 1
            super().external(elapsed)

    sim = Simulator(Network("net", Source("door", 1), Counting("till", 2)))
    sim.run(3)
    sim.save(tmp_path / "saved")
    sim = Simulator.load(tmp_path / "saved")
    sim.run(7)
    assert (sim.model["till"].calls, sim.model["till"].departed) == (7, 3)


def test_traces_and_reprs():
    sim = Simulator(works(), seed=1)
    sim.run(50)
    assert all(snapshot(block) for block in sim.model.children)
    assert len(snapshot(sim.model["till"])["in_service"]) == sim.model["till"].busy.value
    assert repr(sim.model["till"]) == (
        "<Station works.till: service=Gamma(mean=2, sd=1), servers=2, capacity=5, "
        "discipline='priority'>"
    )
    assert [note.split()[0] for note in sim.model.report().notes] == ["till.rejected"]


def test_a_report():
    till = Station("<till>", Exponential(mean=2), servers=2)
    net = Network("net", Source("door", Exponential(rate=0.5)), till, Sink("sink"))
    assert np.isnan(net.report()["high"]).all()
    Simulator(net, seed=1).run(5_000)
    report = net.report()
    (row,) = report.to_numpy()[report["figure"] == "utilisation"]
    assert (row["block"], row["value"]) == ("<till>", till.utilisation)
    assert [2 * row["low"], 2 * row["high"]] == list(till.busy.interval())
    assert "<till>" in repr(report)
    assert "<till>" not in report._repr_html_()
    assert np.isnan(report["low"][0])


def test_a_report_notes_likely_mistakes():
    door = Source("door", 1)
    net = Network("net", door, Station("slow", 2), Sink("sink", warm_up=1e6))
    net.chain(door, Queue("line"))
    Simulator(net).run(1_000)
    assert [note.split(",")[0].split(";")[0] for note in net.report().notes] == [
        "door.out sends every job to 2 blocks",
        "slow has a queue that has not settled",
        "sink is still in its warm-up",
        "line.out is not connected",
        "line.request is not connected",
    ]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Source(Exponential(rate=1), 1), "a name must be"),
        (lambda: Source("a", Exponential), r"a: every needs the parameters too: Exponential\("),
        (lambda: Source("a", -1), "every must be a time"),
        (lambda: Source("a", "3"), "every must be a time"),
        (lambda: Source("a", [1, 2]), "every must be a time.*Choice"),
        (lambda: Source("a", iter([1])), "cannot be an iterator"),
        (lambda: Source("a", lambda r: 1), "asks for r.*no job yet"),
        (lambda: Source("a", 1, limit=2.5), "limit must be a whole number"),
        (lambda: Source("a", 1, attributes=["size"]), "must be a dict"),
        (lambda: Source("a", 1, attributes={"size": [1, 2]}), "would share the one list"),
        (lambda: Source("a", 1, make="part"), "make must be a function"),
        (lambda: Delay("a", Normal(mean=5, sd=1)), "is a time, but Normal.*Gamma"),
        (lambda: Delay("a", Uniform(-1, 1)), "is a time, but Uniform"),
        (lambda: Delay("a", lambda x, y: 1), "asks for x, y"),
        (lambda: Delay("a", 1, warm_up=-1), "warm_up must be a time"),
        (lambda: Station("a"), "service= is missing"),
        (lambda: Source("a"), "every= is missing"),
        (lambda: Source(every=1), "Source: a name must be"),
        (lambda: Station("a", 1, servers=0), "servers must be a whole number from 1"),
        (lambda: Station("a", 1, servers=float("inf")), "use a Delay"),
        (lambda: Station("a", 1, servers=3, capacity=2), "2 waiting places, give capacity=5"),
        (lambda: Station("a", 1, discipline="fcfs"), "must be 'fifo'"),
        (lambda: Router("a", {"x": 70, "y": 30}), "adds up to 100"),
        (lambda: Router("a", [0.7, 0.3]), "names with chances"),
        (lambda: Router("a", ["x", "y"]), "say how to choose"),
        (lambda: Router("a", {"x": 1}, by="turn"), "give either"),
        (lambda: Router("a", {"x": 1})["y"], "no way is named 'y'"),
        (lambda: Batch("a", None), "size must be a whole number"),
        (lambda: Sampler("a", 1, 0.0), "read must be a function"),
        (lambda: Replay("a", [-1]), "an event's time must be"),
        (lambda: Replay("a", [(1, {"created": 2})]), "are its own"),
        (lambda: Network("n", Sink("a"), Sink("b")), "can only come last"),
        (lambda: Network("n", Delay("a", 1), Source("b", 1)), "can only come first"),
        (lambda: Network("n", Source("a", 1), Sink), "call it, with a name"),
        (lambda: Network("n", Router("a", {"out": 0.5, "y": 0.5}), Sink("b")), r"router\['out'\]"),
        (lambda: Network("n")["a"], "no child is named 'a'"),
    ],
)
def test_mistakes_in_building(mistake, message):
    with pytest.raises(ModelError, match=message):
        mistake()


@pytest.mark.parametrize(
    ("block", "kind", "message"),
    [
        (lambda: Delay("a", lambda: -1), ModelError, "net.a: at time 1, what time gave must be"),
        (lambda: Delay("a", lambda: None), ModelError, "not None"),
        (lambda: Delay("a", lambda job: job.size), AttributeError, "it has number, created"),
        (lambda: Delay("a", lambda r: r.uniform()), AttributeError, "parameter rng"),
        (lambda: Queue("a", discipline="priority"), AttributeError, "no attribute 'priority'"),
        (lambda: Queue("a", discipline=lambda: np.nan), ModelError, "cannot rank"),
        (lambda: Router("a", ["x"], by=lambda: 0), ModelError, "no way is named 0"),
        (lambda: Unbatch("a"), ModelError, "takes a Batch's groups"),
    ],
)
def test_mistakes_in_running(block, kind, message):
    with pytest.raises(kind, match=message):
        Simulator(Network("net", Source("door", 1), block())).run(5)


def test_a_transition_without_a_simulator_is_an_error_not_a_crash():
    for call in (Station("a", 1).internal, Delay("a", 1).output, Source("a", 1).output):
        with pytest.raises(AttributeError):
            call()


def test_a_subclass_may_keep_its_own_attributes_under_the_names_of_newer_figures():
    class Desk(Station):
        def __init__(self, name):
            super().__init__(name, 1)
            self.abandoned = self.blocked = self.on_duty = self.preempted = self.reneged = 7
            self.by_class = {"own": 7}

    network = Network("net", Source("door", 2), desk := Desk("desk"))
    network.log = ["own"]
    Simulator(network).run(100)
    assert (desk.abandoned, desk.reneged, network.log) == (7, 7, ["own"])
    assert "utilisation" in repr(network.report())
