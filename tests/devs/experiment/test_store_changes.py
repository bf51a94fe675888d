"""What a store counts as a change, and what it does not."""

import hashlib
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import UnivariateSpline

from devs.continuous import QSS2
from devs.experiment import Store, StoreError, collect, collect_sweep
from devs.experiment.checks import whole
from devs.storage._first_fingerprint import canonical, fingerprint
from ecology.families import family

HEAD = """
import collections, contextlib, dataclasses, enum, functools, math, os, pathlib, re, typing
import numpy as np
"""
# Each defines X, and «old|new» marks the change.
CHANGES = {
    "setter": "class X:\n @property\n def a(s): pass\n @a.setter\n def a(s, v): s.b = «1|2»",
    "deleter": "class X:\n a = property(None, None, lambda s: «1|2»)",
    "parameter order": "def X(«a, b|b, a»): return a / b",
    "keyword-only": "def X(a, «*, |»b): return a",
    "keyword name": "def X(*, «a|b»=1): return 1",
    "keyword in a call": "def X(): return dict(«a|b»=1)",
    "exception table": "def X(f):\n «f()\n try:\n  pass|try:\n  f()»\n  f()\n except OSError: pass",
    "decorator": "def by(k):\n return lambda f: functools.wraps(f)(lambda: k * f())\n"
    "@by(«1|2»)\ndef X(): return 1",
    "library's decorator": "@contextlib.contextmanager\ndef X(): yield «1|2»",
    "cached method": "class X:\n @functools.cache\n def a(s): return «1|2»",
    "cached property": "class X:\n @functools.cached_property\n def a(s): return «1|2»",
    "dispatch": "X = functools.singledispatch(lambda x: 0)\nX.register(int, lambda x: «1|2»)",
    "static or class": "class X:\n @«staticmethod|classmethod»\n def a(*b): return b",
    "wrapper object": "class W:\n def __init__(s, f, k): functools.update_wrapper(s, f); s.k = k\n"
    "X = W(lambda: 1, «1|2»)",
    "function attribute": "def X(): pass\nX.rate = «1|2»",
    "nested class": "class X:\n class Y:\n  rate = «1|2»",
    "base class": "class A:\n rate = «1|2»\nclass X(A): pass",
    "metaclass": "class M(type):\n def __call__(c): return «1|2»\nclass X(metaclass=M): pass",
    "slots": "class X:\n __slots__ = «'a',|'b',»",
    "field default": "@dataclasses.dataclass\nclass X:\n"
    " a: list = dataclasses.field(default_factory=«list|set»)",
    "field order": "@dataclasses.dataclass\nclass X:\n «a: int; b: int|b: int; a: int»",
    "uncompared field": "@dataclasses.dataclass\nclass D:\n"
    " a: int = dataclasses.field(compare=False)\nX = D(«1|2»)",
    "named tuple": "class X(typing.NamedTuple):\n a: int = «1|2»",
    "pydantic": "import pydantic\nclass X(pydantic.BaseModel):\n a: int = «1|2»",
    "enum": "class X(enum.Enum):\n A = «1|2»",
    "flag": "class X(enum.IntFlag):\n A = 1\n B = «2|4»",
    "dict order": "X = «{1: 0, 2: 0}|{2: 0, 1: 0}»",
    "default factory": "X = collections.defaultdict(«int|float»)",
    "list or tuple": "X = «[1]|(1,)»",
    "int or float": "X = «1|1.0»",
    "float32": "X = «float|np.float32»(0.5)",
    "mask": "X = np.ma.array([1, 2], mask=[0, «0|1»])",
    "pattern": "X = re.compile('a' * 300 + '«a|b»')",
    "frame": "import pandas\nX = pandas.DataFrame({'a': [1, 2], 'b': ['x', '«y|z»']})",
    "added to": "import pandas\nS = pandas.Series([«1|2»])\nX = lambda: S.add(1)",
    "index": "import pandas\nX = pandas.Series([1], index=[«1|2»])",
    "frozen distribution": "from scipy import stats\nX = stats.expon(«1|2»)",
    "our distribution": "from devs.distributions import Exponential\nX = Exponential(mean=«1|2»)",
    "library function": "from «math|numpy» import floor as X",
    "deep": "X = «1|2»\nfor _ in range(300): X = [X]",
    "name in a string": "RATE = «1|2»\nX = lambda: globals()['RATE']",
    "updated": "C = {'a': «1|2»}\ndef X(**point): C.update(point); return C['a']",
    "popped": "C = [«1|2»]\ndef X(): return C.pop()",
    "environment": "os.environ['SHOP_RATE'] = '«1|2»'\nX = lambda: os.getenv('SHOP_RATE')",
}
MARK = r"«(.*?)\|(.*?)»"


@pytest.fixture
def attempt(project, tmp_path, monkeypatch):
    """Runs a script, as if in a new process, and an experiment of its ``run`` with a store."""
    monkeypatch.setenv("SHOP_RATE", "0")

    def attempt(source, **options):
        project.forget()
        run = project.script(f"{HEAD}def run(seed): return id(X) and 1\n{source}").run
        return collect(run, runs=2, jobs=1, store=Store(tmp_path / "store", **options)).results

    return attempt


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_refused(attempt, name):
    old, new = (re.sub(MARK, side, CHANGES[name], flags=re.S) for side in (r"\1", r"\2"))
    attempt(old)
    attempt(f"# a comment\n\n{old}")
    with pytest.raises(StoreError, match="other settings"):
        attempt(new)


@pytest.mark.parametrize(
    "source",
    [
        "import far.away.rates as rates\nX = lambda: rates.RATE",
        "import far.away.rates\nX = lambda: far.away.rates.get()",
        "def X():\n from far.away import rates\n return rates.get()",
        "from far.away import rates\nX = lambda name='RATE': getattr(rates, name)",
        "from far.away import rates\nuse = lambda module: module.RATE\nX = lambda: use(rates)",
        "import importlib\nX = lambda: importlib.import_module('far.away.rates').RATE",
    ],
)
def test_code_in_any_folder_counts(project, attempt, source):
    rates = "import time\nSTART = time.time()\nRATE = {}\ndef get(): return RATE"
    for _ in range(2):
        project.write({"far/away/rates.py": rates.format(1)})
        attempt(source)
    project.write({"far/away/rates.py": rates.format(2)})
    with pytest.raises(StoreError, match=r"RATE in .* was 1, and is now 2"):
        attempt(source)


@pytest.mark.parametrize(
    "source",
    [
        "X = pathlib.Path('data/north.csv').absolute()",
        "X = lambda: open('data/north.csv')",
        "DATA = pathlib.Path('data')\nX = lambda: DATA / 'north.csv'",
        "X = lambda site: f'data/{site}.csv'",
        "__file__ = os.path.abspath('s.py')\n"
        "X = lambda: pathlib.Path(__file__).parent / 'data' / 'north.csv'",
    ],
)
def test_a_data_file_counts(project, attempt, source):
    for _ in range(2):
        project.write({"data/north.csv": "1"})
        attempt(source)
    project.write({"data/north.csv": "2"})
    with pytest.raises(StoreError, match=r"file .*north\.csv has changed"):
        attempt(source)
    attempt(source, accept_changes=True)
    attempt(source)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("demand_2020.csv", "X = lambda year: f'demand_{year}.csv'"),
        ("east-0.5.txt", "SITE = 'east'\nX = lambda rate: '{}-{:.1f}.txt'.format(SITE, rate)"),
        ("sites/s07.dat", "X = lambda n: 'sites/s%02d.dat' % n"),
        ("weeks/w1.tsv", "import glob\nX = lambda: glob.glob('weeks/*.tsv')"),
        ("day_a.log", "import glob\nX = lambda: glob.glob('day_?.log')"),
        ("all/a/b.gz", "import glob\nD = 'all'\nX = lambda: glob.glob(f'{D}/**/*.gz')"),
        ("tree/a/b.csv", "import pathlib\nX = lambda: pathlib.Path('tree').rglob('*.csv')"),
        ("wood/a/b", "import pathlib\nX = lambda: pathlib.Path('wood').glob('*/*')"),
        ("plotA.csv", "import glob\nX = lambda: glob.glob('plot[AB].csv')"),
        ("west_1.csv", "SITE = 'West'\nX = lambda n: f'{SITE.lower()}_{n}.csv'"),
        ("run_3/counts", "X = lambda n: f'run_{n}/counts'"),
        ("in.csv", "import argparse\nA = argparse.Namespace(of='in.csv')\nX = lambda: A.of"),
        ("in.csv", "A = {'of': 'in.csv'}\nX = lambda: A['of']"),
        ("in.csv", "A = {'of': 'in.csv'}\nX = lambda: A.values()"),
        ("in.csv", "A = {1: 'in.csv'}\nX = lambda n: A[n]"),
        ("in.csv", "A = {'s1': 'in.csv'}\nX = lambda n: A[f's{n}']"),
        ("in.csv", "A = {'of': 'in.csv'}\nX = lambda: [A[key] for key in A]"),
        ("in.csv", "A = {'fname': 'in.csv'}\nX = lambda: np.loadtxt(**A)"),
    ],
)
def test_a_file_with_a_computed_name_counts(project, attempt, name, source):
    project.write({name: "1"})
    attempt(source)
    project.write({name: "2"})
    with pytest.raises(StoreError, match=f"file {name} has changed"):
        attempt(source)


@pytest.mark.parametrize(
    "source",
    [
        "import argparse\nA = argparse.Namespace(n=1, out='out.csv')\nX = lambda p: p.values * A.n",
        "class Args: pass\nA = Args()\nA.n, A.out = 1, pathlib.Path('out.csv')\nX = lambda: A.n",
        "@dataclasses.dataclass\nclass Args:\n n: int = 1\n out: str = 'out.csv'\n"
        "A = Args()\nX = lambda: A.n",
        "A = {'n': 1, 'out': 'out.csv'}\nX = lambda: A['n']",
        "X = lambda year: f'demand_{year}.csv'",
        "X = lambda: pathlib.Path('given').glob('*.csv')",
    ],
)
def test_the_scripts_own_output_does_not_count(project, attempt, source):
    project.write({"given/a.csv": "1"})
    for text in "12":
        project.write({"out.csv": text})
        attempt(source)


@pytest.mark.parametrize("start", ["", "begun\n"])
def test_a_file_that_runs_write_does_not_count(tmp_path, start):
    (log := tmp_path / "log").write_text(start)

    def run(seed):
        with log.open("a") as file:
            print(seed, file=file)

    for runs in (1, 1, 2, 3):
        collect(run, runs=runs, store=tmp_path / "store")
    assert len(log.read_text().removeprefix(start).split()) == 3


@pytest.mark.parametrize("start", ["global R; R = random.Random(seed)", "R.seed(seed)"])
def test_a_global_that_each_run_begins_by_setting_does_not_count(attempt, start):
    source = f"import random\nR = random.Random()\ndef run(seed):\n {start}\n return R.random()"
    assert attempt(source) == attempt(source)


def test_a_function_in_the_grid_counts(project, tmp_path):
    def attempt(number):
        grid = {"rule": [project.script(f"def rule(): return {number}").rule]}
        return collect_sweep(lambda seed, rule: rule(), grid, runs=1, store=tmp_path)[0].results

    assert attempt(1) == attempt(1) == [1]
    with pytest.raises(StoreError, match="code of rule"):
        attempt(2)


def test_what_cannot_be_compared_is_refused_unless_vouched_for(attempt):
    source = "X = (n for n in range(3))"
    attempt(source)
    with pytest.raises(StoreError, match="X in run holds a generator, which cannot be compared"):
        attempt(source)
    assert attempt(source, accept_changes=True) == [1, 1]


PLAIN = """
@dataclasses.dataclass
class X:
    #
    size: int = 1
    def f(self, a, b):
        #
        class Inner:
            #
            def g(self):
                #
                self.one, self.two, self.three = a, b, None
        for n in range(a):
            try:
                c = max(
                    n,  ## why
                    b)
            except OSError:
                continue
        return [c for _ in {"p", "q"} if _ in {"r", "s"}]
    def empty(self):
        #
        pass
"""


@pytest.mark.parametrize("filler", ["# why\n\n", '"""What it does."""'])
def test_comments_and_docstrings_do_not_count(attempt, filler):
    attempt(PLAIN.replace("  ## why\n", ""))
    attempt(PLAIN.replace("#\n", f"{filler}\n"))


def test_other_versions_draw_a_warning(attempt, monkeypatch):
    attempt("X = 1")
    real = np.__version__
    monkeypatch.setattr(np, "__version__", "9.9")
    for _ in range(2):
        with pytest.warns(UserWarning, match=rf"NumPy {real} \(now 9\.9\)"):
            assert attempt("X = 1") == [1, 1]
    with pytest.warns(UserWarning):
        attempt("X = 1", accept_changes=True)
    attempt("X = 1")


def test_a_store_of_mixed_versions_always_warns(tmp_path, monkeypatch):
    collect(str, runs=1, store=tmp_path)
    with monkeypatch.context() as patch, pytest.warns(UserWarning):
        patch.setattr(np, "__version__", "9.9")
        collect(str, runs=2, store=tmp_path)
    with pytest.warns(UserWarning, match=r"NumPy 9\.9"):
        collect(str, runs=2, store=tmp_path)


TANK = """
RATE = 2
class Tank:
    level = property(lambda self: self.held, lambda self, v: setattr(self, "held", min(v, 10)))
def run(seed):
    tank = Tank()
    tank.level = 50
    return RATE * tank.level
"""


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the sample holds digests of bytecode")
def test_a_store_of_the_first_release_is_migrated(project, tmp_path):
    store = shutil.copy(Path(__file__).parent / "samples/first-fingerprints.store", tmp_path)
    with pytest.raises(StoreError, match="RATE in run was 2, and is now 3"):
        collect(project.script(TANK.replace("= 2", "= 3")).run, runs=3, store=store)
    for runs in (3, 4):
        made = collect(project.script(TANK).run, runs=runs, store=store)
        assert (made.seed, made.results) == (5, [20] * runs)
    with closing(sqlite3.connect(store)) as database:
        assert dict(database.execute("SELECT * FROM settings"))["fingerprint version"] == "3"
    with pytest.raises(StoreError, match="code of <lambda>"):
        collect(project.script(TANK.replace("10", "20")).run, runs=4, store=store)


def test_a_first_store_of_a_wrapper_around_our_function_is_still_compared(project, tmp_path):
    store = shutil.copy(Path(__file__).parent / "samples/first-fingerprints.store", tmp_path)
    run = project.script(TANK.replace("= 2", "= 3")).run
    run.__module__ = "devs.stats"  # as functools.wraps leaves it
    with pytest.raises(StoreError, match="other settings"):
        collect(run, runs=3, store=store)


def test_the_first_fingerprint_of_a_continuous_model_stays():
    def model(**options):
        return QSS2("level", quantum=0.5, **options)

    digest = hashlib.sha256(canonical(model()).encode()).hexdigest()
    assert digest.startswith("a96bf66345c325f6")  # as commit f86932e gives it
    assert canonical(model(max_step=1)) != canonical(model())


@pytest.mark.parametrize("rule", ["(lambda r: lambda: r + 0)(r)", "lambda r=r: r + 0"])
def test_what_the_functions_of_a_grid_enclose_cannot_be_excused(tmp_path, rule):
    def sweep(rule, rates):
        grid = {"rule": [eval(rule, {"__name__": "__main__", "r": r}) for r in rates]}
        store = Store(tmp_path, accept_changes=True)
        made = collect_sweep(lambda seed, rule: rule(), grid, runs=1, jobs=1, store=store)
        return [each.results for each in made]

    assert sweep(rule, [1, 2]) == sweep(rule.replace("+ 0", "* 1"), [1, 2]) == [[1], [2]]
    with pytest.raises(StoreError, match=r"was .*2.*, and is now .*3.*another store$"):
        sweep(rule, [1, 3])


@pytest.mark.parametrize(
    ("system", "digest"),  # as commit f86932e gives it
    [
        ("huffaker", "387507bd355b338e"),
        ("two-sites", "0cd2de82c7b0684e"),
        ("individuals", "3debde3f91a24668"),
        ("mussels", "37557059ac2f4c22"),
    ],
)
def test_the_first_fingerprint_of_a_family_stays(system, digest):
    if system == "huffaker" and sys.version_info[:2] != (3, 11):
        pytest.skip("it holds the bytecode of lambdas")
    assert hashlib.sha256(canonical(family(system)).encode()).hexdigest().startswith(digest)


def test_the_first_fingerprint_of_a_renamed_function_stays():
    assert canonical(whole) == "whole"


def test_a_first_store_with_a_spline_says_why_it_cannot_be_checked(tmp_path):
    curves, rate = {"demand": UnivariateSpline(range(9), range(9))}, 2

    def run(seed):
        return rate * float(curves["demand"](1))

    collect(run, runs=1, store=tmp_path / "store")
    with closing(sqlite3.connect(tmp_path / "store")) as database, database:
        database.execute("DELETE FROM settings WHERE name NOT IN ('seed', 'kind of result')")
        rows = fingerprint(run) | {"grid": "[{}]", "value of curves in run": "other memory"}
        database.executemany("INSERT INTO settings VALUES (?, ?)", rows.items())
    rate = 3
    with pytest.raises(StoreError, match="rate in run was 2, and is now 3"):
        collect(run, runs=2, store=tmp_path / "store")
    rate = 2
    with pytest.raises(StoreError, match=r"curves in run holds a SciPy spline.*accept_changes"):
        collect(run, runs=2, store=tmp_path / "store")
    collect(run, runs=2, store=Store(tmp_path / "store", accept_changes=True))
    collect(run, runs=3, store=tmp_path / "store")
