"""The model in the sample checkpoints. They name these classes, so keep them as they are."""

from devs import Atomic, Coupled, Simulator


class Clerk(Atomic):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("in", float), self.out_port("out", float | None)
        self.total = 0.0

    def initialize(self):
        self.internal()

    def output(self):
        self.out.send(self.total + self.rng.integers(5))

    def internal(self):
        self.sigma = float(self.rng.generator.gamma(2)) if self.name == "b" else self.rng.random()

    def external(self, elapsed):
        self.total += elapsed * sum(self.inp.values) % 7
        self.resume()


def paused(**options):
    top = Coupled("top")
    a, inner = top.add(Clerk("a")), top.add(Coupled("inner"))
    top.connect(a.out, inner.in_port("in"))
    inner.connect(inner.port("in"), inner.add(Clerk("b")).inp, abs)
    sim = Simulator(top, seed=5, **options)
    top.record = sim.watch(inner.children[0].out)
    sim.inject(a.inp, 2.5, at=15)
    sim.run(5)
    top.connect(top.add(Clerk("late")).out, a.inp, float)
    sim.run(10)
    return sim


def outcome(sim):
    sim.run(30)
    return [list(sim.model.record), sim.transitions, sim.steps, sim.next_time]
