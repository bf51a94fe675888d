"""PHOLD on ``Simulator`` and on the ranks of a ``SplitSimulator``: speed, memory and a cost model.

Each run is a new process, and the contenders take turns. The machine must be otherwise idle.
"""

import argparse
import json
import math
import resource
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from statistics import NormalDist, median
from time import perf_counter
from typing import Any, NamedTuple

from phold_models import MESSAGES, phold

from devs import Coupled, Simulator
from devs.bench.timing import Spread, ratio
from devs.partition import SplitSimulator
from devs.structure import depth_first

SIZE = 4096
# Our assumption for a cluster: a meeting takes one such hop more each time the ranks double.
HOP = 10e-6


class Case(NamedTuple):
    lookahead: float = 1.0
    compiled: bool = False
    transitions: int = 3_000_000
    size: int = SIZE
    state: int = 0
    regions: int = 2


def run_here(case: Case, is_split: bool) -> None:
    """Make one run, and print what was measured."""
    # A message makes two transitions in each round trip, of the mean hold and the delay.
    until = case.transitions / (2 * case.size * MESSAGES) * (1 + case.lookahead)
    idle, began = _peak(), perf_counter()
    root = phold(case.size, case.regions, case.lookahead, case.compiled, case.state)
    sim = SplitSimulator(root, seed=1) if is_split else Simulator(root, seed=1)
    started = perf_counter()
    sim.run(until)
    found: dict[str, Any] = {"start": started - began, "run": perf_counter() - started}
    memory = _peak(), _peak() - idle
    if isinstance(sim, SplitSimulator):
        each = sim.gather(lambda process: (process.total, *memory)).values()
        totals, peaks, nets = zip(*each, strict=True)
        found |= asdict(sim.summary) | {"peak": max(peaks), "net": max(nets)}
        if sim.rank:
            return
    else:
        models: list[Any] = depth_first(root)
        totals = tuple(model.total for model in models if not isinstance(model, Coupled))
        found |= {"peak": memory[0], "net": memory[1]}
    print(json.dumps(found | {"result": [sim.transitions, hash(totals)]}))


def _peak() -> float:
    """The process's peak resident memory, in MB. Linux would also count its parent's in rusage."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def launch(case: Case, ranks: int) -> "subprocess.Popen[str]":
    """With 0 ranks, on the plain simulator."""
    command = [sys.executable, __file__, "--run", json.dumps([case, ranks > 0])]
    if ranks:
        mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        command = [mpiexec, "-n", str(ranks), *command]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def result(process: "subprocess.Popen[str]") -> Any:
    printed = process.communicate()[0]
    if process.returncode:
        sys.exit(f"a run failed with status {process.returncode}")
    return json.loads(printed)


class Row(NamedTuple):
    """The runs of one case, round by round."""

    plain: list[Any]
    split: list[Any]

    def speed(self, *parts: str) -> Spread:
        return ratio(*([sum(run[part] for part in parts) for run in runs] for runs in self))

    def typical(self, name: str) -> float:
        """The median over the rounds of a figure of the split runs, summed over the ranks."""
        values = [run[name] for run in self.split]
        return float(median(sum(it) if isinstance(it, list) else it for it in values))


def measure(case: Case, ranks: int, rounds: int) -> Row:
    row = Row([], [])
    for _ in range(rounds):
        row.plain.append(result(launch(case, 0)))
        row.split.append(result(launch(case, ranks)))
        if row.plain[-1]["result"] != row.split[-1]["result"]:
            raise AssertionError(f"the split run has another result: {case}")
    return row


class Costs(NamedTuple):
    """Seconds: for a transition, for packing a value that crosses, and for a meeting of two."""

    transition: float
    crossing: float
    meeting: float

    def window(self, ranks: int, events: float, hop: float = 0.0) -> float:
        """The time of a window with a mean of ``events`` transitions for each rank."""
        busiest = events + _expected_maximum(ranks) * math.sqrt(events)
        packing = self.crossing * 0.1 * events / 2  # A message makes two transitions.
        return busiest * self.transition + packing + self.meeting + hop * math.log2(ranks)

    def speed(self, ranks: int, events: float, hop: float = 0.0) -> float:
        return ranks * events * self.transition / self.window(ranks, events, hop)


def measured_costs(long: Row, short: Row, ranks: int) -> Costs:
    """Long windows give the first two. A meeting is what is left of a short one."""
    crossing = long.typical("packing") / long.typical("crossed")
    windows = short.typical("windows")
    events = short.typical("transitions") / windows / ranks
    there = Costs(short.typical("computing") / short.typical("transitions"), crossing, 0.0)
    meeting = short.typical("run") / windows - there.window(ranks, events)
    return Costs(long.typical("computing") / long.typical("transitions"), crossing, meeting)


def _expected_maximum(count: int) -> float:
    """Of so many standard normal numbers, by Blom's approximation."""
    return NormalDist().inv_cdf((count - 0.375) / (count + 0.25))


def report_speed(compiled: bool, ranks: int, rounds: int) -> None:
    print(f"\n{'@jit' if compiled else 'Python'} models: {SIZE:,} processes, {ranks} ranks")
    rows = {}
    for lookahead in (1.0, 1e-2, 1e-3, 1e-4, 1e-5):
        length = 2_000_000 if lookahead >= 1e-3 else int(4e9 * lookahead) + 200_000
        case = Case(lookahead, compiled, length * (1 + compiled), regions=ranks)
        rows[lookahead] = measure(case, ranks, rounds if lookahead == 1 else max(rounds // 2, 1))
    long = rows[1.0]
    costs = measured_costs(long, rows[1e-3], ranks)
    print(" lookahead  in a window  waiting  ns, plain            speed-up  model")
    for lookahead, row in rows.items():
        events = row.typical("transitions") / row.typical("windows")
        waiting = row.typical("waiting") / ranks / row.typical("run")
        plain = median(run["run"] / run["result"][0] for run in row.plain) * 1e9
        print(
            f"{lookahead:10g}{events:13,.1f}{waiting:9.0%}{plain:11,.0f}{row.speed('run')!s:>20}"
            f"{costs._replace(transition=plain / 1e9).speed(ranks, events / ranks):7.2f}"
        )
    print(f"With building and starting, at lookahead 1: {long.speed('start', 'run')}")
    print(f"Crossing: {long.typical('crossed') / long.typical('delayed'):.1%} of the messages")
    print(
        "Costs in ns, of a transition, a crossing and a meeting:",
        *(f"{c * 1e9:,.0f}" for c in costs),
    )
    for count in (16, 1000):
        speeds = (f"{costs.speed(count, n, HOP):,.1f} at {n:,}" for n in (10, 100, 1000, 100_000))
        print(
            f"Predicted for {count:,} ranks, by a rank's transitions in a window:",
            ", ".join(speeds),
        )


def report_memory(ranks: int) -> None:
    print(f"\nPeak memory in MB: Simulator, and the largest of {ranks} ranks")
    for size, state in ((SIZE, 0), (16 * SIZE, 0), (2 * SIZE, 64 * 1024)):
        case = Case(transitions=4 * size * MESSAGES, size=size, state=state, regions=ranks)
        (plain,), (split,) = measure(case, ranks, 1)
        whole, net = (
            f"{plain[name]:,.0f} and {split[name]:,.0f}, {split[name] / plain[name]:.0%}"
            for name in ("peak", "net")
        )
        print(f"{size:,} processes of {state:,} bytes: {whole}; above the idle process: {net}")


def report_ceiling(ranks: int, rounds: int) -> None:
    """Cores share caches and memory, so even runs that never meet may not scale in full."""
    whole, share = Case(regions=ranks), Case(transitions=3_000_000 // ranks, size=SIZE // ranks)
    alone, together = [], []
    for _ in range(rounds):
        alone.append(result(launch(whole, 0))["run"])
        together.append(max(result(it)["run"] for it in [launch(share, 0) for _ in range(ranks)]))
    print(f"\n{ranks} separate runs at once, each of an equal share: {ratio(alone, together)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=2, help="each needs a core of its own")
    parser.add_argument("--rounds", type=int, default=7, help="timings of each model")
    parser.add_argument("--run", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.run:
        case, is_split = json.loads(asked.run)
        run_here(Case(*case), is_split)
        return
    if asked.ranks < 2 or asked.rounds < 1:
        parser.error("--ranks must be 2 or more, and --rounds 1 or more")
    report_speed(False, asked.ranks, asked.rounds)
    report_speed(True, asked.ranks, asked.rounds)
    report_ceiling(asked.ranks, asked.rounds)
    report_memory(asked.ranks)


if __name__ == "__main__":
    main()
