"""A counter of flip-flops shows false counts while a carry ripples: nesting, and exact time."""

from devs import INFINITY, Atomic, Coupled, Simulator

NANOSECOND = 1e-9


class FlipFlop(Atomic):
    """Flips its bit a nanosecond after its clock falls."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.clock, self.q = self.in_port("clock", int), self.out_port("q", int)
        self.bit = 0

    def external(self, elapsed: float) -> None:
        if 0 in self.clock.values:
            self.sigma = NANOSECOND
        else:
            self.resume()

    def output(self) -> None:
        self.q.send(1 - self.bit)

    def internal(self) -> None:
        self.bit = 1 - self.bit
        self.sigma = INFINITY


class Counter(Coupled):
    """A flip-flop for the lowest bit, which clocks a smaller counter for the others."""

    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.clock = self.in_port("clock", int)
        self.low = self.add(FlipFlop("low"))
        self.connect(self.clock, self.low.clock)
        self.rest = self.add(Counter("rest", bits - 1)) if bits > 1 else None
        if self.rest is not None:
            self.connect(self.low.q, self.rest.clock)

    def count(self) -> int:
        return self.low.bit + (0 if self.rest is None else 2 * self.rest.count())


def main() -> None:
    counter = Counter("counter", bits=4)
    sim = Simulator(counter, resolution=1e-12)
    for tick in range(1, 9):
        sim.inject(counter.clock, 0, at=10 * tick * NANOSECOND)
        sim.step()
        shown = []
        while sim.step():
            shown.append(f"{counter.count():04b}")
        print(f"tick {tick}: {' -> '.join(shown)}, steady at {sim.now / NANOSECOND:g} ns")


if __name__ == "__main__":
    main()
