"""The old import paths, in each way that a program can use them."""

import importlib
import pkgutil
import subprocess
import sys
from unittest import mock

import pytest

import devs
import ecology
from devs._aliases import OLD_PATHS


def python(code, folder=None):
    command = [sys.executable, "-W", "error", "-c", code]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_moved_module_is_one_object_under_both_names():
    for old, new in OLD_PATHS.items():
        if isinstance(new, str):
            module = importlib.import_module(old)
            assert module is importlib.import_module(new)
            assert module.__name__ == module.__spec__.name == new


def test_every_old_module_is_an_attribute_of_its_package():
    old = [name for name in OLD_PATHS if not name.endswith("*")]
    found = python(f"import devs, ecology; print(len([{', '.join(old)}]))")
    assert found == [str(len(old))]


def test_a_package_that_another_used_to_load_is_still_an_attribute():
    assert python("import devs.blocks; print(devs.experiment.Tally.__name__)") == ["Tally"]


@pytest.mark.parametrize("package", [devs, ecology])
@pytest.mark.parametrize("name", ["nothing", "__main__", "kernel.simulator", ""])
def test_other_names_stay_unknown(package, name):
    with pytest.raises(AttributeError, match=f"has no attribute '{name}'"):
        package.__getattr__(name)


def test_a_split_module_gives_its_names_to_a_star():
    names = {}
    exec("from devs.events import *", names)
    assert (names["Event"], names["Tracer"]) == (devs.Event, devs.Tracer)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("ecology.huffaker.study", "run_study Study Estimate"),
        ("ecology.huffaker.occupancy", "OccupancyUniverse Cell Dispersal"),
        ("ecology.huffaker.universe", "simulate Patch Census"),
        ("devs.progress", "progress_bar"),
    ],
)
def test_a_star_still_gives_the_names_that_have_left(module, names):
    found = {}
    exec(f"from {module} import *", found)
    assert set(names.split()) <= found.keys()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("ecology.huffaker.universe.Patch", "ecology.huffaker.universe.model.Patch"),
        ("ecology.huffaker.universe.Universe", "ecology.huffaker.universe.model.Universe"),
        ("devs.experiment.progress.QUIET_SECONDS", "devs.progress.QUIET_SECONDS"),
        ("devs.experiment.checks.whole", "devs.checks.strictly_whole"),
    ],
)
def test_a_patch_on_an_old_name_reaches_the_code_and_is_undone(old, new):
    before = pkgutil.resolve_name(new)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(old, "first")
        assert pkgutil.resolve_name(new) == "first"
    with mock.patch(old, "patched"):
        with mock.patch(old, "inner"):
            assert pkgutil.resolve_name(new) == "inner"
        assert pkgutil.resolve_name(new) == pkgutil.resolve_name(old) == "patched"
    assert pkgutil.resolve_name(new) is pkgutil.resolve_name(old) is before


def test_old_paths_reach_workers():
    code = """
from devs import events, simulator
from devs.experiment import Workers, collect
from ecology.huffaker import models
with Workers(2) as workers:
    run = lambda seed: (events.Tracer.__name__, simulator.LOOP_LIMIT, models.MODELS[0])
    print(*collect(run, runs=2, jobs=workers).results[1])
"""
    assert python(code) == ["Tracer", "2000000", "lumped"]


def test_threads_that_import_at_once_all_get_the_module():
    code = """
import devs
from concurrent.futures import ThreadPoolExecutor
def load(_):
    from devs.checkpoint import FORMAT
    return FORMAT
print(*ThreadPoolExecutor(8).map(load, range(8)))
"""
    assert len(python(code)) == 8
