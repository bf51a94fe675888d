"""``jit`` with the rest of the framework, its cache, and the cases in which it declines."""

import copy
import linecache
import os
import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from devs import Atomic, Coupled, Simulator
from devs.blocks import Station
from devs.compiler import _cache, is_compiled, jit
from devs.compiler._report import slow_lines
from devs.experiment import collect
from devs.explain import explain
from devs.tracers import MemoryTracer

WALKER = """
@jit
class Walker(Atomic):
    def __init__(self, name="walker", mean=1.0):
        super().__init__(name)
        self.sigma, self.mean, self.place, self.steps = 1.0, mean, 0.0, 0
    def internal(self):
        self.place += self.rng.normal()
        self.steps += 1
        self.sigma = self.rng.exponential(self.mean)
"""
SCRIPT = f"""\
import sys
from devs import Atomic, Simulator
from devs.compiler import is_compiled, jit
{WALKER}
def walk(seed):
    sim = Simulator(Walker(), seed=seed)
    sim.run(until=50)
    return is_compiled(Walker), sim.model.place
"""


def python(folder, *arguments, **variables):
    command = [sys.executable, "-W", "default", *arguments]
    return subprocess.Popen(
        command, cwd=folder, env=os.environ | variables, text=True, stdout=-1, stderr=-1
    )


def result(*arguments, **variables):
    process = python(*arguments, **variables)
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return out, err


def in_a_cell(text, monkeypatch):
    """Run text as a notebook does: its source is only in linecache, and it has no module."""
    name, scope = "<cell-1>", {"__name__": "__main__"}
    monkeypatch.setitem(linecache.cache, name, (len(text), None, text.splitlines(True), name))
    exec(compile(text, name, "exec"), scope)
    return scope


def place(kind, until=50, **options):
    sim = Simulator(kind(), seed=1, **options)
    sim.run(until)
    return sim.model.place


def test_tracers_explain_and_forks_see_the_plain_model(load, monkeypatch, ran_compiled):
    compiled = load(WALKER).Walker
    monkeypatch.setenv("DEVS_JIT", "0")
    plain = load(WALKER).Walker
    assert not is_compiled(plain) and not is_compiled(compiled)
    monkeypatch.delenv("DEVS_JIT")
    seen = []
    for kind in plain, compiled:
        sim = Simulator(kind(), seed=1, tracers=[recorder := MemoryTracer()])
        sim.run(until=5)
        told = str(explain(sim, steps=2))
        fork = copy.deepcopy(sim)
        fork.run(until=50)
        seen.append((list(recorder), told, fork.model.place, list(vars(fork.model))))
    assert seen[0] == seen[1]
    assert seen[1][2] == place(plain) == place(compiled, engine="reference")
    assert ran_compiled(fork) == {"internal", "external"}


def test_statistics_are_those_of_the_plain_class(load):
    kind = load("""
        from devs.stats import Tally, TimeWeighted
        @jit
        class Counting(Atomic):
            def initialize(self):
                self.sigma, self.factor = 1.0, 1
                self.tally, self.level = Tally(self, warm_up=3), TimeWeighted(self, warm_up=2)
            def internal(self):
                self.tally.add(self.now * self.factor)
                self.level.set(int(self.now))
    """).Counting
    sim = Simulator(kind("counting"))
    sim.run(until=10)
    assert (sim.model.tally.count, sim.model.tally.mean, sim.model.level.mean) == (8, 6.5, 5.5)
    sim.model.factor = float("inf")
    with pytest.raises(ValueError, match="a tally takes finite numbers"):
        sim.run(until=11)


def test_compiling_does_not_import_numpy(tmp_path):
    (tmp_path / "walk.py").write_text(SCRIPT + "print(walk(1)[0], 'numpy' in sys.modules)")
    assert result(tmp_path, "walk.py")[0] == "True False\n"


def test_a_notebooks_class_is_compiled_wherever_it_arrives(monkeypatch, tmp_path):
    scope = in_a_cell(SCRIPT, monkeypatch)
    here = collect(scope["walk"], runs=2, seed=1, jobs=1).results
    (tmp_path / "walk.pickle").write_bytes(cloudpickle.dumps(scope["walk"]))
    out, _ = result(
        tmp_path, "-c", "import pickle; print(pickle.load(open('walk.pickle', 'rb'))(5))"
    )
    assert out == f"{scope['walk'](5)}\n" and out.startswith("(True")
    assert collect(scope["walk"], runs=2, seed=1, jobs=2).results == here


def test_a_checkpoint_loads_compiled_or_not(monkeypatch, tmp_path):
    kind = in_a_cell(SCRIPT, monkeypatch)["Walker"]
    sim = Simulator(kind(), seed=1)
    sim.run(until=20)
    sim.save(tmp_path / "saved")
    code = (
        "from devs import Simulator; from devs.compiler import is_compiled;"
        "sim = Simulator.load('saved'); sim.run(50);"
        "print(is_compiled(type(sim.model)), sim.model.place)"
    )
    assert result(tmp_path, "-c", code) == (f"True {place(kind)}\n", "")
    assert result(tmp_path, "-c", code, DEVS_JIT="0") == (f"False {place(kind)}\n", "")


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the sample holds 3.11's bytecode")
@pytest.mark.filterwarnings("ignore:.*was made with")
def test_the_sample_of_format_1_loads_compiled(ran_compiled):
    """It is a notebook's class that doubles ``count`` at each whole time, saved at time 3."""
    sim = Simulator.load(Path(__file__).parent / "samples" / "doubler-1.checkpoint")
    sim.run(until=10)
    assert sim.model.count == 2**10
    assert "internal" in ran_compiled(sim)


def test_a_compilation_of_another_format_loads_as_plain(load):
    restore, (_, *rest) = load(WALKER).Walker._jit_compilation.__reduce__()
    assert (restore.__module__, restore.__name__) == ("devs.compiler._compilation", "_restored")
    assert restore(1, *rest).is_built and not restore(2, *rest).is_built
    assert not restore(1, *rest[:-1], 1).is_built  # from python -O


def test_a_store_does_not_mind_whether_the_class_is_compiled(monkeypatch, tmp_path):
    script = SCRIPT.replace("is_compiled(Walker), ", "")
    first = collect(in_a_cell(script, monkeypatch)["walk"], runs=2, seed=1, jobs=1, store=tmp_path)
    walk = in_a_cell(script.replace("@jit", "# plain"), monkeypatch)["walk"]
    assert collect(walk, runs=3, seed=1, jobs=1, store=tmp_path).results[:2] == first.results


def test_many_processes_build_once_and_a_damaged_cache_is_mended(tmp_path):
    (tmp_path / "walk.py").write_text(SCRIPT + "print(walk(1))")
    cache = {"DEVS_CACHE": str(tmp_path / "cache")}
    processes = [python(tmp_path, "walk.py", **cache) for _ in range(3)]
    outs, errs = zip(*(each.communicate(timeout=120) for each in processes), strict=True)
    assert len(set(outs)) == 1 and outs[0].startswith("(True")
    assert sum("Compiling Walker" in each for each in errs) == 1
    assert result(tmp_path, "walk.py", CC="absent", **cache) == (outs[0], "")
    (library,) = (tmp_path / "cache/jit").glob("*.so")
    library.write_bytes(library.read_bytes()[:5000])
    out, err = result(tmp_path, "walk.py", **cache)
    assert out == outs[0] and "Compiling Walker" in err


def test_a_read_only_cache_gives_what_it_has(load, monkeypatch, caplog):
    load(WALKER)
    caplog.clear()
    monkeypatch.setattr(_cache.os, "access", lambda *_: False)
    assert is_compiled(load(WALKER).Walker) and not caplog.records
    assert _cache._library("absent").parent != _cache._own_folder()


def test_a_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "jit").mkdir()
    (tmp_path / "jit").chmod(0o777)
    monkeypatch.setenv("DEVS_CACHE", str(tmp_path))
    assert not _cache._library("key").is_relative_to(tmp_path)


@pytest.mark.parametrize(
    ("compiler", "message"),
    [("absent", r"no C compiler was found \(absent\)"), ("false", "Walker runs as plain.*failed")],
)
def test_without_a_compiler_the_class_runs_plain(load, monkeypatch, tmp_path, compiler, message):
    expected = place(load(WALKER).Walker)
    monkeypatch.setenv("DEVS_CACHE", str(tmp_path))
    monkeypatch.setenv("CC", compiler)
    with pytest.warns(RuntimeWarning, match=message) as caught:
        kind = load(WALKER).Walker
        assert not is_compiled(kind) and place(kind) == expected
    assert len(caught) == 1
    assert not list(tmp_path.glob("jit/*.so"))


def test_an_installation_without_the_runtime_runs_plain(load, monkeypatch):
    monkeypatch.setattr("devs.compiler._compilation.find_spec", lambda name: None)
    with pytest.warns(RuntimeWarning, match="jit does not support Python 3"):
        assert not is_compiled(load(WALKER).Walker)


def test_a_class_that_it_cannot_take_is_returned_with_a_warning(load):
    for kind, reason in [(Coupled, "no subclass of Atomic"), (Station, "written in Cython")]:
        with pytest.warns(RuntimeWarning, match=reason):
            assert not is_compiled(jit(type("Own", (kind,), {})))
    with pytest.warns(
        RuntimeWarning, match="Walker runs as plain Python: its source is in no file"
    ):
        exec(SCRIPT, {"__name__": "typed"})
    module = load(WALKER.replace("@jit", ""))
    Path(module.__file__).write_text(Path(module.__file__).read_text().replace("+= 1", "+= 22"))
    with pytest.warns(RuntimeWarning, match="has been edited"):
        assert not is_compiled(jit(module.Walker))

    class Asserting(Atomic):
        def internal(self):
            assert self.now

    with pytest.warns(RuntimeWarning, match="pytest has rewritten"):
        jit(Asserting)
    with pytest.raises(TypeError, match="goes above a class"):
        jit(place)
    with pytest.raises(TypeError, match="takes a class"):
        is_compiled(Atomic("a"))


def test_a_plain_subclass_keeps_the_compiled_methods(load, ran_compiled):
    class Child(load(WALKER).Walker):
        def output(self):
            self.steps += 100

    sim = Simulator(Child(), seed=1)
    sim.run(max_steps=3)
    assert (sim.model.steps, is_compiled(Child)) == (303, False)
    assert "internal" in ran_compiled(sim)


def test_the_report_names_each_slow_line(load):
    module = load("""
        import numpy as np
        @jit
        class Slow(Atomic):
            def initialize(self): self.sigma = 1.0
            def internal(self):
                self.total = self.weight * 2 + self.now * 3 - self.sigma
                self.parts = [k for k in (1, 2)]
                self.other = below() + self.spread(1) + math.exp(self.now)
                self.brief()
            def spread(self, *parts): return 1
            def brief(self): f"{self.now}, {self.sigma}, {self.total}"; self.last()
            def last(self): return np.True_ * 2
        def below(): return 1
    """)
    sim = Simulator(module.Slow("slow"))
    sim.model.weight = np.float64(2)
    sim.run(until=3)
    assert [(each.line, each.cause, each.remedy) for each in slow_lines(sim)] == [
        (7, "an operand of type numpy.float64",
         "convert it with float() where it is stored, or its array with tolist()"),
        (8, "a comprehension", "write it as a for loop"),
        (9, "a call of below", "call it by name, as a method of the model or a function above it"),
        (11, "the whole function, since it has *args, **kwargs or keyword-only parameters",
         "name each parameter"),
        (12, "an f-string", ""),
        (13, "an operand of type numpy.bool",
         "convert it with bool() where it is stored, or its array with tolist()"),
    ]  # fmt: skip
