"""``devs run --runs``: independent runs of a network, and intervals for its figures."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import perf_counter

import typer

from devs import INFINITY, Model, Simulator
from devs.blocks import Network, Report, Sampler
from devs.blocks._figures import reporters
from devs.commands import options
from devs.commands.loading import CommandError, load_factory
from devs.commands.summary import counted
from devs.errors import add_note
from devs.experiment import ExperimentError, Replications, RunError, replicate
from devs.queueing.reported import Figure
from devs.structure import depth_first
from devs.tracers import to_json

_SHARES = ("utilisation", "loss", "abandonment")


def run_many(
    setup: options.Setup,
    *,
    runs: int,
    jobs: int | None,
    until: float | None,
    steps: int | None,
    inject: list[str],
    progress: bool,
    as_json: bool,
) -> None:
    """Replicate the network, and print the mean and the interval of each figure."""
    build = load_factory(setup.target)
    network = build()
    if isinstance(network, Network):
        _start_for_names(network)
    if not isinstance(network, Network) or not network.figures():
        raise CommandError(
            f"--runs needs a Network of blocks, whose figures it averages, and {setup.target} "
            "builds none. For other models, use devs.experiment.replicate"
        )
    options.parse_inputs(network, inject)
    began = perf_counter()
    try:
        result = replicate(
            partial(_figures, build, setup, until, steps, inject),
            runs=runs,
            seed=setup.seed,
            jobs=jobs,
            progress=None if progress else False,
        )
    except RunError as error:
        cause = error.__cause__ or error
        if not isinstance(cause, CommandError):
            add_note(cause, f"in run {error.index}; to repeat it alone, give --seed {error.seed}")
        raise cause from cause.__cause__
    except ExperimentError as error:
        raise CommandError(error) from None
    except KeyboardInterrupt as interrupt:
        typer.echo(": ".join(["Interrupted", *getattr(interrupt, "__notes__", ())]), err=True)
        raise typer.Exit(130) from None
    seconds = perf_counter() - began
    report = _report(network, result, seconds)
    if not as_json:
        typer.echo(repr(report))
        return
    rows = zip(result.values, report["low"], report["high"], strict=True)
    data = {
        "model": network.name,
        "seed": result.seed,
        "runs": result.runs,
        "seconds": seconds,
        "figures": dict(zip(result.values, report["mean"], strict=True)),
        "intervals": {name: [low, high] for name, low, high in rows},
        "notes": report.notes,
    }
    typer.echo(to_json(data))


def _start_for_names(network: Network) -> None:
    """Classes, and the resources that processes make, have figures only from the start on."""
    for model in depth_first(network):
        if isinstance(model, Network) and _streams_a_log(model):
            raise CommandError(
                f"{model.path} streams its log to a file, which several runs cannot share. "
                "Leave out --runs, or the log"
            )
    with suppress(Exception):  # a fault of the model is reported by its runs
        Simulator(network, seed=0, hints=False).run(0, max_steps=1)


def _streams_a_log(network: Network) -> bool:
    return network._blocks_log is not None and network._blocks_log._file is not None


def _figures(
    build: Callable[[], Model],
    setup: options.Setup,
    until: float | None,
    steps: int | None,
    inject: list[str],
    seed: int,
) -> dict[str, float]:
    simulator = replace(setup, seed=seed).start(build())
    for given in options.parse_inputs(simulator.model, inject):
        simulator.inject(*given)
    is_open = until is None and steps is None
    limit = options.STEPS if is_open else steps
    simulator.run(INFINITY if until is None else until, max_steps=limit)
    if is_open and not simulator.ended and simulator.next_time < INFINITY:
        raise CommandError(
            f"a run has not ended after {options.STEPS:,} steps; with --runs, give --until"
        )
    figures: dict[str, float] = simulator.model.figures()
    return figures


def _report(network: Network, result: Replications, seconds: float) -> Report:
    labels, bounds = {}, {}
    for name, block in reporters(network):
        # The figures of a sampler, or a user's own, may be anything.
        is_ours = type(block).__module__.startswith("devs.")
        is_known = is_ours and not isinstance(block, Sampler | Figure)
        for figure in block.figures():
            labels[key := f"{name}.{figure}"] = name, figure
            if is_known and key in result.values and not (result.values[key] < 0).any():
                bounds[key] = 0, 1 if figure in _SHARES else math.inf
    summary = result.within(bounds).summary()
    blocks, figures = zip(*(labels.get(key, ("", key)) for key in result.values), strict=True)
    notes = []
    if any(map(math.isnan, summary["mean"])):
        notes.append("nan means that some run had nothing to go by, such as no wait that ended.")
    return Report(
        f"{network.path}, seed {result.seed}: means of {counted(result.runs, 'run')} "
        f"with 95% intervals, {seconds:.2f} s",
        {"block": blocks, "figure": figures}
        | {name: summary[name].tolist() for name in ("mean", "low", "high")},
        notes,
    )
