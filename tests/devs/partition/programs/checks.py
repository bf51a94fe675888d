"""What a split run refuses, warns of and allows. Rank 0 prints the outcome of each case as JSON.

Usage: mpiexec -n 2 python checks.py
"""

import collections
import itertools
import json
import random
import sys
import warnings
from dataclasses import dataclass
from functools import partial
from types import ModuleType

import numpy as np
from mpi4py import MPI

from devs import INFINITY, Atomic, Coupled, Simulator
from devs.blocks import Empirical, Exponential, Network, Roster, Router, Sink, Source, Station
from devs.compiler import jit
from devs.partition import Part, SplitSimulator
from devs.process import ProcessModel
from devs.structure import depth_first, parent

RANK = MPI.COMM_WORLD.rank
STOP = object()
NUMBERS = itertools.count()
LOG = []
CASES = {}


class Node(Atomic):
    """Sends what ``make`` gives at each whole time, and hands what arrives to ``take``."""

    def __init__(self, name, make=None, take=None):
        super().__init__(name)
        self.inp, self.out = self.in_port("in"), self.out_port("out")
        self.make, self.take = make, take
        self.sigma = INFINITY if make is None else 1.0
        self.got, self.limit = [], 7

    def output(self):
        self.out.send(self.make(self))

    def external(self, elapsed):
        self.got += [
            value if self.take is None else self.take(self, value) for value in self.inp.values
        ]
        self.resume()


@dataclass
class Parcel:
    seen: int = 0


class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


class Product:
    def __init__(self, size):
        self.size = size


BOLTS, NUT = {"m8": Product(8)}, Product(6)


def pair(make, take=None, delay=2.5, takers="b"):
    root = Coupled("root")
    sender = root.add(Node("a", make))
    for name in takers:
        root.connect(sender.out, root.add(Node(name, take=take)).inp, delay=delay)
    return root


def split(root, until=5, **options):
    options.setdefault("place", lambda child: int(child.name != "a"))
    sim = SplitSimulator(root, **{"seed": 1} | options)
    sim.run(until)
    return sim


def got(root, until=5, **options):
    return split(root, until, **options).gather(lambda node: node.got)["root.b"]


def case(function):
    CASES[function.__name__] = function


def throw(error):
    raise error


def stamp(node, parcel):
    parcel.seen += 1
    return parcel.seen


def grown(node):
    node.got.append(node.now)
    return node.got


def kept(node):
    node.got.append(Parcel())
    return node.got[-1]


def last_only(node):
    node.last = Parcel()
    return node.last


def changed_later(node):
    if node.now == 5:
        node.got.append("late")
    return node.got if node.now == 1 else 0


def view_of_state(node):
    node.array = getattr(node, "array", np.zeros(4))
    node.array += 1
    return node.array[:2]


CASES |= {
    "no_delay": lambda: got(pair(lambda _: 1, delay=0)),
    "under_a_tick": lambda: got(pair(lambda _: 1, delay=0.01), resolution=1),
    "under_a_float": lambda: got(pair(lambda _: 1, delay=1e-30)),
    "no_such_rank": lambda: got(pair(lambda _: 1), place=lambda _: 2),
    "two_placements": lambda: got(pair(lambda _: 1), place=lambda _: RANK),
    "two_models": lambda: got(pair(lambda _: 1, delay=1 + RANK)),
    "two_seeds": lambda: got(pair(lambda _: 1), seed=RANK),
    "two_ends": lambda: got(pair(lambda _: 1), until=5 + RANK),
    "drawn_seed": lambda: len({*MPI.COMM_WORLD.allgather(split(pair(id), seed=None).seed)}),
    "exception": lambda: got(pair(lambda _: 1, lambda *_: 1 / 0)),
    "odd_exception": lambda: got(pair(lambda _: 1, lambda *_: throw(Odd(1, 2)))),
    "a_lambda": lambda: got(pair(lambda _: lambda: 1)),
    "a_model": lambda: got(pair(lambda node: {"from": node})),
    "a_marker": lambda: got(pair(lambda _: STOP, lambda _, value: value is STOP)),
    "changed_on_the_way": lambda: got(pair(grown)),
    "changed_inside": lambda: got(pair(lambda node: ("state", grown(node)))),
    "changed_view": lambda: got(pair(view_of_state)),
    "changed_later": lambda: len(got(pair(changed_later, delay=0.5))),
    "changed_by_two": lambda: got(pair(lambda _: Parcel(), stamp, takers="bc")),
    "kept": lambda: got(pair(kept, stamp)),
    "handed_over": lambda: got(pair(last_only, stamp)),
    "global_draws": lambda: got(pair(lambda _: random.random(), lambda *_: random.random())),
    "global_counter": lambda: got(pair(lambda _: next(NUMBERS), lambda *_: next(NUMBERS))),
    "global_log": lambda: got(pair(lambda _: LOG.append(1), lambda *_: LOG.append(2))),
    "one_ranks_log": lambda: got(pair(lambda _: 1, lambda *_: LOG.append(2))),
    "a_constant": lambda: got(pair(lambda _: [BOLTS["m8"]], lambda _, it: it == [BOLTS["m8"]])),
    "changed_constant": lambda: got(pair(lambda _: NUT, lambda _, it: vars(it).update(seen=1))),
    "end_run": lambda: got(pair(lambda _: 1, lambda node, _: node.end_run())),
    "root_changes": lambda: got(pair(lambda _: 1, lambda node, _: parent(node).remove(node))),
    "reads_state": lambda: got(pair(lambda _: 1, lambda node, _: parent(node).children[0].got)),
    "reads_constant": lambda: got(pair(lambda _: 1, lambda n, _: parent(n).children[0].limit)),
    "sets_state": lambda: got(pair(lambda n: setattr(parent(n).children[1], "limit", 1))),
    "gathers_a_model": lambda: split(pair(lambda _: 1)).gather(lambda node: node),
    "skips_idle_time": lambda: sparse().summary.windows,
}


def sparse():
    root = pair(lambda _: 1, delay=1e-3)
    root.children[0].sigma = 1e6
    return split(root, until=3.5e6)


@case
def shared_generator():
    generator = np.random.default_rng(1)
    return got(pair(lambda _: generator.random(), lambda *_: generator.random()))


@case
def shared_stock():
    root, stock = pair(lambda node: node.stock.pop(), lambda node, _: len(node.stock)), [1] * 9
    for node in root.children:
        node.stock = stock
    return got(root)


@case
def root_attribute():
    def store(node, value):
        parent(node).level = value

    root = pair(lambda node: parent(node).level + 1, store)
    root.level = 0
    return got(root)


@case
def up_and_down():
    def toggle(_):
        flags[0] = not flags[0]

    flags = [False]
    return got(pair(toggle, lambda *_: flags[0], delay=0.5), until=4.5)


@case
def shared_tally():
    counts = collections.Counter()
    return got(pair(lambda _: counts.update(["sent"]), lambda *_: counts["sent"]))


@case
def imported_twice():
    """Two modules have the same list under their own names."""
    stock = []
    for title, code in (("maker", "lambda _: STOCK.append(1)"), ("taker", "lambda *_: len(STOCK)")):
        module = sys.modules[title] = ModuleType(title)
        module.STOCK, module.__file__ = stock, __file__
        module.use = eval(code, vars(module))
    return got(pair(sys.modules["maker"].use, sys.modules["taker"].use))


@case
def closure():
    stock = {"n": 100}

    class Taker(Node):
        def internal(self):
            stock["n"] -= 1

    class Reader(Node):
        def internal(self):
            self.got.append(stock["n"])

    root = Coupled("root")
    root.add(Taker("a", id)), root.add(Reader("b", id))
    return got(root)


@case
def changed_by_a_function():
    def lower(node, _):
        node.capacity -= 1

    root = pair(lambda _: 1, lower)
    root.children[1].capacity = 5
    split(root)
    return root.children[1].capacity if RANK == 0 else root.children[0].capacity


@case
def held_statistic():
    line = Station("b", 5)
    length = line.queue_length
    root = Network("root", sender := Source("a", every=lambda: 1 + length.value))
    root.connect(sender.out, root.add(line).inp, delay=1)
    split(root)


@case
def gathers_statistics():
    def read(model):
        return (model.wait, model.busy) if isinstance(model, Station) else ()

    Simulator(whole := shop(), seed=1).run(50)
    found = split(shop(), 50, place=in_shop).gather(read)["shop.second"]
    return [it.mean for it in found] == [it.mean for it in read(whole["second"])]


@case
def reads_a_statistic():
    waits = (root := shop())["second"].wait, root["first"].wait
    split(root, place=in_shop)
    return waits[RANK].mean


@case
def lone_inject():
    sim = split(root := pair(lambda _: 1))
    if RANK == 0:
        sim.inject(root.children[1].inp, 1)
    sim.run(9)


@case
def lone_gather():
    sim = split(pair(lambda _: 1))
    return sim.run(9) if RANK else sim.gather(id)


@case
def after_a_failure():
    sim = split(pair(lambda _: 1, lambda *_: 1 / 0), until=1)
    try:
        sim.run(9)
    except ZeroDivisionError:
        sim.gather(id)


@case
def parts_are_built_once():
    built, root = [], Coupled("root")
    for name in "ab":
        root.add(Part(name, lambda name: built.append(name) or Node(name)))
    split(root)
    return MPI.COMM_WORLD.allgather(built)


@case
def parts_share_a_generator():
    generator, root = np.random.default_rng(1), Coupled("root")
    for name in "ab":
        root.add(Part(name, lambda name: Node(name, take=generator.random())))
    split(root)


@jit
class Counter(Atomic):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.total = self.in_port("inp"), 0.0

    def external(self, elapsed):
        self.total += elapsed * len(self.inp.values)


class Clerk(ProcessModel):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out, self.total = self.in_port("inp"), self.out_port("out"), 0

    def main(self):
        while True:
            job = yield self.receive(self.inp)
            yield self.wait(self.rng.exponential(0.3))
            self.total += job.number
            self.emit(self.out, job)


def shop():
    """The stations share their distribution and their roster."""
    service, crew = Empirical([0.2, 0.5, 1.1]), Roster([(0, 1), (5, 2)], period=10)
    first, second = (Station(name, service, servers=crew) for name in ("first", "second"))
    fork, clerk = Router("fork", {"back": 0.2, "on": 0.8}), Clerk("clerk")
    root = Network("shop", Source("door", every=Exponential(mean=1)), first, warm_up=5)
    root.chain(second, fork)
    root.connect(first.out, second.inp, delay=0.5)
    root.connect(fork["back"], first.inp, delay=1)
    root.connect(fork["on"], root.add(clerk).inp, delay=0.7)
    for end in (Sink("exit"), Counter("counter")):
        root.connect(clerk.out, root.add(end).inp, delay=0.7)
    return root


def in_shop(child):
    return int(child.name in ("second", "fork", "exit", "counter"))


@case
def blocks_and_processes():
    def read(model):
        return repr(model.total if isinstance(model, Clerk | Counter) else model.figures())

    Simulator(whole := shop(), seed=1).run(200)
    expected = {model.path: read(model) for model in depth_first(whole)[1:]}
    return [split(shop(), 200, place=place).gather(read) == expected for place in (in_shop, None)]


CASES |= {
    "reads_a_block": lambda: split(shop(), place=in_shop).model["exit"].arrived,
    "reads_a_report": lambda: split(shop(), place=in_shop).model.report(),
    "root_log": partial(split, Network("shop", Source("a", every=1), Sink("b"), log=True)),
}

outcomes = {}
for name, function in CASES.items():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome = repr(function())
        except Exception as error:
            notes = getattr(error, "__notes__", [])
            outcome = " | ".join([f"{type(error).__name__}: {error}", *notes])
    outcome += "".join(f" | warning: {warning.message}" for warning in caught)
    outcomes[name] = MPI.COMM_WORLD.allgather(outcome)
if RANK == 0:
    print(json.dumps(outcomes))
