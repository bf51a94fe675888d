"""What first mistakes are told."""

import pytest

from devs import Atomic, CompiledAtomic, Coupled, ModelError, ModelWarning, Simulator
from devs.process import ProcessModel


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("interal", "internal"),
        ("intrenal", "internal"),
        ("Internal", "internal"),
        ("internal_transition", "internal"),
        ("deltext", "external"),
        ("exernal", "external"),
        ("ouput", "output"),
        ("initialise", "initialize"),
        ("timeAdvance", "time_advance"),
    ],
)
def test_a_misspelt_method(name, meant):
    kind = type("Mine", (Atomic,), {name: lambda self: None})
    with pytest.warns(ModelWarning, match=rf"Mine has {name}\(\) but no {meant}\(\)") as caught:
        Simulator(kind("a"))
    assert caught[0].filename == __file__


def test_other_methods_are_left_alone(recwarn):
    class Mine(Atomic):
        outputs = 3

        def internal(self):
            self.interval()

        def interval(self): ...
        def internal_energy(self): ...
        def initial(self): ...
        def _output(self): ...

    Simulator(Mine("a"))
    assert not recwarn


@pytest.mark.parametrize("remedy", [None, "connect", "inject", "watch"])
def test_a_forgotten_coupling(start, caplog, request, remedy):
    top = Coupled(request.node.name)
    source, sink = top.add(Atomic("source")), top.add(Atomic("sink"))
    out, inp = source.out_port("out"), sink.in_port("in")
    if remedy == "connect":
        top.connect(out, inp)
    sim = start(top)
    if remedy == "inject":
        sim.inject(inp, 1, at=5)
    if remedy == "watch":
        sim.watch(out)
    sim.run(1)
    sim.run(2)
    assert len(caplog.messages) == (remedy is None)
    assert all(f"nothing is connected to {inp.path}" in message for message in caplog.messages)


def test_a_compiled_model_is_an_atomic():
    assert isinstance(CompiledAtomic("a"), Atomic)


def test_hints_can_be_switched_off(caplog, recwarn):
    top = Coupled("quiet")
    top.add(type("Mine", (Atomic,), {"interal": lambda self: None})("source")).out_port("out")
    top.add(Atomic("sink")).in_port("in")
    Simulator(top, hints=False).run(1)
    assert not caplog.messages
    assert not recwarn


def kettle(source, base=Atomic):
    """A model with the ports ``on`` and ``tea``, and these methods."""
    methods = {}
    exec(source, {"INFINITY": float("inf"), "__name__": "mine"}, methods)
    model = type("Kettle", (base,), methods)("kettle")
    model.on, model.tea = model.in_port("on"), model.out_port("tea")
    return model


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def internal(self): self.simga = 3", "sets self.simga, but"),
        ("def internal(self): self.Sigma = 3", "sets self.Sigma, but"),
        ("def internal(self): sigma = 3", "local variable sigma"),
        ("def internal(self): return 3", "returns a value"),
        ("def internal(self): return INFINITY", "returns a value"),
        ("def external(self, e): return self.state", "returns a value"),
        ("def internal(self): yield 3", "its body never runs"),
        ("def external(self): pass", r"def external\(self, elapsed\):"),
        ("def output(): pass", r"def output\(self\):"),
        ("def output(self): self.tea = 1", r"Write self.tea.send\(value\)"),
        ("def external(self, e):\n if self.on: self.sigma = 1", "Test self.on.values"),
        ("def external(self, e):\n if not self.on: self.sigma = 1", "Test self.on.values"),
    ],
)
def test_a_slip_in_a_method(source, message):
    with pytest.warns(ModelWarning, match=message) as caught:
        Simulator(kettle(source))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "source",
    [
        "def internal(self): sigma = 3; self.wait = sigma",
        "def internal(self): sigma = 3; self.wait = lambda: sigma",
        "def internal(self): self.Sigma = 3\ndef output(self): self.tea.send(self.Sigma)",
        "def internal(self): return",
        "def internal(self): return None",
        "def external(self, e): return self.resume()",
        "def external(self, e=0, *more):\n if self.on and self.on.values: self.count = 1",
        "def external(self, e):\n if self.name: self.count = 1",
        "def time_advance(self): return 3",
        "def output(self): self.sent = 1",
    ],
)
def test_sound_methods_are_left_alone(source, recwarn):
    Simulator(kettle(source))
    assert not recwarn


def test_a_port_that_hides_a_method():
    model = kettle("")
    model.output = model.tea
    with pytest.warns(ModelWarning, match=r"hides the method output\(\)"):
        Simulator(model)


def test_behaviour_in_a_coupled_model():
    with pytest.warns(ModelWarning, match="subclass Atomic"):
        Simulator(kettle("def internal(self): pass", Coupled))


@pytest.mark.parametrize(
    ("body", "advice"),
    [
        ("self.on.value", "in the list port.values"),
        ("list(self.on)", "in the list port.values"),
        ("self.on[0]", "in the list port.values"),
        ("self.tea(1)", "port.send(value)"),
        ("self.rng.randint(1, 6)", "integers"),
        ("self.rng.exponential(rate=2)", "exponential(1 / rate)"),
        ("self.passivate()", "INFINITY"),
        ("self.now += 1", "moves the clock"),
    ],
)
def test_pythons_own_errors_gain_advice(start, body, advice):
    sim = start(kettle(f"def external(self, e): {body}"))
    sim.inject(sim.model.on, 1)
    with pytest.raises((AttributeError, TypeError)) as caught:
        sim.run()
    assert advice in caught.value.__notes__[-1]


@pytest.mark.parametrize(("sigma", "hint"), [(None, "nothing will happen"), (1, "will ignore it")])
def test_a_model_that_nothing_can_wake(start, caplog, request, sigma, hint):
    top = Coupled(request.node.name)
    hand = top.add(type("Hand", (Atomic,), {"output": lambda self: None})("hand"))
    hand.sigma = sigma or hand.sigma
    top.connect(hand.out_port("out"), top.add(kettle("def output(self): pass")).on)
    start(top).run(2)
    assert [hint in message for message in caplog.messages] == [True]


def test_mistakes_in_building():
    top, model = Coupled("top"), kettle("")
    model.name = "kettle"
    with pytest.raises(AttributeError, match=r"given once, by super\(\)"):
        model.name = "pot"
    with pytest.raises(ModelError, match=r"kettle is not a child of top; add\(\) it first"):
        top.connect(model.tea, top.out_port("out"))
    with pytest.raises(ModelError, match="call it to make one"):
        top.add(Atomic)
    with pytest.raises(ModelError, match="lack a return"):
        Simulator(None)


def test_a_foreign_port_whose_model_has_an_attribute_port():
    stranger = type("Ship", (Atomic,), {})("ship")
    hold, stranger.port = stranger.in_port("hold"), "Hull"
    with pytest.raises(ModelError, match="no part of the simulated model"):
        Simulator(Atomic("other")).watch(hold)


def test_a_process_model_whose_routine_is_not_main(caplog):
    class Car(ProcessModel):
        def run(self):
            yield self.wait(1)

    class Taxi(Car):
        def hail(self):
            self.start(self.run())

    started = Car("started")
    started.start(started.run())
    for car in (Car("parked"), Taxi("waiting"), started):
        Simulator(car).run(until=5)
    (hint,) = caplog.messages
    assert "parked has no process" in hint
    assert "rename run()" in hint
