"""The stepping rules, ``inject``, and a model in the style of xdevs among native ones."""

import copy
import pickle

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
        "lambdaf": coordinator.lambdaf,
        "sim.Simulator": lambda: ours.Simulator(model, ours.SimulationClock()),
        "a start at time -1": lambda: ours.start(top, clock=ours.SimulationClock(-1)),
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
