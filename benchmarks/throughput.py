"""Event throughput against SimPy and xdevs. See docs/guide/performance.rst for the method."""

import argparse
import json
import os
import platform
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import scaling
from rich.console import Console
from rich.progress import track
from rich.table import Table
from simpy_models import SIMPY
from xdevs_models import XDEVS

from devs.bench.devstone import SHAPES
from devs.bench.timing import Spread, agreed_events, bytes_per_model, race, ratio
from devs.bench.workloads import (
    COMPILED,
    JIT,
    PYTHON,
    SUITE,
    Contender,
    Workload,
    has_jit,
    standard,
)
from devs.files import atomic_path, write_text

HOLD_SIZES = [10, 100, 1000, 10_000, 100_000, 1_000_000]


@dataclass
class Row:
    """One engine on one workload. ``ratios`` has its speed over each peer's, or Cython's."""

    workload: str
    engine: str
    events: int
    ns_per_event: float
    build_ms: float
    start_ms: float
    bytes_per_model: float
    ratios: dict[str, Spread]


def affordable(contender: Contender, work: Workload) -> Workload:
    """xdevs looks at every model in every step, so it gets a shorter run."""
    if contender is XDEVS and work.kind not in SHAPES:
        return replace(work, length=work.length * min(1, 4 / work.size))
    return work


def compare(work: Workload, rounds: int) -> list[Row]:
    peers = [XDEVS] if work.kind in SHAPES else [SIMPY, XDEVS]
    contenders = [PYTHON, JIT, COMPILED, *peers]
    for peer in peers:
        agreed_events([PYTHON, JIT, COMPILED, peer], affordable(peer, work))
    results = race([(each, affordable(each, work)) for each in contenders], rounds)
    costs = {
        each.name: [timing.cost for timing in timings]
        for each, timings in zip(contenders, results, strict=True)
    }
    return [
        Row(
            work.name,
            each.name,
            timings[0].events,
            1e9 * median(costs[each.name]),
            1e3 * median(timing.build for timing in timings),
            1e3 * median(timing.start for timing in timings),
            bytes_per_model(each, affordable(each, work)),
            {
                peer.name: ratio(costs[peer.name], costs[each.name])
                for peer in [*peers, COMPILED]
                if each not in peers and (peer in peers or each is JIT)
            },
        )
        for each, timings in zip(contenders, results, strict=True)
    ]


def cost_by_size(events: int, largest: int) -> dict[str, dict[int, float]]:
    """Nanoseconds for each event of the hold model, by engine and number of models."""
    curves: dict[str, dict[int, float]] = {}
    for size in progress([size for size in HOLD_SIZES if size <= largest], "Sizes"):
        work = standard("hold", size, max(events, size))
        contenders = [PYTHON, JIT, COMPILED, SIMPY, *([XDEVS] if size <= 10_000 else [])]
        results = race([(each, affordable(each, work)) for each in contenders], 1)
        for each, timings in zip(contenders, results, strict=True):
            curves.setdefault(each.name, {})[size] = 1e9 * timings[0].cost
    return curves


def draw(curves: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        axes.loglog(list(curve), list(curve.values()), "o-", label=name)
    axes.set(xlabel="atomic models", ylabel="nanoseconds an event", title="The hold workload")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def table(rows: Sequence[Row]) -> Table:
    shown = Table("workload", "engine", box=None, pad_edge=False)
    for title in (
        "ns/event",
        "x SimPy",
        "x xdevs",
        "x Cython",
        "build ms",
        "start ms",
        "bytes/model",
    ):
        shown.add_column(title, justify="right", overflow="fold")
    for row in rows:
        shown.add_row(
            row.workload if row.engine == PYTHON.name else "",
            row.engine,
            f"{row.ns_per_event:,.0f}",
            *(str(row.ratios.get(peer.name, "")) for peer in (SIMPY, XDEVS, COMPILED)),
            f"{row.build_ms:,.1f}",
            f"{row.start_ms:,.1f}",
            f"{row.bytes_per_model:,.0f}",
        )
    return shown


def progress(items: Sequence[Any], title: str) -> Any:
    # No refreshing thread, which would take turns with the timed one.
    return track(items, title, auto_refresh=False, console=Console(stderr=True), transient=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="timings of each engine")
    parser.add_argument("--events", type=int, default=300_000, help="events in a run, roughly")
    parser.add_argument("--largest", type=int, default=1_000_000, help="models in the largest hold")
    parser.add_argument("--out", type=Path, help="a folder for throughput.json and cost.png")
    parser.add_argument("--overwrite", action="store_true", help="replace those files")
    options = parser.parse_args()
    if options.rounds < 1 or min(options.events, options.largest) < 10_000:
        parser.error("--rounds must be 1 or more, and --events and --largest 10000 or more")
    files = [options.out / name for name in ("throughput.json", "cost.png")] if options.out else []
    if not options.overwrite and any(file.exists() for file in files):
        parser.error(f"{options.out} holds results; add --overwrite to replace them")
    if not has_jit():
        parser.error("jit cannot compile the models")

    machine = {
        "system": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "Python": platform.python_version(),
        **{name: version(name) for name in ("devs-ecology", "simpy", "xdevs")},
    }
    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 150)
    console.print(", ".join(f"{name} {value}" for name, value in machine.items()))
    rows = []
    for kind, size in progress(SUITE, "Workloads"):
        rows += compare(standard(kind, size, options.events), options.rounds)
    console.print(table(rows))
    console.print(f"Ratios: the median (least to most) of {options.rounds} interleaved rounds.\n")
    figures = {}
    for name, value in scaling.figures(options.rounds, options.events, options.largest):
        figures[name] = value
        console.print(f"{name}: {value}")
    if files:
        curves = cost_by_size(options.events, options.largest)
        results = {
            "machine": machine,
            "workloads": [asdict(row) for row in rows],
            "figures": {name: asdict(value) for name, value in figures.items()},
            "hold_ns_by_size": curves,
        }
        write_text(files[0], json.dumps(results, indent=2), overwrite=True)
        with atomic_path(files[1], overwrite=True) as draft:
            draw(curves, draft)
        console.print(f"Wrote {files[0]} and {files[1]}")


if __name__ == "__main__":
    main()
