"""A run gives the same value in this process and in a worker, whatever ran before it."""

import decimal
import os
import random
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pytest

from devs import Atomic, Simulator
from devs.experiment import (
    ExperimentError,
    Precision,
    RunError,
    Workers,
    _isolation,
    collect,
    collect_sweep,
    replicate,
)


@pytest.fixture(scope="module")
def _worker():
    with Workers(1) as worker:
        yield worker


@pytest.fixture
def anywhere(_worker, project, monkeypatch):
    """The results of three runs, which must be the same here and in a worker."""

    def results(run, **point):
        monkeypatch.delenv("PYTEST_CURRENT_TEST", raising=False)  # It would restart the worker.
        there, here = (
            collect_sweep(run, [point], runs=3, seed=1, jobs=jobs)[0].results
            for jobs in (_worker, 1)
        )
        assert here == there
        return here

    return results


SHOP = """
import atexit, dataclasses, enum, functools, logging, sqlite3, threading, time, typing
import numpy as np
from town import tax

RATE, TABLE, SIZES, ARRAY = 1, {"a": 1}, [1], np.ones(2)
STARTED, UNSEEDED = time.time(), np.random.default_rng()
LOG, LOCK, DATABASE = logging.getLogger("shop"), threading.Lock(), sqlite3.connect(":memory:")
MISSING, CALLS = object(), 0
atexit.register(DATABASE.close)

@dataclasses.dataclass
class Design:
    size: int = 1
    tags: list = dataclasses.field(default_factory=list)

class Pair(typing.NamedTuple):
    first: int = 0

class Kind(enum.Enum):
    PLAIN = 0

class Till:
    speed = 1
    def __init__(self):
        super().__init__()
    def serve(self):
        return self.speed

DESIGN = Design()

def helper(factor=1):
    return factor

@functools.cache
def price():
    return RATE

@functools.lru_cache
def options(kind, *, level):
    return {"scale": 1}

def late():
    from town.parts import wheel
    return wheel.SIZE

def run(seed, given=MISSING):
    global CALLS
    with LOCK:
        CALLS += 1
    LOG.debug("%s", DATABASE.execute("SELECT 1"))
    assert given is MISSING
    return (
        price() * TABLE["a"] * SIZES[-1] * ARRAY[0] * DESIGN.size * Till().serve() * helper()
        * tax.due() * late() * options("a", level=2)["scale"] * Design().size
        + Pair().first + Kind.PLAIN.value
    )
"""
TOWN = {
    "shop.py": SHOP,
    "town/__init__.py": "",
    "town/tax.py": "LEVEL = 1\ndef due(): return LEVEL",
    "town/parts/wheel.py": "SIZE = 1",
}


@pytest.mark.parametrize(
    "setting",
    [
        "shop.RATE = 7",
        "shop.TABLE['a'] = 7",
        "shop.SIZES.append(7)",
        "shop.ARRAY *= 7",
        "shop.DESIGN.size = 7",
        "shop.Till.speed = 7",
        "shop.Till.serve = lambda self: 7",
        "shop.helper = lambda: 7",
        "shop.helper.__defaults__ = (7,)",
        "shop.tax.LEVEL = 7",
        "shop.options('a', level=2)['scale'] = 7",
        "import town.parts.wheel; town.parts.wheel.SIZE = 7",
    ],
)
def test_a_setting_on_a_module_holds(project, anywhere, setting):
    project.write(TOWN)
    shop = project.script("import shop").shop
    assert anywhere(shop.run, given=shop.MISSING) == [1, 1, 1]
    project.script(f"import shop; {setting}")
    assert anywhere(shop.run) == [7, 7, 7]
    assert shop.CALLS == 6


@pytest.mark.parametrize(
    "edit", [("return factor", "return 9"), ("speed = 1", "speed = 9"), ("def run", "def walk")]
)
def test_the_code_is_that_which_was_imported(project, anywhere, edit):
    name = f"shop_{abs(hash(edit))}"
    project.write(TOWN | {f"{name}.py": SHOP})
    run = project.script(f"from {name} import run").run
    project.write({f"{name}.py": SHOP.replace(*edit)})
    assert anywhere(run) == [1, 1, 1]


def test_a_worker_with_an_older_module_runs_the_new_code(project, anywhere):
    source = """
import dataclasses, enum
class Size(enum.Enum):
    BIG = {0}
@dataclasses.dataclass
class Box:
    side: int = {0}
class Base:
    extra = 0
class Lid(Base):
    {1}
def run(seed):
    return Size.BIG.value + Box().side + Lid.extra
"""
    for number, body, total in [(1, "extra = 5", 7), (1, "pass", 2), (20, "pass", 40)]:
        project.forget()
        project.write({"boxes.py": source.format(number, body)})
        assert anywhere(project.script("from boxes import run").run) == [total] * 3


def test_what_differs_and_cannot_be_sent_is_named(project, anywhere):
    source = "import atexit, sqlite3\nDB = {'link': sqlite3.connect(':memory:'), 'n': 1}\n"
    source += "atexit.register(DB['link'].close)\n"
    project.write({"linked.py": source + "def run(seed): return DB['n']"})
    linked = project.script("import linked").linked
    assert anywhere(linked.run) == [1, 1, 1]
    linked.DB["n"] = 2
    with pytest.raises(ExperimentError, match=r"linked\.DB differs"):
        anywhere(linked.run)


def test_the_environment_and_the_folder_are_those_of_now(anywhere, monkeypatch, tmp_path):
    def run(seed):
        return os.environ.get("SHOP_RATE"), os.getcwd()

    anywhere(run)
    monkeypatch.setenv("SHOP_RATE", "7")
    monkeypatch.chdir(tmp_path)
    assert anywhere(run) == [("7", str(tmp_path))] * 3


SCRIPTS = {
    "recursive cache": """
@functools.lru_cache(64)
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
run = lambda seed: fib(6) - 1""",
    "singledispatch": """
@functools.singledispatch
def size(x): return 0
@size.register
def _(x: list): return sum(map(size, x)) + 7
class Scale:
    @functools.singledispatchmethod
    def of(self, x): return 0
    @of.register
    def _(self, x: int): return x
run = lambda seed: Scale().of(size([1]))""",
    "context manager and lock": """
LOCK = threading.Lock()
@contextlib.contextmanager
def seven():
    with LOCK: yield 7
def run(seed):
    with seven() as x: return x""",
    "name in a string": "RATE_A = 7\nrun = lambda seed, k='A': globals()[f'RATE_{k}']",
    "popped list": "CASES = [0, 7]\nrun = lambda seed: CASES.pop()",
    "growing list": "WAITS = []\ndef run(seed): WAITS.append(7); return sum(WAITS)",
    "counter": "n = 6\ndef run(seed):\n global n; n += 1; return n",
    "class counter": "class Job:\n made = 6\ndef run(seed): Job.made += 1; return Job.made",
    "new attribute": "class A: pass\ndef run(seed): A.n = getattr(A, 'n', 6) + 1; return A.n",
    "ids": "ids = itertools.count(7)\nrun = lambda seed: next(ids)",
    "bound ids": "new = itertools.count(7).__next__\nrun = lambda seed: new()",
    "partial": "run = functools.partial(lambda cases, seed: cases.pop(), [0, 7])",
    "default": "def run(seed, log=[]): log.append(7); return sum(log)",
    "array": "A = np.ones(2)\ndef run(seed): A[0] *= 7; return A[0]",
    "tally by key": "N = {}\ndef run(seed, k=1): N[k] = N.get(k, 0) + 7; return N[k]",
    "last by key": """
LAST = {}
def run(seed, k=1):
    gap = 7
    if k in LAST:
        gap = LAST[k]
    LAST[k] = 0
    return gap""",
    "memo with half a key": """
MEMO = {}
def get(key, seed):
    if key not in MEMO:
        MEMO[key] = seed
    return MEMO[key]
run = lambda seed: get(1, seed) - seed + 7""",
    "cached list": "get = functools.cache(lambda: [0, 0, 7])\nrun = lambda seed: get().pop()",
    "cache of what a run sets": """
SEED = 0
get = functools.cache(lambda: SEED)
def run(seed):
    global SEED; SEED = seed
    return get() - seed + 7""",
    "shared cell": """
def make():
    n = 0
    def add():
        nonlocal n; n += 7
    return lambda seed: add() or n
run = make()""",
    "callable object": """
class Day:
    __slots__ = ("queue", "total")
    def __init__(self): self.queue, self.total = collections.deque([7]), 0
    def __call__(self, seed): self.total += self.queue.pop(); return self.total
run = Day()""",
    "statistic": """
from devs.stats import Tally
T = Tally()
def run(seed): T.add(1); return T.count + 6""",
    "reseeded": """
R = random.Random()
def run(seed): R.seed(seed); return 7 * (R.random() == random.Random(seed).random())""",
}
IMPORTS = "import collections, contextlib, functools, itertools, random, threading, numpy as np\n"


@pytest.mark.parametrize("name", SCRIPTS)
def test_what_a_script_defines(project, anywhere, name):
    assert anywhere(project.script(IMPORTS + SCRIPTS[name]).run) == [7, 7, 7]


def test_parameters_are_as_given_and_results_keep_their_values(anywhere):
    def run(seed, cases):
        cases["todo"].append(seed)
        return cases["todo"]

    cases = {"todo": [5]}
    assert anywhere(run, cases=cases) == [[5, s] for s in collect(int, runs=3, seed=1).seeds]
    assert cases == {"todo": [5]}


def test_a_log_keeps_every_run():
    seeds, counts = [], {"runs": 0}

    def run(seed, note=seeds.append):
        note(seed)
        counts["runs"] += 1

    assert collect(run, runs=3, jobs=1).seeds == seeds and counts == {"runs": 3}


def test_a_data_frame_is_as_given():
    import pandas

    def run(seed, frame):
        frame["x"] *= 7
        return frame["x"].sum()

    frame = pandas.DataFrame({"x": [1], "name": ["a"]})
    assert collect_sweep(run, {"frame": [frame]}, runs=3, jobs=1)[0].results == [7, 7, 7]
    assert frame["x"].tolist() == [1]


def test_a_rare_change_to_large_data_is_undone(monkeypatch):
    monkeypatch.setattr(_isolation, "_SLOW_CHECK", 0)
    data = list(range(20_000))
    made = collect(lambda seed: data.pop() if seed % 9 == 0 else data[-1], runs=90, seed=1, jobs=1)
    assert made.results == [19_999] * 90 and len(data) == 20_000


@pytest.mark.parametrize(
    ("shared", "draw"),
    [
        ("np.random.default_rng(1)", "SHARED.random()"),
        ("random.Random(1)", "SHARED.random()"),
        ("np.random.SeedSequence(1)", "len(SHARED.spawn(1))"),
        ("(n for n in range(9))", "next(SHARED)"),
        ("iter(range(9))", "next(SHARED)"),
    ],
)
def test_a_shared_generator_is_refused_except_in_a_plain_loop(project, shared, draw, recwarn):
    def fresh():
        return project.script(f"{IMPORTS}SHARED = {shared}\nrun = lambda seed: {draw}").run

    for options in ({}, {"jobs": 1, "store": "runs.store"}):
        with pytest.raises(ExperimentError, match=r"runs share the \w+ in SHARED"):
            collect(fresh(), runs=3, **options)
    assert collect(fresh(), runs=3, jobs=1).results == list(map(fresh(), range(3)))
    warned = ["do not follow from their seeds" in str(each.message) for each in recwarn]
    assert warned == [True] * ("random" in shared.lower())


def test_an_iterator_in_the_grid_is_as_given(anywhere):
    assert anywhere(lambda seed, times: sum(times), times=iter([3, 4])) == [7, 7, 7]


@pytest.mark.parametrize(
    "source",
    [
        "import random; run = lambda seed: random.random()",
        "from random import random; run = lambda seed: random()",
        "from numpy.random import rand; run = lambda seed: rand()",
    ],
)
def test_the_global_generators_follow_the_seed(project, anywhere, source):
    before = random.getstate()
    assert len(set(anywhere(project.script(source).run))) == 3
    assert random.getstate() == before


MEMOS = {
    "in": "def get(k):\n if k not in MEMO:\n  MEMO[k] = build(k)\n return MEMO[k]",
    "early": "def get(k):\n if k in MEMO:\n  return MEMO[k]\n v = build(k)\n"
    " MEMO[k] = v\n return v",
    "get": "def get(k):\n v = MEMO.get(k)\n if v is None:\n  v = MEMO[k] = build(k)\n return v",
    "try": "def get(k):\n try:\n  return MEMO[k]\n except KeyError:\n  MEMO[k] = build(k)\n"
    "  return MEMO[k]",
    "functools": "get = functools.cache(build)",
}


@pytest.mark.parametrize("style", MEMOS)
def test_a_cache_stays_warm_until_its_function_changes(project, _worker, monkeypatch, style):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    head = "import functools, time\nMEMO, RATE = {}, 1\ndef build(k): return RATE, time.time_ns()\n"
    project.write({f"memo_{style}.py": f"{head}{MEMOS[style]}\ndef run(seed): return get(1)"})
    module = project.script(f"import memo_{style} as module").module
    for rate, jobs in enumerate((_worker, 1), 2):
        (first,) = {r for _ in range(2) for r in collect(module.run, runs=2, jobs=jobs).results}
        module.RATE = rate
        assert [first[0], collect(module.run, runs=1, jobs=jobs).results[0][0]] == [rate - 1, rate]


def test_a_package_run_as_a_program(project):
    main = """
from devs.experiment import Workers, collect
from . import tax
tax.LEVEL = 7
def run(seed):
    from .tax import due
    return due()
with Workers(1) as worker:
    print(collect(run, runs=2, jobs=worker).results)
    from . import study
"""
    study = "from __main__ import collect, worker\ndef run(seed): return 8\n"
    study += "print(collect(run, runs=1, jobs=worker).results)"
    project.write(TOWN | {"town/main.py": main, "town/study.py": study})
    assert subprocess.check_output([sys.executable, "-m", "town.main"]) == b"[7, 7]\n[8]\n"


def test_one_worker_shelters_the_caller(_worker):
    assert collect(lambda seed: os.getpid(), runs=1, jobs=_worker).results != [os.getpid()]
    with pytest.raises(RunError, match="exit status 70"):
        collect(lambda seed: os._exit(70), runs=1, jobs=_worker)


def test_a_worker_that_never_starts_is_given_up(project):
    stall = f"import os, time\nif os.getpid() != {os.getpid()}: time.sleep(600)\n"
    project.write({"stalls.py": stall + "def run(seed): return 1"})
    with Workers(1, wait=0.2) as worker, pytest.raises(ExperimentError, match="has not started"):
        collect(project.script("from stalls import run").run, runs=1, jobs=worker)


class Die(Atomic):
    def __init__(self, is_thrown=True):
        super().__init__("die")
        self.is_thrown = is_thrown

    def initialize(self):
        self.face = self.rng.random() if self.is_thrown else 1


def throw(seed, choose, is_thrown=True):
    Simulator(Die(is_thrown), seed=choose(seed))
    return {"constant": 1}


@pytest.mark.parametrize(("given", "message"), [(1, "seed=1 each time"), (None, "got none")])
def test_an_ignored_seed_draws_a_warning(project, _worker, given, message):
    source = f"""
from devs import Simulator
from devs.blocks import Exponential, Network, Sink, Source
def run(seed):
    shop = Network("shop", Source("door", Exponential(mean=5)), Sink("out"))
    Simulator(shop, seed={given}).run(9)
    return {{"x": 1}}"""
    for jobs in (1, _worker):
        with pytest.warns(RuntimeWarning, match=message) as caught:
            replicate(project.script(source).run, runs=5, jobs=jobs)
        assert [each.filename for each in caught] == [__file__]


def test_a_fixed_generator_draws_a_warning():
    with pytest.warns(RuntimeWarning, match="never uses its first argument"):
        collect(lambda seed: np.random.default_rng(1).random(), runs=2)


@pytest.mark.parametrize(
    ("choose", "is_thrown"),
    [(int, True), (lambda s: s // 2, True), (lambda s: 1, False), (lambda s: None, False)],
)
def test_a_seed_that_is_used_or_not_needed_draws_none(choose, is_thrown):
    with warnings.catch_warnings(action="error"):
        replicate(partial(throw, choose=choose, is_thrown=is_thrown), runs=5, seed=1)


def test_runs_that_all_give_zero_are_precise():
    goal = Precision("lost", 0.05, relative=True)
    assert replicate(lambda seed: {"lost": 0}, runs=10, until=goal).runs == 10


def test_a_variable_deleted_from_a_module_is_gone(project, anywhere):
    inside = "def cap():\n try: return CAP\n except NameError: return 7"
    project.write({"limits.py": f"CAP = 1\n{inside}\ndef named(): return globals().get('CAP', 7)"})
    main = project.script(
        "import limits\nfrom limits import cap, named\n"
        "runs = lambda _: getattr(limits, 'CAP', 7), lambda _: cap(), lambda _: named()"
    )
    del main.limits.CAP
    assert [anywhere(run) for run in main.runs] == [[7, 7, 7]] * 3
    main.limits.CAP = 2
    assert anywhere(main.runs[0]) == [2, 2, 2]


def test_a_run_leaves_the_arithmetic_as_it_was(anywhere):
    def run(seed):
        context = decimal.getcontext()
        found = context.prec, context.traps[decimal.Inexact], np.geterr()["divide"]
        context.prec, context.traps[decimal.Inexact] = 3, True
        decimal.setcontext(decimal.Context(prec=4))
        np.seterr(divide="ignore")
        return found

    context = decimal.getcontext()
    assert anywhere(run) == [(28, False, "warn")] * 3
    assert decimal.getcontext() is context
    assert (context.prec, np.geterr()["divide"]) == (28, "warn")


def test_arithmetic_that_an_import_sets_holds_for_every_run(tmp_path, monkeypatch):
    (tmp_path / "coarse.py").write_text("import decimal; decimal.getcontext().prec = 2")
    monkeypatch.syspath_prepend(tmp_path)

    def run(seed):
        __import__("esraoc"[::-1])  # which no search finds, as with a library
        return str(decimal.Decimal(1) / 3)

    with decimal.localcontext():
        assert collect(run, runs=3, jobs=1).results == ["0.33"] * 3
    del sys.modules["coarse"]


def test_a_variable_that_a_run_gives_a_module_is_taken_away(project, anywhere):
    project.write({"tally.py": ""})
    main = project.script(
        "import tally\ndef run(seed):\n"
        " tally.LAST = tally.N = getattr(tally, 'N', 0) + 1\n return tally.N"
    )
    assert anywhere(main.run) == [1, 1, 1]
    assert main.tally.LAST == 1  # No run reads it.
