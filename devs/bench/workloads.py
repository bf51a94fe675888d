"""The workloads, and our way of running each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain, repeat
from random import Random
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from devs import Coupled, Simulator
from devs.bench import _bench_models
from devs.bench import models as python_models
from devs.bench.devstone import SHAPES, Part, devstone
from devs.compiler import is_compiled, jit

LOAD = 0.8  # of the M/M/1 queue
SUITE = (
    *[(shape, 10 if shape == "HOmod" else 40) for shape in SHAPES],
    *[(kind, size) for kind in ("hold", "ring") for size in (100, 10_000)],
    ("mm1", 3),
)


@dataclass(frozen=True)
class Workload:
    """``size`` is DEVStone's width and depth, or the number of models in a hold or ring.

    ``length`` is the number of injections in DEVStone, and otherwise the simulated time.
    """

    kind: str
    size: int
    length: float

    @property
    def name(self) -> str:
        if self.kind in SHAPES:
            return f"{self.kind} {self.size} x {self.size}"
        return "M/M/1" if self.kind == "mm1" else f"{self.kind} {self.size:,}"

    @property
    def atomics(self) -> int:
        others = self.size - 1
        if self.kind in SHAPES:
            return 1 + others * (others + (others * self.size // 2 if self.kind == "HOmod" else 0))
        return 3 if self.kind == "mm1" else self.size

    def delays(self, mean: float = 1.0) -> Iterator[float]:
        """Exponential delays, drawn beforehand: the same for every engine."""
        return chain.from_iterable(repeat(_drawn(mean, self.size + 10_007)))


@cache
def _drawn(mean: float, count: int) -> list[float]:
    random = Random(mean)
    return [random.expovariate(1 / mean) for _ in range(count)]


def standard(kind: str, size: int, events: int = 300_000) -> Workload:
    """A workload that is long enough for roughly this many events."""
    if kind in SHAPES:
        each = {"LI": 2 * size**2, "HOmod": size**5 // 5}.get(kind, size**3 // 2)
        return Workload(kind, size, max(1, events // max(each, 1)))
    return Workload(kind, size, events / (4 if kind == "mm1" else size))


class Contender(NamedTuple):
    """One engine's three stages, each timed apart. ``run`` returns the count of events:
    transitions in DEVStone and hold, values received in a ring, customers in M/M/1."""

    name: str
    build: Callable[[Workload], Any]
    start: Callable[[Any], Any]
    run: Callable[[Any, Workload], int]


@dataclass(frozen=True)
class OurKit:
    models: ModuleType | SimpleNamespace

    def atomic(self, name: str) -> Part:
        stone = self.models.Stone(name)
        return Part(stone, [stone.inp], [stone.out])

    def coupled(self, name: str, inputs: int, outputs: int) -> Part:
        model = Coupled(name)
        return Part(
            model,
            [model.in_port(f"in{number}") for number in range(inputs)],
            [model.out_port(f"out{number}") for number in range(outputs)],
        )

    def add(self, parent: Coupled, child: Any) -> None:
        parent.add(child)

    def connect(self, parent: Coupled, source: Any, target: Any) -> None:
        parent.connect(source, target)

    def build(self, work: Workload) -> Coupled:
        if work.kind in SHAPES:
            root: Coupled = devstone(self, work.kind, work.size, work.size).model
            return root
        root, delays = Coupled(work.kind), work.delays()
        if work.kind == "mm1":
            source = root.add(self.models.Source("source", delays))
            server = root.add(self.models.Server("server", work.delays(LOAD)))
            root.connect(source.out, server.inp)
            root.connect(server.out, root.add(self.models.Sink("sink")).inp)
            return root
        kind = self.models.Link if work.kind == "ring" else self.models.Hold
        parts = [root.add(kind(f"m{number}", delays)) for number in range(work.size)]
        if work.kind == "ring":
            for number, part in enumerate(parts):
                root.connect(parts[number - 1].out, part.inp)
        return root


def _run(sim: Simulator, work: Workload) -> int:
    if work.kind in SHAPES:
        for time in range(int(work.length)):
            for number in range(1 if work.kind in ("LI", "HI") else 2):
                sim.inject(sim.model.port(f"in{number}"), 0, at=time)
    sim.run(work.length)
    if work.kind in ("ring", "mm1"):
        return sum([getattr(child, "received", 0) for child in sim.model.children])
    return sim.transitions


@cache
def _jit_models() -> SimpleNamespace:
    """Subclasses of the Python models, so that those themselves stay plain."""
    names = "Stone", "Hold", "Link", "Source", "Server", "Sink"
    return SimpleNamespace(**{n: jit(type(n, (getattr(python_models, n),), {})) for n in names})


def has_jit() -> bool:
    """Compile the models of ``JIT``, and tell whether that worked."""
    return all(map(is_compiled, vars(_jit_models()).values()))


JIT = Contender("jit models", lambda work: OurKit(_jit_models()).build(work), Simulator, _run)
PYTHON = Contender("Python models", OurKit(python_models).build, Simulator, _run)
COMPILED = Contender("compiled models", OurKit(_bench_models).build, Simulator, _run)
