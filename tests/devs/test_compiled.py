"""Compiled models, built outside the package, against their twins in Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from devs import INFINITY, Atomic, CompiledAtomic, Coupled, ModelError, Simulator

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.xdist_group("compiled")


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, "CFLAGS": "-O0"},
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    ).stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The example project, built with the twins beside it."""
    folder = tmp_path_factory.mktemp("compiled") / "project"
    shutil.copytree(ROOT / "examples/compiled", folder, ignore=shutil.ignore_patterns("build"))
    shutil.copy(Path(__file__).with_name("samples") / "twins.pyx", folder)
    setup = folder / "setup.py"
    setup.write_text(setup.read_text().replace("fast_server.pyx", "*.pyx"))
    python(folder, "setup.py", "build_ext", "--inplace")
    return folder


@pytest.fixture
def twins(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    import twins

    return twins


class Deaf(Atomic):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("in"), self.out_port("out", float)
        self.log, self.turns = [], 0

    def initialize(self):
        self.sigma = 1

    def output(self):
        self.out.send(self.rng.normal(self.now, 2) + self.rng.uniform(1, 3))

    def internal(self):
        self.turns += 1
        self.log.append((self.now, self.rng.poisson(3), self.rng.binomial(9, 0.4)))
        self.sigma = self.rng.integers(3) if self.turns < 40 else INFINITY


class Keen(Deaf):
    def external(self, elapsed):
        self.log.append((elapsed, self.inp.values))
        self.sigma = self.rng.exponential(2) if self.turns < 40 else INFINITY
        if self.rng.random() < 0.7:
            self.resume()


class Slow(Keen):
    def confluent(self):
        self.log.append("confluent")
        self.internal()

    def time_advance(self):
        return 2 * self.sigma


def ring(kinds):
    top = Coupled("top")
    models = [top.add(kind(f"m{number}")) for number, kind in enumerate(kinds)]
    for number, model in enumerate(models):
        top.connect(model.out, models[number - 1].inp)
    return top


def logs(sim):
    sim.run()
    return [model.log for model in sim.model.children], sim.transitions


@pytest.mark.parametrize("options", [{}, {"formalism": "classic"}, {"resolution": 0.5}])
def test_they_act_as_their_twins_beside_python_models(start, twins, options):
    expected = logs(start(ring([Keen, Deaf, Slow, Keen] * 20), **options))
    assert logs(start(ring([twins.Keen, twins.Deaf, twins.Slow, Keen] * 20), **options)) == expected
    assert any("confluent" in log for log in expected[0]) is ("formalism" not in options)


def test_a_python_subclass_overrides(start, twins):
    class Mute(twins.Deaf):
        def output(self):
            self.end_run()

    sim = start(Mute("mute"))
    sent = sim.watch(sim.model.out)
    sim.run()
    assert (sim.transitions, list(sent)) == (1, [])


def test_a_checkpoint_holds_them(twins, folder, tmp_path):
    sim = Simulator(ring([twins.Keen, twins.Deaf, twins.Slow]), seed=2)
    sim.run(9)
    sim.save(tmp_path / "a")
    code = f"""
import devs
sim = devs.Simulator.load({str(tmp_path / "a")!r})
sim.run()
print(([model.log for model in sim.model.children], sim.transitions))
"""
    assert python(folder, "-c", code).strip() == str(logs(sim))


def test_they_keep_every_check(start, twins):
    model = twins.Faulty("faulty")
    model.sigma = 1
    with pytest.raises(ValueError, match="scale < 0") as caught:
        start(model).run()
    assert caught.value.__notes__ == ["in internal() of faulty at time 1.0"]
    for sigma in (-1, float("nan")):
        model = CompiledAtomic("bad")
        model.sigma = sigma
        with pytest.raises(ModelError, match=r"^bad: the time advance"):
            start(model)
    sim = start(twins.Deaf("deaf"))
    for action in (sim.model.output, sim.model.resume):
        with pytest.raises(ModelError, match="only allowed in"):
            action()
    with pytest.raises(ModelError, match="must first call super"):
        start(twins.Deaf.__new__(twins.Deaf))


def test_the_example_gives_what_its_python_form_does(folder):
    assert python(folder, "shop.py") in python(ROOT, "examples/mm1.py")


def test_def_in_place_of_cpdef_is_refused(start, twins):
    for kind in (twins.PlainDef, type("Child", (twins.PlainDef,), {})):
        with pytest.raises(ModelError, match=r"^PlainDef: .* internal\(\) with cpdef, not def"):
            start(kind("plain"))
