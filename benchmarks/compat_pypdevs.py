"""DEVStone and hold written for PythonPDEVS, on its two simulators, against native models.

The figures are processor time for each transition, as a multiple of the native Python
models': the median of interleaved rounds, and their range. All make the same transitions.
"""

import gc
from collections.abc import Callable, Iterator
from functools import partial
from time import process_time
from typing import Any

from devs.bench.devstone import SHAPES, Part, devstone
from devs.bench.timing import ratio
from devs.bench.workloads import PYTHON, Workload, standard
from devs.compat.pypdevs import minimal, simulator
from devs.compat.pypdevs.DEVS import AtomicDEVS, CoupledDEVS, Port
from devs.compat.pypdevs.infinity import INFINITY

ROUNDS = 5
EVENTS = 500_000
WORK = [(shape, 10 if shape == "HOmod" else 40) for shape in SHAPES]
WORK += [("hold", 100), ("hold", 1000), ("hold", 10_000)]


class Stone(AtomicDEVS):
    def __init__(self, name: str) -> None:
        AtomicDEVS.__init__(self, name)
        self.inp, self.out = self.addInPort("in"), self.addOutPort("out")
        self.state = INFINITY

    def timeAdvance(self) -> Any:
        return self.state

    def extTransition(self, inputs: dict[Port, Any]) -> float:
        return 0.0

    def outputFnc(self) -> dict[Port, Any]:
        return {self.out: [0]}

    def intTransition(self) -> float:
        return INFINITY


class Trigger(Stone):
    """Stands for the injections: one message at each whole time."""

    def __init__(self, count: int) -> None:
        super().__init__("trigger")
        self.state, self.left = 0.0, count

    def intTransition(self) -> float:
        self.left -= 1
        return 1.0 if self.left else INFINITY


class Hold(AtomicDEVS):
    def __init__(self, name: str, delays: Iterator[float]) -> None:
        AtomicDEVS.__init__(self, name)
        self.delays = delays
        self.state = next(delays)

    def timeAdvance(self) -> Any:
        return self.state

    def intTransition(self) -> float:
        return next(self.delays)


class Level(CoupledDEVS):
    pass


class PeerKit:
    def atomic(self, name: str) -> Part:
        stone = Stone(name)
        return Part(stone, stone.IPorts, stone.OPorts)

    def coupled(self, name: str, inputs: int, outputs: int) -> Part:
        level = Level(name)
        for add in [level.addInPort] * inputs + [level.addOutPort] * outputs:
            add()
        return Part(level, level.IPorts, level.OPorts)

    def add(self, parent: Level, child: Any) -> None:
        parent.addSubModel(child)

    def connect(self, parent: Level, source: Port, target: Port) -> None:
        parent.connectPorts(source, target)


def build(work: Workload) -> Level:
    root = Level("root")
    if work.kind == "hold":
        delays = work.delays()
        for number in range(work.size):
            root.addSubModel(Hold(f"m{number}", delays))
        return root
    trigger = root.addSubModel(Trigger(int(work.length)))
    for port in root.addSubModel(devstone(PeerKit(), work.kind, work.size, work.size).model).IPorts:
        root.connectPorts(trigger.out, port)
    return root


def timed(run: Callable[[], object]) -> float:
    gc.collect()
    began = process_time()
    run()
    return process_time() - began


def time_native(work: Workload) -> tuple[float, int]:
    sim = PYTHON.start(PYTHON.build(work))
    return timed(partial(PYTHON.run, sim, work)), sim.transitions


def time_layer(kind: Any, work: Workload) -> tuple[float, int]:
    sim = kind(build(work))
    kernel = sim._started()  # as for the native models, starting is left out
    sim.setTerminationTime(work.length)
    seconds = timed(sim.simulate)
    return seconds, kernel.transitions - (0 if work.kind == "hold" else int(work.length))


def main() -> None:
    contenders: list[Callable[[Workload], tuple[float, int]]] = [time_native]
    contenders += [partial(time_layer, module.Simulator) for module in (simulator, minimal)]
    print(f"{'':14}{'native, M/s':>12}{'full':>20}{'minimal':>20}")
    for kind, size in WORK:
        work = standard(kind, size, EVENTS)
        rounds = [[contender(work) for contender in contenders] for _ in range(ROUNDS)]
        counts = {count for timings in rounds for _, count in timings}
        if len(counts) > 1:
            raise AssertionError(f"{work.name}: the counts of transitions differ: {counts}")
        native, full, least = ([seconds for seconds, _ in own] for own in zip(*rounds, strict=True))
        rate = counts.pop() / min(native) / 1e6
        print(f"{work.name:14}{rate:12.1f}{ratio(full, native)!s:>20}{ratio(least, native)!s:>20}")


if __name__ == "__main__":
    main()
