"""A random generator whose whole state is one number, so that it can live in a model's state."""

from random import Random
from typing import Any, Self

from devs.compat.pypdevs._missing import module_getattr

__getattr__ = module_getattr(__name__)


class RandomGenerator:
    """Each draw is the first from ``Random(seed)``, whose next number becomes the seed."""

    def __init__(self, seed: Any) -> None:
        self.seed = seed

    def uniform(self, a: float, b: float) -> float:
        return a + (b - a) * self.random()

    def random(self) -> float:
        source = Random(self.seed)
        value, self.seed = source.random(), source.random()
        return value

    def copy(self) -> Self:
        return type(self)(self.seed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RandomGenerator) and self.seed == other.seed

    def __hash__(self) -> int:
        return hash(self.seed)
