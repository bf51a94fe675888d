"""Saving and loading a simulator."""

import subprocess
import sys
from pathlib import Path

import pytest
from sortedcontainers import SortedList

from devs import Atomic, CheckpointError, Coupled, ModelError, Simulator
from devs.storage import checkpoint

SAMPLES = Path(__file__).with_name("samples")


@pytest.fixture
def shop(monkeypatch):
    monkeypatch.syspath_prepend(SAMPLES)
    import stored_shop

    return stored_shop


def python(code, *arguments, cwd=SAMPLES):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    "options", [{}, {"engine": "reference"}, {"formalism": "classic", "resolution": 0.01}]
)
def test_a_new_process_goes_on_exactly(shop, tmp_path, options):
    saved = shop.paused(**options)
    saved.save(tmp_path / "a")
    code = "import sys, devs, stored_shop as s; print(s.outcome(devs.Simulator.load(sys.argv[1])))"
    expected = shop.outcome(shop.paused(**options))
    assert python(code, tmp_path / "a").strip() == str(expected)
    assert shop.outcome(saved) == expected


def test_format_1_opens(shop):
    loaded = Simulator.load(SAMPLES / "format-1.checkpoint")
    assert shop.outcome(loaded) == shop.outcome(shop.paused(resolution=1e-6))


def test_classes_of_a_script_travel_with_it_to_the_same_python(tmp_path, monkeypatch):
    code = """
import devs
class Count(devs.Atomic):
    n = 0
    def internal(self): self.n += 1
model = Count("count"); model.sigma = 1
sim = devs.Simulator(model); sim.run(3); sim.save("a")
"""
    python(code, cwd=tmp_path)
    sim = Simulator.load(tmp_path / "a")
    sim.run(5)
    assert sim.model.n == 5
    monkeypatch.setattr(checkpoint, "PYTHON", "cpython 4.0")
    with pytest.raises(CheckpointError, match="load it with that Python"):
        Simulator.load(tmp_path / "a")


@pytest.mark.parametrize("nested", [False, True])
def test_long_lines_and_deep_trees(shop, tmp_path, nested):
    top = home = Coupled("top")
    before = None
    for number in range(3000):
        clerk = home.add(shop.Clerk(f"{number}"))
        if nested:
            clerk.rng = None if number else clerk.rng
            clerk.initialize = str
            home = home.add(Coupled("in"))
        elif before:
            home.connect(before.out, clerk.inp, float)
        before = clerk
    sim = Simulator(top, seed=1)
    sim.save(tmp_path / "a")
    loaded = Simulator.load(tmp_path / "a")
    for each in (sim, loaded):
        each.run(1)
    assert loaded.transitions == sim.transitions
    assert loaded.next_time == sim.next_time


def test_a_sorted_collection_of_models(tmp_path):
    top = Coupled("top")
    top.order = SortedList([top.add(Atomic(name)) for name in "ba"], key=lambda model: model.name)
    Simulator(top).save(tmp_path / "a")
    loaded = Simulator.load(tmp_path / "a").model
    assert list(loaded.order) == loaded.children[::-1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "not a DEVS checkpoint"),
        (lambda data: b"\x80\x05N.", "not a DEVS checkpoint"),
        (lambda data: data[:7], "truncated"),
        (lambda data: data[:40], "truncated"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: data[:-9] + b"?" + data[-8:], "checksum"),
        (lambda data: data.replace(b'"format": 1', b'"format": 2'), "version 2, newer"),
    ],
)
def test_bad_files(tmp_path, spoil, message):
    path = tmp_path / "a"
    Simulator(Atomic("a")).save(path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(CheckpointError, match=message):
        Simulator.load(path)


def test_a_failed_save_names_the_cause_and_loses_nothing(shop, tmp_path):
    sim = shop.paused()
    sim.save(tmp_path / "a")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(CheckpointError, match="is no checkpoint"):
        sim.save(tmp_path / "notes")
    sim.run(11)
    sim.model.children[0].numbers = (number for number in range(3))
    with pytest.raises(CheckpointError, match=r"the attribute 'numbers' of top\.a: .*generator"):
        sim.save(tmp_path / "a")
    assert Simulator.load(tmp_path / "a").now == 10
    assert (tmp_path / "notes").read_text() == "mine"
    assert len(list(tmp_path.iterdir())) == 2


def test_no_saving_in_the_middle_of_a_step(tmp_path, script):
    model = script("a")
    model.sigma, model.output = 1, lambda: sim.save(tmp_path / "a")
    sim = Simulator(model)
    with pytest.raises(ModelError, match="middle of a step"):
        sim.run(1)
