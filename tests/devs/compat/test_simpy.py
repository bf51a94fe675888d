"""``SimPyModel``, against the same code in a plain ``env.run``."""

import copy
import math
import subprocess
import sys
from fractions import Fraction
from random import Random
from types import SimpleNamespace

import pytest
import simpy

import devs
from devs import Coupled, ModelError
from devs.compat import SimPyModel
from devs.experiment import replicate
from devs.explain import explain
from devs.tracers import snapshot

WAITS = [[0, 1, 2, 3], [0.1, 0.3, 0.7, 1.7, 7.3], [0, 1, 0.5, 1.0], [Fraction(1, 3), 1, 0]]


def bank(env, seed, log):
    """Pre-emption, interrupts and conditions, so urgent and normal events share their times."""
    dice, waits = Random(seed), WAITS[seed % len(WAITS)]
    desk = simpy.PreemptiveResource(env)

    def visit(number):
        with desk.request(priority=dice.randrange(3)) as turn:
            try:
                if turn in (yield turn | env.timeout(dice.choice(waits))):
                    yield env.timeout(dice.choice(waits))
                log.append(repr((number, "left", env.now)))  # so 1 is not 1.0
            except simpy.Interrupt:
                log.append(repr((number, "thrown out", env.now)))

    def door():
        for number in range(12):
            yield env.timeout(dice.choice(waits))
            env.process(visit(number))

    env.process(door())


def echo(name, wait=0, times=math.inf):
    model = SimPyModel(name)
    model.inp, model.out, model.heard = model.in_port("in"), model.out_port("out"), []

    def answer():
        while len(model.heard) < times:
            value = yield model.inbox(model.inp).get()
            model.heard.append((model.env.now, value))
            yield model.env.timeout(wait)
            model.emit(model.out, value + 1)

    model.env.process(answer())
    return model


def later(env, wait, action):
    env.timeout(wait).callbacks.append(lambda _: action())


@pytest.mark.parametrize("options", [{}, {"formalism": "classic"}, {"resolution": 0.25}])
def test_alone_it_gives_the_events_of_a_plain_run(start, options):
    for seed in range(16):
        expected, log, env, model = [], [], simpy.Environment(), SimPyModel("bank")
        bank(env, seed, expected)
        env.run()
        bank(model.env, seed, log)
        start(model, **options).run()
        assert log == expected and len(log) == 12, seed


def test_the_simulator_is_at_exactly_the_time_of_each_event(start):
    pairs = [(a / 10, b / 10) for a in range(1, 12) for b in range(12, 40)]
    pairs = [(early, late) for early, late in pairs if early + (late - early) != late]
    assert len(pairs) > 5
    for times in pairs:
        model, seen = SimPyModel("m"), []
        for time in times:
            later(model.env, time, lambda model=model, seen=seen: seen.append(model.now))
        (sim := start(model)).run()
        assert (tuple(seen), sim.steps) == (times, 2)


def test_the_end_of_a_run_is_included(start):
    model, seen = SimPyModel("m"), []
    later(model.env, 5, lambda: seen.append(model.env.now))
    (sim := start(model)).run(math.nextafter(5, 0))
    assert seen == []
    sim.run(5)
    assert repr(seen) == "[5]"


@pytest.mark.parametrize("options", [{}, {"formalism": "classic"}, {"resolution": 0.1}])
def test_events_come_before_input_of_the_same_time(start, options):
    model = echo("m")
    later(model.env, 3, lambda: later(model.env, 0, lambda: model.heard.append("event")))
    sim = start(model, **options)
    for value, time in enumerate((3, 4, 4.5)):
        sim.inject(model.inp, value, at=time)
    sim.run()
    assert repr(model.heard) == "['event', (3, 0), (4, 1), (4.5, 2)]"


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
def test_feedback_without_delay(start, formalism):
    top = Coupled("top")
    a, b = top.add(echo("a", times=3)), top.add(echo("b"))
    top.connect(a.out, b.inp)
    top.connect(b.out, a.inp)
    sim = start(top, formalism=formalism)
    sim.inject(a.inp, 0, at=2)
    sim.run()
    assert (a.heard, b.heard) == ([(2, 0), (2, 2), (2, 4)], [(2, 1), (2, 3), (2, 5)])
    assert a.inbox(a.inp).items == [6]


def test_other_code_may_use_the_environment_between_and_in_steps(start):
    top, seen = Coupled("top"), []
    model, other = top.add(echo("m", wait=1)), top.add(SimPyModel("other"))
    later(other.env, 20, lambda: model.inbox(model.inp).put(0))
    sim = start(top, hints=False)
    sent = sim.watch(model.out)
    sim.run(10)
    assert repr(model.env.now) == "10"
    later(model.env, 3, lambda: seen.append(model.env.now))
    assert sim.next_time == 13
    model.emit(model.out, "now")
    sim.run()
    assert (seen, list(sent)) == ([13], [(10, "now"), (21, 1)])


def test_added_late_it_starts_then(start):
    seen = []

    class Late(SimPyModel):
        def __init__(self):
            super().__init__("late")
            self.env = simpy.Environment()
            later(self.env, 2, lambda: seen.append(self.env.now))

        def initialize(self):
            later(self.env, 1, lambda: seen.append(self.env.now))

    top = Coupled("top")
    later(top.add(SimPyModel("first")).env, 5, lambda: top.add(Late()))
    (sim := start(top)).run(6)
    late = top.children[1]
    top.remove(late)
    sim.run(8)
    assert repr(seen) == "[6]"
    with pytest.raises(ModelError, match="an event at 7, before the model starts at 8"):
        top.add(late)


def test_an_existing_environment_of_a_subclass(start):
    class Counting(simpy.Environment):
        steps = 0

        def step(self):
            self.steps += 1
            super().step()

    env, seen = Counting(initial_time=100), []
    later(env, 1, lambda: seen.append(env.now))
    model = SimPyModel("m", env)
    with pytest.raises(ModelError, match="belongs to m"):
        SimPyModel("second", env)
    (sim := start(model)).run()
    assert (seen, sim.now, env.steps) == ([101], 101, 1) and isinstance(model.env, Counting)
    early = SimPyModel("early", simpy.Environment(100))
    port = early.in_port("in")
    (sim := start(early)).inject(port, 0, at=3)
    with pytest.raises(ModelError, match="before its environment's start, 100"):
        sim.run()


def test_faults(start):
    def failing(env):
        yield env.timeout(2)
        raise KeyError("lost")

    model = SimPyModel("m")
    model.env.process(failing(model.env))
    with pytest.raises(KeyError, match="of m at time 2"):
        start(model).run()
    model = echo("m")
    later(model.env, 1, model.env.run)
    with pytest.raises(ModelError, match=r"env\.run\(\) is not allowed"):
        start(model).run()
    with pytest.raises(ModelError, match="its own input ports"):
        model.inbox(model.out)
    with pytest.raises(ModelError, match="its own output ports"):
        model.emit(echo("other").out, 1)
    with pytest.raises(TypeError, match=r"simpy\.Environment"):
        SimPyModel("m", env=3)


def test_checkpoints_and_forks_are_refused(tmp_path):
    sim = devs.Simulator(echo("m"))
    with pytest.raises(devs.CheckpointError, match="m is a SimPyModel, which cannot be saved"):
        sim.save(tmp_path / "run")
    with pytest.raises(TypeError, match="m is a SimPyModel, which cannot be saved"):
        copy.deepcopy(sim)


def test_tracers_and_explain(start, capsys):
    model, events = echo("m", wait=2), []
    sim = start(model, tracers=SimpleNamespace(trace=events.append))
    sim.inject(model.inp, 0, at=1)
    sim.inject(model.inp, 5, at=1)
    sim.run(1)
    assert (events[-1].kind, events[-1].next_time) == ("external", 3)
    assert snapshot(model) == {"heard": [(1, 0)], "inbox(in)": [5]}
    ticking = echo("ticking")
    ticking.inbox(ticking.inp).put(41)
    assert "42" in str(explain(ticking, until=1)) + capsys.readouterr().out


def test_an_experiment_with_workers():
    def run(seed):
        class Sleeper(SimPyModel):
            def initialize(self):
                self.env.timeout(self.rng.exponential(1))

        (sim := devs.Simulator(Sleeper("m"), seed=seed)).run()
        return {"end": sim.model.env.now}

    ends = [list(replicate(run, runs=3, seed=1, jobs=jobs).values["end"]) for jobs in (1, 2)]
    assert ends[0] == ends[1] and len(set(ends[0])) == 3


def test_simpy_is_optional():
    program = """
import sys, devs.compat
assert "simpy" not in sys.modules
sys.modules["simpy"] = None
devs.compat.SimPyModel("m")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.endswith("which is not installed: pip install simpy\n")


def test_sigma_is_left_to_the_simpy_code(start):
    def life():
        for _ in range(2):
            yield model.env.timeout(1)
            seen.append((model.env.now, model.sigma))

    model, seen = SimPyModel("model"), []
    model.sigma = 0.25
    model.env.process(life())
    sim = start(model)
    sim.inject(model.in_port("in"), None, at=0.5)
    sim.run()
    assert seen == [(1, 0.25), (2, 0.25)]
