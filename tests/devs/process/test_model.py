"""A process model as one atomic model among others."""

import copy
import inspect

import pytest

from devs import INFINITY, Atomic, CheckpointError, Coupled, ModelError, Simulator
from devs.blocks import Choice, Exponential, Network, Sink, Source
from devs.experiment import replicate, suggest_warm_up
from devs.explain import explain
from devs.process import ProcessModel


class Clinic(ProcessModel):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.nurses = self.resource("nurses", capacity=2)
        self.swabs = self.store("swabs")
        self.swabs.put("swab")

    def main(self):
        while True:
            patient = yield self.receive(self.inp)
            self.start(self.visit(patient))

    def visit(self, patient):
        with self.nurses.request(priority=patient.priority) as turn:
            yield turn | self.wait(30)
            if not turn.granted:
                return
            yield self.wait(self.rng.exponential(5))
        self.emit(self.out, patient)


def ward(**options):
    door = Source("door", Exponential(mean=2), attributes={"priority": Choice([1, 2])})
    return Network("ward", door, Clinic("clinic"), Sink("home"), **options)


def day(seed, model):
    Simulator(model, seed=seed).run(200)
    return model.figures()


def test_every_way_to_run_gives_one_result():
    results = []
    for options in [{}, {"engine": "reference"}, {"formalism": "classic"}]:
        Simulator(model := ward(), seed=3, **options).run(500)
        results.append(model.figures())
    sim = Simulator(model := ward(log=True), seed=3)
    while sim.next_time <= 500:
        sim.step()
    sim.run(500)
    assert results[0] == results[1] == results[2] == model.figures()
    assert results[0]["clinic.nurses.abandoned"] > 0


def test_a_network_gives_its_resources_the_warm_up_and_rows():
    Simulator(model := ward(warm_up=100, log=True), seed=1).run(900)
    log, nurses = model.log.to_pandas(), model["clinic"].nurses
    assert set(log.block) == {"clinic.nurses"}
    assert list(log.job) == list(range(1, len(log) + 1))
    assert list(log.created) == list(log.arrival)
    assert nurses.arrived == (log.arrival >= 100).sum()
    assert nurses.wait.mean == pytest.approx((log.start - log.arrival)[log.start >= 100].mean())
    report = model.report().to_pandas().set_index(["block", "figure"])
    value, low, high = report.loc["clinic.nurses", "utilisation"]
    assert low < value == nurses.utilisation <= high <= 1
    assert model.figures()["clinic.swabs.contents"] == 1


def test_input_queues_up_and_output_goes_in_the_next_step(start, script):
    class Slow(ProcessModel):
        def __init__(self, name):
            super().__init__(name)
            self.inp, self.out = self.in_port("in"), self.out_port("out")

        def main(self):
            for _ in range(3):
                value = yield self.receive(self.inp)
                self.emit(self.out, value)
                yield self.wait(2)

    network = Network("net", script("a", (1, "uvwx")), Slow("slow"), end := script("b"))
    start(network).run()
    assert end.bags == [(1, ["u"]), (3, ["v"]), (5, ["w"])]
    assert network.report().notes == ["slow.in has values that no process has received: 1."]


def test_input_at_the_deadline_wins(start, script):
    class Listener(ProcessModel):
        def main(self):
            self.heard = yield self.wait(2) | self.receive(self.port("inp"))

    listener = Listener("listener")
    listener.in_port("inp")
    start(Network("net", script("voice", (2, ["word"])), listener)).run()
    assert listener.heard == "word"


def test_explain_tells_what_each_process_waits_for():
    text = repr(explain(ward(), steps=12))
    line = inspect.getsourcelines(Clinic.visit)[1] + 5
    assert "main 1: " in text
    assert "waits for a value on inp, at test_model.py:" in text
    assert f", at test_model.py:{line}" in text


def test_a_checkpoint_or_fork_is_refused_with_the_reason(tmp_path):
    sim = Simulator(ward(), seed=1)
    sim.run(20)
    with pytest.raises(CheckpointError, match=r"ward.clinic.*generator"):
        sim.save(tmp_path / "saved")
    with pytest.raises(TypeError, match=r"main 1 .* generator"):
        copy.deepcopy(sim)
    assert not list(tmp_path.iterdir())
    sim.run(200)
    assert sim.model.figures() == day(1, ward())


def test_a_model_that_has_not_started_is_copied_for_each_replication():
    template = ward()
    assert day(1, copy.deepcopy(template)) == day(1, ward())
    results = [
        replicate(lambda seed: day(seed, copy.deepcopy(template)), runs=3, seed=1, jobs=jobs)
        for jobs in (1, 2)
    ]
    assert len(set(results[0].columns()["home.time_in_system"])) == 3
    assert list(results[0].columns()["clinic.nurses.wait"]) == list(
        results[1].columns()["clinic.nurses.wait"]
    )


def test_a_suggested_warm_up_follows_the_resources():
    found = suggest_warm_up(ward(), until=2_000, runs=2, seed=1, jobs=1)
    assert "ward.clinic.nurses.number_inside" in found.columns()


def test_between_runs_a_process_can_be_started_or_signalled(start):
    def sleeper():
        told.append(((yield bell), model.now))

    model, told = ProcessModel("model"), []
    bell, sim = model.signal(), start(model, hints=False)
    sim.run(3)
    model.start(sleeper())
    sim.run(5)
    bell.fire("ring")
    sim.run(9)
    assert told == [("ring", 5)]


def test_another_model_must_send_a_value_instead():
    class Meddler(Atomic):
        def internal(self):
            model.signal().fire()

    root = Coupled("root")
    model, root.add(Meddler("meddler")).sigma = root.add(ProcessModel("model")), 1
    with pytest.raises(ModelError, match="sends it a value"):
        Simulator(root).run(2)


def test_a_model_added_during_a_run_counts_from_then(start):
    network = Network("net", Source("door", 1, attributes={"priority": 1}))
    sim = start(network)
    sim.run(50)
    network.chain(network["door"], clinic := Clinic("clinic"))
    sim.run(60)
    assert (clinic.nurses.arrived, clinic.nurses.busy.duration) == (10, 10)


def test_a_request_for_no_job_has_a_class_only_if_it_gives_a_priority():
    class Lab(ProcessModel):
        def main(self):
            self.bench = self.resource("bench", 2)
            with self.bench.request() as one, self.bench.request(1) as other:
                yield one & other

    network = Network("net", lab := Lab("lab"), classes={"priority": [0, 1]})
    Simulator(network).run()
    assert [part.arrived for part in lab.bench.by_class.values()] == [0, 1]
    assert "1 jobs without the attribute" in network.report().notes[-1]
    assert lab.bench.capacity == 2


def test_a_resource_without_a_limit_is_reported_without_utilisation():
    class Beach(ProcessModel):
        def main(self):
            self.sand = self.resource("sand", capacity=INFINITY)
            with self.sand.request() as place:
                yield place
                yield self.wait(2)

    coast = Network("coast", beach := Beach("beach"))
    Simulator(coast).run(until=4)
    assert coast.figures()["beach.sand.number_inside"] == 0.5
    assert "utilisation" not in repr(coast.report())
    for name in ("utilisation", "on_duty"):
        with pytest.raises(AttributeError, match="no number of servers"):
            getattr(beach.sand, name)
