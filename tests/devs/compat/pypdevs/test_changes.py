"""Dynamic structure."""

import pytest

from devs.compat.pypdevs.simulator import Simulator


@pytest.fixture
def changing(kit):
    """Runs a root with a clock; at each tick it calls ``change(root, clock)``."""

    class Asks(kit.Clock):
        def modelTransition(self, state):
            return True

    def run(change, *others, until=4):
        root = kit.Box("root", clock := Asks(), *others)
        root.modelTransition = lambda state: change(root, clock) or True
        kit.run(root, DSDEVS=True, TerminationTime=until)
        return root

    return run


@pytest.mark.parametrize("dynamic", [True, False])
def test_calls_follow_the_transitions_and_go_up_once(kit, dynamic):
    calls, states = [], []

    def asking(model, answer):
        def modelTransition(state):
            calls.append((model.name, sink.got.copy()))
            states.append(state)
            return answer

        model.modelTransition = modelTransition
        return model

    top, a, b, quiet = (
        asking(kit.Clock(name), name != "quiet") for name in ["top", "a", "b", "quiet"]
    )
    sink, idle = asking(kit.Script("sink"), False), asking(kit.Script("idle"), True)
    inner, other = asking(kit.Box("inner", a, b), True), asking(kit.Box("other", quiet), True)
    root = asking(kit.Box("root", top, inner, other, sink, idle), True)
    root.connectPorts(top.out, sink.inp)
    kit.run(root, DSDEVS=dynamic, TerminationTime=2)
    step = ["top", "sink", "a", "b", "quiet", "root", "inner"] * dynamic
    assert [name for name, _ in calls] == step * 2
    assert all(got for _, got in calls)
    assert len(set(map(id, states))) == dynamic


def test_a_new_model_starts_now_backdated_and_hears_from_the_next_step(kit, changing):
    new, sink = kit.Script("clock", (3, [])), kit.Script("sink")
    new.elapsed = 0.5
    box = kit.Box("box", sink)
    box.connectPorts(box.inp, sink.inp)

    def change(root, clock):
        if clock.state == 2:
            root.addSubModel(new)
            root.connectPorts(clock.out, root.addSubModel(box).inp, str)

    changing(change, until=4.5)
    assert (new.fired, sink.got) == ([4.5], [(3, ["2"]), (4, ["3"])])
    assert (new.model_id, sink.model_id) == (1, 2)


@pytest.mark.parametrize("how", ["disconnect", "atomic", "coupled", "port", "inner port"])
def test_removal_drops_the_couplings(kit, changing, how):
    sink = kit.Script("sink")
    box = kit.Box("box", sink, ticker := kit.Clock())
    box.connectPorts(box.inp, sink.inp)

    def change(root, clock):
        if clock.state == 1:
            root.disconnectPorts(clock.out, box.inp)  # not connected, and so silent
            root.connectPorts(clock.out, box.inp)
        elif clock.state == 2:
            {
                "disconnect": lambda: root.disconnectPorts(clock.out, box.inp),
                "atomic": lambda: box.removeSubModel(sink),
                "coupled": lambda: root.removeSubModel(box),
                "port": lambda: clock.removePort(clock.out),
                "inner port": lambda: box.removePort(box.inp),
            }[how]()

    root = changing(change, box)
    assert sink.got == [(2, [1])]
    assert ticker.state == (2 if how == "coupled" else 4)
    left = {"atomic": [ticker], "coupled": []}.get(how, [sink, ticker])
    assert root.component_set[1:] == left


def test_ports_can_be_added_and_a_model_moved(kit, changing):
    sink, left, right = kit.Script("sink"), kit.Box("left"), kit.Box("right")
    left.addSubModel(sink)

    def change(root, clock):
        if clock.state in (1, 3):
            sink.parent.removeSubModel(sink)
            box = right if clock.state == 1 else left
            box.addSubModel(sink)
            sink.inp, clock.out, gate = sink.addInPort("in"), clock.addOutPort(), box.addInPort()
            box.connectPorts(gate, sink.inp)
            root.connectPorts(clock.out, gate)

    changing(change, left, right)
    assert sink.got == [(2, [1]), (3, [2]), (4, [3])]
    assert sink.getModelFullName() == "root.left.sink"


def test_an_atomic_root_may_answer_true(kit):
    clock = kit.Clock()
    clock.modelTransition = lambda state: clock.addOutPort()
    kit.run(clock, DSDEVS=True, TerminationTime=3)
    assert len(clock.OPorts) == 4


def test_changes_before_and_between_runs_hold_too(kit):
    sim = Simulator(root := kit.Box("root"))
    clock = root.addSubModel(kit.Clock())
    sim.setTerminationTime(2)
    sim.simulate()
    root.connectPorts(clock.out, (sink := root.addSubModel(kit.Script("sink"))).inp)
    sim.setTerminationTime(3)
    sim.simulate()
    assert sink.got == [(3, [2])]


def test_added_models_act_in_model_id_order(kit, changing):
    """Their places in the tree would put ``last`` first, and ``old`` last."""
    left, right = kit.Box("left"), kit.Box("right")
    old, sink, order = kit.Script("old", (3, ["old"])), kit.Script("sink"), []
    first, last = kit.Script("first", (2, ["first"])), kit.Script("last", (2, ["last"]))
    for model in (last, first, old, sink):
        model.modelTransition = lambda state, name=model.name: order.append(name)

    def change(root, clock):
        if clock.state == 1:
            root.connectPorts(old.out, sink.inp)
            for box, model in ((right, first), (left, last)):
                box.connectPorts(box.addSubModel(model).out, box.out)
                root.connectPorts(box.out, sink.inp)

    changing(change, left, right, old, sink)
    assert sink.got == [(3, ["old", "first", "last"])]
    assert order == ["old", "sink", "first", "last"]


def test_the_flat_component_set_follows_the_changes(kit, changing):
    box, new = kit.Box("box", old := kit.Script("old")), kit.Script("new", (0, []))

    def change(root, clock):
        if clock.state == 1:
            box.addSubModel(kit.Box("inner", new))
            assert new.time_next == (1, 2)
            root.removeSubModel(old)  # which the root lists, though it is no child

    root = changing(change, box)
    assert ([model.name for model in root.component_set], new.fired) == (["clock", "new"], [1])
    assert [model.name for model in box.component_set] == ["inner"]
    kit.run(kit.Box("above", root), TerminationTime=0)
    assert [model.name for model in root.component_set] == ["clock", "box"]


@pytest.mark.parametrize("classic", [False, True])
def test_a_due_model_may_be_removed_within_a_transition(kit, classic):
    root = kit.Box("root", first := kit.Script("a", (1, [])), kit.Clock("b"), kit.Clock("c"))
    _, removed, kept = root.component_set
    first.intTransition = lambda: root.removeSubModel(removed)
    kit.run(root, ClassicDEVS=classic, TerminationTime=3)
    assert (removed.state, kept.state) == (0 if classic else 1, 3)
