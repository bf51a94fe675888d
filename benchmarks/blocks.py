"""M/M/1 from blocks against SimPy: ``python benchmarks/blocks.py``.

Each side draws its own random numbers, and keeps the mean time in the system. The blocks keep
all their other statistics too.
"""

import gc
from collections.abc import Callable
from functools import partial
from random import Random
from time import process_time
from typing import Any

import simpy
from scipy import stats
from simpy_models import Process

from devs import Simulator
from devs.bench.timing import Spread, ratio
from devs.bench.workloads import LOAD
from devs.blocks import Exponential, Network, Sink, Source, Station

LENGTH = 100_000
ROUNDS = 9


def with_blocks(seed: int, exponential: Callable[..., Any] = Exponential) -> tuple[int, float]:
    """The customers served, and their mean time in the system."""
    door = Source("door", every=exponential(mean=1 / LOAD))
    till = Station("till", service=exponential(mean=1))
    sink = Sink("exit")
    Simulator(Network("shop", door, till, sink), seed=seed).run(until=LENGTH)
    return sink.arrived, sink.time_in_system.mean


def with_resource(seed: int) -> tuple[int, float]:
    """The usual way in SimPy: each customer is a process, which requests a resource."""
    env, draw = simpy.Environment(), Random(seed).expovariate
    till, served, total = simpy.Resource(env), 0, 0.0

    def customer() -> Process:
        nonlocal served, total
        created = env.now
        with till.request() as turn:
            yield turn
            yield env.timeout(draw(1))
        served += 1
        total += env.now - created

    def door() -> Process:
        while True:
            yield env.timeout(draw(LOAD))
            env.process(customer())

    env.process(door())
    env.run(LENGTH)
    return served, total / served


def with_store(seed: int) -> tuple[int, float]:
    """A leaner way: two processes, and a store of arrival times between them."""
    env, draw = simpy.Environment(), Random(seed).expovariate
    line, served, total = simpy.Store(env), 0, 0.0
    timeout, put, get = env.timeout, line.put, line.get

    def till() -> Process:
        nonlocal served, total
        while True:
            created = yield get()
            yield timeout(draw(1))
            served += 1
            total += env.now - created

    def door() -> Process:
        while True:
            yield timeout(draw(LOAD))
            put(env.now)

    env.process(door())
    env.process(till())
    env.run(LENGTH)
    return served, total / served


MODELS: dict[str, Callable[[int], tuple[int, float]]] = {
    "blocks": with_blocks,
    "blocks, SciPy": partial(with_blocks, exponential=lambda mean: stats.expon(scale=mean)),
    "SimPy, Resource": with_resource,
    "SimPy, Store": with_store,
}


def main() -> None:
    costs: dict[str, list[float]] = {name: [] for name in MODELS}
    means: dict[str, list[float]] = {name: [] for name in MODELS}
    for seed in range(ROUNDS):
        for name, model in MODELS.items():
            gc.collect()
            began = process_time()
            served, mean = model(seed)
            costs[name].append((process_time() - began) / served * 1e9)
            means[name].append(mean)
    print(f"M/M/1 at load {LOAD}; the mean time in the system is {1 / (1 - LOAD):.2f} in theory")
    print(f"{'':16}{'time in system':>16}{'ns a customer':>26}{'over blocks':>20}")
    for name in MODELS:
        cost, slower = Spread.of(costs[name]), ratio(costs[name], costs["blocks"])
        print(f"{name:16}{sum(means[name]) / ROUNDS:16.2f}{cost!s:>26}{slower!s:>20}")


if __name__ == "__main__":
    main()
