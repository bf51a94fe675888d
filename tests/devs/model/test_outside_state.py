"""State that a model's methods keep outside it: in a fork, and in a checkpoint."""

import copy
import sys
import textwrap
from types import ModuleType

import pytest

from devs import ModelError, ModelWarning, Simulator
from devs.experiment import collect

PROGRAM = """
import collections, dataclasses, functools, heapq, io, itertools, logging, queue, random, threading
import types
import numpy as np
from devs import Atomic
{}
class Clerk(Atomic):
    def initialize(self):
        self.sigma, self.seen = 1, []
    def internal(self):
        x = 0
{}
        self.seen.append(x)
"""
TODO = "todo = list(range(9))"
# What stands before the class, the body of its transition, and the variable at fault.
STATE = {
    "popped list": (TODO, "x = todo.pop()", "todo"),
    "iterator": ("todo = iter(range(9))", "x = next(todo)", "todo"),
    "loop": ("todo = iter(range(9))", "for x in todo: break", "todo"),
    "alias": (TODO, "mine = todo if self.now else []\nx = mine.pop()", "todo"),
    "helper": (f"{TODO}\ndef take(n, of): return of.pop()", "x = take(1, of=todo)", "todo"),
    "getter": (f"{TODO}\ndef get(): return todo", "x = get().pop()", "todo"),
    "by name": (
        TODO,
        "x = getattr(self, self.name)()\n#Clerk.clerk = lambda _: todo.pop()",
        "todo",
    ),
    "heap": (TODO, "x = heapq.heappop(todo)", "todo"),
    "bound method": (f"{TODO}\ntake = todo.pop", "x = take()", "take"),
    "dict of lists": ("by = {1: list(range(9))}", "for _, q in by.items(): x = q.pop()", "by"),
    "stock": ("stock = 9", "global stock\nstock -= 1\nx = stock", "stock"),
    "item": ("shop = {'stock': 9}", "shop['stock'] -= 1\nx = shop['stock']", "shop"),
    "array": ("level = np.zeros(2)", "level[0] += 2\nx = level.sum()", "level"),
    "comprehension": ("by = [list(range(9))]", "(x,) = [q.pop() for q in by]", "by"),
    "generated": ("by = [list(range(9))]", "x = sum(q.pop(0 * x) for q in by)", "by"),
    "filtered": ("by = [list(range(9))]", "x = [q for q in by if q][0].pop()", "by"),
    "first": ("by = [list(range(9))]", "x = next((q for q in by if q), None).pop()", "by"),
    "shortest": ("by = [[], []]", "q = min(by, key=len)\nq.append(1)\nx = len(q)", "by"),
    "chosen": ("by = [list(range(9))]", "x = self.rng.choice(by).pop()", "by"),
    "shuffled": (TODO, "self.rng.generator.shuffle(todo)\nx = todo[0]", "todo"),
    "partial": ("take = functools.partial(next, iter(range(9)))", "x = take()", "take"),
    "view": ("level = np.zeros(2)", "np.asarray(level).ravel().T[0] += 2\nx = level[0]", "level"),
    "slice": ("level = np.zeros(2)", "part = level[:1]\npart += 2\nx = level[0]", "level"),
    "listed": (f"{TODO}\nb = [0] * 99", "x = min([todo, b], key=len).pop()", "todo"),
    "sliced list": ("by = [[], list(range(9))]", "for q in by[1:]: x = q.pop()", "by"),
    "named tuple": (
        "line = collections.namedtuple('Line', 'n todo')(1, list(range(9)))",
        "x = line.todo.pop()",
        "line",
    ),
    "added at": ("level = np.zeros(2)", "np.add.at(level, 0, 2)\nx = level[0]", "level"),
    "data frame": (
        "import pandas\nstock = pandas.DataFrame({'n': [9]})",
        "stock.loc[0, 'n'] -= 1\nx = stock.at[0, 'n']",
        "stock",
    ),
    "starred": (f"{TODO}\ndef take(*of): return of[1].pop()", "x = take(1, todo)", "todo"),
    "zip": ("by = [list(range(9))]", "for n, q in zip([0], by): x = q.pop(n)", "by"),
    "counted log": ("log = []", "log.append(1)\nx = len(log)", "log"),
    "class": ("class Shop: stock = 9", "Shop.stock -= 1\nx = Shop.stock", "Shop.stock"),
    "own class": ("", "x = self.todo.pop()\n#Clerk.todo = list(range(9))", "Clerk.todo"),
    "object": (
        "class Shop:\n n = 0\n def sell(self):\n  self.n += 2\n  return self.n\nshop = Shop()",
        "x = shop.sell()",
        "shop",
    ),
    "closure": (
        "def make():\n n = 0\n def f():\n  nonlocal n\n  n += 2\n  return n\n return f\nf = make()",
        "x = f()",
        "n",
    ),
    "default": ("def f(of=list(range(9))): return of.pop()", "x = f()", "the default of of"),
    "constructor": (
        f"{TODO}\nclass Job:\n def __init__(self): self.size = todo.pop()",
        "x = Job().size",
        "todo",
    ),
    "attribute and global": (
        TODO,
        "self.mine.pop()\nx = len(todo)\n#Clerk.__init__ = lambda self, name: "
        "Atomic.__init__(self, name) or setattr(self, 'mine', todo)",
        "todo",
    ),
}
OFTEN_HARMLESS = {
    "counter": ("n = 0", "global n\nn = n + 1\nx = n", "n"),
    "ids": ("ids = itertools.count()", "x = next(ids)", "ids"),
    "generator": ("rng = np.random.default_rng(1)", "x = rng.random()", "rng"),
    "distribution": (
        "from scipy import stats\nlaw = stats.expon()\nnp.random.seed(1)",
        "x = law.rvs()",
        "law",
    ),
    "buffer": ("level = np.zeros(1)", "np.add(level, 1, out=level)\nx = level[0]", "level"),
    "scratch": ("work = np.zeros(2)", "work[:] = self.now\nx = work.sum()", "work"),
    "small cache": ("last = {}", "if len(last) > 1: last.popitem()\nlast[self.now] = 1", "last"),
    "table": ("seen = {}", "seen[self.now] = 1\nx = len(seen)", "seen"),
    "lazy value": ("big = None", "global big\nif big is None: big = 7\nx = big", "big"),
}
RECORDS = {
    "log": ("log = []", "log.append(self.now)", "log"),
    "printed log": ("log = []", "log.append(self.now)\nprint(len(log))", "log"),
    "logs": ("logs = collections.defaultdict(list)", "logs[self.now].append(1)", "logs"),
    "total": ("total = 0", "global total\ntotal += self.now", "total"),
    "peak": ("peak = 0", "global peak\npeak = max(peak, self.now)", "peak"),
    "beside a setting": ("c = {'sum': 0, 'rate': 2}", "c['sum'] += 2\nx = c['rate']", "c"),
}
HARMLESS = {
    "logger": ("log = logging.getLogger('shop')", "log.info('at %s', self.now)\nprint(1)"),
    "constants": ("XS = [0, 9]\nYS = np.ones(2)", "x = np.interp(1, XS, YS) + self.rng.choice(XS)"),
    "copied": ("BASE = [1, 2]", "a = BASE\na = list(a)\nx = a.pop() + BASE[:].pop()"),
    "copied rows": ("by = [[1]]", "rows = [list(q) for q in by]\nx = min(rows).pop()"),
    "filtered copy": ("by = [[1]]", "rows = [q for q in by]\nrows.sort()\nx = len(rows.pop())"),
    "index": ("by = [[1]]", "for x, q in enumerate(by): x += len(q)"),
    "key": ("by = {1: [1]}", "for x in by: x += 1\nx = max(by)\nx += 1"),
    "key and value": ("by = {1: [1]}", "for x, q in by.items(): x += len(q)"),
    "new key": ("by = {1: [1]}", "for x in {k: by[k] for k in by}: x += 1"),
    "zipped": ("by = [[1]]", "for x, q in zip(range(1), by): x += len(q)"),
    "field": ("jobs = [(1, [1])]", "x, way = jobs[0]\nx += 1\nx = jobs[0][0]\nx += 1"),
    "setting": ("c = {'rate': 1, 'way': [1]}", "x = c.get('rate')\nx *= 2"),
    "any setting": ("c = {'rate': 1, 'way': [1]}", "for k in ['rate']: x = c[k]\nx *= 2"),
    "pair": ("way = [1]", "_, mine = (way, [1]) if x else (way, [2])\nx = mine.pop()"),
    "last of a pair": ("way = [1]", "x = (way, [1])[-1].pop()"),
    "sliced job": ("job = (1, [1], 2)", "x, way = job[:2]\nx += 1"),
    "sliced copy": ("by = [[1], [2]]", "mine = by[:]\nmine += [[]]\nmine[0] = 1\nmine.pop()"),
    "flattened": ("D = np.ones((2, 2))", "x = D.ravel()[0]\nx += 1"),
    "number of a table": ("D = np.ones((2, 2))", "i = 1\nx = D[i, i]\nx += D[0][i]"),
    "cache": ("@functools.cache\ndef f(n): return n", "x = f(self.now)"),
    "memo": ("M = {}\ndef f(n):\n if n not in M: M[n] = n * n\n return M[n]", "x = f(self.now)"),
    "class default": ("", "self.n += 1\nx = self.n\n#Clerk.n = 0"),
    "unused method": (
        TODO,
        "x = getattr(self, 'n', len(todo))\n#Clerk.reset = lambda self: todo.pop()",
    ),
    "dataclass": (
        "@dataclasses.dataclass\nclass Job:\n way: list = dataclasses.field(default_factory=list)",
        "job = Job()\njob.way.append(1)\nx = job.way.pop()",
    ),
}


def cases(*tables):
    merged = {name: case for table in tables for name, case in table.items()}
    return pytest.mark.parametrize("case", merged.values(), ids=merged)


@pytest.fixture
def start(monkeypatch, tmp_path):
    """Runs a case as a new ``__main__``, to time 2. A line with # goes after the class."""
    monkeypatch.chdir(tmp_path)

    def start(case):
        body, _, after = case[1].partition("\n#")
        main = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", main)
        exec(PROGRAM.format(case[0], textwrap.indent(body, " " * 8)) + after, vars(main))
        sim = Simulator(main.Clerk("clerk"), seed=1)
        sim.run(2)
        return sim

    return start


def seen(sim):
    sim.run(5)
    return sim.model.seen


@cases(STATE, {"queue": ("q = queue.Queue()\nq.queue += range(9)", "x = q.get()", "q")})
def test_a_fork_that_would_share_state_is_refused(start, case):
    with pytest.raises(ModelError, match=f"would not be independent: .* {case[2]}, which"):
        copy.deepcopy(start(case))


@cases(OFTEN_HARMLESS, RECORDS, {"random": ("", "x = random.random()", "random.random")})
def test_a_fork_warns_of_what_is_often_harmless(start, case):
    with pytest.warns(ModelWarning, match=rf"share .* {case[2]}\. Keep") as caught:
        copy.deepcopy(start(case))
    assert [each.filename for each in caught] == [__file__]


@cases(HARMLESS)
def test_harmless_programs_are_copied_in_silence(start, case):
    sim = start(case)
    sim.save("saved")
    fork = copy.deepcopy(sim)
    right, loaded = seen(sim), Simulator.load("saved")
    assert seen(fork) == seen(loaded) == right
    assert type(loaded.model) is type(sim.model)


def test_a_model_alone_is_one_more_instance(start):
    kind = type(start(STATE["popped list"]).model)
    assert type(copy.deepcopy(kind("other"))) is kind


def test_a_run_may_return_its_simulator(start):
    kind = type(start(STATE["popped list"]).model)

    def run(seed):
        sim = Simulator(kind("other"), seed=seed)
        sim.run(1)
        return sim

    assert [sim.model.seen for sim in collect(run, runs=2, jobs=1).results] == [[6], [6]]


@cases(STATE, OFTEN_HARMLESS)
def test_a_checkpoint_brings_its_own_state(start, case):
    right = seen(start(case))
    sim = start(case)
    sim.save("saved")
    early = Simulator.load("saved")
    assert [seen(sim), seen(early), seen(Simulator.load("saved"))] == [right] * 3


def test_a_checkpoints_classes_and_lambdas_have_one_state(start):
    other = "class Eye:\n def look(self): return len(todo)"
    body = "self.take = getattr(self, 'take', lambda: todo.pop())\nself.take()\nx = Eye().look()"
    sim = start((f"{TODO}\n{other}", body))
    sim.save("saved")
    assert seen(sim) == seen(Simulator.load("saved")) == [8, 7, 6, 5, 4]


NUMBERED = "class Job:\n n = 0\n def __init__(self):\n  Job.n += 1\n  self.id = Job.n"


@cases(
    RECORDS,
    {"numpy": ("np.random.seed(1)", "np.random.rand()", "numpy.random.rand")},
    {"numbering": (NUMBERED, "Job()", "Job.n"), "random": ("", "random.random()", "random.random")},
)
def test_loading_warns_of_what_has_moved_on(start, case):
    sim = start(case)
    sim.save("saved")
    assert type(Simulator.load("saved").model) is type(sim.model)
    seen(sim)
    with pytest.warns(ModelWarning, match=rf"does not restore .* {case[2]}\. Keep"):
        Simulator.load("saved")


def test_loading_warns_that_the_scripts_log_is_left_behind(start):
    start((f"{TODO}\nlog = []", "log.append(todo.pop())")).save("saved")
    with pytest.warns(ModelWarning, match=r"globals of its own.* changes log\."):
        Simulator.load("saved")
