"""Hold, ring and M/M/1 in SimPy."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

import simpy

from devs.bench.workloads import LOAD, Contender, Workload

Process = Generator[simpy.Event, Any, None]


@dataclass
class Built:
    env: simpy.Environment = field(default_factory=simpy.Environment)
    processes: int = 0
    counts: list[int] = field(default_factory=list)

    def add(self, process: Process) -> None:
        self.env.process(process)
        self.processes += 1


def hold(env: simpy.Environment, delays: Iterator[float]) -> Process:
    timeout = env.timeout
    for delay in delays:
        yield timeout(delay)


def link(env: simpy.Environment, delays: Iterator[float], counts: list[int], to: int) -> Process:
    """A process needs no event to hand a value to one that keeps its own schedule."""
    timeout = env.timeout
    for delay in delays:
        yield timeout(delay)
        counts[to] += 1


def source(
    env: simpy.Environment, delays: Iterator[float], line: deque[int], idle: list[simpy.Event]
) -> Process:
    """With a deque, and an event only to wake an idle server. A ``Store`` takes twice as long."""
    timeout, join = env.timeout, line.append
    for delay in delays:
        yield timeout(delay)
        join(0)
        if idle:
            idle.pop().succeed()


def server(
    env: simpy.Environment,
    delays: Iterator[float],
    line: deque[int],
    idle: list[simpy.Event],
    counts: list[int],
) -> Process:
    timeout, leave = env.timeout, line.popleft
    for delay in delays:
        if not line:
            idle.append(call := env.event())
            yield call
        leave()
        yield timeout(delay)
        counts[0] += 1


def build(work: Workload) -> Built:
    built, delays = Built(), work.delays()
    env = built.env
    if work.kind == "mm1":
        line, idle, built.counts = deque[int](), list[simpy.Event](), [0]
        built.add(source(env, delays, line, idle))
        built.add(server(env, work.delays(LOAD), line, idle, built.counts))
    elif work.kind == "ring":
        built.counts = [0] * work.size
        for number in range(work.size):
            built.add(link(env, delays, built.counts, (number + 1) % work.size))
    else:
        for _ in range(work.size):
            built.add(hold(env, delays))
    return built


def start(built: Built) -> Built:
    for _ in range(built.processes):
        built.env.step()  # runs one process up to its first wait
    return built


def run(built: Built, work: Workload) -> int:
    env = built.env
    before = next(env._eid)
    env.run(work.length)
    if built.counts:
        return sum(built.counts)
    # Each hold event schedules one more. SimPy numbers them, so the loop need not count.
    # Three numbers go to the look above, and to the event that ends the run.
    return next(env._eid) - before - 3


SIMPY = Contender("SimPy", build, start, run)
