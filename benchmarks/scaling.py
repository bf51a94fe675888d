"""How cost and memory grow with size, and what single features cost. Part of throughput.py."""

import random
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import perf_counter
from timeit import timeit
from typing import Any

from simpy_models import SIMPY
from xdevs_models import XDEVS

from devs import Atomic, Coupled, Simulator, Tracer
from devs.bench import models
from devs.bench.devstone import devstone
from devs.bench.timing import Spread, race, ratio, time_once
from devs.bench.workloads import COMPILED, PYTHON, OurKit, Workload, standard
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.universe import simulate

Figures = Iterator[tuple[str, Spread]]


def interleaved(rounds: int, first: Callable[[], float], second: Callable[[], float]) -> Spread:
    """What ``first`` returns, over what ``second`` does."""
    pairs = [(first(), second()) for _ in range(rounds)]
    return ratio([pair[0] for pair in pairs], [pair[1] for pair in pairs])


def building(rounds: int) -> Figures:
    work = Workload("HI", 40, 1)
    ours, theirs = race([(PYTHON, work), (XDEVS, work)], rounds)
    yield (
        "Building and starting HI 40 x 40, xdevs' time over ours",
        ratio([t.build + t.start for t in theirs], [t.build + t.start for t in ours]),
    )

    def seconds(collector: str, width: int, depth: int) -> float:
        return timeit(
            lambda: Simulator(devstone(OurKit(models), "HI", width, depth).model),
            setup=f"import gc; gc.collect(); gc.{collector}()",
            number=1,
        )

    for collector in ("enable", "disable"):
        base = partial(seconds, collector, 101, 101)
        for word, shape in [("wide", (1001, 101)), ("deep", (101, 1001))]:
            yield (
                f"Ours, ten times as {word} as 101 x 101, garbage collector {collector}d",
                interleaved(min(rounds, 3), partial(seconds, collector, *shape), base),
            )


class Drawing(Atomic):
    """A hold model that draws from its own stream."""

    def initialize(self) -> None:
        self.internal()

    def internal(self) -> None:
        self.sigma = self.rng.exponential()


def peak_megabytes(size: int, length: float) -> float:
    root = Coupled("hold")
    for number in range(size):
        root.add(Drawing(f"m{number}"))
    Simulator(root, seed=1).run(length)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def in_new_process(function: Callable[..., float], *arguments: Any) -> float:
    # A fork server, since a spawned child starts with this process's peak.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def large_models(rounds: int, events: int, largest: int) -> Figures:
    large, small = standard("hold", largest, 3 * largest), standard("hold", 10_000, events)
    for ours in (PYTHON, COMPILED):
        costs = race([(ours, large), (ours, small)], min(rounds, 3))
        yield (
            f"Cost of an event among {largest:,} over 10,000, {ours.name}",
            ratio(*([timing.cost for timing in timings] for timings in costs)),
        )
    peak = in_new_process(peak_megabytes, largest, 1)
    yield f"Peak MB of a process with {largest:,} models, each with a stream", Spread.of([peak])
    long, short = (in_new_process(peak_megabytes, 10_000, length) for length in (1000, 100))
    yield "Peak memory of a run ten times as long", ratio([long], [short])


def huffaker(rounds: int, events: int) -> Figures:
    def cost(*settings: str) -> Callable[[], float]:
        scenario = load_scenario("huffaker-1958", settings)
        simulate(scenario, 0)  # builds the tables

        def measure() -> float:
            runs = [simulate(scenario, seed) for seed in range(3)]
            return sum(run.seconds for run in runs) / sum(run.transitions for run in runs)

        return measure

    usual, wide = cost(), cost("grid.columns=120", "grid.rows=100")
    yield (
        "A transition of huffaker-1958 over a SimPy hold event",
        interleaved(rounds, usual, lambda: time_once(SIMPY, standard("hold", 100, events)).cost),
    )
    yield "The same transition on 120 x 100 cells over 12 x 10", interleaved(rounds, wide, usual)


def draws(rounds: int, events: int) -> Figures:
    names = {"rng": Simulator(Atomic("a")).model.rng, "random": random}
    for ours, theirs in [
        ("rng.exponential(2.0)", "random.expovariate(0.5)"),
        ("rng.normal(1.0, 2.0)", "random.gauss(1.0, 2.0)"),
    ]:
        times = [
            [timeit(call, globals=names, number=events) for call in (ours, theirs)]
            for _ in range(rounds)
        ]
        yield f"{ours} over {theirs}", ratio(*zip(*times, strict=True))


def unused_observers(rounds: int, events: int) -> Figures:
    work = standard("ring", 100, events)

    def start(root: Coupled) -> Simulator:
        idle = root.add(Atomic("idle")).out_port("out")
        with Simulator(root, tracers=[Tracer()]) as sim:
            sim.watch(idle)
        return sim

    timings = race([(PYTHON._replace(start=start), work), (PYTHON, work)], rounds)
    yield (
        "A ring with a closed tracer and an idle watch, over one without",
        ratio(*([timing.cost for timing in each] for each in timings)),
    )


def changes(rounds: int) -> Figures:
    def cost(size: int) -> Callable[[], float]:
        sim = Simulator(OurKit(models).build(Workload("ring", size, 0)))
        root, host = sim.model, sim.model.children[size // 2]

        def measure() -> float:
            began = perf_counter()
            for _ in range(2000):
                guest = root.add(models.Stone("guest"))
                root.connect(host.out, guest.inp)
                root.connect(guest.out, host.inp)
                sim.step()
                root.remove(guest)
            return perf_counter() - began

        return measure

    yield (
        "Adding, coupling and removing a model among 100,000 over 100",
        interleaved(rounds, cost(100_000), cost(100)),
    )


def figures(rounds: int, events: int, largest: int) -> Figures:
    yield from building(rounds)
    yield from huffaker(rounds, events)
    yield from draws(rounds, events)
    yield from unused_observers(rounds, events)
    yield from changes(rounds)
    yield from large_models(rounds, events, largest)
