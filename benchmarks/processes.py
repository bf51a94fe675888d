"""Processes against SimPy, line for line the same models, each side with its own random draws.

Both sides bind what they call to local names. In M/M/c each customer is a process; SimPy keeps the
mean stay, and the resource here keeps all its statistics.
"""

from collections.abc import Generator
from functools import partial
from random import Random
from typing import Any

import simpy
from live import Run, asked_rounds, compare

from devs import Simulator
from devs.blocks import Exponential, Network, Sink, Source, Station
from devs.process import ProcessModel

Life = Generator[Any, Any, None]
EVENTS, CUSTOMERS, LOAD = 300_000, 50_000, 0.8


def hold(seed: int, size: int) -> Run:
    def life() -> Life:
        wait, draw = model.wait, model.rng.exponential
        while True:
            yield wait(draw())

    model = ProcessModel("hold")
    for _ in range(size):
        model.start(life())
    sim = Simulator(model, seed=seed)
    sim.run(0)

    def run() -> tuple[int, float]:
        sim.run(EVENTS / size)
        return sim.transitions, sim.transitions / EVENTS

    return run


def hold_in_simpy(seed: int, size: int) -> Run:
    def life() -> Life:
        timeout = env.timeout
        while True:
            yield timeout(draw(1.0))

    env, draw = simpy.Environment(), Random(seed).expovariate
    for _ in range(size):
        env.process(life())
    for _ in range(size):
        env.step()

    def run() -> tuple[int, float]:
        before = next(env._eid)
        env.run(EVENTS / size)
        events = next(env._eid) - before  # each event schedules one more, and SimPy numbers them
        return events, events / EVENTS

    return run


def queue(seed: int, servers: int) -> Run:
    def customer() -> Life:
        with request() as turn:
            yield turn
            yield wait(draw())

    def door() -> Life:
        gap = 1 / (LOAD * servers)
        while True:
            yield wait(draw(gap))
            start(customer())

    model = ProcessModel("shop")
    tills = model.resource("tills", servers)
    request, wait, start, draw = tills.request, model.wait, model.start, model.rng.exponential
    start(door())
    sim = Simulator(model, seed=seed)

    def run() -> tuple[int, float]:
        sim.run(CUSTOMERS / (LOAD * servers))
        return tills.departed, tills.time_inside.mean

    return run


def queue_in_simpy(seed: int, servers: int) -> Run:
    env, draw, served, total = simpy.Environment(), Random(seed).expovariate, 0, 0.0

    def customer() -> Life:
        nonlocal served, total
        created = env.now
        with request() as turn:
            yield turn
            yield timeout(draw(1.0))
        served += 1
        total += env.now - created

    def door() -> Life:
        rate = LOAD * servers
        while True:
            yield timeout(draw(rate))
            process(customer())

    request, timeout, process = simpy.Resource(env, servers).request, env.timeout, env.process
    process(door())

    def run() -> tuple[int, float]:
        env.run(CUSTOMERS / (LOAD * servers))
        return served, total / served

    return run


def queue_of_blocks(seed: int, servers: int, patience: Any = None, log: bool = False) -> Run:
    tills = Station("tills", Exponential(mean=1), servers=servers, patience=patience)
    door = Source("door", Exponential(rate=LOAD * servers))
    sim = Simulator(Network("shop", door, tills, Sink("exit"), log=log), seed=seed)

    def run() -> tuple[int, float]:
        sim.run(CUSTOMERS / (LOAD * servers))
        return tills.departed, tills.time_inside.mean

    return run


def main() -> None:
    rounds = asked_rounds(__doc__)
    for size in (100, 10_000):
        makers = {"processes": partial(hold, size=size), "SimPy": partial(hold_in_simpy, size=size)}
        title = f"Hold with {size:,} processes, an event; the result is the share of those expected"
        compare(title, dict(makers), ["SimPy"], rounds)
    for servers in (1, 10):
        blocks = partial(queue_of_blocks, servers=servers)
        makers = {
            "processes": partial(queue, servers=servers),
            "SimPy": partial(queue_in_simpy, servers=servers),
            "blocks": blocks,
            "with patience": partial(blocks, patience=Exponential(mean=1e6)),
            "with a log": partial(blocks, log=True),
        }
        title = f"M/M/{servers} at load {LOAD}, a customer; the result is the mean stay"
        compare(title, dict(makers), ["SimPy"], rounds)


if __name__ == "__main__":
    main()
