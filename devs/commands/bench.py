"""``devs bench``."""

import json
from statistics import median
from time import perf_counter
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

from devs import INFINITY, Simulator
from devs.bench.profile import time_by_class
from devs.bench.timing import agreed_events, bytes_per_model, race
from devs.bench.workloads import COMPILED, JIT, PYTHON, SUITE, has_jit, standard
from devs.commands.loading import CommandError, load_factory
from devs.compiler._report import slow_lines


def bench(
    target: Annotated[
        str | None,
        typer.Argument(metavar="[FILE.py:FACTORY]", help="Your model. Without it: the workloads."),
    ] = None,
    until: Annotated[
        float | None, typer.Option(metavar="T", min=0, help="Run your model up to this time.")
    ] = None,
    events: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=1,
            max=10**9,
            help="Roughly the events of a workload; without --until, the steps of your model.",
        ),
    ] = 300_000,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The seed of your model.")] = 1,
    rounds: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="Timings to take the median of.")
    ] = 3,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    with_jit: Annotated[
        bool, typer.Option("--jit", help="Also time the workloads' Python models under @jit.")
    ] = False,
) -> None:
    """Time the standard workloads, or your own model class by class."""
    console = Console(markup=False, emoji=False, highlight=False)
    if target is None:
        if until is not None:
            raise CommandError("--until needs a model; for the workloads, use --events")
        if with_jit and not has_jit():
            raise CommandError("--jit needs a C compiler, and DEVS_JIT must not turn it off")
        result: Any = time_workloads(events, rounds, with_jit)
        rows = result
    elif with_jit:
        raise CommandError("--jit is for the workloads; in your model, put @jit above each class")
    else:
        end, steps = (INFINITY, events) if until is None else (until, None)
        result = time_model(target, end, steps, seed, rounds)
        rows = result["classes"]
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    if target is not None:
        console.print(
            f"{result['transitions']:,} transitions in {result['steps']:,} steps, to time "
            f"{result['time']:g}: {result['transitions_per_second']:,.0f} a second\n"
            f"build {result['build_ms']:,.1f} ms, start {result['start_ms']:,.1f} ms, "
            f"run {result['run_ms']:,.1f} ms\n"
        )
    console.print(_table(rows) if rows else "Nothing is scheduled, so there is nothing to time.")
    if target is not None and result["interpreted"]:
        console.print("\nThese lines of the classes under @jit still need the interpreter:")
        for each in result["interpreted"]:
            remedy = f"; {each['remedy']}" if each["remedy"] else ""
            place = f"{each['file']}:{each['line']}, in {each['function']}"
            console.print(
                f"\n{place}\n    {each['text']}\n  {each['cause']}{remedy}", soft_wrap=True
            )


def time_workloads(events: int, rounds: int, with_jit: bool = False) -> list[dict[str, Any]]:
    rows = []
    contenders = (PYTHON, COMPILED, JIT) if with_jit else (PYTHON, COMPILED)
    for kind, size in SUITE:
        work = standard(kind, size, events)
        count = agreed_events(contenders, work)
        results = race([(each, work) for each in contenders], rounds)
        for each, timings in zip(contenders, results, strict=True):
            rows.append(
                {
                    "workload": work.name,
                    "models": each.name.split()[0],
                    "events": count,
                    "ns_per_event": 1e9 * median(timing.cost for timing in timings),
                    "set_up_ms": 1e3 * median(timing.build + timing.start for timing in timings),
                    "bytes_per_model": round(bytes_per_model(each, work)),
                }
            )
    return rows


def time_model(
    target: str, until: float, steps: int | None, seed: int, rounds: int
) -> dict[str, Any]:
    """Measure speed on plain runs, then the time by class on one more, instrumented run."""
    build = load_factory(target)
    stages = []
    for _ in range(rounds):
        began = perf_counter()
        model = build()
        built = perf_counter()
        simulator = Simulator(model, seed=seed)
        started = perf_counter()
        simulator.run(until, max_steps=steps)
        stages.append((built - began, started - built, perf_counter() - started))
    building, starting, running = map(median, zip(*stages, strict=True))
    shares = time_by_class(Simulator(build(), seed=seed), until, simulator.steps)
    total = sum(share.seconds for share in shares.values()) or 1.0
    return {
        "transitions": simulator.transitions,
        "steps": simulator.steps,
        "time": simulator.now,
        "transitions_per_second": simulator.transitions / running,
        "build_ms": 1e3 * building,
        "start_ms": 1e3 * starting,
        "run_ms": 1e3 * running,
        "classes": [
            {
                "class": "(scheduling and routing)" if kind is None else kind.__qualname__,
                "transitions": share.transitions,
                "percent_of_time": 100 * share.seconds / total,
            }
            for kind, share in shares.items()
        ],
        "interpreted": [line._asdict() for line in slow_lines(simulator)],
    }


def _table(rows: list[dict[str, Any]]) -> Table:
    table = Table(box=None, pad_edge=False)
    for key, value in rows[0].items():
        table.add_column(
            key.replace("_per_", "/").replace("_", " "),
            justify="left" if isinstance(value, str) else "right",
            overflow="fold",
        )
    formats = {str: "", int: ",", float: ",.1f"}
    for row in rows:
        table.add_row(*(format(value, formats[type(value)]) for value in row.values()))
    return table
