"""Models that draw their own random numbers: plain, under ``jit``, from blocks, and in peers.

In M/M/1, each side keeps the mean time in the system; the blocks keep all their statistics.
"""

import argparse
import gc
from collections import deque
from collections.abc import Callable
from functools import partial
from random import Random
from time import process_time
from typing import Any

import live_models
import simpy
from scipy import stats
from simpy_models import Process

from devs import Simulator
from devs.bench.timing import Spread, ratio
from devs.bench.workloads import LOAD
from devs.blocks import Exponential, Network, Sink, Source, Station

# Makes a model with a seed, and returns what runs it: the count of events, and a result.
Run = Callable[[], tuple[int, float]]
Maker = Callable[[int], Run]
LENGTH = 250_000


def with_models(seed: int, compiled: bool) -> Run:
    sim = Simulator(live_models.shop(LOAD, compiled), seed=seed)
    end = sim.model.children[-1]

    def run() -> tuple[int, float]:
        sim.run(LENGTH)
        return end.count, end.total / end.count

    return run


def with_neurons(seed: int, compiled: bool) -> Run:
    sim = Simulator(live_models.brain(2_000, 30, compiled), seed=seed)

    def run() -> tuple[int, float]:
        sim.run(100)
        return sim.transitions, sum(each.spikes for each in sim.model.children)

    return run


def with_blocks(seed: int, exponential: Callable[..., Any] = Exponential) -> Run:
    door = Source("door", every=exponential(mean=1 / LOAD))
    till = Station("till", service=exponential(mean=1))
    sink = Sink("exit")
    sim = Simulator(Network("shop", door, till, sink), seed=seed)

    def run() -> tuple[int, float]:
        sim.run(LENGTH)
        return sink.arrived, sink.time_in_system.mean

    return run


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
    env.run(LENGTH / 5)
    return served, total / served


def with_deque(seed: int) -> tuple[int, float]:
    """SimPy's fastest way: a deque of arrival times, and an event only to wake an idle server."""
    env, draw = simpy.Environment(), Random(seed).expovariate
    line, idle, served, total = deque[float](), list[simpy.Event](), 0, 0.0
    timeout = env.timeout

    def till() -> Process:
        nonlocal served, total
        while True:
            if not line:
                idle.append(call := env.event())
                yield call
            created = line.popleft()
            yield timeout(draw(1))
            served += 1
            total += env.now - created

    def door() -> Process:
        while True:
            yield timeout(draw(LOAD))
            line.append(env.now)
            if idle:
                idle.pop().succeed()

    env.process(door())
    env.process(till())
    env.run(LENGTH / 5)
    return served, total / served


def with_cimba(seed: int) -> Run:
    from cimba_models import shop

    return partial(shop, seed, 4 * LENGTH)  # long, since its start cannot be timed apart


QUEUES: dict[str, Maker] = {
    "plain Python": partial(with_models, compiled=False),
    "jit": partial(with_models, compiled=True),
    "blocks": with_blocks,
    "blocks, SciPy": partial(with_blocks, exponential=lambda mean: stats.expon(scale=mean)),
    "SimPy, Resource": lambda seed: partial(with_resource, seed),
    "SimPy, deque": lambda seed: partial(with_deque, seed),
    "cimba": with_cimba,
}
NEURONS: dict[str, Maker] = {
    "plain Python": partial(with_neurons, compiled=False),
    "jit": partial(with_neurons, compiled=True),
}


def compare(title: str, makers: dict[str, Maker], rivals: list[str], rounds: int) -> None:
    costs: dict[str, list[float]] = {name: [] for name in makers}
    results: dict[str, list[float]] = {name: [] for name in makers}
    for seed in range(rounds + 1):
        for name, make in makers.items():
            run = make(seed)
            gc.collect()
            began = process_time()
            events, result = run()
            if seed:  # The first round compiles, and is left out.
                costs[name].append((process_time() - began) / events * 1e9)
                results[name].append(result)
    if results.get("jit") != results.get("plain Python"):
        raise AssertionError("jit has changed a result")
    print(f"\n{title}\n{'':16}{'result':>10}{'ns':>24}", *(f"{f'x {r}':>18}" for r in rivals))
    for name, cost in costs.items():
        speeds = (f"{ratio(costs[rival], cost)!s:>18}" for rival in rivals)
        print(f"{name:16}{sum(results[name]) / rounds:10.2f}{Spread.of(cost)!s:>24}", *speeds)


def asked_rounds(description: str) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--rounds", type=int, default=9, help="timings of each model")
    rounds: int = parser.parse_args().rounds
    if rounds < 1:
        parser.error("--rounds must be 1 or more")
    return rounds


def main() -> None:
    rounds = asked_rounds(__doc__)
    title = f"M/M/1 at load {LOAD}, a customer; the mean stay is {1 / (1 - LOAD):.2f} in theory"
    compare(title, QUEUES, ["plain Python", "SimPy, deque", "cimba"], rounds)
    title = "2,000 neurons with 30 targets each, a transition; the result counts spikes"
    compare(title, NEURONS, ["plain Python"], rounds)


if __name__ == "__main__":
    main()
