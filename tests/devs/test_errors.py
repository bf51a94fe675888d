"""Every fault names the path and the rule."""

import math
from dataclasses import dataclass
from typing import Any

import pytest

from devs import INFINITY, Atomic, Coupled, ModelError, Simulator


def refused(pattern):
    return pytest.raises(ModelError, match=pattern)


@pytest.fixture
def tree(script):
    """Models by name: top holds a, b and inner, which holds deep."""
    top, inner = Coupled("top"), Coupled("inner")
    top.in_port("in"), top.out_port("out")
    parts = [top.add(script("a")), top.add(script("b")), top.add(inner), inner.add(script("deep"))]
    return {model.name: model for model in (top, *parts, script("stranger"))}


@pytest.mark.parametrize(
    ("source", "target", "rule"),
    [
        ("a.in", "b.in", "wrong direction"),
        ("a.out", "b.out", "wrong direction"),
        ("a.in", "b.out", "wrong direction"),
        ("top.out", "a.in", "wrong direction"),
        ("a.out", "top.in", "wrong direction"),
        ("top.in", "top.out", "directly"),
        ("a.out", "deep.in", "across levels.*top.inner.deep"),
        ("deep.out", "top.out", "across levels"),
        ("stranger.out", "a.in", r"not a child of top; add\(\) it first"),
    ],
)
def test_bad_couplings(tree, source, target, rule):
    ends = [tree[name].port(port) for name, port in (source.split("."), target.split("."))]
    with refused(f"^top: cannot connect .*{source} to .*{target}: .*{rule}"):
        tree["top"].connect(*ends)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda top, **_: top.add(Atomic("a")), "^top: repeated name.*'a'"),
        (lambda a, **_: a.out_port("in"), "^top.a: repeated name.*'in'"),
        (lambda top, a, **_: top.add(a), "^top.a: .*added twice"),
        (lambda inner, a, **_: inner.add(a), "^top.a: .*added twice"),
        (lambda top, **_: top.add(top), "^top: .*inside itself"),
        (lambda top, inner, **_: inner.add(top), "^top: .*inside itself"),
        (lambda top, **_: top.add(Atomic), "^top: add.. takes an Atomic or Coupled instance"),
        (lambda top, a, b, **_: top.connect(a, b), "^top: connect.. takes two ports"),
        (lambda a, **_: a.port("inn"), "^top.a: no port is named 'inn'; its ports: in, out"),
        (lambda a, **_: a.in_port(""), "^top.a: .*non-empty text"),
        (lambda **_: Atomic(3), "^Atomic: .*non-empty text"),
        (lambda a, **_: a.out.send(1), "^top.a.out: send.. is only allowed in output"),
        (lambda a, **_: a.inp.send(1), "^top.a.in: .*input port"),
        (lambda a, **_: a.resume(), "^top.a: resume"),
        (lambda a, **_: a.rng.random(), "^top.a: rng needs a Simulator"),
        (lambda inner, **_: Simulator(inner), "^top.inner: .*simulate the root"),
        (lambda **_: Simulator(Atomic), "takes an Atomic or Coupled instance"),
    ],
)
def test_faults_in_building(tree, action, message):
    with refused(message):
        action(**tree)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda top, **_: Simulator(top), "^top: .*already belongs"),
        (lambda a, **_: a.out.send(1), "^top.a.out: send"),
        (lambda sim, a, **_: sim.inject(a.inp, 1, at=1), "^top.a.in: .*in the past"),
        (lambda sim, a, **_: sim.inject(a.inp, 1, at=INFINITY), "^top.a.in: .*finite"),
        (lambda sim, a, **_: sim.inject(a.inp, 1, at=math.nan), "NaN"),
        (lambda sim, a, **_: sim.inject(a.out, 1), "^top.a.out: .*needs an input port"),
        (lambda sim, stranger, **_: sim.inject(stranger.inp, 1), "^stranger.in: .*no part"),
        (lambda sim, stranger, **_: sim.watch(stranger.out), "^stranger.out: .*no part"),
        (lambda sim, **_: sim.watch("out"), "^top: expected a port"),
        (lambda sim, **_: sim.run(1), "^top: .*in the past"),
        (lambda sim, **_: sim.run(math.nan), "NaN"),
        (lambda sim, **_: sim.run(stop=sim.step), "^top: .*already running"),
    ],
)
def test_faults_between_runs_do_no_harm(start, tree, action, message):
    sim = start(tree["top"])
    sim.run(2)
    with refused(message):
        action(sim=sim, **tree)
    sim.inject(tree["a"].inp, "fine")
    sim.run()
    assert tree["a"].bags == [(2, ["fine"])]


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("engine", "fast", ValueError),
        ("formalism", "other", ValueError),
        ("seed", -1, ValueError),
        ("seed", 1.5, TypeError),
        ("loop_limit", -1, ValueError),
    ],
)
def test_bad_options_leave_the_model_usable(name, value, error):
    model = Atomic("a")
    with pytest.raises(error, match=f"^{name} must be"):
        Simulator(model, **{name: value})
    Simulator(model)


@pytest.mark.parametrize(("name", "value"), [("until", "1"), ("stop", 1), ("max_steps", 1.5)])
def test_bad_run_arguments(name, value):
    with pytest.raises(TypeError, match=f"^{name} must be"):
        Simulator(Atomic("a")).run(**{name: value})


def test_forgetting_super_init():
    class Forgetful(Atomic):
        def __init__(self):
            pass

    for use in (Simulator, Coupled("top").add, lambda model: model.in_port("in")):
        with refused(r"^Forgetful: .*super\(\).__init__"):
            use(Forgetful())


@pytest.mark.parametrize("kind", ["int", 3, list[int], Any])
def test_a_port_type_must_be_a_class(kind):
    with refused(r"^a\.in: a port's type must be a class"):
        Atomic("a").in_port("in", kind)


@pytest.mark.parametrize(
    ("gives", "takes", "fits"),
    [
        (int, str, False),
        (float, int, False),
        (int | str, int, False),
        (int, float, True),
        (bool, int, True),
        (int, int | None, True),
        (None, int, True),
        (int, None, True),
    ],
)
def test_port_types(script, gives, takes, fits):
    top = Coupled("top")
    model = top.add(script("a", gives=gives, takes=takes))
    if fits:
        top.connect(model.out, model.inp)
    else:
        with refused(r"top\.a\.out to top\.a\.in: the port types clash"):
            top.connect(model.out, model.inp)


def test_types_clash_across_an_untyped_port(start, script):
    top = Coupled("top")
    source, inner = top.add(script("source", gives=int)), top.add(Coupled("inner"))
    top.connect(source.out, inner.in_port("in"))
    inner.connect(inner.port("in"), inner.add(script("sink", takes=str)).inp)
    with refused(r"^top\.source\.out: .*clash.*top\.inner\.sink\.in: int is not str"):
        start(top)


@pytest.mark.parametrize("typed", ["source.out", "inner.in", "sink.in"])
def test_a_value_is_checked_at_every_typed_port(start, script, typed):
    kind = {typed: int}.get
    top = Coupled("top")
    source = top.add(script("source", (1, ["text"]), gives=kind("source.out")))
    inner = top.add(Coupled("inner"))
    top.connect(source.out, inner.in_port("in", kind("inner.in")))
    inner.connect(inner.port("in"), inner.add(script("sink", takes=kind("sink.in"))).inp)
    with refused(f"{typed}: the port's type is int, but it was given 'text'"):
        start(top).run()


def test_an_injected_value_is_checked_at_once(start, script):
    model = script("a", takes=int)
    with refused(r"^a\.in: the port's type is int"):
        start(model).inject(model.inp, "text", at=5)


@pytest.mark.parametrize("wait", [-1, -1e-300, -INFINITY, math.nan, None, "1", 1j, 10**400])
def test_bad_time_advances(start, script, wait):
    with refused(r"^a: the time advance .* at time 0\.0"):
        start(script("a", (wait, [])))
    with refused(r"^a: the time advance .* at time 2\.0"):
        start(script("a", (2, []), (wait, []))).run()


def provoke(start, method, action):
    """Run top.a, with ``action`` as its ``method``, until that is called."""
    top = Coupled("top")
    model = top.add(type("Faulty", (Atomic,), {method: action})("a"))
    port = model.in_port("in")
    model.out_port("out")
    model.other = top.add(Atomic("b")).out_port("out")
    model.sigma = 2
    sim = start(top)
    if method in ("external", "confluent"):
        sim.inject(port, None, at=1 if method == "external" else 2)
    sim.run(2)


TIMES = {
    "initialize": 0.0,
    "time_advance": 0.0,
    "external": 1.0,
    "output": 2.0,
    "internal": 2.0,
    "confluent": 2.0,
}


@pytest.mark.parametrize("method", [method for method in TIMES if method != "output"])
def test_send_outside_output(start, method):
    with refused(r"^top\.a\.out: send\(\) is only allowed in output"):
        provoke(start, method, lambda self, *_: self.port("out").send(1))


def test_send_through_the_port_of_another(start):
    with refused(r"^top\.b\.out: send\(\) is only allowed in output"):
        provoke(start, "output", lambda self: self.other.send(1))


def test_output_that_returns_its_value(start):
    with refused(r"^top\.a: output\(\) returned 5"):
        provoke(start, "output", lambda self: 5)


@pytest.mark.parametrize("method", ["initialize", "output", "internal", "time_advance"])
def test_resume_without_input(start, method):
    with refused(r"^top\.a: resume\(\) is only allowed"):
        provoke(start, method, lambda self: self.resume())


@dataclass(frozen=True)
class FrozenError(Exception):
    reason: str


@pytest.mark.parametrize("kind", [KeyError, StopIteration, FrozenError])
@pytest.mark.parametrize("method", TIMES)
def test_an_exception_keeps_its_type_and_gains_a_note(start, method, kind):
    def fail(self, *_):
        raise kind("mine")

    with pytest.raises(kind) as caught:
        provoke(start, method, fail)
    assert caught.value.__notes__ == [f"in {method}() of top.a at time {TIMES[method]}"]
    assert caught.traceback[-1].name == "fail"


def test_a_broken_step_cannot_go_on(start, script):
    sim = start(script("a", (1, None)))
    with pytest.raises(TypeError):
        sim.run()
    with refused(r"^a: an exception broke off the step at time 1\.0"):
        sim.run()


@pytest.mark.parametrize("copies", [1, 2])
def test_an_endless_loop_names_its_models(start, relay, copies):
    """With two copies, the bags double at every turn."""
    top = Coupled("top")
    hub = top.add(relay("hub"))
    for number in range(copies):
        spoke = top.add(relay(f"spoke{number}"))
        top.connect(hub.out, spoke.inp)
        top.connect(spoke.out, hub.inp)
    sim = start(top, loop_limit=1000)
    sim.inject(hub.inp, None, at=3)
    with refused(r"^top\.(hub|spoke0).*: endless loop at time 3\.0"):
        sim.run()


@pytest.mark.parametrize("wait", [0, 1e-30])
def test_the_default_limit_ends_a_loop(wait):
    class Spinner(Atomic):
        def internal(self):
            self.sigma = wait

    model = Spinner("spinner")
    model.sigma = 1
    with refused(r"^spinner: endless loop at time 1\.0"):
        Simulator(model).run()
