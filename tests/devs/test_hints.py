"""Hints about a misspelt method and a forgotten coupling."""

import pytest

from devs import Atomic, CompiledAtomic, Coupled, ModelWarning, Simulator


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
