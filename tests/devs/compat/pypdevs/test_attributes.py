"""The attributes and modules that scripts read and set, and the messages for those we lack."""

import pickle
from dataclasses import dataclass
from importlib import import_module

import pytest

from devs.compat.pypdevs import accurate_time, minimal, tracer
from devs.compat.pypdevs.DEVS import AtomicDEVS, DEVSException
from devs.compat.pypdevs.simulator import Simulator


def test_a_port_lists_its_direct_couplings_in_the_order_connected(kit):
    a, b, c = (kit.Script(name) for name in "abc")
    root = kit.Box("root", a, box := kit.Box("box", c), b)
    for target in (b.inp, root.out, box.inp, b.inp):
        root.connectPorts(a.out, target)
    root.connectPorts(b.out, box.inp)
    box.connectPorts(box.inp, c.inp)
    kit.run(root)
    assert (a.out.outline, a.out.inline, a.inp.inline) == ([b.inp, root.out, box.inp], [], [])
    assert (box.inp.inline, box.inp.outline) == ([a.out, b.out], [c.inp])
    assert (root.out.inline, root.out.outline, root.inp.inline) == ([a.out], [], [])
    root.disconnectPorts(a.out, b.inp)
    assert (a.out.outline, b.inp.inline) == ([root.out, box.inp], [])
    assert len(pickle.loads(pickle.dumps(a.out.outline))) == 2
    for change in (lambda: a.out.outline.remove(root.out), lambda: setattr(c.inp, "inline", [])):
        with pytest.raises(DEVSException, match="disconnectPorts"):
            change()


def test_names_and_numbers(kit):
    kit.Box("root", model := kit.Script("m"))
    port = model.addPort("more", True)
    assert (repr(port), str(model.out)) == ("INPORT (root.m.more)", "OUTPORT (root.m.out)")
    assert (port.port_id, model.IPorts[-1]) == (2, port)
    assert model.full_name == model.getModelFullNameRec() == "root.m"


def test_a_model_may_use_these_names_for_its_own_ends(kit):
    @dataclass(eq=False)
    class Person(AtomicDEVS):
        full_name: str
        location: str
        server: str
        age: int

        def __post_init__(self):
            super().__init__("person")

    person = kit.run(Person("Ada", "home", "desk", 36)).model
    assert (person.full_name, person.location, person.server) == ("Ada", "home", "desk")
    assert person.getModelFullName() == "person"


@pytest.mark.parametrize("classic", [False, True])
def test_my_input_and_my_output_need_no_tracer(kit, classic):
    class Reader(kit.Script):
        def extTransition(self, inputs):
            return self.got.append((self.my_input, source.my_output))

    source, reader = kit.Script("s", (1, "m" if classic else ("m",))), Reader("r")
    reader.my_input = {}
    kit.run(kit.line(source, reader), ClassicDEVS=classic)
    assert reader.got == [({reader.inp: ["m"]}, {source.out: ["m"]})]


@pytest.mark.parametrize("name", ["time_last", "time_next"])
def test_an_assigned_time_holds_until_the_time_advance_is_known(kit, name):
    class Stamps(kit.Clock):
        def intTransition(self):
            setattr(self, name, "mine")

        def timeAdvance(self):
            seen.append(getattr(self, name))
            return 1

    seen = []
    model = kit.run(Stamps(), TerminationTime=2).model
    assert (seen[1:], model.time_last, model.time_next) == (["mine"] * 2, (2, 1), (3, 1))


def test_times_assigned_from_outside(kit):
    sim = kit.run(kit.line(kit.Clock(), sink := kit.Script("sink")), TerminationTime=1)
    with pytest.raises(DEVSException, match="setModelState"):
        sink.time_next = 5, 1
    sink.time_last, sim.termination_time = (0.25, 1), 2
    sim.simulate()
    assert sink.elapsed == 1.75
    sink.time_last, sim.termination_time = "soon", 3
    with pytest.raises(DEVSException, match="time_last was set to 'soon'"):
        sim.simulate()


def test_a_missing_attribute_is_named_with_the_nearest(kit):
    sim = Simulator(root := kit.Box("root", clock := kit.Clock()))
    for holder, name, nearest in (
        (clock, "timeLast", "time_last"),
        (root, "componentSet", "component_set"),
        (root, "time_next", "atomic models"),
        (clock.out, "routing_outline", "use outline"),
        (sim, "setTerminationtime", "setTerminationTime"),
        (sim, "controller", "use model"),
        (minimal.Simulator(root), "simulat", "simulate"),
    ):
        assert not hasattr(holder, name)
        with pytest.raises(AttributeError, match=rf"\.{name}: .*{nearest}"):
            getattr(holder, name)


def test_any_other_missing_attribute_gets_a_hint_in_a_run(kit):
    clock = kit.Clock()
    clock.intTransition = lambda: clock.time_nxt
    with pytest.raises(AttributeError, match="time_nxt") as caught:
        kit.run(clock)
    assert caught.value.__notes__ == [
        "in intTransition() of clock at time 1.0",
        "Hint: the nearest that it has is time_next",
    ]


@pytest.mark.parametrize(
    ("module", "name", "nearest"),
    [
        ("", "Simulator", "pypdevs.simulator"),
        (".DEVS", "RootDEVS", "CoupledDEVS"),
        (".DEVS", "AtomicDevs", "AtomicDEVS"),
        (".infinity", "inf", "INFINITY"),
        (".util", "epsilon", "EPSILON"),
        (".tracers.tracerBase", "Tracer", "BaseTracer"),
    ],
)
def test_a_missing_name_in_a_module(module, name, nearest):
    message = rf"pypdevs{module}\.{name}: .*{nearest}"
    with pytest.raises(AttributeError, match=message):
        getattr(import_module(f"devs.compat.pypdevs{module}"), name)
    with pytest.raises(ImportError, match=message):
        exec(f"from devs.compat.pypdevs{module} import {name}")


def test_the_small_modules():
    before = accurate_time.time()
    accurate_time.sleep(0.002)
    assert accurate_time.time() > before
    assert tracer.Tracers().getName() == 0
