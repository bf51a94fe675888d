"""All that a release offered or stored still holds. ``record.py`` made the folders of samples."""

import importlib
import json
import shutil
import sqlite3
import sys
from contextlib import closing
from enum import EnumType
from functools import reduce
from pathlib import Path
from types import ModuleType

import pytest

from devs import Simulator

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/names.json"))

# Private classes are recorded for the sake of pickles, and no file can hold one of these.
NEVER_STORED = {"devs.compat.importing:_Aliases", "devs.experiment.parcel:_Layers"}

pytestmark = pytest.mark.xdist_group("released")


def read(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def each(pattern):
    files = [file for release in RELEASES for file in sorted(release.glob(pattern))]
    return pytest.mark.parametrize("file", files, ids=lambda f: f"{f.parent.name}-{f.stem}")


def require_its_python(file):
    if tuple(read(file.parent, "results")["python"]) != sys.version_info[:2]:
        pytest.skip("the sample holds bytecode, or digests of it, from another Python")


def as_recorded(file):
    """Another machine's maths library may differ in the last digits."""
    return pytest.approx(read(file.parent, "results")[file.name], rel=1e-9, nan_ok=True)


@pytest.fixture(scope="module", autouse=True)
def _importable(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        folder = tmp_path_factory.mktemp("meter")
        importlib.import_module("building").build_meter(folder)
        patch.syspath_prepend(folder)
        yield


@pytest.fixture
def programs():
    return importlib.import_module("programs")


@pytest.fixture
def surface():
    return importlib.import_module("surface")


def takes_the_same_calls(old, new):
    """Old parameters keep their places and defaults, and new ones are optional."""

    def by_place(words):
        ends = [place for place, word in enumerate(words) if word.startswith("*")]
        return [word.partition("=")[0] for word in words[: min(ends, default=None)]]

    def is_kept(word):
        return word in new or word == "*" or any(other.startswith(f"{word}=") for other in new)

    return (
        by_place(new)[: len(by_place(old))] == by_place(old)
        and all(map(is_kept, old))
        and all(word in old or "=" in word or word.startswith("*") for word in new)
    )


@pytest.mark.parametrize(
    ("new", "is_same"),
    [
        ("a b=1 c=2 * d=", True),
        ("a=0 b=1", True),
        ("b=1 a", False),
        ("a b=2", False),
        ("a * b=1", False),
        ("a b=1 * c", False),
        ("a", False),
    ],
)
def test_the_comparison_of_parameters(new, is_same):
    assert takes_the_same_calls(["a", "b=1"], new.split()) is is_same


@each("names.json")
def test_modules_names_and_parameters(file, surface):
    broken = []
    for name, old in read(file.parent, "names").items():
        if name in NEVER_STORED:
            continue
        module, _, inner = name.partition(":")
        try:
            value = reduce(getattr, filter(None, inner.split(".")), importlib.import_module(module))
        except (ImportError, AttributeError) as error:
            broken.append(f"{name}: {error}")
            continue
        if isinstance(value, EnumType):  # Its signature is Python's own, and varies by version.
            continue
        if old and not takes_the_same_calls(old.split(), new := surface.parameters(value) or []):
            broken.append(f"{name} took ({old}), and takes ({' '.join(new)})")
    assert broken == []


@each("commands.json")
def test_commands_and_flags(file, surface):
    now = surface.commands("devs") | surface.commands("ecology")
    for command, words in read(file.parent, "commands").items():
        assert [word for word in now[command] if word in words] == words, command


@each("*.checkpoint")
def test_a_checkpoint_goes_on_to_the_recorded_end(file, programs, monkeypatch):
    if json.loads(file.read_bytes().split(b"\n")[1])["python"]:
        require_its_python(file)
    if file.stem != "script":
        assert programs.outcome(file.stem, Simulator.load(file)) == as_recorded(file)
        return
    script = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    exec(programs.SCRIPT, vars(script))
    simulator = Simulator.load(file)
    simulator.run(5)
    assert (type(simulator.model), simulator.model.n) == (script.Count, 5)


@each("[!s]*.checkpoint")
def test_a_seed_gives_the_recorded_run(file, programs):
    assert programs.outcome(file.stem, programs.paused(file.stem)) == as_recorded(file)


@each("*.store")
def test_a_store_keeps_its_runs_and_takes_more(file, programs, tmp_path):
    if file.stem in ("numbers", "objects"):
        require_its_python(file)

    def rows(path):
        with closing(sqlite3.connect(path)) as database:
            return database.execute("SELECT * FROM runs").fetchall()

    store = shutil.copy(file, tmp_path)
    before = rows(store)
    assert programs.numbers(programs.STORES[file.stem](store, 3)) == as_recorded(file)
    assert before and rows(store)[: len(before)] == before
