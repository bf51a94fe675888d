"""Will one cell found a colony, or die out? Models that add and remove models during a run."""

from devs import Atomic, Coupled, Simulator
from devs.experiment import replicate, wilson_interval

DIVISION_RATE = 1.0
DEATH_RATE = 0.4
SAFE_SIZE = 15  # so many cells die out about once in a million times


class Cell(Atomic):
    def __init__(self, name: str, dish: "Dish") -> None:
        super().__init__(name)
        self.dish = dish

    def initialize(self) -> None:
        self.sigma = self.rng.exponential(1 / (DIVISION_RATE + DEATH_RATE))

    def internal(self) -> None:
        self.dish.remove(self)
        if self.rng.random() < DIVISION_RATE / (DIVISION_RATE + DEATH_RATE):
            # A model's random stream follows from its path, so each cell needs a new name.
            self.dish.add(Cell(self.name + "a", self.dish))
            self.dish.add(Cell(self.name + "b", self.dish))


class Dish(Coupled):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.add(Cell("c", self))


def grow(seed: int) -> dict[str, float]:
    dish = Dish("dish")
    Simulator(dish, seed=seed).run(stop=lambda: len(dish.children) >= SAFE_SIZE)
    return {"died out": not dish.children}


def main() -> None:
    result = replicate(grow, runs=400, seed=1)
    died = int(result.values["died out"].sum())
    low, high = wilson_interval(died, result.runs)
    print(f"{died} of {result.runs} colonies died out: a chance of {low:.2f} to {high:.2f}")
    print(f"theory: {DEATH_RATE / DIVISION_RATE:.2f}")


if __name__ == "__main__":
    main()
