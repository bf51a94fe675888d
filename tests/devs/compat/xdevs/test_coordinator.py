"""The stepping rules, ``inject``, and a model in the style of xdevs among native ones."""

import copy
import pickle
from collections import OrderedDict
from importlib import import_module
from pathlib import Path
from random import Random
from types import SimpleNamespace

import cloudpickle
import pytest

import devs
from devs.compat import NotOfferedError, native
from devs.tracers import snapshot


def times(coordinator):
    return coordinator.time_last, coordinator.time_next, coordinator.clock.time


def fed(x, *plan):
    model = x.Script("a", *plan)
    top = x.box("top", model, links=[(None, model), (model, None)])
    return model, top, x.start(top)


def test_simulate_counts_steps(x):
    _, _, coordinator = fed(x, (1, []), (0, []), (0, []), (2, []), (4, []))
    assert times(coordinator) == (0, 1, 0)
    coordinator.simulate(2)
    assert times(coordinator) == (1, 1, 1)
    coordinator.simulate(1.5)
    assert times(coordinator) == (3, 7, 7)
    coordinator.simulate(x.INFINITY)
    assert times(coordinator) == (7, x.INFINITY, x.INFINITY)


def test_the_default_cap_is_silent(x):
    model, _, coordinator = fed(x, (1, []))
    model.deltint = lambda: None
    coordinator.simulate()
    assert coordinator.time_last == 10_000


def test_an_interval_counts_from_the_next_event_and_excludes_its_end(x):
    model, top, coordinator = fed(x, (5, []), (1, []), (1, []), (9, []))
    coordinator.simulate_time(2)
    assert times(coordinator) == (6, 7, 7)
    assert coordinator.inject(top.inp, "before the end", 0.5)
    assert model.bags == [(0.5, ["before the end"])]
    coordinator.simulate_time()
    assert coordinator.time_last == 16


def test_inject(x):
    model, top, coordinator = fed(x, (5, []))
    assert coordinator.inject(top.inp, [1, 2], 1) is True
    assert coordinator.inject(top.inp, (3, 4), 2) is True
    assert coordinator.inject(top.inp, "too late", 3) is False
    assert model.bags == [(1, [1, 2]), (2, [(3, 4)])]
    assert times(coordinator) == (3, 5, 5)
    top.inp.p_type = int
    with pytest.raises(TypeError):
        coordinator.inject(top.inp, "text")


def test_values_added_to_the_root_by_hand_come_with_the_next_step(x):
    model, top, coordinator = fed(x, (5, []), (1, []))
    top.inp.add("by hand")
    coordinator.simulate()
    assert model.bags == [(0, ["by hand"])]


def test_inject_at_the_next_event_keeps_its_outputs_and_runs_transducers(ours):
    a, b = ours.Script("a", (5, ["kept"])), ours.Script("b")
    top, rows = ours.box("top", a, b, links=[(None, b), (a, b), (a, None)]), ours.Rows()
    rows.add_target_ports_by_component(top, "top")
    ours.start(top, rows).inject(top.inp, "input", 5)
    assert b.bags == [(5, ["kept", "input"])]
    assert [list(row.values()) for row in rows.events] == [
        [5, "top", "in", "input"],
        [5, "top", "out", "kept"],
    ]


def test_a_step_by_hand(x):
    model, top, coordinator = fed(x, (2, ["ding"]), (2, []))
    coordinator.clock.time = 2
    coordinator.lambdaf()
    top.inp.add("dong")
    assert (top.out.get(), model.inp.empty()) == ("ding", True)
    coordinator.deltfcn()
    assert (top.out.get(), model.bags, times(coordinator)) == ("ding", [(0, ["dong"])], (2, 4, 2))
    coordinator.clear()
    assert top.in_empty() and top.out_empty() and model.in_empty() and model.out_empty()


def test_a_simulator_by_itself(x):
    model, clock = x.Script("a", (2, [7])), x.SimulationClock(-1)
    simulator = x.Simulator(model, clock)
    simulator.initialize()
    assert (simulator.ta, simulator.imminent, simulator.deltfcn()) == (2, False, None)
    clock.time = simulator.time_next
    simulator.lambdaf()
    x.Coupling(model.out, model.inp).propagate()
    assert simulator.deltfcn() is simulator and model.bags == [(0, [7])]
    simulator.clear()
    assert (simulator.time_last, simulator.time_next, len(model.inp)) == (1, x.INFINITY, 0)


def test_a_run_calls_the_methods_of_a_subclass_and_of_a_patch(real, ours, monkeypatch):
    def calls_of(x):
        calls = []

        def noting(kind, name):
            usual = getattr(kind, name)
            return lambda self, *args: (
                calls.append((name, self.model.name, repr(args))),
                usual(self, *args),
            )[1]

        names = "lambdaf deltfcn clear ta propagate_input propagate_output _execute_transducers"
        own = type("Own", (x.Coordinator,), {n: noting(x.Coordinator, n) for n in names.split()})
        monkeypatch.setattr(x.Simulator, "deltfcn", noting(x.Simulator, "deltfcn"))
        a, b = x.Script("a", (1, [0]), (1, [])), x.Script("b")
        inner = x.box("inner", b, links=[(None, b)])
        coordinator = own(x.box("top", a, inner, links=[(a, inner)]))
        coordinator.initialize()
        coordinator.simulate()
        return calls

    assert calls_of(ours) == calls_of(real)


def test_a_run_goes_on_after_an_exception(x):
    model, _, coordinator = fed(x, (1, []), (1, []))
    model.deltint = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        coordinator.simulate()
    del model.deltint
    coordinator.simulate()
    assert coordinator.time_last == 2


def test_the_native_simulator_sees_what_it_would_under_native(ours):
    def seen(is_native):
        a, b = ours.Script("a", (1, [1, 2]), (1, [3])), ours.Script("b", (2, [4]))
        top, events = ours.box("top", a, b, links=[(a, b), (None, a), (b, None)]), []
        sim = devs.Simulator(native(top)) if is_native else ours.start(top).simulator
        sim.add_tracer(SimpleNamespace(trace=events.append))
        records = [sim.watch(model.port("out")) for model in (sim.model, *sim.model.children)]
        sim.inject(sim.model.port("in"), 5, at=0.5)
        sim.run(0.75)
        sim.reschedule(sim.model.children[0], 1)
        sim.run()
        return repr((events, list(map(list, records)), sim.steps, sim.transitions, sim.now))

    assert seen(is_native=False) == seen(is_native=True)


def test_a_coordinator_that_the_first_release_stored_goes_on(monkeypatch):
    """Made by ``stored_models.paused``, and then pickled."""
    folder = Path(__file__).with_name("samples")
    monkeypatch.syspath_prepend(folder)
    stored = pickle.loads((folder / "coordinator.pickle").read_bytes())
    fresh = import_module("stored_models").paused()
    for coordinator, _ in (stored, fresh):
        coordinator.simulate(6)
    assert repr((times(stored[0]), stored[1].rows)) == repr((times(fresh[0]), fresh[1].rows))
    simulator = devs.Simulator.load(folder / "coordinator.checkpoint")
    simulator.run(max_steps=6)
    assert simulator.now == fresh[0].time_last


def test_the_native_simulator_injects_at_any_level(ours):
    model = ours.Script("a")
    simulator = ours.start(ours.box("top", ours.box("inner", model))).simulator
    simulator.inject(simulator.model.children[0].port("in"), "deep", at=2)
    simulator.run()
    assert model.bags == [(2, ["deep"])]


def test_a_port_under_two_coordinators_is_reported(ours):
    model, _, coordinator = fed(ours)
    other = ours.box("other")
    model.add_in_port(shared := ours.Port(name="shared"))
    other.add_in_port(shared)
    ours.start(other)
    with pytest.raises(devs.ModelError, match="shared<None> of other is in two models"):
        coordinator.simulate()


def test_a_checkpoint_of_the_native_simulator(ours, tmp_path):
    _, _, coordinator = fed(ours, (1, []), (2, []))
    coordinator.simulate(1)
    coordinator.simulator.save(tmp_path / "run")
    loaded = devs.Simulator.load(tmp_path / "run")
    loaded.run()
    assert (loaded.now, loaded.transitions, coordinator.time_last) == (3, 2, 1)


def test_loose_ports_bring_no_hint(ours, caplog):
    ours.start(ours.box("top", ours.Script("a", (1, [0])), ours.Script("b"))).simulate()
    assert caplog.text == ""


def test_simulate_iters_is_simulate(ours):
    _, _, coordinator = fed(ours, (1, []), (1, []), (1, []))
    coordinator.simulate_iters(2)
    assert coordinator.time_last == 2 == coordinator.simulator.transitions


def test_refusals_name_the_feature(ours):
    model, top, coordinator = fed(ours)
    for words, attempt in {
        "serve": coordinator.serve,
        "by a port's name": lambda: coordinator.inject("top.in", 1),
        "host=": lambda: top.add_coupling(model.out, model.inp, host="elsewhere"),
    }.items():
        with pytest.raises(NotOfferedError, match=words):
            attempt()


def test_misuse_is_reported(ours):
    model, top, coordinator = fed(ours)
    with pytest.raises(TypeError, match="takes a Coupled"):
        ours.Coordinator(model)
    with pytest.raises(devs.ModelError, match=r"initialize\(\) first"):
        ours.Coordinator(top).simulate()
    with pytest.raises(devs.ModelError, match="before initialize"):
        coordinator.add_transducer(ours.Rows())
    with pytest.raises(devs.ModelError, match="e of 0 or more"):
        coordinator.inject(top.inp, 1, -1)
    with pytest.raises(ValueError, match="an input port of top"):
        coordinator.inject(top.out, 1)
    ours.start(top)
    with pytest.raises(devs.ModelError, match="another Coordinator"):
        coordinator.simulate()


def test_an_endless_instant_is_reported(ours):
    model = ours.Script("a", (0, []))
    model.deltint = lambda: None
    with pytest.raises(devs.ModelError, match=r"top\.a: endless loop"):
        ours.start(ours.box("top", model), loop_limit=100).simulate_time()


def test_an_exception_keeps_its_type_and_names_the_model(ours):
    model, _, coordinator = fed(ours, (2, []))
    model.deltint = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError) as caught:
        coordinator.simulate()
    assert "top.a at time 2" in caught.value.__notes__[0]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda c: pickle.loads(cloudpickle.dumps(c))])
def test_a_copy_of_a_coordinator_goes_on_by_itself(ours, clone):
    a, b = ours.Script("a", (1, [1]), (1, [2])), ours.Script("b")
    rows = ours.Rows()
    rows.add_target_port(b.inp)
    coordinator = ours.start(ours.box("top", a, b, links=[(a, b)]), rows)
    coordinator.simulate(1)
    twin, twin_rows = clone((coordinator, rows))
    twin.simulate()
    assert twin.model.components[1].bags == [(1, [1]), (1, [2])]
    assert [row["value"] for row in twin_rows.events] == ["1", "2"]
    assert (b.bags, len(rows.events)) == ([(1, [1])], 1)


def mixed(ours, script):
    a, b = ours.Script("a", (2, ["from a"]), (2, ["again"])), ours.Script("b")
    inner = ours.box("inner", a, links=[(a, None)])
    peer = ours.box("peer", b, inner, links=[(None, b), (inner, b), (inner, None)])
    inner.add_out_port(second := ours.Port(name="second"))
    inner.add_coupling(a.out, second)
    peer.add_coupling(second, peer.out)
    top = devs.Coupled("top")
    source, sink = top.add(script("source", (2.0, ["native"]))), top.add(script("sink"))
    child = top.add(native(peer))
    top.connect(source.out, child.port("in"))
    top.connect(child.port("out"), sink.inp)
    return top, b, sink


def test_a_coupled_model_as_a_native_child(ours, script, start):
    top, b, sink = mixed(ours, script)
    start(top).run(3)
    assert b.bags == [(2, ["from a", "native"])]
    assert sink.bags == [(2, ["from a", "from a"])]
    child = top.children[2]
    assert [part.path for part in child.children] == ["top.peer.inner.a", "top.peer.b"]
    child.exit()
    assert b.log[-1] == ("exit", "b")


def test_a_checkpoint_holds_it(ours, script, tmp_path):
    sim = devs.Simulator(mixed(ours, script)[0])
    sim.run(3)
    sim.save(tmp_path / "run")
    loaded = devs.Simulator.load(tmp_path / "run")
    loaded.run()
    _, sink, child = loaded.model.children
    assert sink.bags[1:] == [(4, ["again", "again"])]
    assert child.source.components[0].bags[1:] == [(2, ["again"])]


def test_an_atomic_model_as_a_native_one(ours, start):
    model = ours.Script("a", (2, [1]))
    model.inp.p_type = str
    model.add_out_port(ours.Port(name="in"))
    adapter = native(model, "renamed")
    sim = start(adapter)
    sent = sim.watch(adapter.port("out"))
    sim.inject(adapter.port("in"), "hello", at=0.5)
    with pytest.raises(devs.ModelError, match="type is str"):
        sim.inject(adapter.port("in"), 3)
    sim.run()
    assert (list(sent), model.bags) == ([(2, 1)], [(0.5, ["hello"])])
    assert adapter.port("in#2").path == "renamed.in#2"
    assert list(snapshot(adapter)) == ["phase", "sigma", "plan", "bags", "log"]


def test_native_refuses_other_things(real):
    with pytest.raises(devs.ModelError, match="built on the real xdevs"):
        native(real.Script())
    with pytest.raises(devs.ModelError, match="takes a model written for"):
        native(devs.Coupled("native"))


def test_the_classic_formalism_gets_a_warning(ours, start):
    with pytest.warns(devs.ModelWarning, match=r"never calls deltcon\(\)"):
        start(native(ours.Script()), formalism="classic")


def test_every_edit_of_the_tables_holds_from_the_next_step(x):
    sender = x.Script("sender", *[(1, [number]) for number in range(14)])
    a, b = x.Script("a"), x.Script("b")
    top = x.box("top", sender, a, b, links=[(sender, a)])
    to_a, to_b = ({sink.inp: x.Coupling(sender.out, sink.inp)} for sink in (a, b))
    coordinator = x.start(top)
    for edit in (
        lambda: None,
        lambda: top.ic[sender.out].update(to_b),
        lambda: top.ic.update({sender.out: to_a.copy()}),
        lambda: setattr(top, "ic", {}),
        lambda: top.ic.update({sender.out: OrderedDict(to_b)}),
        lambda: top.ic[sender.out].update(to_a),
        lambda: setattr(top, "ic", OrderedDict({sender.out: to_a})),
    ):
        edit()
        coordinator.simulate(2)
    assert [bag[0] for _, bag in a.bags] == [0, 1, 2, 3, 4, 5, 10, 11, 12, 13]
    assert [bag[0] for _, bag in b.bags] == [2, 3, 8, 9, 10, 11]


def test_ta_may_be_replaced_in_initialize_and_between_runs(x):
    model = x.Script("a", *[(1, [])] * 4)
    coordinator = x.start(x.box("top", model))
    model.ta = lambda: 5
    coordinator.simulate(2)
    assert times(coordinator) == (6, 11, 11)
    assert x.start(x.box("top", with_ta_from_the_start(x))).time_next == 3


def test_ta_may_be_replaced_in_initialize_under_native(start, ours):
    assert start(native(with_ta_from_the_start(ours))).next_time == 3


def with_ta_from_the_start(x):
    model = x.Script("a")
    model.initialize = lambda: setattr(model, "ta", lambda: 3)
    return model


def test_many_children_move_in_the_order_of_time_and_place(ours):
    dice, log = Random(1), []
    waits = [[dice.randrange(1, 4000) / 8 for _ in range(2)] for _ in range(1100)]
    parts = [ours.Script(n + 1, (a, []), (b, []), log=log) for n, (a, b) in enumerate(waits)]
    ours.start(ours.box("top", *parts)).simulate()
    events = sorted((time, n + 1) for n, (a, b) in enumerate(waits) for time in (a, a + b))
    assert [name for call, name in log if call == "deltint"] == [name for _, name in events]
