"""What a model sees: its transitions, its bags and ``resume``."""

import gc
import weakref
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest

from devs import INFINITY, Atomic, Coupled


def test_names_paths_and_children(script):
    top = Coupled("top")
    inner, last = top.add(Coupled("inner")), top.add(script("a"))
    leaf = inner.add(script("a"))
    assert (leaf.name, leaf.path, leaf.out.path) == ("a", "top.inner.a", "top.inner.a.out")
    assert top.children == [inner, last]
    assert leaf.port("in") is leaf.inp
    assert (leaf.sigma, leaf.now, leaf.inp.values) == (INFINITY, 0, [])


def test_order_of_calls(start):
    calls = []

    class Logger(Atomic):
        def initialize(self):
            calls.append("initialize")
            self.sigma = 2

        def output(self):
            calls.append(("output", self.now))

        def internal(self):
            calls.append(("internal", self.now))

        def external(self, elapsed):
            calls.append(("external", self.now, elapsed))

    model = Logger("logger")
    port = model.in_port("in")
    sim = start(model)
    sim.inject(port, None, at=2.5)  # starts the whole wait again
    sim.inject(port, None, at=4.5)
    sim.run(5)
    assert calls == [
        "initialize",
        *[("output", 2), ("internal", 2)],
        ("external", 2.5, 0.5),
        *[("output", 4.5), ("internal", 4.5), ("external", 4.5, 0)],
    ]
    assert (sim.transitions, model.sigma) == (3, 2)


def test_bag_order_is_injected_then_depth_first_then_as_sent(start, script):
    top = Coupled("top")
    first = top.add(script("z", (1, [1, 2])))
    inner, sink = top.add(Coupled("inner")), top.add(script("sink"))
    last = top.add(script("a", (0.5, []), (0.5, [5, 6])))
    deep = inner.add(script("deep", (1, [3, 4])))
    inner.connect(deep.out, inner.out_port("out"))
    for source in (last.out, inner.port("out"), first.out):
        top.connect(source, sink.inp)
    sim = start(top)
    sim.inject(sink.inp, -1, at=1)
    sim.inject(sink.inp, 0, at=1)
    sim.run()
    assert sink.bags == [(1, [-1, 0, 1, 2, 3, 4, 5, 6])]


def test_each_distinct_route_delivers_once(start, script):
    top = Coupled("top")
    source, inner = top.add(script("source", (1, "xy"))), top.add(Coupled("inner"))
    sink = inner.add(script("sink"))
    for name in "ab":
        top.connect(source.out, inner.in_port(name))
        top.connect(source.out, inner.port(name))
        inner.connect(inner.port(name), sink.inp)
    start(top).run()
    assert sink.bags == [(1, list("xxyy"))]


def test_a_child_feeds_itself_and_values_are_shared(start, script):
    top, value = Coupled("top"), []
    echo = top.add(script("echo", (1, [value])))
    top.connect(echo.out, echo.inp)
    sim = start(top)
    sim.run()
    assert echo.bags[0][1][0] is value
    assert (sim.transitions, echo.inp.values) == (1, [])


@pytest.mark.parametrize("size", [1, 200])
@pytest.mark.parametrize("keep", [lambda values: values, iter])
def test_kept_lists_never_change(start, size, keep):
    kept = []

    class Hoarder(Atomic):
        def external(self, elapsed):
            kept.extend(keep(port.values) for port in ports)

    model = Hoarder("hoarder")
    ports = [model.in_port("a"), model.in_port("b")]
    sim = start(model)
    for time in range(3):
        for _ in range(size):
            sim.inject(ports[time % 2], time, at=time)
    sim.run()
    assert list(map(list, kept)) == [[0] * size, [], [], [1] * size, [2] * size, []]


def test_values_and_models_are_let_go(start, script):
    top, value = Coupled("top"), {1}
    source, sink = top.add(script("source", (1, [value]))), top.add(Atomic("sink"))
    top.connect(source.out, sink.in_port("in"))
    value, model = weakref.ref(value), weakref.ref(top)
    sim = start(top)
    sim.run()
    assert value() is None
    del top, source, sink, sim
    gc.collect()
    assert model() is None


def test_resume_does_not_drift(start, script):
    model = script("timer", (0.9, ["ring"]))
    sim = start(model)
    for time in np.linspace(0.001, 0.899, 300):
        sim.inject(model.inp, None, at=time)
        sim.run(time)
        assert (sim.next_time, model.sigma) == (0.9, 0.9 - time)


def test_resume_in_a_confluent_transition_keeps_what_internal_set(start, script):
    class Fickle(script):
        def external(self, elapsed):
            self.sigma = 99
            self.resume()

    model = Fickle("fickle", (1, []), (3, []))
    sim = start(model)
    sim.inject(model.inp, None, at=1)
    sim.run(1)
    assert (model.sigma, sim.next_time) == (3, 4)


def test_setting_sigma_after_resume_moves_the_event(start, script):
    class Snoozer(script):
        def external(self, elapsed):
            self.resume()
            self.sigma += 10

    model = Snoozer("snoozer", (3, []))
    sim = start(model)
    sim.inject(model.inp, None, at=1)
    sim.run(1)
    assert sim.next_time == 13


def test_unhandled_input_leaves_the_pending_event(start):
    class Timer(Atomic):
        def time_advance(self):
            return 2

    model = Timer("timer")
    port = model.in_port("in")
    sim = start(model)
    for time in (0.5, 2, 3):
        sim.inject(port, None, at=time)
    sim.run(3)
    assert sim.next_time == 4


@pytest.mark.parametrize("wait", [2, 2.0, 2**40, np.float32(2), np.int64(2), Fraction(5, 2)])
@pytest.mark.parametrize("how", ["attribute", "class", "property", "method", "instance method"])
def test_ways_to_give_a_time_advance(start, wait, how):
    members = {
        "class": {"sigma": wait},
        "property": {"sigma": property(lambda self: wait)},
        "method": {"time_advance": lambda self: wait},
    }
    model = type("Clock", (Atomic,), members.get(how, {}))("clock")
    if how == "attribute":
        model.sigma = wait
    elif how == "instance method":
        model.time_advance = lambda: wait
    sim = start(model)
    sim.run(max_steps=3)
    assert sim.now == 3 * wait


def test_models_that_are_equal_unhashable_and_false(start):
    @dataclass
    class Box(Atomic):
        def __len__(self):
            return 0

    top = Coupled("top")
    for name in "ab":
        box = Box()
        Atomic.__init__(box, name)
        top.add(box).sigma = 1
    sim = start(top)
    sim.run(2)
    assert sim.transitions == 4


def test_ignored_input_leaves_a_periodic_model_alone(start):
    class Clock(Atomic):
        def output(self):
            tick.send(None)

    clock = Clock("clock")
    clock.sigma = 2.0
    tick = clock.out_port("tick")
    noise = clock.in_port("noise")
    sim = start(clock)
    ticks = sim.watch(tick)
    for time in (0.5, 2.0, 3.75):
        sim.inject(noise, None, at=time)
    sim.run(until=6)
    assert ticks.times == [2.0, 4.0, 6.0]
