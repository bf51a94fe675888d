"""Serving the peers' names: ``install``, ``python -m devs.compat``, workers and pickles."""

import subprocess
import sys

import pytest

import devs.compat
from devs.commands.loading import CommandError, load_factory
from devs.compat.__main__ import main

MODEL = """
from xdevs.models import Atomic, Coupled
from xdevs.sim import Coordinator

class Ticker(Atomic):
    ticks = 0
    def initialize(self): self.hold_in("ticking", 2)
    def exit(self): print(self, self.ticks)
    def lambdaf(self): pass
    def deltext(self, e): pass
    def deltint(self): self.ticks += 1

def started():
    top = Coupled("top")
    top.add_component(Ticker())
    coordinator = Coordinator(top)
    coordinator.initialize()
    return coordinator

def run(seed):
    import os
    coordinator = started()
    coordinator.simulate(3)
    return {"time": coordinator.time_last, "steps": coordinator.simulator.steps, "pid": os.getpid()}

if __name__ == "__main__":
    import sys
    coordinator = started()
    coordinator.simulate_time(7)
    coordinator.exit()
    print(coordinator.clock.time, sys.argv[1:])
    print(Atomic.__module__, file=sys.stderr)
    sys.exit(3)
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/ticker.py").write_text(MODEL)
    return lambda *arguments: subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True
    )


@pytest.fixture
def no_peers(monkeypatch):
    """As in a process that has imported neither. Afterwards all is as it was."""
    before = dict(sys.modules)
    for name in before:
        if name.partition(".")[0] in ("xdevs", "pypdevs"):
            monkeypatch.delitem(sys.modules, name)
    yield
    devs.compat.uninstall()


def test_the_names_lead_to_the_layer_only_while_installed(no_peers):
    from importlib.util import find_spec

    import devs.compat.xdevs.celldevs.grid as layer

    real = find_spec("xdevs").origin
    assert devs.compat.installed() == ()
    for _ in range(2):
        devs.compat.install("xdevs")
    import xdevs.celldevs.grid
    from xdevs import sim

    assert xdevs.celldevs.grid is layer and sim.__name__ == "devs.compat.xdevs.sim"
    assert layer.__spec__.name == layer.__name__ and devs.compat.installed() == ("xdevs",)
    devs.compat.uninstall()
    assert "xdevs" not in sys.modules and find_spec("xdevs").origin == real


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("xdevs.plugins.transducers.sql", "xdevs.plugins.transducers.sql: use .*csv"),
        ("xdevs.abc.handlers", "xdevs.abc.handlers: the nearest that it has is xdevs.abc.handler$"),
        ("pypdevs.simconfig", "pypdevs.simconfig: .* of pypdevs.simulator.Simulator$"),
        ("pypdevs.devs", "pypdevs.devs: the nearest that it has is pypdevs.DEVS$"),
    ],
)
def test_a_module_that_is_not_offered_is_refused_by_name(no_peers, name, words):
    devs.compat.install()
    with pytest.raises(ModuleNotFoundError, match=f"does not offer the module {words}"):
        __import__(name)


def test_the_real_package_is_never_replaced():
    import xdevs

    with pytest.raises(ImportError, match="the real xdevs is already imported"):
        devs.compat.install()
    devs.compat.uninstall()
    assert sys.modules["xdevs"] is xdevs and devs.compat.installed() == ()
    with pytest.raises(ValueError, match="not for 'simpy'"):
        devs.compat.install("simpy")


def test_a_script_prints_the_same_on_the_layer(python):
    real = python("sub/ticker.py", "-h", "two words")
    assert (real.stdout, real.stderr) == (
        "Ticker(ticking, 2) 4\n10 ['-h', 'two words']\n",
        "xdevs.models\n",
    )
    for target in (["sub/ticker.py"], ["-m", "sub.ticker"]):
        ours = python("-m", "devs.compat", *target, "-h", "two words")
        assert (ours.stdout, ours.returncode) == (real.stdout, 3)
        assert ours.stderr == "devs.compat.xdevs.models\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "usage"),
        (["--fast"], "usage"),
        (["--no-clock-rounding"], "usage"),
        (["missing.py"], "missing.py: no such file"),
        (["."], "no such file"),
        (["-m", "missing.main"], "missing.main: no such module"),
    ],
)
def test_a_bad_command_line(no_peers, capsys, arguments, words):
    assert main(arguments) == 2
    assert words in capsys.readouterr().err


def test_a_flag_gives_the_unrounded_clock_in_workers_too(python, tmp_path):
    (tmp_path / "third.py").write_text(
        """
import os, devs.compat
from devs.experiment import Workers, replicate
devs.compat.install()
from pypdevs.minimal import AtomicDEVS, Simulator

def run(seed):
    (model := AtomicDEVS()).timeAdvance = lambda: 1 / 3
    (sim := Simulator(model)).setTerminationTime(0.9)
    return {"next": float(sim.simulate()), "pid": os.getpid()}

with Workers(2) as workers:
    result = replicate(run, runs=2, jobs=workers)
print(run(0)["next"], result.mean("next"), os.getpid() in result.values["pid"])
"""
    )
    done = python("-m", "devs.compat", "--no-clock-rounding", "third.py")
    assert done.stdout == "1.0 1.0 False\n", done.stderr


def test_workers_and_pickles(python, tmp_path):
    (tmp_path / "sub/study.py").write_text(
        """
import os, pickle, ticker
from devs.experiment import Workers, replicate
with Workers(2) as workers:
    result = replicate(ticker.run, runs=2, jobs=workers)
assert os.getpid() not in result.values["pid"]
coordinator = ticker.started()
coordinator.simulate(2)
twin = pickle.loads(pickle.dumps(coordinator))
twin.simulate(2)
print(result.mean("time"), result.mean("steps"), twin.time_last, twin.model.components[0].ticks)
"""
    )
    result = python("-m", "devs.compat", "sub/study.py")
    assert result.stdout == "6.0 3.0 8 4\n", result.stderr


def test_the_devs_command_takes_a_peers_model(tmp_path):
    (tmp_path / "ticker.py").write_text(MODEL)
    command = [sys.executable, "-m", "devs.compat", "-m", "devs", "explain", "ticker.py:Ticker"]
    done = subprocess.run([*command, "--until", "4"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "ticks" in done.stdout


def test_the_devs_command_says_that_results_may_differ(python, tmp_path):
    (tmp_path / "both.py").write_text(
        MODEL
        + """
import devs.compat, pypdevs.minimal

def build():
    both, top = devs.Coupled("both"), Coupled("top")
    top.add_component(Ticker("a"))
    top.add_component(Ticker("b"))
    for model in (top, pypdevs.minimal.AtomicDEVS("c"), pypdevs.minimal.AtomicDEVS("d")):
        both.add(devs.compat.native(model))
    return both
"""
    )
    done = python("-m", "devs.compat", "-m", "devs", "run", "both.py:build", "--until", "4")
    first, second = done.stderr.splitlines()
    assert "may differ from xdevs's" in first and "may differ from PythonPDEVS's" in second
    assert done.returncode == 0 and "4 transitions" in done.stdout


def test_the_devs_command_tells_how_to_get_a_layer(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setitem(sys.modules, "pypdevs", None)
    (path := tmp_path / "needs_pypdevs.py").write_text("import pypdevs")
    with pytest.raises(CommandError, match=r"python -m devs\.compat -m devs"):
        load_factory(f"{path}:build")
