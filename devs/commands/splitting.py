"""``devs run --split``: one run on the ranks of ``mpiexec``."""

import secrets
from dataclasses import asdict
from operator import itemgetter
from time import perf_counter
from types import SimpleNamespace
from typing import Any

import typer

from devs import Model, OutPort
from devs.blocks import Network
from devs.blocks._figures import rows
from devs.blocks._notes import notes
from devs.blocks.network import Report, report_of
from devs.commands import options, summary
from devs.commands.loading import CommandError
from devs.errors import ModelError
from devs.partition import SplitSimulator
from devs.partition._job import leave, ranks_of
from devs.partition._ranks import Doing
from devs.structure import ports
from devs.tracers import plain, to_json
from devs.tracers.showing import printable


def run_split(
    setup: options.Setup,
    refused: dict[str, object],
    *,
    until: float | None,
    inject: list[str],
    watch: list[str],
    as_json: bool,
) -> None:
    """Every rank calls this. One of them prints, be it the summary or an error."""
    try:
        for name, value in refused.items():
            if value is not None and value != []:
                raise CommandError(f"--{name} cannot go with --split, which does not offer it")
        if until is None:
            raise CommandError("--split needs --until, as it has no limit of steps; it may be inf")
        if as_json and watch:
            raise CommandError("--json cannot go with --watch, which also prints")
        _run(setup, until, inject, watch, as_json)
    except (CommandError, ModelError) as error:
        if leave(error):
            raise
        raise typer.Exit(2) from None
    except KeyboardInterrupt as error:
        if leave(error):
            typer.echo(
                "Interrupted. The ranks were at different times, so no sum is made.", err=True
            )
        raise typer.Exit(130) from None


def _run(
    setup: options.Setup, until: float, inject: list[str], watch: list[str], as_json: bool
) -> None:
    drawn = ranks_of(None).each(Doing.START, lambda: secrets.randbelow(10**9))[0]
    root = setup.prepare(default_seed=drawn, whole=False)
    assert isinstance(root, Model)
    inputs = options.parse_inputs(root, inject)
    echoed = [options.find_port(root, path) for path in watch]
    watched = dict.fromkeys([port for port in ports(root) if isinstance(port, OutPort)] + echoed)
    seen = [summary.PortSummary(port, port in echoed, listens=False) for port in watched]
    with setup.reporting():
        settings = {"formalism": setup.formalism, "engine": setup.engine}
        given: dict[str, Any] = {name: it.value for name, it in settings.items() if it is not None}
        simulator = SplitSimulator(root, seed=setup.seed, resolution=setup.resolution, **given)
        for each in inputs:
            simulator.inject(*each)
        records = [simulator._watch(port, plain) for port in watched]
        began = perf_counter()
        simulator.run(until)
        seconds = perf_counter() - began
        report = _report(simulator) if isinstance(root, Network) else None
    if simulator.rank:
        return
    passed = [(*pair, port) for port, record in zip(seen, records, strict=True) for pair in record]
    for time, value, port in sorted(passed, key=itemgetter(0)):
        port.add(value, time)
    word, sentence = options.ending_in_time(simulator.now, simulator.next_time)
    if as_json:
        data = summary.as_data(simulator, word, seconds, seen, report)
        typer.echo(to_json(data | {"split": asdict(simulator.summary)}))
        return
    work = summary.counted(simulator.transitions, "transition")
    lines = [f"{printable(root.name)}, seed {simulator.seed}: {work}, {seconds:.2f} s", sentence]
    lines += [*map(str, seen), *(["", repr(report)] if report and len(report["block"]) else [])]
    typer.echo("\n".join([*([""] if watch else []), *lines, "", repr(simulator.summary)]))


def _report(simulator: SplitSimulator) -> Report:
    def read(child: Model) -> tuple[list[Any], list[str]]:
        alone: Any = SimpleNamespace(children=[child])
        return rows(alone), list(notes(alone))

    parts = simulator._each_child(read, lambda _: ())
    all_notes = [note for _, own in parts for note in own]
    return report_of(simulator.model, [row for own, _ in parts for row in own], all_notes)
