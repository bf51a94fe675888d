"""Time several engines on the same workloads."""

import gc
import tracemalloc
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from time import perf_counter
from typing import NamedTuple, Self

from devs.bench.workloads import LOAD, Contender, Workload


class Timing(NamedTuple):
    """One run: its events, and the seconds of each stage."""

    events: int
    build: float
    start: float
    run: float

    @property
    def cost(self) -> float:
        """Seconds for each event."""
        return self.run / max(self.events, 1)


@dataclass(frozen=True)
class Spread:
    median: float
    least: float
    most: float

    @classmethod
    def of(cls, values: Sequence[float]) -> Self:
        return cls(median(values), min(values), max(values))

    def __str__(self) -> str:
        form = ",.0f" if self.median >= 100 else ".1f" if self.median >= 3 else ".2f"
        ends = f" ({self.least:{form}}-{self.most:{form}})" if self.least < self.most else ""
        return f"{self.median:{form}}{ends}"


def ratio(above: Sequence[float], below: Sequence[float]) -> Spread:
    """The ratios of two figures, round by round."""
    return Spread.of([first / second for first, second in zip(above, below, strict=True)])


def _prepare(work: Workload) -> None:
    """Draw the delays and clear away garbage, so that neither is measured."""
    for mean in (1.0, LOAD):
        work.delays(mean)
    gc.collect()


def time_once(contender: Contender, work: Workload) -> Timing:
    _prepare(work)
    began = perf_counter()
    model = contender.build(work)
    built = perf_counter()
    simulator = contender.start(model)
    started = perf_counter()
    gc.collect()
    ready = perf_counter()
    events = contender.run(simulator, work)
    return Timing(events, built - began, started - built, perf_counter() - ready)


def agreed_events(contenders: Sequence[Contender], work: Workload) -> int:
    """The events that all contenders count. If they differ, no timing is comparable."""
    counts = {contender.name: time_once(contender, work).events for contender in contenders}
    if len(set(counts.values())) > 1:
        raise AssertionError(f"{work.name}: the engines count different events: {counts}")
    return counts[contenders[0].name]


def race(entries: Sequence[tuple[Contender, Workload]], rounds: int) -> list[list[Timing]]:
    """Time each entry ``rounds`` times, interleaved so that changes in machine load affect all."""
    timings: list[list[Timing]] = [[] for _ in entries]
    for turn in range(rounds * len(entries)):
        index = (turn + turn // len(entries)) % len(entries)  # each round starts one further on
        timings[index].append(time_once(*entries[index]))
    return timings


def bytes_per_model(contender: Contender, work: Workload) -> float:
    """The memory that Python traces after the start and a few events, for each atomic model."""
    _prepare(work)
    tracemalloc.start()
    try:
        simulator = contender.start(contender.build(work))
        contender.run(simulator, replace(work, length=min(work.length, 1)))
        gc.collect()
        return tracemalloc.get_traced_memory()[0] / work.atomics
    finally:
        tracemalloc.stop()
