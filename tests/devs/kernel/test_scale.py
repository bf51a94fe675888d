"""Deep, wide and busy models."""

import gc
from itertools import pairwise

import pytest

from devs import Atomic, Coupled, ModelError, Simulator
from devs.kernel.reference import MAX_DEPTH


def nest(model, levels):
    for _ in range(levels):
        inner, model = model, Coupled("level")
        model.add(inner)
        model.connect(model.in_port("in"), inner.port("in"))
        model.connect(inner.port("out"), model.out_port("out"))
    return model


@pytest.mark.parametrize(("engine", "levels"), [("compiled", 20_000), ("reference", MAX_DEPTH)])
def test_deep_nesting(relay, engine, levels):
    core = relay("core")
    top = nest(core, levels)
    sim = Simulator(top, seed=1, engine=engine)
    record = sim.watch(top.port("out"))
    sim.inject(top.port("in"), "ping", at=1)
    sim.run()
    assert list(record) == [(1, "ping")]
    assert core.path == "level." * levels + "core"
    assert 0 <= core.rng.random() < 1
    del core, top, sim, record
    gc.collect()  # freeing must not overflow the stack either


def test_the_reference_engine_states_its_depth(relay):
    with pytest.raises(ModelError, match=f"takes {MAX_DEPTH} levels"):
        Simulator(nest(relay("core"), MAX_DEPTH + 1), engine="reference")


def test_routes_that_double_on_each_level_are_refused(relay):
    model = relay("core")
    ports = [model.inp]
    for _ in range(60):
        inner, model, targets = model, Coupled("level"), ports
        model.add(inner)
        ports = [model.in_port(name) for name in "ab"]
        for port in ports:
            for target in targets:
                model.connect(port, target)
    with pytest.raises(ModelError, match="too many routes"):
        Simulator(model)


def test_ties_are_no_loop_under_any_limit(start):
    top = Coupled("top")
    for number in range(5000):
        top.add(Atomic(str(number))).sigma = 1
    sim = start(top, loop_limit=0)
    sim.run(3)
    assert sim.transitions == 15_000


@pytest.mark.parametrize(("engine", "length"), [("compiled", 100_000), ("reference", 5000)])
def test_a_long_zero_delay_chain_is_no_loop(relay, engine, length):
    top = Coupled("top")
    links = [top.add(relay(str(number))) for number in range(length)]
    for first, second in pairwise(links):
        top.connect(first.out, second.inp)
    sim = Simulator(top, engine=engine)
    record = sim.watch(links[-1].out)
    sim.inject(links[0].inp, "ping")
    sim.run()
    assert (list(record), sim.transitions) == ([(0, "ping")], 2 * length)


def test_many_tied_models_may_each_take_many_zero_steps(script):
    top = Coupled("top")
    for number in range(10_000):
        top.add(script(str(number), (1, ()), *[(0, ())] * 250))
    sim = Simulator(top)
    sim.run()
    assert (sim.now, sim.transitions) == (1, 2_510_000)


def test_the_guard_counts_afresh_at_each_instant_and_each_outside_input(start, relay):
    model = relay("relay")
    sim = start(model, loop_limit=5)
    for _ in range(50):
        sim.inject(model.inp, None)
        sim.run()
    for time in range(1, 51):
        sim.inject(model.inp, None, at=time)
    sim.run()
    assert sim.transitions == 200
