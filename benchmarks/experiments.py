"""What workers gain on long experiments, and what they cost on small ones.

Each figure is a ratio of wall-clock times to ``jobs=1``, measured in the same run, with the
start of the workers included. It needs two idle cores, and takes two minutes: ``--seconds``
shortens the long experiment. ``--scheduler`` also sends the tiny runs to a Dask cluster.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from devs import Atomic, Simulator
from devs.experiment import Tally, replicate

TINY_RUNS = 100_000


class Walk(Atomic):
    def __init__(self) -> None:
        super().__init__("walk")
        self.waits = Tally()
        self.sigma = 0.0

    def internal(self) -> None:
        self.sigma = self.rng.exponential(1.0)
        self.waits.add(self.sigma)


def walk(seed: int, until: float) -> dict[str, float]:
    model = Walk()
    Simulator(model, seed=seed).run(until)
    return {"wait": model.waits.mean}


def tiny(seed: int) -> dict[str, float]:
    return {"digit": seed % 10}


def timed(run: Callable[[int], dict[str, float]], runs: int, **options: Any) -> tuple[float, bytes]:
    start = perf_counter()
    result = replicate(run, runs=runs, seed=1, progress=False, **options)
    return perf_counter() - start, b"".join(map(bytes, result.values.values()))


def compare(
    title: str, run: Callable[[int], dict[str, float]], runs: int, repeats: int, **options: Any
) -> None:
    pairs = [(timed(run, runs, jobs=1), timed(run, runs, **options)) for _ in range(repeats)]
    if any(alone[1] != other[1] for alone, other in pairs):
        raise SystemExit(f"{title}: the values differ from those of jobs=1")
    one, many = (min(seconds for seconds, _ in side) for side in zip(*pairs, strict=True))
    print(f"{title:<36}{one:>10.3f}{many:>10.3f}{one / many:>10.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of the long experiment, alone")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()

    pace = 1e6 / min(timed(partial(walk, until=1e6), 1, jobs=1)[0] for _ in range(3))

    def lasting(seconds: float) -> Callable[[int], dict[str, float]]:
        return partial(walk, until=pace * seconds)

    print(f"{'':<36}{'jobs=1, s':>10}{'this, s':>10}{'speed-up':>10}")
    compare("120 long runs, jobs=2", lasting(arguments.seconds / 120), 120, 1, jobs=2)
    compare("20 runs of 1 ms, jobs=2", lasting(0.001), 20, 20, jobs=2)
    compare("20 runs of 40 ms, jobs=2", lasting(0.04), 20, 2, jobs=2)
    compare("20 runs of 75 ms, jobs=2", lasting(0.075), 20, 2, jobs=2)
    compare(f"{TINY_RUNS:,} tiny runs, jobs=2", tiny, TINY_RUNS, 2, jobs=2)
    with TemporaryDirectory() as folder:
        compare(f"{TINY_RUNS:,} tiny runs, stored", tiny, TINY_RUNS, 1, jobs=1, store=Path(folder))
    if arguments.scheduler:
        compare(
            f"{TINY_RUNS:,} tiny runs, cluster", tiny, TINY_RUNS, 1, scheduler=arguments.scheduler
        )


if __name__ == "__main__":
    main()
