"""A deep copy runs on exactly as its original does, and neither disturbs the other."""

import copy
import functools
import weakref
from types import SimpleNamespace
from typing import ClassVar

import numpy as np
import pytest

from devs import Atomic, CheckpointError, Coupled, ModelError, ModelWarning, Simulator
from devs.blocks import Exponential, Network, Router, Sink, Source, Station

HEAD = """
import functools, heapq, itertools, random, threading, types, weakref
import numpy as np
from devs import Atomic
from devs.blocks import *
a, b = Station("a", Exponential(mean=1)), Station("b", Exponential(mean=1))
def shorter(one, other):
    return "a" if one.number_inside.value <= other.number_inside.value else "b"
"""
TAIL = """
pick, leave = Router("pick", ["a", "b"], by=rule), Sink("leave")
net = Network("shop", Source("door", Exponential(rate=1.6)), pick)
net.chain(pick["a"], a, leave)
net.chain(pick["b"], b, leave)
"""
RULES = {
    "lambda": "rule = lambda: shorter(a, b)",
    "function": "def rule(): return shorter(a, b)",
    "helper": "def inner(): return shorter(a, b)\nrule = lambda: inner()",
    "default": "rule = lambda one=a, *, other=b: shorter(one, other)",
    "partial": "rule = functools.partial(lambda one: shorter(one, b), a)",
    "list": "both = [a, b]\nrule = lambda: min(both, key=lambda s: s.number_inside.value).name",
    "comprehension": "rule = lambda: [shorter(a, b) for _ in 'x'][0]",
    "statistic": "level = a.number_inside\nrule = lambda: 'ab'[level.value > 1]",
    "bound method": "read = a.figures\nrule = lambda: 'ab'[read()['arrived'] % 2]",
    "weak reference": "weak = weakref.ref(a)\nrule = lambda: shorter(weak(), b)",
    "object array": "both = np.array([a, b])\nrule = lambda: shorter(*both)",
    "dict of rules": "by = {0: lambda: shorter(a, b)}\nrule = lambda: by[0]()",
    "iterator": "turns = iter('aab' * 999)\nrule = lambda: next(turns)",
    "popped list": "turns = list('aabab' * 999)\nrule = lambda: turns.pop()",
    "list's method": "turns = list('aabab' * 999)\ntake = turns.pop\nrule = lambda: take()",
    "popped by a helper": "turns = list('aabab' * 999)\ndef take(x): return x.pop()\n"
    "rule = lambda: take(turns)",
    "counter": "n = 0\ndef rule():\n    SHARED n\n    n += 1\n    return 'ab'[n % 7 > 2]",
    "two sharers": "n = 0\ndef tick():\n    SHARED n\n    n += 1\n"
    "rule = lambda: tick() or 'ab'[n % 7 > 2]",
    "counting dict": "seen = {'n': 0}\ndef rule():\n    seen['n'] += 1\n"
    "    return 'ab'[seen['n'] % 7 > 2]",
    "counted log": "log = []\nrule = lambda: log.append(1) or 'ab'[len(log) % 7 > 2]",
    "numpy generator": "own = np.random.default_rng(1)\nrule = lambda: 'ab'[own.random() < 0.5]",
    "python generator": "own = random.Random(1)\nrule = lambda: own.choice('ab')",
    "object": "class Turns:\n    n = 0\n    def next(self):\n        self.n += 1\n"
    "        return 'ab'[self.n % 7 > 2]\nturns = Turns()\nrule = lambda: turns.next()",
    "popped by a helper's helper": "turns = list('aabab' * 999)\ndef take(x): return x.pop()\n"
    "def ask(x): return take(x)\nrule = lambda: ask(turns)",
    "count on a function": "def rule():\n    rule.n += 1\n    return 'ab'[rule.n % 7 > 2]\n"
    "rule.n = 0",
    "renamed log": "log = same = []\nrule = lambda: log.append(1) or 'ab'[len(same) % 7 > 2]",
    "log within a dict": "log = []\nlogs = {0: log}\n"
    "rule = lambda: logs[0].append(1) or 'ab'[len(log) % 7 > 2]",
    "logs that start empty": "import collections\nlogs = collections.defaultdict(list)\n"
    "note = lambda: logs[0].append(1)\nrule = lambda: note() or 'ab'[len(logs[0]) % 7 > 2]",
    "part of a dict": "seen = {'n': [0]}\ndef rule():\n    part = seen['n']\n    part[0] += 1\n"
    "    return 'ab'[seen['n'][0] % 7 > 2]",
    "row of an array": "seen = np.zeros((2, 2))\ndef rule():\n    row = seen[0]\n    row += 1\n"
    "    return 'ab'[int(seen[0][0]) % 7 > 2]",
    "slice of an array": "seen = np.zeros(2)\npart = seen[1:]\ndef rule():\n    part[0] += 1\n"
    "    return 'ab'[int(seen[1]) % 7 > 2]",
    "queue": "import queue\nturns = queue.Queue()\nturns.queue += 'aabab' * 999\n"
    "rule = lambda: turns.get()",
    "object with a lock": "class Turns:\n    n = 0\n    def next(self):\n        with self.lock:\n"
    "            self.n += 1\n        return 'ab'[self.n % 7 > 2]\nturns = Turns()\n"
    "turns.lock = threading.RLock()\nrule = lambda: turns.next()",
    "logger": "import logging\nlog = logging.getLogger('shop')\nclass Note:\n"
    "    def __call__(self): log.info('a')\n"
    "rule = functools.partial(lambda note: log.info('b') or shorter(a, b), Note())",
    "lock": "lock = threading.Lock()\ndef rule():\n    with lock:\n        return shorter(a, b)",
}


def script(rule, in_function=False):
    """Run a user's program, whose variables are globals or else a function's. Give its globals."""
    head, _, rest = (HEAD + rule + TAIL).partition("from devs.blocks import *\n")
    if in_function:
        body = "".join(f"    {line}\n" for line in rest.splitlines())
        rest = f"def build():\n{body}    return net\nnet = build()"
    rest = rest.replace("SHARED", "nonlocal" if in_function else "global")
    scope = {"__name__": "__main__"}
    exec(f"{head}from devs.blocks import *\n{rest}", scope)
    return scope


def started(scope, until=20, **options):
    sim = Simulator(scope["net"], seed=1, **options)
    sim.run(until)
    return sim


def figures(sim):
    sim.run(until=200)
    return sim.model.figures()


@pytest.mark.parametrize("in_function", [False, True], ids=["globals", "closure"])
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_fork_and_its_original_both_give_the_unbroken_run(rule, in_function):
    right = figures(started(script(rule, in_function)))
    sim = started(script(rule, in_function))
    fork = copy.deepcopy(sim)
    fork.run(until=50)
    grandchild = copy.deepcopy(fork)
    assert [figures(each) for each in (fork, sim, grandchild)] == [right] * 3


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_a_model_serves_as_a_template(engine):
    template = script(RULES["lambda"])["net"]
    right = figures(started(script(RULES["lambda"])))
    for _ in range(2):
        assert figures(Simulator(copy.deepcopy(template), seed=1, engine=engine)) == right


def test_a_fork_can_be_saved(tmp_path):
    sim = started(script(RULES["helper"]))
    copy.deepcopy(sim).save(tmp_path / "fork")
    assert figures(Simulator.load(tmp_path / "fork")) == figures(sim)


@pytest.mark.parametrize(
    ("made", "read", "changed"),
    [
        ("WAY = 'a'", "WAY", "WAY = 'b'"),
        ("plan = {'way': 'a'}", "plan['way']", "plan['way'] = 'b'"),
        ("plan = types.SimpleNamespace(way='a')", "plan.way", "plan.way = 'b'"),
        ("class Plan: way = 'a'\nplan = Plan()", "plan.way", "plan.way = 'b'"),
    ],
)
def test_a_setting_changed_after_the_fork_reaches_it(made, read, changed):
    scope = script(f"{made}\nrule = lambda: a.name and {read}")
    fork = copy.deepcopy(started(scope))
    before = fork.model["pick"].sent["a"]
    exec(changed, scope)
    assert figures(fork)["pick.sent.a"] == before


@pytest.mark.parametrize(
    ("made", "read", "changed"),
    [
        ("plan = {'way': 0}", "plan['way']", "plan['way'] = 1"),
        ("plan = {'way': 0}", "plan.get('way')", "plan['way'] = 1"),
        ("plan = [types.SimpleNamespace(way=0)]", "plan[len(way) - 1].way", "plan[0].way = 1"),
        ("plan = np.zeros(1, int)", "plan[0]", "plan[0] = 1"),
        ("plan = np.zeros(1, int)", "(plan * 1)[0]", "plan[0] = 1"),
    ],
)
def test_a_setting_reaches_a_function_that_changes_something_else(made, read, changed):
    scope = script(
        f"{made}\ndef rule():\n    way = [0]\n    way[0] = {read}\n    return 'ab'[way[0]]"
    )
    fork = copy.deepcopy(started(scope))
    before = fork.model["pick"].sent["a"]
    exec(changed, scope)
    assert figures(fork)["pick.sent.a"] == before


def test_a_dict_of_logs_stays_the_programs():
    scope = script("logs = {'a': []}\nrule = lambda: logs['a'].append(1) or shorter(a, b)")
    with pytest.warns(ModelWarning, match="<lambda> changes logs"):
        fork = copy.deepcopy(started(scope))
    assert figures(fork)["pick.arrived"] == len(scope["logs"]["a"])


def test_a_cached_helper_that_reads_a_model_is_refused():
    scope = script("way = functools.cache(lambda n: shorter(a, b))\nrule = lambda now: way(now)")
    with pytest.raises(ModelError, match="would not be independent"):
        copy.deepcopy(started(scope))


def test_a_log_stays_the_programs():
    scope = script("log = []\nrule = lambda job: log.append((job, a)) or shorter(a, b)")
    with pytest.warns(ModelWarning, match="<lambda> changes log"):
        fork = copy.deepcopy(started(scope))
    assert figures(fork)["pick.arrived"] == len(scope["log"])
    with pytest.warns(ModelWarning):
        figures(copy.deepcopy(fork))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("class Rule:\n    def __call__(self): return shorter(a, b)\nrule = Rule()", "uses a,"),
        (
            "class Rule:\n    till = a\n    def __call__(self): return self.till.name\n"
            "rule = Rule()",
            "uses till,",
        ),
        ("rule = functools.lru_cache(0)(lambda: shorter(a, b))", "uses a,"),
        ("turns = (way for way in 'ab' * 999)\nrule = lambda: next(turns)", "from turns"),
        (
            "import queue\nturns = queue.SimpleQueue()\nfor way in 'ab' * 99: turns.put(way)\n"
            "rule = lambda: turns.get()",
            "from turns",
        ),
    ],
)
@pytest.mark.parametrize("in_function", [False, True], ids=["globals", "closure"])
def test_what_cannot_be_rebound_is_refused(rule, message, in_function):
    with pytest.raises(ModelError, match=f"would not be independent.* {message}"):
        copy.deepcopy(started(script(rule, in_function)))


class Registered(Atomic):
    made: ClassVar = weakref.WeakSet()

    def __init__(self, name):
        super().__init__(name)
        self.made.add(self)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")


def test_a_long_ring_of_registered_models_is_copied():
    ring = Coupled("ring")
    parts = [ring.add(Registered(f"m{number}")) for number in range(3000)]
    for one, other in zip(parts, parts[1:] + parts[:1], strict=True):
        ring.connect(one.out, other.inp)
    fork = copy.deepcopy(Simulator(ring, hints=False))
    assert not {id(part) for part in fork.model.children} & set(map(id, parts))


class Table:
    def __deepcopy__(self, memo):
        return self


def test_the_protocol_of_deepcopy_holds():
    sim = started(script(RULES["lambda"]))
    sim.model.table, sim.model.weights = Table(), np.zeros(3)
    sim.model.notes = SimpleNamespace(add=functools.partial(print), kind=Table)
    record = sim.watch(sim.model["a"].out)
    for order in (1, -1):
        fork, till, seen = copy.deepcopy([sim, sim.model["a"], record][::order])[::order]
        assert till is fork.model["a"]
        assert seen.port is till.out
        assert fork.model.table is sim.model.table
        assert fork.model.weights is not sim.model.weights
        assert figures(fork)["a.departed"] == sim.model["a"].departed + len(seen)
    assert len(record) == 0


def test_a_shallow_copy_of_a_simulator_is_refused():
    with pytest.raises(TypeError, match="deepcopy"):
        copy.copy(Simulator(Atomic("idle"), hints=False))


TILL = None


def by_the_global_till():
    return "ab"[TILL.number_inside.value > 1]


def test_a_modules_function_that_reads_a_global_model(monkeypatch, tmp_path):
    till = Station("a", Exponential(mean=1))
    monkeypatch.setitem(globals(), "TILL", till)
    pick = Router("pick", ["a", "b"], by=by_the_global_till)
    net = Network("shop", Source("door", Exponential(rate=1.6)), pick)
    net.chain(pick["a"], till, Sink("served"))
    sim = Simulator(net, seed=1)
    with pytest.raises(CheckpointError, match="by_the_global_till uses TILL"):
        sim.save(tmp_path / "shop")  # a module's function is saved by its name
    fork = copy.deepcopy(sim)
    assert figures(fork) == figures(sim)
