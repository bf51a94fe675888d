"""The unchanged models of xdevs_models.py, on devs.compat against flattened xdevs."""

import argparse
import runpy
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median

import devs.compat
from devs.bench.devstone import SHAPES
from devs.bench.timing import agreed_events, race, ratio
from devs.bench.workloads import PYTHON, SUITE, Contender, standard

# Each workload with the least ratio aimed at.
TARGETS = [*[(kind, size, 4) for kind, size in SUITE if kind in SHAPES], ("hold", 1000, 100)]


def contenders() -> tuple[Contender, Contender]:
    """The same file, run once on the layer and once on the real xdevs."""
    path = str(Path(__file__).with_name("xdevs_models.py"))
    devs.compat.install("xdevs")
    layer = runpy.run_path(path)["XDEVS"]
    devs.compat.uninstall()
    return layer._replace(name="layer"), runpy.run_path(path)["XDEVS"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="timings of each engine")
    parser.add_argument("--events", type=int, default=120_000, help="events in a run, roughly")
    options = parser.parse_args()
    if options.rounds < 1 or options.events < 10_000:
        parser.error("--rounds must be 1 or more, and --events 10000 or more")

    layer, real = contenders()
    print(f"{'':14}{'ns an event':^33}")
    print(f"{'workload':14}{'native':>11}{'layer':>11}{'xdevs':>11}  target  layer's speed / xdevs")
    missed = False
    for kind, size, target in TARGETS:
        work = standard(kind, size, options.events)
        # xdevs looks at every model in every step, so it gets a shorter hold.
        short = work if kind in SHAPES else replace(work, length=work.length / 100)
        agreed_events([PYTHON, layer, real], short)
        results = race([(PYTHON, work), (layer, work), (real, short)], options.rounds)
        costs = [[timing.cost for timing in timings] for timings in results]
        speed = ratio(costs[2], costs[1])
        missed |= speed.median < target
        figures = "".join(f"{1e9 * median(each):11,.0f}" for each in costs)
        print(f"{work.name:14}{figures}{target:8}  {speed}", flush=True)
    print(f"Ratios: the median (least to most) of {options.rounds} interleaved rounds.")
    sys.exit("A target is missed." if missed else 0)


if __name__ == "__main__":
    main()
