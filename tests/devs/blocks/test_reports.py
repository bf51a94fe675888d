"""Samples stay as they were, every kind of number counts, and a report says what went wrong."""

import subprocess
import sys
from collections import Counter, deque
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from devs import Atomic, Coupled, ModelError, Simulator
from devs.blocks import (
    Batch,
    Choice,
    Delay,
    Exponential,
    Job,
    Network,
    Queue,
    Sampler,
    Sink,
    Source,
    Station,
)
from devs.experiment import Tally
from devs.testing import drive


@dataclass
class Stock:
    items: list


class Plain:
    def __init__(self, items):
        self.items = items


# How a list of one count is wrapped, and how it is found again.
VALUES = {
    "list": (list, lambda held: held),
    "array": (np.array, lambda held: held),
    "deque": (deque, lambda held: held),
    "Counter": (lambda items: Counter(dict(enumerate(items))), lambda held: held),
    "Series": (pd.Series, lambda held: held),
    "tuple": (lambda items: ("stock", {"items": items}), lambda held: held[1]["items"]),
    "dataclass": (Stock, lambda held: held.items),
    "namespace": (lambda items: SimpleNamespace(items=items), lambda held: held.items),
}


class Shelf(Atomic):
    """Sends its own state, and then alters it in place."""

    def __init__(self, wrap, unwrap):
        super().__init__("shelf")
        self.out, self.state, self.unwrap, self.sigma = self.out_port("out"), wrap([0]), unwrap, 1

    def output(self):
        self.out.send(self.state)

    def internal(self):
        self.unwrap(self.state)[0] += 1


@pytest.mark.parametrize("engine", ["compiled", "reference"])
@pytest.mark.parametrize(("wrap", "unwrap"), VALUES.values(), ids=VALUES)
def test_samples_and_records_keep_values_as_they_were(wrap, unwrap, engine):
    top, shelf = Coupled("top"), Shelf(wrap, unwrap)
    sampler = Sampler("sampler", every=1, read=lambda: shelf.state)
    top.add(shelf), top.add(sampler)
    sim = Simulator(top, engine=engine, hints=False)
    record = sim.watch(shelf.out)
    sim.run(until=1, stop=lambda: len(record.values) > 9)
    sim.run(until=3)
    driven = [value for _, value in drive(Shelf(wrap, unwrap), until=3).sent("out")]
    for values in (sampler.values, record.values, driven):
        assert [unwrap(value)[0] for value in values] == [0, 1, 2]


def test_a_sample_copies_objects_and_statistics_but_no_model():
    till, held = Station("till", 10), Plain({"n": 0})

    def read():
        held.items["n"] += 1
        return held, held.items.values(), till.number_inside, till

    net = Network("net", Source("door", every=1, first=0), till, Sink("out"))
    sampler = net.add(Sampler("sampler", every=2, read=read, limit=2))
    Simulator(net).run(until=9)
    seen = [(one.items["n"], view, level.mean, model) for one, view, level, model in sampler.values]
    assert seen == [(1, [1], 1.5, till), (2, [2], 2.5, till)]
    with pytest.raises(ModelError, match="cannot be copied"):
        Simulator(Sampler("lazy", 1, lambda: (job for job in ()))).run(until=1)


def test_a_value_that_changes_after_it_was_read():
    shelf = Shelf(list, lambda held: [0])
    sim = Simulator(shelf)
    record = sim.watch(shelf.out)
    sim.run(until=1)
    assert record.values[0] is shelf.state
    shelf.unwrap = lambda held: held
    sim.run(until=3)
    assert record.values == [[0], [0], [1]]


def test_a_record_keeps_the_very_jobs():
    net = Network("net", Source("door", 1, limit=2), Delay("walk", 1), Sink("out"))
    sim = Simulator(net)
    came, left = sim.watch(net["door"].out), sim.watch(net["walk"].out)
    sim.run()
    assert came.values == left.values


@pytest.mark.parametrize("kind", [np.bool_, np.int8, np.float32, np.array, Decimal, Fraction])
def test_every_kind_of_number_counts(kind):
    sampler = Sampler("wet", every=1, read=lambda now: kind(int(now > 1)), limit=4)
    Simulator(sampler).run()
    assert (sampler.samples.count, sampler.samples.mean) == (4, 0.75)

    door = Source("door", 5, limit=2, make=lambda: SimpleNamespace(created=kind(1)))
    net = Network("net", door, Batch("box", 2), Sink("boxes"))
    net.chain(door, Sink("out"))
    Simulator(net).run()
    assert (net["out"].time_in_system.mean, net["boxes"].time_in_system.mean) == (6.5, 9)


def test_numpy_samples_make_a_numeric_column():
    sampler = Sampler("level", every=1, read=lambda now: np.int64(now), limit=3)
    Simulator(sampler).run()
    assert sampler.table().to_pandas()["value"].describe()["mean"] == 2


@pytest.mark.parametrize("unit", ["m", "ns"])
def test_a_timedelta_is_no_number(unit):
    five = np.timedelta64(5, "m").astype(f"m8[{unit}]")
    timer = Atomic("timer")
    timer.sigma = five
    for attempt in (
        lambda: Simulator(timer),
        lambda: Station("till", five),
        lambda: Station("till", Choice([five])),
        lambda: Sink("out", warm_up=five),
        lambda: Exponential(mean=five),
        lambda: Simulator(Source("door", lambda: five)),
        lambda: Simulator(Sink("out"), hints=False).run(until=five),
        lambda: Simulator(Sink("out"), resolution=five),
        lambda: Tally().add(five),
    ):
        with pytest.raises((ModelError, TypeError), match="timedelta"):
            attempt()


MINUTES = pd.Series([2, 2, 2, 10], name="minutes")


@pytest.mark.parametrize(
    "table",
    [
        MINUTES.value_counts(),
        MINUTES.value_counts(normalize=True),
        (MINUTES.value_counts(normalize=True) * 100).rename("percent"),
        MINUTES.to_frame().groupby("minutes").size(),
        pd.Series([0, 0, 0, 1], name="late").value_counts(),
        pd.Series({2: 0.75, 10: 0.25}),
        pd.Series({2: 3, 10: 1}),
        pd.Series({"tea": 0.33, "coffee": 0.33, "water": 0.33}),
        MINUTES.to_frame(),
    ],
)
def test_choice_refuses_a_table_of_chances(table):
    with pytest.raises((ValueError, TypeError), match=r"to_dict|one column"):
        Choice(table)


@pytest.mark.parametrize(
    "column",
    [
        MINUTES,
        MINUTES.rename(None),
        MINUTES[::-1],
        MINUTES.set_axis(pd.Index(list("abcd"), name="patient")),
        MINUTES.set_axis(pd.date_range("2024-01-01", periods=4)),
    ],
)
def test_choice_resamples_a_column(column):
    assert Choice(column).mean == 4


@pytest.mark.parametrize("until", [30, 50, 400])
@pytest.mark.parametrize(("every", "first"), [(1, 1), (500, 20)])
def test_no_interval_passes_its_bounds(every, first, until):
    desk = Station("desk", service=3, servers=2, capacity=5)
    net = Network("net", Source("door", every, first=first, at_once=3), desk, Sink("out"))
    net.add(Sampler("busy", 1, lambda: desk.busy.value > 0))
    Simulator(net).run(until)
    most = {"utilisation": 1, "samples": 1, "queue_length": 3, "number_inside": 5}
    for _, figure, value, low, high in net.report().to_numpy().tolist():
        assert np.isnan(low) or 0 <= low <= value <= high <= most.get(figure, np.inf), figure
    assert 0 <= desk.busy.interval().low <= desk.busy.interval().high <= 2


def test_a_sampled_number_has_no_bounds():
    sampler = Sampler("cold", 1, lambda now: -now, limit=40)
    Simulator(sampler).run()
    assert sampler.samples.interval().high < 0


def notes(net, until=2000):
    Simulator(net, seed=1, hints=False).run(until)
    return net.report().notes


@pytest.mark.parametrize("nested", [False, True])
def test_rejected_jobs_that_vanish_are_noted(nested):
    desk, net = Station("desk", 2, capacity=1), Network("net")
    room = net.add(Network("room")) if nested else net
    room.chain(Source("door", 1, limit=10), desk, Sink("out"))
    if nested:
        room.chain(desk.rejected, room.out_port("turned_away"))
    (note,) = notes(net)
    assert "desk.rejected is not connected, so the 5 that found it full vanished" in note


def test_rejected_jobs_that_go_somewhere_or_never_occur_are_not():
    desk, roomy = Station("desk", 2, capacity=1), Station("roomy", 1, capacity=9)
    net = Network("net", Source("door", 1), desk, roomy, Sink("out"))
    net.chain(desk.rejected, Sink("lost"))
    assert notes(net) == []


def test_a_dead_end_in_a_part_is_noted():
    room = Network("room")
    room.chain(room.in_port("inp"), Delay("walk", 1), room.out_port("out"))
    assert notes(Network("net", room)) == [
        "room.walk.inp is not connected, so nothing comes to it.",
        "room.walk.out is not connected, so what it sends vanishes.",
    ]


@pytest.mark.parametrize(("service", "noted"), [(2, True), (0.5, False)])
def test_an_overloaded_queue_is_noted(service, noted):
    line, server = Queue("line"), Delay("server", service)
    net = Network("net", Source("door", every=1), line, server, Sink("out"))
    net.chain(server, line.request)
    assert [note.split()[0] for note in notes(net)] == ["line"] * noted


def test_jobs_that_are_stuck_are_noted():
    door = Source("door", 1, first=0, at_once=30, limit=30)
    (note,) = notes(Network("net", door, Batch("box", 50), Sink("out")))
    assert note.startswith("box still has 30 jobs waiting")


@pytest.mark.parametrize(("priority", "warned"), [("medium", 1), ("10", 1), ("B", 0), ("P1", 0)])
def test_a_priority_in_words_draws_one_warning(priority, warned, recwarn):
    door = Source("door", 1, attributes={"priority": priority})
    notes(Network("net", door, Station("till", 2, discipline="priority"), Sink("out")), until=5)
    assert ["alphabetically" in str(each.message) for each in recwarn] == [True] * warned


def test_the_attributes_of_a_job_outlive_it():
    assert [vars(Job(size=size)) for size in (1, 2)] == [{"size": 1}, {"size": 2}]


def test_no_chain_of_jobs_crashes_the_interpreter():
    program = """
import copy, pickle
from devs.blocks import Job
class Part(Job): pass
for kind, link in [(Job, lambda j: j), (Part, lambda j: j), (Job, lambda j: [j])]:
    last = None
    for number in range(200_000):
        last = kind(number, previous=link(last))
    for attempt in (repr, pickle.dumps, copy.deepcopy):
        try:
            attempt(last)
        except RecursionError:
            pass
    del last
"""
    subprocess.run([sys.executable, "-c", program], check=True)
