"""A queue and a network of neurons, as ordinary atomic models."""

from collections import deque
from functools import cache
from math import exp
from random import Random
from typing import Any

from devs import INFINITY, Atomic, Coupled
from devs.compiler import is_compiled, jit


class Door(Atomic):
    def __init__(self, name: str, mean: float) -> None:
        super().__init__(name)
        self.out = self.out_port("out")
        self.mean = mean

    def initialize(self) -> None:
        self.internal()

    def output(self) -> None:
        self.out.send(self.now)

    def internal(self) -> None:
        self.sigma = self.rng.exponential(self.mean)


class Till(Atomic):
    def __init__(self, name: str, mean: float) -> None:
        super().__init__(name)
        self.inp, self.out = self.in_port("in"), self.out_port("out")
        self.mean = mean
        self.line: deque[float] = deque()

    def external(self, elapsed: float) -> None:
        if self.line:
            self.resume()
        else:
            self.sigma = self.rng.exponential(self.mean)
        for created in self.inp.values:
            self.line.append(created)

    def output(self) -> None:
        self.out.send(self.line[0])

    def internal(self) -> None:
        self.line.popleft()
        self.sigma = self.rng.exponential(self.mean) if self.line else INFINITY


class Exit(Atomic):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.inp = self.in_port("in")
        self.count, self.total = 0, 0.0

    def external(self, elapsed: float) -> None:
        for created in self.inp.values:
            self.count += 1
            self.total += self.now - created


class Neuron(Atomic):
    """Leaky integrate-and-fire. It also fires by chance."""

    def __init__(self, name: str, weight: float) -> None:
        super().__init__(name)
        self.inp, self.out = self.in_port("in", float), self.out_port("out", float)
        self.weight, self.potential, self.spikes = weight, 0.0, 0

    def initialize(self) -> None:
        self.sigma = self.rng.exponential(20.0)

    def external(self, elapsed: float) -> None:
        self.potential *= exp(-elapsed / 5.0)
        for value in self.inp.values:
            self.potential += value
        if self.potential > 1.0:
            self.potential = 0.0
            self.sigma = self.rng.uniform(0.5, 1.5)
        else:
            self.resume()

    def output(self) -> None:
        self.out.send(self.weight)

    def internal(self) -> None:
        self.spikes += 1
        self.potential = 0.0
        self.sigma = self.rng.exponential(20.0)


@cache
def _form(kind: type, compiled: bool) -> Any:
    if compiled and not is_compiled(kind := jit(type(kind.__name__, (kind,), {}))):
        raise RuntimeError("jit cannot compile the models")
    return kind


def shop(load: float, compiled: bool) -> Coupled:
    root = Coupled("shop")
    door = root.add(_form(Door, compiled)("door", 1 / load))
    till = root.add(_form(Till, compiled)("till", 1.0))
    root.connect(door.out, till.inp)
    root.connect(till.out, root.add(_form(Exit, compiled)("exit")).inp)
    return root


def brain(size: int, targets: int, compiled: bool) -> Coupled:
    """One neuron in five inhibits."""
    root, random, kind = Coupled("brain"), Random(1), _form(Neuron, compiled)
    neurons = [root.add(kind(f"n{n}", 0.2 if n % 5 else -0.5)) for n in range(size)]
    for neuron in neurons:
        for target in random.sample(neurons, targets):
            if target is not neuron:
                root.connect(neuron.out, target.inp)
    return root
