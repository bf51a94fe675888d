"""The log of visits, figures by class, and users' own meters."""

import copy
import csv
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from devs import INFINITY, Atomic, ModelError, Simulator
from devs.blocks import (
    Assign,
    Batch,
    Choice,
    Delay,
    Exponential,
    Log,
    Meter,
    Network,
    Queue,
    Replay,
    Router,
    Sink,
    Source,
    Station,
    Unbatch,
    reported,
)
from devs.experiment import Tally


def works(discipline="fifo", **options):
    """Whole times, so there are many ties."""
    kinds = {"priority": Choice([1, 2, 3])}
    door = Source("door", Choice([0, 1, 2]), at_once=Choice([1, 2]), attributes=kinds)
    desk = Station("desk", Choice([0, 1, 4]), servers=2, capacity=5, discipline=discipline)
    rack, again = Queue("rack", capacity=3), Router("again", {"back": 0.2, "on": 0.8})
    network = Network("works", door, desk, Delay("belt", Choice([0, 1, 2])), again, **options)
    network.chain(again["back"], desk)
    network.chain(again["on"], rack, oven := Station("oven", 1), Batch("tray", 3), Unbatch("tip"))
    network.chain(network["tip"], Sink("end"))
    network.chain(oven, rack.request)
    return network


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
@pytest.mark.parametrize("discipline", ["fifo", "lifo", "random", "priority"])
def test_a_log_and_classes_change_no_figure_and_no_step(start, discipline, formalism):
    plain = start(works(discipline, warm_up=20), formalism=formalism)
    options = {"log": True, "classes": {"priority": [1, 2, 3]}, "warm_up": 20}
    watched = start(works(discipline, **options), formalism=formalism)
    for sim in (plain, watched):
        sim.run(300)
    figures = watched.model.figures()
    assert {name: x for name, x in figures.items() if "[" not in name} == plain.model.figures()
    assert (plain.steps, plain.transitions) == (watched.steps, watched.transitions)
    if discipline != "random":
        assert repr(plain.model["desk"].waiting) == repr(watched.model["desk"].waiting)


@pytest.mark.parametrize("name", ["desk", "rack", "tray"])
def test_the_figures_of_each_class_follow_from_the_log(name):
    network = works("priority", log=True, classes={"priority": np.arange(1, 4)}, warm_up=20)
    Simulator(network, seed=1).run(400)
    log, figures = network.log.to_pandas(), network.figures()
    for priority, rows in log[log.block == name].groupby("priority"):
        began = rows.start.fillna(rows.departure).fillna(400)
        assert figures[f"{name}[{priority}].arrived"] == (rows.arrival >= 20).sum()
        part = network[name].by_class[priority]
        assert part.wait.mean == pytest.approx((rows.start - rows.arrival)[rows.start >= 20].mean())
        waited = (began.clip(lower=20) - rows.arrival.clip(lower=20)).sum()
        assert part.queue_length.mean == pytest.approx(waited / 380)
    ends = network["end"].by_class.values()
    total = sum(part.time_in_system.total for part in ends)
    assert total == pytest.approx(network["end"].time_in_system.total)


def test_a_class_that_is_not_listed_is_refused_and_a_missing_one_noted():
    with pytest.raises(ModelError, match="priority is 3, which is not among"):
        Simulator(works(classes={"priority": [1, 2]}), seed=1).run(50)
    Simulator(network := works(classes={"prio": [1]}), seed=1).run(50)
    assert any("jobs without the attribute" in note for note in network.report().notes)
    with pytest.raises(ModelError, match="lists its values"):
        works(classes="priority")


def test_a_row_keeps_the_attributes_as_they_were_and_marks_its_outcome():
    desk = Station("desk", 4, capacity=3, patience=lambda job: job.start)
    jobs = [(0, {"start": patience, "big": 2**60 + 1}) for patience in (0, 1, 9, 9)]
    later = Assign("later", {"start": -1, "note": "=1+1"})
    network = Network("net", Replay("door", jobs), desk, later, Delay("belt", 9), log=True)
    Simulator(network).run(5)
    log = network.log.columns()
    assert log["outcome"] == ["served", "reneged", "in service", "rejected", "in service"]
    assert (log["start_"], log["note"]) == ([0, 1, 9, 9, -1], [None] * 4 + ["=1+1"])
    assert network.log.to_pandas().big[0] == 2**60 + 1
    np.testing.assert_array_equal(log["departure"], [4, 1, np.nan, 0, np.nan])


def test_jobs_of_other_kinds():
    @dataclass(slots=True)
    class Order:
        id: str
        size: float

    jobs = [7, {"name": "Ada", "size": np.float32(0.5)}, Order("A1", 2.0), [1]]
    door = Source("door", 1, limit=4, make=lambda job: jobs[job.number - 1])
    Simulator(network := Network("net", door, Delay("belt", 1), log=True)).run()
    assert network.log.columns()["job"] == [7, "Ada", "A1", "[1]"]
    np.testing.assert_array_equal(network.log.columns()["size"], [np.nan, 0.5, 2, np.nan])


def test_a_streamed_log_is_whole_after_each_run_and_equals_the_kept_one(tmp_path):
    def shop(log):
        def note(job):
            if job.number > 2_500:  # a new column, after rows have been written
                job.late = job.number
            return 'a "b"\nc'

        door = Source("door", Exponential(mean=1), attributes={"note": note})
        return Network("shop", door, Station("till", Exponential(mean=0.9)), log=log)

    path = tmp_path / "new" / "visits.csv"
    kept, streamed = Simulator(shop(True), seed=1), Simulator(shop(path), seed=1)
    for until in (0, 50, 3_000, 3_001):
        kept.run(until)
        streamed.run(until)
        kept.model.log.to_csv(tmp_path / "kept.csv", overwrite=True)
        files = [pd.read_csv(each) for each in (path, tmp_path / "kept.csv")]
        pd.testing.assert_frame_equal(files[0].sort_values("job", ignore_index=True), files[1])
    with (tmp_path / "kept.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["arrival"]) for row in rows] == kept.model.log.columns()["arrival"]
    assert streamed.model.log._ended == []
    with pytest.raises(TypeError, match="cannot share"):
        copy.deepcopy(streamed)
    with pytest.raises(FileExistsError):
        Simulator(shop(str(path)))
    Simulator(shop(Log(path, overwrite=True)))
    assert len(pd.read_csv(path)) == 0


def test_each_log_names_the_blocks_from_its_own_network():
    inner = Network("inner", Source("door", 1, limit=1), Delay("belt", 1), log=True)
    Simulator(outer := Network("outer", inner, log=True)).run()
    assert [each.log.columns()["block"] for each in (inner, outer)] == [["belt"], ["inner.belt"]]
    with pytest.raises(AttributeError, match="log=True"):
        _ = Network("bare").log


class Till(Atomic):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.meter, self.line = Meter(self, servers=1), []
        self.numbers = reported("numbers", Tally(self))

    def external(self, elapsed):
        self.resume()
        self.line += [self.meter.arrive(job) for job in self.inp.values]
        if self.sigma == INFINITY:
            self.serve()

    def internal(self):
        self.numbers.add(self.line[0].job.number)
        self.meter.leave(self.line.pop(0))
        self.serve()

    def serve(self):
        self.sigma = self.rng.exponential(1) if self.line else INFINITY
        if self.line:
            self.meter.start(self.line[0])


def test_a_meter_gives_an_atomic_model_the_figures_of_a_station(start):
    networks = [
        Network("net", Source("door", Exponential(mean=1.3)), till, warm_up=30, log=True)
        for till in (Till("till"), Station("till", Exponential(mean=1)))
    ]
    for network in networks:
        start(network).run(300)
    own, station = (network.figures() for network in networks)
    assert len(shared := own.keys() & station.keys()) == 10
    assert [own[name] for name in shared] == pytest.approx([station[name] for name in shared])
    log = networks[0].log.to_pandas()
    assert log.equals(networks[1].log.to_pandas())
    assert own["till.numbers"] == pytest.approx(log.job[log.departure >= 30].mean())


def test_a_meter_refuses_what_would_spoil_its_figures():
    till = Till("till")
    with pytest.raises(ModelError, match="only in a Simulator"):
        till.meter.arrive()
    with pytest.raises(ModelError, match="give each meter a name"):
        Meter(till)
    Simulator(till)
    first, second = till.meter.arrive(), till.meter.arrive()
    till.meter.start(first)
    for call, visit, message in [("start", second, "busy"), ("leave", "job", "arrive")]:
        with pytest.raises(ModelError, match=message):
            getattr(till.meter, call)(visit)
    till.meter.leave(second)
    with pytest.raises(ModelError, match="has left already"):
        till.meter.leave(second)
    assert till.meter.abandoned == 1
