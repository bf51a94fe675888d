"""Every workload in xdevs, on its flattened coordinator, which is its fastest."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from xdevs import INFINITY
from xdevs.models import Atomic, Coupled, Port
from xdevs.sim import Coordinator

from devs.bench.devstone import SHAPES, Part, devstone
from devs.bench.workloads import LOAD, Contender, Workload


class Base(Atomic):  # type: ignore[misc]
    """Passive, with the ports asked for. ``count`` is its share of the workload's events."""

    sigma: float

    def __init__(self, name: str, *, inp: bool = False, out: bool = False) -> None:
        super().__init__(name)
        self.count = 0
        if inp:
            self.inp = Port(name="in")
            self.add_in_port(self.inp)
        if out:
            self.out = Port(name="out")
            self.add_out_port(self.out)

    def initialize(self) -> None: ...
    def exit(self) -> None: ...
    def lambdaf(self) -> None: ...
    def deltint(self) -> None: ...
    def deltext(self, e: float) -> None: ...


class Stone(Base):
    def deltext(self, e: float) -> None:
        self.sigma = 0.0
        self.count += 1

    def lambdaf(self) -> None:
        self.out.add(0)

    def deltint(self) -> None:
        self.sigma = INFINITY
        self.count += 1

    def deltcon(self) -> None:
        self.sigma = 0.0
        self.count += 1


class Hold(Base):
    def __init__(self, name: str, delays: Iterator[float], **ports: bool) -> None:
        super().__init__(name, **ports)
        self.delays = delays
        self.sigma = next(delays)

    def deltint(self) -> None:
        self.sigma = next(self.delays)
        self.count += 1


class Sender(Hold):
    """The source of M/M/1 and, with an input, a link of the ring."""

    def lambdaf(self) -> None:
        self.out.add(0)

    def deltint(self) -> None:
        self.sigma = next(self.delays)

    def deltext(self, e: float) -> None:
        self.count += len(self.inp)
        self.sigma -= e


class Server(Base):
    def __init__(self, name: str, delays: Iterator[float]) -> None:
        super().__init__(name, inp=True, out=True)
        self.delays = delays
        self.queue: deque[object] = deque()

    def deltext(self, e: float) -> None:
        self.sigma = self.sigma - e if self.queue else next(self.delays)
        self.queue.extend(self.inp.values)

    def lambdaf(self) -> None:
        self.out.add(self.queue[0])

    def deltint(self) -> None:
        self.queue.popleft()
        self.sigma = next(self.delays) if self.queue else INFINITY


class Sink(Base):
    def deltext(self, e: float) -> None:
        self.count += len(self.inp)


class Kit:
    def atomic(self, name: str) -> Part:
        stone = Stone(name, inp=True, out=True)
        return Part(stone, [stone.inp], [stone.out])

    def coupled(self, name: str, inputs: int, outputs: int) -> Part:
        model = Coupled(name)
        for number in range(inputs):
            model.add_in_port(Port(name=f"in{number}"))
        for number in range(outputs):
            model.add_out_port(Port(name=f"out{number}"))
        return Part(model, list(model.in_ports), list(model.out_ports))

    def add(self, parent: Any, child: Any) -> None:
        parent.add_component(child)

    def connect(self, parent: Any, source: Any, target: Any) -> None:
        parent.add_coupling(source, target)


class Trigger(Base):
    """Feeds DEVStone once in each unit of time: ``inject`` takes only one port a step."""

    def __init__(self) -> None:
        super().__init__("trigger", out=True)
        self.sigma = 0.0

    def lambdaf(self) -> None:
        self.out.add(0)

    def deltint(self) -> None:
        self.sigma = 1.0


def build(work: Workload) -> Any:
    root, delays = Coupled(work.kind), work.delays()
    parts: list[Any]
    if work.kind in SHAPES:
        stones, trigger = devstone(Kit(), work.kind, work.size, work.size), Trigger()
        parts = [trigger, stones.model]
        links = [(trigger.out, port) for port in stones.inputs]
    elif work.kind == "mm1":
        parts = [
            Sender("source", delays, out=True),
            Server("server", work.delays(LOAD)),
            Sink("sink", inp=True),
        ]
        links = [(parts[0].out, parts[1].inp), (parts[1].out, parts[2].inp)]
    elif work.kind == "ring":
        parts = [Sender(f"m{number}", delays, inp=True, out=True) for number in range(work.size)]
        links = [(parts[number - 1].out, part.inp) for number, part in enumerate(parts)]
    else:
        parts, links = [Hold(f"m{number}", delays) for number in range(work.size)], []
    for part in parts:
        root.add_component(part)
    for source, target in links:
        root.add_coupling(source, target)
    return root


def start(root: Any) -> Any:
    coordinator = Coordinator(root, flatten=True)
    coordinator.initialize()
    return coordinator


def run(coordinator: Any, work: Workload) -> int:
    coordinator.simulate_time(work.length - coordinator.time_next)
    return events(coordinator.model)


def events(model: Any) -> int:
    return model.count if isinstance(model, Base) else sum(map(events, model.components))


XDEVS = Contender("xdevs", build, start, run)
