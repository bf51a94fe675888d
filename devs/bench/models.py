"""The atomic models of the workloads. ``devs.bench._bench_models`` has the same ones, compiled."""

from collections import deque
from collections.abc import Iterator

from devs import INFINITY, Atomic


class Stone(Atomic):
    """DEVStone's atomic: passive until any input comes, then one value at once."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")

    def external(self, elapsed: float) -> None:
        self.sigma = 0.0

    def output(self) -> None:
        self.out.send(0)

    def internal(self) -> None:
        self.sigma = INFINITY


class Hold(Atomic):
    """The classic hold model: each event only schedules the next one."""

    def __init__(self, name: str, delays: Iterator[float]) -> None:
        super().__init__(name)
        self.delays = delays
        self.sigma = next(delays)

    def internal(self) -> None:
        self.sigma = next(self.delays)


class Link(Hold):
    """Also sends a value each time, and counts those that it gets."""

    def __init__(self, name: str, delays: Iterator[float]) -> None:
        super().__init__(name, delays)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")
        self.received = 0

    def output(self) -> None:
        self.out.send(0)

    def external(self, elapsed: float) -> None:
        self.received += len(self.inp.values)
        self.resume()


class Source(Hold):
    def __init__(self, name: str, delays: Iterator[float]) -> None:
        super().__init__(name, delays)
        self.out = self.out_port("out")

    def output(self) -> None:
        self.out.send(0)


class Server(Atomic):
    def __init__(self, name: str, delays: Iterator[float]) -> None:
        super().__init__(name)
        self.inp = self.in_port("in")
        self.out = self.out_port("out")
        self.delays = delays
        self.queue: deque[object] = deque()

    def external(self, elapsed: float) -> None:
        if self.queue:
            self.resume()
        else:
            self.sigma = next(self.delays)
        self.queue.extend(self.inp.values)

    def output(self) -> None:
        self.out.send(self.queue[0])

    def internal(self) -> None:
        self.queue.popleft()
        self.sigma = next(self.delays) if self.queue else INFINITY


class Sink(Atomic):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.inp = self.in_port("in")
        self.received = 0

    def external(self, elapsed: float) -> None:
        self.received += len(self.inp.values)
