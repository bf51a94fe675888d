"""Keeping runs, going on, and refusing to mix experiments."""

import shutil
import sqlite3
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from devs.experiment import (
    ExperimentError,
    RunError,
    Store,
    StoreError,
    collect,
    replicate,
    run_seed,
    sweep,
)

NOTEBOOK = """
RATE = 2
OPTIONS = {"sizes": [1, 2]}
CACHE = {}

class Shop:
    def profit(self):
        return 3

def helper(seed):
    CACHE[seed] = seed % 7
    return CACHE[seed]

def run(seed, scale=1):
    return {"x": scale * RATE * helper(seed) + len(OPTIONS["sizes"]) + Shop().profit()}
"""


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.store"


def defined(text, module="__main__"):
    names = {"__name__": module}
    exec(text, names)
    return names["run"]


def digits(seed, base=10):
    return {"x": seed % base / 3}


def test_more_runs_add_only_those(store):
    calls = []

    def run(seed):
        calls.append(seed)
        return digits(seed)

    first = replicate(run, runs=3, store=store)
    more = replicate(run, runs=5, store=store)
    assert replicate(run, runs=2, store=store).runs == 2
    assert (more.seed, calls) == (first.seed, more.seeds)
    assert more.values["x"].tolist() == [digits(seed)["x"] for seed in calls]


@pytest.mark.parametrize(
    ("error", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, RunError)]
)
def test_the_same_call_goes_on(store, error, raised):
    calls = []

    def run(seed, base):
        calls.append((seed, base))
        if len(calls) == 4:
            raise error
        return digits(seed, base)

    call = partial(sweep, run, {"base": [10, 7]}, runs=3, seed=1, store=store)
    with pytest.raises(raised):
        call()
    assert call().values["x"].tolist() == [
        [digits(run_seed(1, index), base)["x"] for index in range(3)] for base in (10, 7)
    ]
    assert len(calls) == 7


def test_any_object_and_any_number_is_kept(tmp_path):
    for _ in range(2):
        arrays = collect(lambda seed: np.arange(seed % 5), runs=3, seed=1, store=tmp_path)
        assert [len(array) for array in arrays.results] == [seed % 5 for seed in arrays.seeds]
        odd = replicate(lambda seed: {"a": np.nan, "b": -np.inf}, runs=1, store=tmp_path / "odd")
        assert np.isnan(odd.mean("a")) and odd.mean("b") == -np.inf


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("RATE = 2", "RATE = 4", "value of RATE in run was 2, and is now 4"),
        ("[1, 2]", "[1]", "value of OPTIONS"),
        ("% 7", "% 8", "code of helper has changed"),
        ("return 3", "return 4", "code of profit has changed"),
        ("scale=1", "scale=2", "defaults"),
    ],
)
def test_a_changed_function_is_refused_unless_vouched_for(store, old, new, message):
    first = replicate(defined(NOTEBOOK), runs=2, store=store)
    changed = defined(NOTEBOOK.replace(old, new))
    with pytest.raises(StoreError, match=message):
        replicate(changed, runs=3, store=store)
    replicate(changed, runs=3, store=Store(store, accept_changes=True))
    assert replicate(changed, runs=2, store=store).mean("x") == first.mean("x")


@pytest.mark.parametrize(
    "use",
    [
        "import shop; run = lambda s: shop.run(s)",
        "from shop import run",
        "def run(s): import shop; return shop.run(s)",
        "def run(s): from shop import run as inner; return inner(s)",
    ],
)
def test_a_module_in_the_same_folder_counts(store, tmp_path, monkeypatch, use):
    shop = ModuleType("shop")
    shop.__file__ = str(tmp_path / "shop.py")
    Path(shop.__file__).touch()
    exec(NOTEBOOK, vars(shop))
    monkeypatch.setitem(sys.modules, "shop", shop)
    monkeypatch.setitem(sys.modules, "notebook", ModuleType("notebook"))
    monkeypatch.chdir(tmp_path)
    run = defined(use, "notebook")
    for runs in (1, 2):
        replicate(run, runs=runs, store=store)
    shop.RATE = 5
    with pytest.raises(StoreError, match=r"RATE in run'? was 2"):
        replicate(run, runs=3, store=store)


def test_comments_layout_and_caches_are_no_change(store):
    run = defined(NOTEBOOK)
    for runs, same in enumerate([run, run, defined(NOTEBOOK.replace("):\n", "):  # why\n\n"))]):
        assert replicate(same, runs=runs + 1, store=store).runs == runs + 1


HABITS = """
import itertools, types
CONFIG = {"days": 11}
options = types.SimpleNamespace(size=12)
ids = itertools.count()

class Job:
    _WEIGHT = 13
    stock = 14
    made = seen = asked = 0
    _log, _cache = [], {}

    def __init__(self, seed):
        Job.made += 1
        type(self).seen += 1
        self.stock -= 1
        self._log.append(next(ids))
        self._cache[seed] = self._price()

    @classmethod
    def _price(cls):
        cls.asked += 1
        return 15

def run(seed):
    CONFIG["seed"] = options.seed = seed
    return {"x": CONFIG["days"] + options.size + Job(seed)._WEIGHT}
"""


@pytest.mark.parametrize("number", ["11", "12", "13", "14", "15"])
def test_settings_are_told_from_the_counters_beside_them(store, number):
    run = defined(HABITS)
    for runs, same in enumerate([run, run, defined(HABITS)], 1):
        replicate(same, runs=runs, store=store)
    with pytest.raises(StoreError, match="other settings"):
        replicate(defined(HABITS.replace(number, "99")), runs=4, store=store)


def test_a_run_with_other_names_ends_the_experiment_at_once_and_is_not_kept(store):
    kept, names = Store(store, settings="same"), iter("xxyxxx")
    with pytest.raises(ExperimentError, match="the same names"):
        replicate(lambda seed: {next(names): 1}, runs=5, jobs=1, store=kept)
    assert replicate(lambda seed: {next(names): 2}, runs=5, jobs=1, store=kept).mean("x") == 1.6


def test_other_settings_are_refused_and_change_nothing(store):
    sweep(digits, {"base": [10]}, runs=2, seed=1, store=store)
    before = store.read_bytes()
    trusting = Store(store, accept_changes=True)
    with pytest.raises(StoreError, match="seed was 1, and is now 2"):
        sweep(digits, {"base": [10]}, runs=2, seed=2, store=trusting)
    with pytest.raises(StoreError, match="grid"):
        sweep(digits, {"base": [9]}, runs=2, seed=1, store=trusting)
    with pytest.raises(StoreError, match="kind of result"):
        collect(digits, runs=2, seed=1, store=store)
    assert store.read_bytes() == before


@pytest.mark.parametrize(
    "make",
    [
        lambda base: partial(digits, base=base),
        lambda base: lambda seed: digits(seed, base),
        lambda base: partial(
            lambda table, seed: {"x": table[5000]}, np.eye(1, 9999, 5000)[0] * base
        ),
    ],
)
def test_bound_parameters_count_as_settings(store, make):
    for _ in range(2):
        replicate(make(10), runs=2, store=store)
    with pytest.raises(StoreError, match="other settings"):
        replicate(make(9), runs=2, store=store)


def test_a_store_without_runs_is_free(store):
    with pytest.raises(RunError):
        replicate(lambda seed: 1 / 0, runs=1, store=store)
    assert replicate(digits, runs=1, store=store).runs == 1


def test_format_1_opens(store):
    shutil.copy(Path(__file__).parent / "samples/format-1.store", store)
    kept = Store(store, settings={"model": "digits", "version": 1})
    result = sweep(lambda seed, base: 1 / 0, {"base": [10, 7]}, runs=3, store=kept)
    assert result.seed == 5
    assert result[1].values["x"].tolist() == [seed % 7 / 3 for seed in result[1].seeds]
    with pytest.raises(StoreError, match="settings was"):
        sweep(digits, {"base": [10, 7]}, runs=3, store=Store(store, settings="another"))


def test_a_later_format_is_refused(store):
    replicate(digits, runs=1, store=store)
    with closing(sqlite3.connect(store)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(StoreError, match="has format 2"):
        replicate(digits, runs=1, store=store)


def test_other_files_are_left_alone(store):
    with closing(sqlite3.connect(store)) as database:
        database.execute("CREATE TABLE runs (x)")
    for content in (store.read_bytes(), b"x", b"my notes\n" * 99):
        store.write_bytes(content)
        with pytest.raises(StoreError, match="not a store of runs"):
            replicate(digits, runs=1, store=store)
        assert store.read_bytes() == content


def test_a_truncated_store_is_refused(store):
    replicate(digits, runs=500, store=store)
    store.write_bytes(store.read_bytes()[:-5000])
    with pytest.raises(StoreError, match="damaged"):
        replicate(digits, runs=500, store=store)


def test_one_experiment_at_a_time(store):
    with pytest.raises(RunError, match="another experiment is using it"):
        replicate(lambda seed: replicate(digits, runs=1, store=store), runs=1, store=store)


@pytest.mark.parametrize("text", ["Code", "no"])
def test_other_text_does_not_accept_every_change(text):
    with pytest.raises(ValueError, match="must be True, False or 'code'"):
        Store("runs.store", accept_changes=text)
