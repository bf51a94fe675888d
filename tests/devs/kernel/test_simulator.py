"""Moving through time: ``run``, ``step``, ``inject`` and ``watch``."""

import subprocess
import sys

import pytest

from devs import INFINITY, Atomic, Coupled, ModelError, Simulator


@pytest.fixture
def clock():
    model = Atomic("clock")
    model.sigma = 1.0
    return model


def test_until_is_inclusive_and_moves_the_clock(start, script):
    model = script("source", (1, "a"), (0, "b"), (2, "c"))
    sim = start(model)
    record = sim.watch(model.out)
    sim.run(1)
    assert list(record) == [(1, "a"), (1, "b")]
    sim.run(2.5)
    assert (sim.now, model.now, sim.next_time) == (2.5, 2.5, 3)
    sim.run()
    assert (sim.now, sim.next_time, sim.transitions) == (3, INFINITY, 3)
    assert (record.times, record.values, len(record)) == ([1, 1, 3], list("abc"), 3)


def test_step(start, script):
    sim = start(script("source", (1, ""), (0, "")))
    assert [(sim.step(), sim.now) for _ in range(3)] == [(True, 1), (True, 1), (False, 1)]


def test_stop_and_max_steps(start, clock):
    sim = start(clock)
    sim.run(100, stop=lambda: True)
    sim.run(100, max_steps=0)
    assert sim.now == 0
    sim.run(100, max_steps=3)
    assert sim.now == 3
    sim.run(100, stop=lambda: clock.now == 5)
    assert sim.now == 5
    sim.run(stop=lambda sim: sim.transitions == 7)
    assert sim.now == 7


def test_max_steps_is_exact_over_a_long_run(clock):
    sim = Simulator(clock)
    sim.run(max_steps=123_456)
    assert sim.now == sim.transitions == 123_456


def test_an_empty_model(start):
    sim = start(Coupled("empty"))
    sim.run()
    assert (sim.now, sim.step()) == (0, False)
    sim.run(4)
    assert sim.now == 4


def test_input_comes_now_by_default_and_a_watch_starts_now(start, relay):
    model = relay("relay")
    sim = start(model)
    sim.inject(model.inp, "unseen")
    sim.run(2)
    record = sim.watch(model.out)
    sim.inject(model.inp, "later", at=3)
    sim.inject(model.inp, "now")
    assert sim.next_time == 2
    sim.run()
    assert list(record) == [(2, "now"), (3, "later")]


def test_input_injected_from_a_transition_is_not_overtaken(start, script):
    class Caller(script):
        def internal(self):
            sim.inject(self.inp, self.now, at=self.now + 0.5)

    model = Caller("caller", (1, ""), (1, ""))
    sim = start(model)
    sim.run(1.75)
    assert model.bags == [(1.5, [1])]


def test_a_drawn_seed_repeats_the_run():
    first, second = Atomic("a"), Atomic("a")
    Simulator(second, seed=Simulator(first).seed)
    assert first.rng.random() == second.rng.random()


@pytest.mark.parametrize("until", [5, INFINITY])
def test_progress_goes_to_standard_error(start, clock, capsys, until):
    start(clock).run(until, max_steps=5, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "time 5, 5 transitions" in err


@pytest.mark.parametrize("resolution", [None, 0.5])
def test_reschedule_moves_the_pending_event_and_keeps_the_order(start, script, resolution):
    root = Coupled("root")
    first, second, never = (root.add(script(name, (4, [name]))) for name in ("a", "b", "c"))
    sink = root.add(script("sink"))
    for sender in (first, second, never):
        root.connect(sender.out, sink.inp)
    sim = start(root, resolution=resolution)
    sim.run(1)
    for model, at in ((second, 1), (first, 1), (never, INFINITY)):
        sim.reschedule(model, at)
    sim.run()
    assert sink.bags == [(1, ["a", "b"])]


def test_reschedule_takes_a_root_and_refuses_the_past_and_strangers(start, script):
    sim = start(root := script("root", (4, [])))
    sim.run(2)
    sim.reschedule(root, 7)
    assert sim.next_time == 7
    with pytest.raises(ModelError, match="in the past"):
        sim.reschedule(root, 1)
    with pytest.raises(ModelError, match="one of its atomic models"):
        sim.reschedule(script("stranger"), 3)


def test_import_is_light():
    code = "import sys, devs; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "devs.kernel._engine" in loaded
    assert not {"scipy", "matplotlib", "dask", "rich", "ecology"} & set(loaded)


def test_a_run_can_leave_the_clock_at_its_last_step(start, script):
    model = script("script", (1.0, []), (5.0, []))
    sim = start(model)
    sim.run(until=4, move_clock=False)
    assert (sim.now, sim.next_time) == (1.0, 6.0)
    sim.inject(model.inp, "early", at=2.0)
    sim.run(until=4)
    assert (sim.now, model.bags) == (4.0, [(2.0, ["early"])])
