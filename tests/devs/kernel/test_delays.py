"""Couplings with a delay, on both engines."""

import copy
import gc
import weakref
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np
import pytest

from devs import INFINITY, Coupled, ModelError, Simulator
from devs.blocks import Delay, Exponential, Network, Sink, Source, Station
from devs.continuous import QSS2, Function
from devs.explain import explain
from devs.pictures import Diagram, Timeline
from devs.structure import couplings
from devs.tracers import MemoryTracer


@pytest.fixture
def line(script):
    def build(*plan, delay=2, transform=None):
        root = Coupled("root")
        sender, receiver = root.add(script("a", *plan)), root.add(script("b"))
        root.connect(sender.out, receiver.inp, transform, delay=delay)
        return root, sender, receiver

    return build


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
@pytest.mark.parametrize("delay", [2.5, np.float32(2.5), Fraction(5, 2)])
def test_any_number_of_values_are_on_their_way(start, line, formalism, delay):
    root, _, receiver = line((1, "ab"), (1, "c"), (0, "d"), delay=delay, transform=str.upper)
    sim = start(root, formalism=formalism)
    sim.run(2)
    assert (sim.next_time, receiver.bags) == (3.5, [])
    sim.run()
    assert receiver.bags == [(3.5, ["A", "B"]), (4.5, ["C", "D"])]


def test_the_order_in_a_bag(start, script):
    root = Coupled("root")
    receiver = root.add(script("receiver"))
    for name, delay, *plan in [
        ("direct", 0, (3, [8])),
        ("late", 1, (2, [6])),
        ("second step", 2, (1, []), (0, [5])),
        ("first step", 2, (1, [2, 3])),
        ("sibling", 2, (1, [4])),
    ]:
        root.connect(root.add(script(name, *plan)).out, receiver.inp, delay=delay)
    # This one is sent first, but enters its second delay last.
    inner = root.add(Coupled("inner"))
    inner.connect(inner.add(script("early", (0.5, [1]))).out, inner.out_port("out"), delay=2)
    root.connect(inner.port("out"), receiver.inp, delay=0.5)
    sim = start(root)
    sim.inject(receiver.inp, 7, at=3)
    passed = sim.watch(inner.port("out"))
    sim.run()
    assert receiver.bags == [(3, [1, 2, 3, 4, 5, 6, 7, 8])]
    assert list(passed) == [(2.5, 1)]


@pytest.mark.parametrize(
    ("formalism", "kinds"), [("parallel", ["confluent"]), ("classic", ["external", "internal"])]
)
def test_a_value_meets_a_model_that_is_due(start, script, formalism, kinds):
    root, trace = Coupled("root"), MemoryTracer()
    due = root.add(script("due", (3, [])))
    root.connect(root.add(script("sender", (1, [0]))).out, due.inp, delay=2)
    start(root, formalism=formalism, tracers=trace).run()
    at_three = [it.kind for it in trace if it.time == 3 and it.kind != "output"]
    assert at_three == ["arrival", *kinds]


@pytest.mark.parametrize(
    ("resolution", "delay", "time"), [(None, 0.2, 0.1 + 0.2), (1e-9, 0.2, 0.3), (0.1, 0.01, 0.1)]
)
def test_a_delay_is_rounded_as_a_time_advance_is(start, line, resolution, delay, time):
    root, _, receiver = line((0.1, [1]), delay=delay)
    sim = start(root, resolution=resolution)
    sim.run()
    assert (receiver.bags, sim.steps) == ([(time, [1])], 2)


def test_an_endless_loop_of_delays_too_short_for_the_clock_is_found(start, relay):
    root = Coupled("root")
    model = root.add(relay("relay"))
    root.connect(model.out, model.inp, delay=1e-30)
    sim = start(root, loop_limit=100)
    sim.inject(model.inp, 0, at=1)
    with pytest.raises(ModelError, match="endless loop at time 1"):
        sim.run()


def test_a_value_outlasts_its_sender_but_not_its_target(start, line):
    root, sender, receiver = line((1, [1]))
    sim = start(root)
    sim.run(2)
    root.remove(sender)
    sim.run()
    assert receiver.bags == [(3, [1])]

    root, sender, receiver = line((1, [1]))
    sim = start(root)
    sim.run(2)
    root.remove(receiver)
    assert sim.next_time == INFINITY
    gone = weakref.ref(receiver)
    del receiver
    gc.collect()
    assert gone() is None


@pytest.mark.parametrize("engine", ["compiled", "reference"])
@pytest.mark.parametrize("seed", range(3))
def test_a_delay_does_what_the_delay_block_does(engine, seed):
    def stays(as_block):
        till = Station("till", Exponential(mean=0.8))
        shop = Network("shop", till, sink := Sink("exit"))
        door = shop.add(Source("door", every=Exponential(mean=1)))
        if as_block:
            shop.chain(door, Delay("road", delay), till)
        else:
            shop.connect(door.out, till.inp, delay=delay)
        Simulator(shop, seed=seed, engine=engine).run(200)
        return sink.arrived, sink.time_in_system.mean

    delay = Random(seed).uniform(1, 40)
    assert stays(as_block=True) == stays(as_block=False)


def test_a_delayed_signal_solves_a_delay_differential_equation(start):
    """If x' = -x(t - 1), and x is 1 up to time 0, the method of steps gives x(2) = -1/2."""
    loop = Coupled("loop")
    x = loop.add(QSS2("x", 1, quantum=1e-4))
    slope = loop.add(Function("slope", lambda x: -x, start={"x": 1.0}))
    loop.connect(x.out, slope.port("x"), delay=1)
    loop.connect(slope.out, x.derivative)
    start(loop).run(2)
    assert x.value == pytest.approx(-0.5, abs=1e-3)


def road(engine):
    door, sink = Source("door", every=Exponential(mean=1)), Sink("exit")
    inner = Network("inner", sink)
    inner.connect(inner.in_port("inp"), sink.inp, delay=3)
    model = Network("road", door)
    model.connect(door.out, model.add(inner).port("inp"), copy.copy, delay=5)
    return Simulator(model, seed=1, engine=engine)


@pytest.mark.filterwarnings("ignore:the checkpoint .* was made with")
@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_checkpoints_and_copies_hold_the_values_on_their_way(engine, tmp_path):
    sim = road(engine)
    sim.run(10)
    sim.save(tmp_path / "run")
    stored = Path(__file__).with_name("samples") / f"delays-{engine}-1.checkpoint"
    others = [copy.deepcopy(sim), Simulator.load(tmp_path / "run"), Simulator.load(stored)]
    sim.run(17)
    assert sim.model.figures()["inner.exit.time_in_system"] == pytest.approx(8)
    for other in others:
        other.run(17)
        assert other.model.figures() == sim.model.figures()


@pytest.mark.parametrize(
    ("delay", "advice"),
    [
        *[(bad, "") for bad in (-1, INFINITY, float("nan"), "2", None, True)],
        (timedelta(minutes=1), "divide a timedelta"),
        (np.timedelta64(1, "m"), "divide a timedelta"),
        (Exponential(mean=1), "a model of its own"),
    ],
)
def test_a_delay_is_one_finite_time(line, delay, advice):
    with pytest.raises(ModelError, match=f"root.a.out: the delay to root.b.in must be .*{advice}"):
        line(delay=delay)


def test_a_coupling_has_one_delay(line):
    root, sender, receiver = line()
    root.connect(sender.out, receiver.inp, delay=2.0)
    (coupling,) = couplings(root)
    assert (tuple(coupling), coupling.delay) == ((sender.out, receiver.inp, None), 2)
    with pytest.raises(ModelError, match="with another delay"):
        root.connect(sender.out, receiver.inp)
    with pytest.raises(ModelError, match="did you mean delay=2"):
        root.connect(sender.out, receiver.inp, 2)


def test_types_are_checked_across_a_delay(start, script):
    root = Coupled("root")
    sender, receiver = root.add(script("a", (1, ["x"]))), root.add(script("b", takes=int))
    root.connect(sender.out, receiver.inp, delay=1)
    with pytest.raises(ModelError, match=r"root\.b\.in: the port's type is int"):
        start(root).run()


def test_a_road_to_a_blocking_station_has_no_delay():
    first, second = Station("first", 1), Station("second", 2, capacity=1, when_full="block")
    shop = Network("shop", Source("door", every=1), first)
    shop.connect(first.out, shop.add(second).inp, delay=1)
    with pytest.raises(ModelError, match="cannot pass a coupling with a delay"):
        Simulator(shop).run(5)


def test_the_explainer_and_the_pictures_show_the_delay(line):
    root, _, _ = line((1, ["x"]), transform=str.upper)
    assert 'label="delay 2"' in Diagram(root).dot
    trace = MemoryTracer()
    sent, arrived = explain(Simulator(root, tracers=trace))[1:]
    assert [route.fate for route in sent.routes + arrived.routes] == ["delayed", "delivered"]
    assert "after its delay, 'X': root.b.in" in str(arrived)
    assert sent.whole
    timeline = Timeline(trace)
    assert timeline._chart.delayed == [(1, ("root", "a"), ("root", "b"), "x", 3)]
    assert timeline._chart.messages == []
    assert Timeline(trace, since=2)._chart.messages == [(3, None, ("root", "b"), "X")]
    assert "<svg" in timeline.svg
