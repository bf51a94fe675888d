"""Ending, continuing and editing a run; the settings; the minimal kernel."""

import pickle
from copy import deepcopy
from pathlib import Path
from types import SimpleNamespace

import pytest

from devs.compat import NotOfferedError
from devs.compat.pypdevs import minimal
from devs.compat.pypdevs.infinity import INFINITY
from devs.compat.pypdevs.simulator import Simulator, loadCheckpoint
from devs.compat.pypdevs.util import DEVSException

BURST = (1, []), (1, []), (0, []), (0, []), (1, [])


def test_the_termination_time_is_absolute_and_inclusive(kit):
    sim = kit.run(model := kit.Script("m", *BURST), TerminationTime=2)
    assert model.fired == [1, 2, 2, 2]
    for until, count in ((2, 4), (1, 4), (3, 5)):
        sim.setTerminationTime(until)
        sim.simulate()
        assert len(model.fired) == count


@pytest.mark.parametrize("time", [-1, "5", None, float("nan")])
def test_a_bad_termination_time(kit, time):
    with pytest.raises(DEVSException, match="termination time"):
        Simulator(kit.Clock()).setTerminationTime(time)


def test_a_condition_sees_the_last_step_and_can_stop_within_an_instant(kit):
    seen = []

    def condition(time, root):
        seen.append((time, root))
        return time[0] >= 1.5

    sim = kit.run(model := kit.Script("m", *BURST), TerminationCondition=condition)
    assert seen == [((0, 0), model), ((1, 1), model), ((2, 1), model)]
    assert model.fired == [1, 2]
    seen.clear()
    sim.setTerminationCondition(lambda time, root: seen.append(time))
    sim.simulate()
    assert seen == [(2, 1), (2, 2), (2, 3), (3, 1)]


def test_the_later_setter_wins(kit):
    def condition(time, model):
        return model.state == 4

    assert kit.run(kit.Clock(), TerminationTime=2, TerminationCondition=condition).model.state == 4
    assert kit.run(kit.Clock(), TerminationCondition=condition, TerminationTime=6).model.state == 6


def test_simulators_nest(kit):
    class Outer(kit.Clock):
        def intTransition(self):
            return self.state + kit.run(kit.Clock(), TerminationTime=self.time_next[0]).model.state

    assert kit.run(Outer(), TerminationTime=3).model.state == 1 + 2 + 3


def test_a_second_simulator_starts_the_same_objects_at_time_zero(kit):
    root = kit.line(kit.Clock(), sink := kit.Script("sink", (1.5, [])))
    first = kit.run(root, TerminationTime=1)
    kit.run(root, TerminationTime=1)
    assert sink.got == [(1, [0]), (1, [1])]
    with pytest.raises(DEVSException, match="taken it over"):
        first.simulate()


@pytest.mark.parametrize(("wait", "fired"), [(7, 8), (2, 5), (INFINITY, None)])
@pytest.mark.parametrize("by_id", [False, True])
def test_an_edit_counts_the_new_time_advance_from_the_last_transition(kit, wait, fired, by_id):
    model = kit.Script("m", (1, []), (9, []))
    sim = kit.run(kit.Box("root", kit.Clock(), model), TerminationTime=5)
    sim.setModelState(1 if by_id else model, [(wait, [])])
    assert (model.time_last, model.time_next[0]) == ((1, 1), fired or INFINITY)
    sim.setTerminationTime(20)
    sim.simulate()
    assert model.fired == ([1, fired] if fired else [1])


def test_edits_of_attributes_and_registered_states(kit):
    class Timer(kit.Clock):
        def timeAdvance(self):
            return self.period * self.state.factor

        def intTransition(self):
            return SimpleNamespace(factor=self.state.factor, at=[*self.state.at, self.time_next[0]])

    sim = Simulator(timer := Timer())
    sim.setModelState(timer, SimpleNamespace(factor=1, at=[]))
    sim.registerState("result", timer)
    for until, edit in (
        (1, lambda: sim.setModelStateAttr(timer, "factor", 2)),
        (3, lambda: sim.setModelAttribute(0, "period", 2.0)),
        (7, lambda: None),
    ):
        sim.setTerminationTime(until)
        sim.simulate()
        edit()
    assert sim.result.at == [1, 3, 7]
    for stranger in (1, kit.Clock(), "clock"):
        with pytest.raises(DEVSException, match="one of its atomic models"):
            sim.setModelState(stranger, 0)
    with pytest.raises(DEVSException, match="itself uses the name"):
        sim.registerState("model", timer)


def test_reinit_restores_the_users_own_objects_and_drops_the_tracers(kit, capsys):
    class Grows(kit.Box):
        def modelTransition(self, state):
            state["count"] = self.count = state.get("count", 0) + 1
            self.connectPorts(clock.out, self.addSubModel(kit.Script("more")).inp)

    root = Grows("root", clock := kit.Clock(), sink := kit.Script("sink"))
    root.connectPorts(clock.out, sink.inp)
    clock.modelTransition, clock.elapsed = lambda state: True, 0.5
    sim = kit.run(root, AllowLocalReinit=True, Verbose=None, DSDEVS=True, TerminationTime=2)
    assert capsys.readouterr().out
    for _ in range(2):
        assert (sink.got, len(root.component_set), root.count) == ([(0.5, [0]), (1.5, [1])], 4, 2)
        sim.reinit()
        assert (clock.state, sink.got, root.component_set) == (0, [], [clock, sink])
        sim.simulate()
    sim.reinit()
    sim.setModelState(clock, 10)
    sim.simulate()
    assert clock.state == 12
    sim.reinit()
    assert clock.state == 0
    assert not capsys.readouterr().out


def test_a_copy_of_a_simulator_goes_on_by_itself(kit):
    sim = kit.run(kit.line(kit.Clock(), sink := kit.Script("sink")), TerminationTime=1)
    (copy := deepcopy(sim)).setTerminationTime(2)
    copy.simulate()
    assert (sink.got, copy.model.component_set[1].got) == ([(1, [0])], [(1, [0]), (2, [1])])


def test_a_simulator_that_the_first_release_pickled_goes_on_unrounded():
    """A ``Clock`` of period 1 / 3 feeds a ``Script`` in an inner box, and has run until 0.5."""
    sim = pickle.loads((Path(__file__).parent / "samples" / "simulator-1.pickle").read_bytes())
    sim.setTerminationTime(1)
    sim.simulate()
    assert sim.model.component_set[1].got == [(1 / 3, ["0"]), (2 / 3, ["1"]), (1, ["2"])]


def test_what_must_come_before_the_first_run(kit):
    sim = kit.run(kit.Clock(), TerminationTime=1)
    for late in (sim.reinit, sim.setAllowLocalReinit, sim.setClassicDEVS):
        with pytest.raises(DEVSException, match="before the first simulate"):
            late()
    with pytest.raises(DEVSException, match="'pickle'"):
        sim.setMessageCopy("deep")


def test_settings_that_only_tune_are_accepted(kit):
    schedulers = "ActivityHeap Polymorphic DirtyHeap DiscreteTime SortedList MinimalList NoAge"
    others = """SchedulerHeapSet SchedulerCustom StateSaving Memoization GVTInterval Logging
        TerminationModel FetchAllAfterSimulation ShowProgress ManualRelocator DrawModel
        ActivityTrackingVisualisation"""
    settings = [f"Scheduler{name}" for name in schedulers.split()] + others.split()
    (clock := kit.Clock()).setLocation(2)
    (root := kit.Box("root", clock)).forceSequential()
    kit.run(root, TerminationTime=3, **dict.fromkeys(settings, False))
    assert clock.state == 3
    assert loadCheckpoint("none") is None


def test_distribution_and_promised_files_are_refused_by_name(kit):
    names = """RelocationDirective RelocationDirectives InitialAllocator GreedyAllocator
        AutoAllocator ActivityRelocatorBasicBoundary ActivityRelocatorCustom LocationCellMap
        Checkpointing ActivityTrackingVisualisation"""
    sim = Simulator(kit.Clock())
    for name in names.split():
        with pytest.raises(NotOfferedError, match=rf"set{name}\(\): it (distributes|writes no)"):
            getattr(sim, f"set{name}")(True, 1)


def test_the_model_is_drawn_with_its_own_classes(kit, tmp_path):
    sim = Simulator(kit.line(kit.Script("first", (1, [])), kit.Script("second")))
    sim.setDrawModel(True, path := tmp_path / "model.dot", False)
    sim.simulate()
    dot = path.read_text()
    assert [dot.count(word) for word in ("digraph", "Box", "Script", "second", "->")] == [
        1,
        1,
        2,
        1,
        1,
    ]


def test_a_drawing_between_runs_leaves_the_run_alone(kit, tmp_path):
    sim = kit.run(kit.Box("root", kit.Box("inner", clock := kit.Clock())), TerminationTime=1)
    sim.setDrawModel(True, path := tmp_path / "model.dot")
    sim.setTerminationTime(2)
    sim.simulate()
    assert (clock.state, sim.model.component_set, "inner" in path.read_text()) == (2, [clock], True)


def test_the_minimal_kernel_stops_before_the_termination_time(kit):
    sim = minimal.Simulator(model := kit.Script("m", *BURST))
    for until, returned, fired in ((0, 1, 0), (2, 2, 1), (2, 2, 1), (2.5, 3, 4), (9, INFINITY, 5)):
        sim.setTerminationTime(until)
        assert (sim.simulate(), len(model.fired)) == (returned, fired)
    assert not hasattr(sim, "setVerbose")


def test_the_minimal_kernel_hands_a_condition_the_next_time(kit):
    seen = []
    sim = minimal.Simulator(model := kit.Script("m", *BURST))
    sim.setTerminationCondition(lambda time, root: seen.append(tuple(time)) or time >= 3)
    assert sim.simulate() == 3
    assert (seen, model.fired) == ([(1, 1), (2, 1), (2, 2), (2, 3), (3, 1)], [1, 2, 2, 2])


@pytest.mark.parametrize("simulator", [minimal.Simulator, Simulator])
def test_minimal_models_mix_with_the_others_and_only_their_kernel_shares(kit, simulator):
    class Keeper(minimal.AtomicDEVS):
        def extTransition(self, inputs):
            return inputs[self.IPorts[0]][0]

    root, message = minimal.CoupledDEVS("root"), ["m"]
    source, keeper = root.addSubModel(kit.Script("s", (1, [message]))), root.addSubModel(Keeper())
    root.connectPorts(source.out, keeper.addInPort())
    simulator(root).simulate()
    assert keeper.state == message
    assert (keeper.state is message) == (simulator is minimal.Simulator)
