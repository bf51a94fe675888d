"""Random models, full of ties and zero delays, on 1, 2 and 3 ranks against the reference engine.

Usage: mpiexec -n 3 python random_models.py FIRST_CASE LAST_CASE
"""

import sys
from functools import partial
from random import Random

from mpi4py import MPI

from devs import INFINITY, Atomic, Coupled, Simulator
from devs.partition import Part, SplitSimulator, _rank
from devs.structure import depth_first, parent

WAITS = [0, 0, 0, 0.1, 0.2, 0.3, 0.5, 1, 1, 1, 2, INFINITY]
DELAYS = [0.1, 0.2, 0.3, 0.5, 1, 1, 1, 2]


class Erratic(Atomic):
    """Acts at random, and logs every call. What it gets changes what it draws."""

    def __init__(self, name):
        super().__init__(name)
        self.inputs = [self.in_port(port) for port in "ab"]
        self.outputs = [self.out_port(port) for port in "yz"]
        self.log, self.energy = [], 25

    def initialize(self):
        self.wait()

    def wait(self):
        self.energy -= 1
        self.sigma = self.rng.choice(WAITS) if self.energy > 0 else INFINITY

    def output(self):
        for serial in range(self.rng.integers(4)):
            value = f"{self.path}/{self.energy}/{serial}"
            self.rng.choice(self.outputs).send([value] if serial == 1 else value)

    def internal(self):
        self.log.append((self.now, "internal"))
        self.wait()
        home = parent(self)
        if home is not None and parent(home) is not None and self.rng.random() < 0.05:
            home.remove(self.rng.choice(home.children))
            young = home.add(Erratic(f"{self.name}+{self.energy}"))
            young.energy = self.energy // 2
            home.connect(home.port("a"), young.port("b"), delay=0.5)
            home.connect(young.port("y"), home.port("z"))

    def external(self, elapsed):
        self.log.append((self.now, elapsed, [list(port.values) for port in self.inputs]))
        if self.rng.random() < 0.5:
            self.resume()
        else:
            self.wait()


def tagged(value):
    return f"<{value}>"


def make(name, wiring, depth):
    random = Random(wiring)
    if depth == 0 or random.random() < 0.5:
        return Erratic(name)
    model = Coupled(name)
    inputs, outputs = [model.in_port(p) for p in "ab"], [model.out_port(p) for p in "yz"]
    children = [model.add(make(f"{name}{n}", random.random(), depth - 1)) for n in range(2)]
    sources = [child.port(port) for child in children for port in "yz"]
    targets = [child.port(port) for child in children for port in "ab"]
    ends = [(sources, targets), (inputs, targets), (sources, outputs)]
    pairs = dict.fromkeys(tuple(map(random.choice, ends[n % 3])) for n in range(10))
    for source, target in pairs:
        delay = random.choice(DELAYS) if random.random() < 0.4 else 0
        model.connect(source, target, tagged if random.random() < 0.2 else None, delay=delay)
    return model


def build(case, has_parts):
    """The root, and a number for each child. Only those with the same are coupled without delay."""
    random = Random(case)
    root = Coupled("root")
    entry, exit = root.in_port("a"), root.out_port("y")
    islands = {}
    for number in range(random.randint(2, 8)):
        name, maker = f"m{number}", partial(make, wiring=random.random(), depth=2)
        is_part = random.random() < 0.3 and has_parts
        root.add(
            Part(name, maker, inputs=["a", "b"], outputs=["y", "z"]) if is_part else maker(name)
        )
        islands[name] = random.randrange(6)
    sources = [entry, *(child.port(port) for child in root.children for port in "yz")]
    targets = [child.port(port) for child in root.children for port in "ab"]
    pairs = [(random.choice(sources), random.choice(targets)) for _ in range(3 * len(targets))]
    pairs += [(random.choice(sources[1:]), exit) for _ in range(5)]
    for source, target in dict.fromkeys(pairs):
        ends = {islands.get(port.owner.name) for port in (source, target)}
        may_be_direct = len(ends) == 1 or None in ends
        delay = 0 if may_be_direct and random.random() < 0.7 else random.choice(DELAYS)
        root.connect(source, target, tagged if random.random() < 0.1 else None, delay=delay)
    return root, islands


def observe(sim, case, gather):
    random, root = Random(case), sim.model
    child = random.choice(root.children)
    ports = [root.port("y"), root.port("a"), child.port("a"), child.port("z")]
    records, seen = [sim.watch(port) for port in ports], []
    for until in (0, 1, 2.5, 3, INFINITY):
        sim.inject(root.port("a"), "now")
        sim.inject(child.port("b"), "later", at=sim.now + 1)
        sim.run(until)
        seen.append((sim.now, sim.next_time, sim.transitions))
    return seen, [list(record) for record in records], list(gather(lambda it: it.log).items())


def read_all(root, read):
    return {it.path: read(it) for it in depth_first(root) if not isinstance(it, Coupled)}


world = MPI.COMM_WORLD
# Ranks 0 and 1 run each case on two ranks, while rank 2 runs it on one.
groups = [world, world.Split(world.rank // 2)]
crossed = 0
for case in range(int(sys.argv[1]), int(sys.argv[2])):
    options = {"seed": case, "resolution": [None, 1e-9, 0.1][case % 3]}
    root, islands = build(case, has_parts=False)
    plain = Simulator(root, engine="reference", hints=False, **options)
    expected = observe(plain, case, partial(read_all, root))
    _rank.SLICE = 1e-5 if case % 4 == 0 else 0.25  # so that windows are broken off as well
    for comm in groups:
        shuffled = [Random(case + island).randrange(comm.size) for island in range(6)]
        ranks = {name: shuffled[island] for name, island in islands.items()}
        for place in (None, lambda child, ranks=ranks: ranks[child.name]):
            root, _ = build(case, has_parts=True)
            sim = SplitSimulator(root, comm=comm, place=place, **options)
            assert observe(sim, case, sim.gather) == expected, f"case {case} on {comm.size} ranks"
            crossed += sim.summary.crossed
if world.rank == 0:
    print(crossed)
