"""The compiled engine's speed: the hold model against SimPy, and the cost of idle models.

In the hold model, each of N models waits an exponential time, again and again. Both
simulators draw from ``random.Random``, so that the ratio compares the simulators alone.
Set-up is not timed, and each figure is the best of several runs.
"""

import argparse
import gc
from collections.abc import Callable, Generator
from random import Random
from time import perf_counter

import simpy

from devs import Atomic, Coupled, Simulator


class Hold(Atomic):
    def __init__(self, name: str, draw: Callable[[float], float]) -> None:
        super().__init__(name)
        self.draw = draw
        self.sigma = draw(1.0)

    def internal(self) -> None:
        self.sigma = self.draw(1.0)


def seconds(run: Callable[[float], object], until: float) -> float:
    gc.collect()
    start = perf_counter()
    run(until)
    return perf_counter() - start


def hold(models: int, until: float, idle: int = 0) -> tuple[int, float]:
    """The number of events, and the seconds that they take."""
    draw = Random(1).expovariate
    root = Coupled("root")
    for number in range(models):
        root.add(Hold(f"hold{number}", draw))
    for number in range(idle):
        root.add(Atomic(f"idle{number}"))
    sim = Simulator(root, seed=1)
    taken = seconds(sim.run, until)
    return sim.transitions, taken


def simpy_hold(models: int, until: float) -> float:
    """The seconds that SimPy takes. The draws are those of ``hold``, and so are the events."""
    draw = Random(1).expovariate
    env = simpy.Environment()

    def process() -> Generator[simpy.Event, None, None]:
        while True:
            yield env.timeout(draw(1.0))

    for _ in range(models):
        env.process(process())
    for _ in range(models):
        env.step()  # starts a process
    return seconds(env.run, until)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000, help="events in a run, roughly")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the best of")
    options = parser.parse_args()
    if options.events < 1000 or options.repeats < 1:
        parser.error("--events must be 1000 or more, and --repeats 1 or more")
    repeats = range(options.repeats)

    print(f"Hold, in millions of events a second (SimPy {simpy.__version__})")
    for models in (100, 10_000):
        until = options.events / models
        events, ours = min(hold(models, until) for _ in repeats)
        theirs = min(simpy_hold(models, until) for _ in repeats)
        print(
            f"{models:>9,} models: devs {events / ours / 1e6:.2f}, "
            f"SimPy {events / theirs / 1e6:.2f}, ratio {theirs / ours:.1f}"
        )

    print("Hold with 100 models, beside idle ones")
    for idle in (0, 100_000):
        events, taken = min(hold(100, options.events / 100, idle) for _ in repeats)
        print(f"{idle:>9,} idle: {taken / events * 1e9:.0f} ns an event")


if __name__ == "__main__":
    main()
