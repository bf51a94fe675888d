"""The workloads' counts, and ``devs bench``. Nothing here is timed."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from devs.bench.timing import agreed_events, ratio
from devs.bench.workloads import COMPILED, JIT, PYTHON, SUITE, Workload, has_jit, standard
from devs.cli import app
from devs.commands.loading import CommandError
from devs.structure import depth_first
from devs.tracers import snapshot

MODEL = """
import time
from devs import Atomic, Coupled

class Quick(Atomic):
    def initialize(self): self.sigma = 1

class Slow(Atomic):
    def initialize(self): self.sigma = 5
    def internal(self): time.sleep(0.1)

def build():
    top = Coupled("top")
    top.add(Quick("quick")), top.add(Slow("slow"))
    return top

def nothing(): pass
"""


@pytest.mark.parametrize(
    ("shape", "size", "transitions"),
    [("LI", 40, 3044), ("HI", 40, 31_943), ("HO", 40, 31_943), ("HOmod", 10, 19_199)],
)
def test_devstone_counts_what_other_tools_count(shape, size, transitions):
    work = Workload(shape, size, 2)
    assert agreed_events([PYTHON, COMPILED], work) == 2 * transitions
    parts = depth_first(PYTHON.build(work))
    assert sum(not hasattr(part, "children") for part in parts) == work.atomics


@pytest.mark.parametrize("kind", dict(SUITE))
def test_the_peers_count_the_same_events(kind, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    from simpy_models import SIMPY
    from xdevs_models import XDEVS

    peers = [XDEVS] if kind[0].isupper() else [XDEVS, SIMPY]
    assert agreed_events([PYTHON, COMPILED, *peers], standard(kind, 5, 1000)) > 200


@pytest.mark.parametrize("kind", dict(SUITE))
def test_jit_models_end_in_the_state_of_the_plain_ones(kind):
    pytest.importorskip("devs.compiler._runtime")
    assert has_jit()
    work, states = standard(kind, 5, 3000), []
    for contender in PYTHON, JIT:
        sim = contender.start(contender.build(work))
        events = contender.run(sim, work)
        atomics = [part for part in depth_first(sim.model) if not hasattr(part, "children")]
        states.append((events, sim.next_time, [(snapshot(part), part.sigma) for part in atomics]))
    assert states[0] == states[1]


def test_different_counts_are_refused():
    wrong = PYTHON._replace(name="wrong", run=lambda *_: 1)
    with pytest.raises(AssertionError, match="count different events"):
        agreed_events([PYTHON, wrong], standard("hold", 5, 100))


def test_ratios_pair_the_rounds():
    assert str(ratio([8, 30, 5], [2, 5, 1])) == "5.0 (4.0-6.0)"


def bench(*arguments):
    return CliRunner().invoke(app, ["bench", *arguments], catch_exceptions=False).stdout


def test_the_workloads(monkeypatch):
    monkeypatch.setattr("devs.commands.bench.SUITE", [("HI", 4), ("mm1", 3)])
    rows = json.loads(bench("--events", "100", "--rounds", "1", "--json"))
    assert [row["models"] for row in rows] == ["Python", "compiled"] * 2
    assert "M/M/1" in bench("--events", "100", "--rounds", "1")


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "timed.py").write_text(MODEL)
    return tmp_path / "timed.py"


def test_a_users_model_by_class(model):
    result = json.loads(bench(f"{model}:build", "--until", "10", "--rounds", "1", "--json"))
    assert (result["transitions"], result["steps"]) == (12, 10)
    counts = [(row["class"], row["transitions"]) for row in result["classes"]]
    assert counts[0] == ("Slow", 2)
    assert ("Quick", 10) in counts
    assert "4 transitions in 4 steps" in bench(f"{model}:build", "--events", "4")


def test_the_lines_that_need_the_interpreter(model):
    pytest.importorskip("devs.compiler._runtime")
    line = "self.parts = [k for k in (1, 2)]; self.a = self.b = self.now * 2 + 1"
    marked = MODEL.replace("class Slow", "from devs.compiler import jit\n@jit\nclass Slow")
    model.write_text(marked.replace("time.sleep(0.1)", line))
    printed = bench(f"{model}:build", "--until", "10", "--rounds", "1")
    assert f"{model}:12, in Slow.internal" in printed
    assert "a comprehension; write it as a for loop" in printed


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("{}", "FILE.py:FACTORY"),
        ("{}x.py:build", "no such file"),
        ("no_such.module:build", "no such module"),
        ("{}:biuld", "it defines: Quick, Slow, build, nothing"),
        ("{}:Quick", "without arguments"),
        ("{}:time", "must be a function or class"),
        ("{}:nothing", "must return an Atomic or Coupled model, not NoneType"),
    ],
)
def test_bad_targets(model, target, message):
    with pytest.raises(CommandError, match=message):
        bench(target.format(model))


def test_bad_input_gets_one_message():
    command = [sys.executable, "-m", "devs", "bench", "missing.py:build"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (2, "Error: missing.py: no such file\n")
