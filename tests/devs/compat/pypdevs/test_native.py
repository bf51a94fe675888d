"""PythonPDEVS models among native ones, and whole scripts."""

import subprocess
import sys

import pytest

import devs
from devs.compat import native
from devs.compat.pypdevs.util import DEVSException
from devs.tracers import MemoryTracer


@pytest.fixture
def mixed(kit, script):
    """A native source, an echo in PythonPDEVS's style, and a native sink."""

    class Echo(kit.Script):
        def extTransition(self, inputs):
            inputs[self.inp][0].append("seen")
            return [(1, inputs[self.inp])]

    def build(message, **options):
        root = devs.Coupled("root")
        source, sink = root.add(script("source", (1, [message]))), root.add(script("sink"))
        echo = root.add(native(Echo("echo"), **options))
        root.connect(source.out, echo.port("in"))
        root.connect(echo.port("out"), sink.inp)
        return root, sink

    return build


@pytest.mark.parametrize("copy", ["pickle", "none"])
def test_messages_cross_both_ways(start, mixed, copy):
    root, sink = mixed(message := ["m"], copy=copy)
    start(root, tracers=[trace := MemoryTracer()]).run()
    assert sink.bags == [(2, [["m", "seen"]])]
    assert (message == ["m"]) == (copy == "pickle")
    assert [entry.state for entry in trace if entry.path == "root.echo"][-1] == {"state": []}


def test_an_empty_list_reaches_only_models_of_its_own_kind(start, kit, script):
    source, inner = kit.Script("s", (1, [])), kit.Script("inner")
    box = kit.line(source, inner)
    box.connectPorts(source.out, box.out)
    root = devs.Coupled("outer")
    twin, sink = root.add(native(box, "renamed")), root.add(script("sink"))
    root.connect(twin.port("out"), sink.inp)
    sim = start(root, tracers=[MemoryTracer()])
    record = sim.watch(twin.port("out"))
    sim.run()
    assert (inner.got, sink.bags, len(record), twin.name) == ([(1, [])], [], 0, "renamed")


def test_a_classic_simulator_makes_the_model_classic(start, kit):
    box, asked = kit.line(kit.Script("b", (1, "m")), sink := kit.Script("a", (1, "n"))), []
    box.select = lambda due: asked.append([child.name for child in due]) or due[-1]
    root = devs.Coupled("outer")
    root.add(native(box))
    start(root, formalism="classic").run()
    assert (sink.got, asked) == ([(1, "m")], [["a", "b"]])


@pytest.mark.parametrize(("options", "children"), [({}, 4), ({"dsdevs": False}, 1)])
def test_the_structure_changes_if_a_model_has_a_model_transition(start, kit, options, children):
    root = kit.Box("root", clock := kit.Clock())
    clock.modelTransition = lambda state: True
    root.modelTransition = lambda state: root.addSubModel(kit.Clock())
    start(twin := native(root, **options)).run(3)
    assert len(root.component_set) == len(twin.children) == children


def test_a_model_has_one_twin(kit):
    native(root := kit.Box("root", clock := kit.Clock()))
    for model, rule in ((root, "already belongs"), (clock, "part of a coupled model")):
        with pytest.raises(DEVSException, match=rule):
            native(model)


SCRIPT = """
from pypdevs.DEVS import *
from pypdevs.infinity import INFINITY
from pypdevs.randomGenerator import RandomGenerator
from pypdevs.simulator import Simulator
import devs, devs.compat, devs.experiment

class Job:
    def __init__(self, sizes):
        self.sizes = sizes

class Source(AtomicDEVS):
    def __init__(self, seed):
        AtomicDEVS.__init__(self, "source")
        self.out, self.draws = self.addOutPort("out"), RandomGenerator(seed)
        self.state = 1.0
    def timeAdvance(self):
        return self.state
    def outputFnc(self):
        return {self.out: [Job([self.state])]}
    def intTransition(self):
        return self.draws.uniform(0, 2)

class Sink(AtomicDEVS):
    def __init__(self):
        AtomicDEVS.__init__(self, "sink")
        self.inp, self.state = self.addInPort("in"), 0
    def extTransition(self, inputs):
        return self.state + inputs[self.inp][0].sizes[0] * (self.time_last[0] + self.elapsed)

class Shop(CoupledDEVS):
    def __init__(self, seed):
        CoupledDEVS.__init__(self, "shop")
        self.sink = self.addSubModel(Sink())
        self.connectPorts(self.addSubModel(Source(seed)).out, self.sink.inp, lambda job: job)

def run(seed):
    sim = Simulator(Shop(seed))
    sim.setTerminationTime(20)
    sim.setClockRounding(False)
    sim.simulate()
    return {"work": sim.model.sink.state}

if __name__ == "__main__":
    assert issubclass(DEVSException, Exception) and INFINITY == float("inf")
    sim = devs.Simulator(devs.compat.native(Shop(1)), hints=False)
    sim.run(9)
    sim.save("shop.devs")
    sim = devs.Simulator.load("shop.devs")
    sim.run(20)
    assert sim.model.model.sink.state == run(1)["work"] > 0
    result = devs.experiment.replicate(run, runs=3, seed=1, jobs=1)
    seeds = [devs.experiment.run_seed(1, index) for index in range(3)]
    assert list(result.values["work"]) == [run(seed)["work"] for seed in seeds]
    sim = Simulator(Shop(1))
    sim.setXML("unfinished.xml")
    sim.setRealTime()
    sim.simulate()
    print("done")
"""


def test_a_script_runs_unchanged_and_can_be_saved_and_replicated(tmp_path):
    (tmp_path / "shop.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "devs.compat", "shop.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("done\n", "")
    assert (tmp_path / "unfinished.xml").read_text().endswith("</trace>\n")


def test_inputs_list_the_ports_as_they_were_first_sent_to(start, kit):
    box = kit.Box("box", *(kit.Script(name, (1, [name])) for name in "abcd"), kit.Script("sink"))
    *senders, sink = box.component_set
    x, y, z = (sink.addInPort(name) for name in "xyz")
    for sender, port in zip(senders, (z, x, z, y), strict=True):
        box.connectPorts(sender.out, port)
    sink.extTransition = lambda inputs: sink.got.extend(inputs.items())
    start(native(box)).run()
    assert sink.got == [(z, ["a", "c"]), (x, ["b"]), (y, ["d"])]


def test_settings_that_are_passed_over_get_a_warning(kit):
    clock = kit.Clock()
    clock.simSettings = lambda sim: sim.setClassicDEVS()
    with pytest.warns(devs.ModelWarning, match=r"clock: native\(\) does not call simSettings"):
        native(clock)


def test_a_model_may_assign_time_last(start, kit):
    class Stamps(kit.Clock):
        def intTransition(self):
            seen.append(self.time_last)
            self.time_last = "mine"
            seen.append(self.time_last)

    seen = []
    start(native(Stamps())).run(2)
    assert seen == [(0, 1), "mine", (1, 1), "mine"]
