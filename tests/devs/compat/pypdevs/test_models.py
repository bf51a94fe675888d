"""Models, ports, couplings and messages."""

import random
import threading
from collections import OrderedDict
from copy import deepcopy
from dataclasses import dataclass
from enum import Enum
from http import HTTPStatus

import pytest

from devs.compat.pypdevs._copies import pickled
from devs.compat.pypdevs.DEVS import AtomicDEVS, CoupledDEVS, DEVSException
from devs.compat.pypdevs.infinity import INFINITY
from devs.compat.pypdevs.randomGenerator import RandomGenerator
from devs.compat.pypdevs.simulator import Simulator


class Bare(AtomicDEVS):
    pass


def test_names_and_ports(kit):
    model = Bare(7)
    first, second, third = model.addInPort(), model.addOutPort("o"), model.addOutPort()
    root = kit.Box("root", inner := kit.Box("inner", model))
    assert (model.IPorts, model.OPorts) == ([first], [second, third])
    assert [port.getPortName() for port in model.ports] == ["port0", "o", "port2"]
    assert (first.type(), first.is_input, second.type()) == ("INPORT", True, "OUTPORT")
    assert (first.host_DEVS, model.parent, root.parent) == (model, inner, None)
    assert (model.name, model.getModelName()) == (7, "7")
    assert second.getPortFullName() == "root.inner.7.o"


def test_ids_are_depth_first_and_ready_for_simsettings_and_names_may_repeat(kit):
    class Root(kit.Box):
        def simSettings(self, simulator):
            self.seen = simulator, [model.model_id for model in (a, b, c)]
            simulator.setTerminationTime(2)

    a, b, c = kit.Clock("same"), kit.Clock(None), kit.Clock("same")
    root = Root("root", a, kit.Box("", b), c)
    a.addOutPort("out")
    sim = kit.run(root)
    assert root.seen == (sim, [0, 1, 2])
    assert (a.state, b.state, c.state) == (2, 2, 2)
    assert root.component_set == [a, c, b]
    assert sim.model is root


def test_subclasses_may_use_the_native_names(kit):
    model = kit.Clock()
    model.sigma = model.now = model.rng = model.path = model.output = model.run = "mine"
    kit.run(model, TerminationTime=3)
    assert (model.state, model.sigma, model.now) == (3, "mine", "mine")


@pytest.mark.parametrize("base", [AtomicDEVS, CoupledDEVS])
def test_the_bases_must_be_subclassed_and_initialised(base):
    with pytest.raises(DEVSException, match="must be subclassed"):
        base("x")
    forgetful = type("Forgetful", (base,), {"__init__": lambda self: None})
    with pytest.raises(DEVSException, match=f"must first call {base.__name__}.__init__"):
        Simulator(forgetful())


def test_defaults_keep_the_state_and_a_returned_none_is_assigned(kit):
    class Forgets(kit.Script):
        def extTransition(self, inputs):
            pass

    bare, forgets = Bare("bare"), Forgets("forgets")
    assert bare.state is None
    bare.state, bare.inp = "kept", bare.addInPort()
    root = kit.line(source := kit.Script("s", (1, [0])), bare)
    root.connectPorts(source.out, root.addSubModel(forgets, 3).inp)
    kit.run(root)
    assert (bare.state, forgets.state) == ("kept", None)
    assert (bare.time_last, bare.time_next[0]) == ((1, 1), INFINITY)


def test_elapsed_and_the_times_in_each_method(kit):
    class Probe(AtomicDEVS):
        def __init__(self):
            super().__init__("probe")
            self.inp, self.state, self.elapsed = self.addInPort(), [3, 2, 0, 1], 0.5

        def see(self, method):
            seen.append((method, self.elapsed, self.time_last, self.time_next))
            return self.state[1:]

        def timeAdvance(self):
            return self.state[0] if self.state else INFINITY

        def outputFnc(self):
            seen.append(("out", self.time_next[0]))  # and returns None

        def intTransition(self):
            return self.see("int")

        def extTransition(self, inputs):
            return self.see("ext")

        def confTransition(self, inputs):
            return self.see("conf")

    seen = []
    kit.run(kit.line(kit.Script("s", (1, ["a"]), (3, ["b"])), Probe()))
    assert seen == [
        ("ext", 1.5, (-0.5, 1), (2.5, 1)),
        ("out", 3),
        ("int", None, (1, 1), (3, 1)),
        ("out", 3),
        ("int", None, (3, 1), (3, 2)),
        ("out", 4),
        ("conf", 0.0, (3, 2), (4, 1)),
    ]


def test_the_default_confluent_transition_is_internal_then_external(kit):
    class Order(kit.Clock):
        def extTransition(self, inputs):
            return self.state * 10

    model = Order()
    model.inp = model.addInPort()
    kit.run(kit.line(kit.Script("s", (1, [0])), model), TerminationTime=1)
    assert model.state == 10


def test_backdating_moves_the_first_event_but_not_into_the_past(kit):
    model = kit.Script("m", (5, []), (1, []))
    model.elapsed = 2
    kit.run(model)
    assert model.fired == [3, 4]
    for elapsed, rule in ((6, "in the past"), ("soon", "finite number")):
        model = kit.Script("m", (5, []))
        model.elapsed = elapsed
        with pytest.raises(DEVSException, match=rule):
            kit.run(model)


def test_only_three_kinds_of_coupling_are_allowed(kit):
    a, b, deep, stranger = (kit.Script(name) for name in "abcd")
    root = kit.Box("root", a, b, kit.Box("inner", deep))
    allowed = [(a.out, b.inp), (b.out, a.inp), (a.out, root.out), (b.out, root.out)]
    allowed += [(root.inp, a.inp), (root.inp, b.inp)]
    ports = [port for model in (root, a, b, deep, stranger) for port in model.ports] + ["text"]
    for pair in [(first, second) for first in ports for second in ports]:
        if pair in allowed:
            root.connectPorts(*pair)
        else:
            with pytest.raises(DEVSException, match="root: "):
                root.connectPorts(*pair)


def test_a_model_has_one_place(kit):
    root = kit.Box("root", inner := kit.Box("inner"))
    with pytest.raises(DEVSException, match="twice"):
        root.addSubModel(inner)
    with pytest.raises(DEVSException, match="inside itself"):
        inner.addSubModel(root)
    with pytest.raises(DEVSException, match="simulate the root"):
        Simulator(inner)


def test_a_constructor_may_set_the_parent_itself(kit):
    root, clock = kit.Box("root"), kit.Clock()
    clock.parent = root
    with pytest.raises(DEVSException, match="no port of this model or of a child"):
        root.connectPorts(clock.out, root.out)
    root.addSubModel(clock)
    kit.run(root, TerminationTime=2)
    assert clock.state == 2


def test_a_removed_port_cannot_be_connected(kit):
    root = kit.Box("root", clock := kit.Clock())
    clock.removePort(clock.out)
    with pytest.raises(DEVSException, match="has been removed"):
        root.connectPorts(clock.out, root.out)


def test_a_repeated_coupling_delivers_once_and_two_routes_twice(kit):
    source, near, far = kit.Script("s", (1, ["m"])), kit.Script("near"), kit.Script("far")
    root, box = kit.line(source, near), kit.Box("box", far)
    root.connectPorts(source.out, near.inp)
    root.addSubModel(box)
    for port in (box.inp, box.addInPort()):
        root.connectPorts(source.out, port)
        box.connectPorts(port, far.inp)
    kit.run(root)
    assert (near.got, far.got) == ([(1, ["m"])], [(1, ["m", "m"])])


@pytest.mark.parametrize("copy", ["pickle", "custom", "none"])
def test_z_functions_apply_in_order_to_private_copies(kit, copy):
    def adding(mark):
        return lambda message: message.append(mark) or message

    message = ["m"]
    source, far, plain = kit.Script("s", (1, [message])), kit.Script("far"), kit.Script("plain")
    root = kit.Box("root", source, box := kit.Box("box", far), plain)
    root.connectPorts(source.out, box.inp, adding(1))
    box.connectPorts(box.inp, far.inp, z=adding(2))
    root.connectPorts(source.out, plain.inp)
    kit.run(root, MessageCopy=copy)
    assert (far.got, plain.got, message) == ([(1, [["m", 1, 2]])], [(1, [["m"]])], ["m"])


def test_inputs_have_only_the_ports_sent_to_even_with_an_empty_list(kit):
    class Two(kit.Script):
        def extTransition(self, inputs):
            self.got.append(inputs)

    sink = Two("sink")
    sink.addInPort("unused")
    root = kit.Box("root", source := kit.Script("s", (1, []), (1, ("a", "b"))), sink)
    root.connectPorts(source.out, sink.inp, str.upper)
    kit.run(root)
    assert sink.got == [{sink.inp: []}, {sink.inp: ["A", "B"]}]


class Job:
    def __init__(self):
        self.marks = []

    def copy(self):
        twin = Job()
        twin.marks = ["copied"]
        return twin


@pytest.mark.parametrize(
    ("methods", "marks"),
    [
        (("pickle", 0), [["sender", "a"], ["sender", "b"], ["sender", "c"]]),
        (("custom", 1), [["copied", "a"], ["copied", "b"], ["copied", "c"]]),
        (("none", 2), [["sender", "a", "b", "c"]] * 3),
    ],
)
@pytest.mark.parametrize("receivers", [1, 3])
def test_message_copying(kit, methods, marks, receivers):
    class Sender(kit.Script):
        def intTransition(self):
            self.state[0][1][0].marks.append("sender")
            return []

    class Marker(kit.Script):
        def extTransition(self, inputs):
            self.job = inputs[self.inp].pop()
            self.job.marks.append(self.name)

    for method in methods:
        root = kit.Box("root", sender := Sender("s", (1, [job := Job()])))
        markers = [root.addSubModel(Marker(name)) for name in "abc"[:receivers]]
        for marker in markers:
            root.connectPorts(sender.out, marker.inp)
        kit.run(root, MessageCopy=method)
        shared = "none" in methods
        expected = [own[: receivers + 1] if shared else own for own in marks[:receivers]]
        assert [marker.job.marks for marker in markers] == expected
        assert (markers[0].job is job) == shared


@pytest.mark.parametrize("size", [1, 2])
def test_each_receiver_costs_one_copy(kit, monkeypatch, size):
    calls = []
    monkeypatch.setattr(Job, "copy", lambda job: calls.append(1) or Job())
    root = kit.Box("root", source := kit.Script("s", (1, [Job() for _ in range(size)])))
    sinks = [root.addSubModel(kit.Script("sink")) for _ in range(3)]
    for sink in sinks:
        root.connectPorts(source.out, sink.inp)
    kit.run(root, MessageCopy="custom")
    assert len(calls) == len({job for sink in sinks for job in sink.got[0][1]}) == 3 * size


def test_what_pickles_by_name_stays_itself():
    for message in (Enum("Local", "a").a, HTTPStatus.OK, Job, len):
        assert pickled([message])[0] is message


@dataclass(frozen=True)
class Flat:
    size: int = 1


@dataclass(slots=True)
class Slotted:
    size: int = 1


@dataclass
class Hooked:
    size: int = 1

    def __getstate__(self):
        return {"size": 2}


class Tagged(list):
    pass


@pytest.mark.parametrize(
    ("message", "expected"),
    [(same, same) for same in (Flat(), Slotted(), [1], {"a": [1]}, Tagged([1]), OrderedDict(a=1))]
    + [(Hooked(), Hooked(2))],
)
def test_the_quick_copy_is_what_pickle_would_give(message, expected):
    [copy] = pickled([message])
    assert (copy, type(copy)) == (expected, type(expected))
    assert copy is not message
    first, second = pickled([message, message])
    assert first is second


def test_a_message_may_hold_a_running_model(kit):
    source, sink = kit.Script("s"), kit.Script("sink")
    source.state = [(2, [source])]
    kit.run(kit.line(source, sink))
    [(_, [copy])] = sink.got
    assert copy is not source
    assert (copy.getModelFullName(), copy.time_last) == ("root.s", (2, 1))


def test_a_message_that_cannot_be_copied_matters_only_to_a_receiver(kit):
    def source():
        return kit.Script("s", (1, [threading.Lock()]))

    root = kit.Box("root", alone := source())
    root.connectPorts(alone.out, root.out)
    kit.run(root)
    assert alone.fired == [1]
    with pytest.raises(DEVSException, match=r"root.sink.in: cannot copy .* 'none'"):
        kit.run(kit.line(source(), kit.Script("sink")))


@pytest.mark.parametrize(
    ("method", "result", "rule"),
    [
        *[("timeAdvance", wait, "timeAdvance.. returned") for wait in (-1, float("nan"), None)],
        ("timeAdvance", 0, "endless loop"),
        ("outputFnc", [1], "must return a dict"),
        ("outputFnc", {"out": [1]}, "its own output ports"),
    ],
)
def test_faults_raise_and_name_the_model(method, result, rule, monkeypatch):
    monkeypatch.setattr("devs.kernel.simulator.LOOP_LIMIT", 100)
    model = Bare("faulty")
    model.timeAdvance = lambda: 1
    setattr(model, method, lambda: result)
    with pytest.raises(DEVSException, match=f"faulty: .*{rule}"):
        Simulator(model).simulate()


def test_a_classic_output_in_a_parallel_run_gets_a_hint(kit):
    with pytest.raises(DEVSException, match=r"root.s.out: .*setClassicDEVS"):
        kit.run(kit.line(kit.Script("s", (1, 5)), kit.Script("sink")))


def test_the_users_exception_passes_with_a_note(kit):
    model = kit.Clock()
    model.state = "text"
    with pytest.raises(TypeError) as caught:
        kit.run(model)
    assert "clock at time 1.0" in caught.value.__notes__[0]


def test_deep_and_long_models_need_no_recursion(kit):
    model = clock = kit.Clock()
    for _ in range(1500):
        model = kit.Box("level", model)
    kit.run(model, TerminationTime=2)
    assert (clock.state, clock.getModelFullName().count(".")) == (2, 1500)
    long = deepcopy(kit.line(kit.Clock(), *[kit.Script(number) for number in range(500)]))
    kit.run(long, TerminationTime=1)
    assert long.component_set[1].got == [(1, [0])]


def test_the_random_generator():
    before, seed, generator = random.getstate(), 5, RandomGenerator(5)
    for draw in (lambda source: source.uniform(2, 7), lambda source: source.random()) * 2:
        twin, standard = generator.copy(), random.Random(seed)
        assert twin == generator
        assert draw(generator) == draw(standard)
        seed = standard.random()
        assert generator.seed == seed
        assert twin != generator
    assert random.getstate() == before
