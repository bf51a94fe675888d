"""PHOLD, the usual benchmark of parallel discrete-event simulation, as a DEVS model.

A fixed population of messages goes round. A process holds each for an exponential time of mean 1,
and then sends it on by one of ten ports, at random. Every coupling has the same delay, the
lookahead. The processes stand in regions: nine of a process's ports lead to others of its own
region, and one to the next region. So a tenth of the messages cross.
"""

from functools import cache, partial
from heapq import heappop, heappush
from random import Random

from devs import INFINITY, Atomic, Coupled
from devs.compiler import jit
from devs.partition import Part

PORTS = 10
MESSAGES = 16  # for each process, at the start


@cache
def process_class(compiled: bool) -> type[Atomic]:
    class Process(Atomic):
        def __init__(self, name: str, state: int) -> None:
            super().__init__(name)
            self.inp = self.in_port("in")
            self.outs = [self.out_port(f"out{number}") for number in range(PORTS)]
            self.held: list[float] = []  # when each message leaves
            self.total = 0.0
            self.state = b"x" * state  # It stands for the data of a real model.

        def initialize(self) -> None:
            self.held = sorted(self.rng.exponential(1.0) for _ in range(MESSAGES))
            self.sigma = self.held[0]

        def output(self) -> None:
            self.outs[self.rng.integers(PORTS)].send(self.now)

        def internal(self) -> None:
            heappop(self.held)
            self.sigma = max(self.held[0] - self.now, 0.0) if self.held else INFINITY

        def external(self, elapsed: float) -> None:
            now = self.now
            for sent in self.inp.values:
                self.total = 0.5 * self.total + sent  # It depends on the order.
                heappush(self.held, now + self.rng.exponential(1.0))
            self.sigma = max(self.held[0] - now, 0.0)

    return jit(Process) if compiled else Process


def region(name: str, size: int, lookahead: float, compiled: bool, state: int) -> Coupled:
    model, random = Coupled(name), Random(name)
    kind: type = process_class(compiled)
    processes = [model.add(kind(f"p{number}", state)) for number in range(size)]
    for number, process in enumerate(processes):
        for port, other in zip(process.outs[1:], random.sample(processes, PORTS - 1), strict=True):
            model.connect(port, other.inp, delay=lookahead)
        model.connect(process.outs[0], model.out_port(f"out{number}"))
        model.connect(model.in_port(f"in{number}"), process.inp)
    return model


def phold(size: int, regions: int, lookahead: float, compiled: bool, state: int = 0) -> Coupled:
    """``size`` processes, each with ``state`` bytes of data. Each region is a ``Part``."""
    root, each = Coupled("phold"), size // regions
    build = partial(region, size=each, lookahead=lookahead, compiled=compiled, state=state)
    inputs, outputs = ([f"{side}{number}" for number in range(each)] for side in ("in", "out"))
    parts = [
        root.add(Part(f"region{number}", build, inputs=inputs, outputs=outputs, size=each))
        for number in range(regions)
    ]
    for part, following in zip(parts, parts[1:] + parts[:1], strict=True):
        for output, entry in zip(outputs, inputs, strict=True):
            root.connect(part.port(output), following.port(entry), delay=lookahead)
    return root
