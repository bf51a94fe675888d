"""``devs run``."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

import typer

from devs import INFINITY, OutPort, Simulator, Tracer
from devs.commands import options, summary
from devs.commands.loading import CommandError
from devs.commands.options import STEPS as STEPS
from devs.commands.program import outlast_failed_prints
from devs.files import atomic_path, taken
from devs.pictures import ReplayTracer
from devs.pictures.replay import FORMATS as PAGES
from devs.storage.checkpoint import may_replace, pickled
from devs.structure import ports
from devs.tracers import KINDS, CsvTracer, Filter, JsonLinesTracer, TextTracer, VcdTracer, to_json

FORMATS = {
    ".txt": TextTracer,
    ".log": TextTracer,
    ".csv": CsvTracer,
    ".jsonl": JsonLinesTracer,
    ".ndjson": JsonLinesTracer,
    ".vcd": VcdTracer,
}


def run(
    target: options.Target,
    until: options.Until = None,
    steps: options.Steps = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", min=0, help="By default, one is drawn and shown.")
    ] = None,
    inject: options.Inputs = None,
    watch: Annotated[
        list[str] | None,
        typer.Option(metavar="PORT", help="Print each value through this port. May be repeated."),
    ] = None,
    trace: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="Write every event to a .txt, .csv, .jsonl or .vcd file, or with - to the "
            "terminal. May be repeated.",
        ),
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write an .html page that plays the run step by step."),
    ] = None,
    paths: options.Paths = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND,...", help=f"Trace only these: {', '.join(KINDS)}."),
    ] = None,
    since: Annotated[float | None, options.time_option("Trace only from this time.")] = None,
    trace_until: Annotated[float | None, options.time_option("Trace only up to this time.")] = None,
    states: Annotated[bool, typer.Option(help="Put the models' states in the trace.")] = True,
    formalism: options.Formalism = None,
    engine: options.Engine = None,
    resolution: options.Resolution = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save a checkpoint at the end, or on Ctrl-C."),
    ] = None,
    resume: options.Resume = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")] = False,
    progress: Annotated[
        bool | None, typer.Option(help="Show a progress bar. By default, on a terminal.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=2, help="Replicate a Network, and print intervals for its figures."
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Cores for --runs. By default, all."),
    ] = None,
    split: Annotated[
        bool, typer.Option("--split", help="Share one run out among the ranks of mpiexec.")
    ] = False,
) -> None:
    """Run a model, and sum up the run and the model's outputs.

    Without --until or --steps, it stops after 100,000 steps at most.
    """
    setup = options.Setup(target, resume, seed, formalism, engine, resolution)
    for_files: dict[str, object] = {
        **{"trace": trace, "replay": replay, "path": paths, "kind": kinds},
        **{"since": since, "trace-until": trace_until, "no-states": not states or None},
        **{"save": save, "resume": resume, "overwrite": overwrite or None},
    }
    if split:
        from devs.commands.splitting import run_split  # This starts MPI.

        refused = {"runs": runs, "jobs": jobs, "steps": steps, "progress": progress or None}
        run_split(
            setup,
            refused | for_files,
            until=until,
            inject=inject or [],
            watch=watch or [],
            as_json=as_json,
        )
        return
    if any(os.environ.get(count, "1") != "1" for count in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")):
        hint = "each process of mpiexec is making the whole run alone; to share it, add --split"
        typer.echo(f"Hint: {hint}.", err=True)
    if runs is not None:
        # Imported here, so that a single run does not wait for the machinery of experiments.
        from devs.commands.replicating import run_many

        for name, value in {"watch": watch, **for_files}.items():
            if value is not None and value != []:
                raise CommandError(f"--{name} is for a single run, and cannot go with --runs")
        run_many(
            setup,
            runs=runs,
            jobs=jobs,
            until=until,
            steps=steps,
            inject=inject or [],
            progress=options.is_terminal() if progress is None else progress,
            as_json=as_json,
        )
        return
    if jobs is not None:
        raise CommandError("--jobs shares out the runs of --runs; for a single run, see --split")
    traces = trace or []
    prints = bool(watch) or "-" in traces
    if as_json and prints:
        raise CommandError("--json cannot go with --watch or --trace -, which also print")
    only = _filter(paths, kinds, since, trace_until)
    if not (traces or replay) and (paths or kinds or since is not None or trace_until is not None):
        raise CommandError(
            "--path, --kind, --since and --trace-until filter a trace: add --trace or --replay"
        )
    saves_in_place = save is not None and resume is not None and save.resolve() == resume.resolve()
    _require_distinct([*traces, replay, save, None if saves_in_place else resume])
    tracers = [_tracer(name, only=only, states=states, overwrite=overwrite) for name in traces]
    if save or replay or set(traces) - {"-"}:
        outlast_failed_prints()
    if progress is None:
        progress = options.is_terminal() and not (prints and sys.stdout.isatty())

    prepared = setup.prepare(default_seed=secrets.randbelow(10**9))
    root = prepared.model if isinstance(prepared, Simulator) else prepared
    inputs = options.parse_inputs(root, inject or ())
    echoed = [options.find_port(root, path) for path in watch or ()]
    outputs = [port for port in ports(root) if isinstance(port, OutPort)]

    def conclude(word: str, sentence: str, seconds: float) -> None:
        try:
            if save is not None:
                for each in seen:
                    each.tap.remove()
                simulator.save(save)
        finally:  # a full disk must not lose the summary too
            if as_json:
                typer.echo(to_json(summary.as_data(simulator, word, seconds, seen)))
            else:
                separator = "\n" if prints else ""
                typer.echo(separator + summary.as_text(simulator, sentence, seconds, seen))
        options.warn_of_unmatched(root, paths or ())
        if save is not None:
            typer.echo(f"Saved. To go on, add --resume {save}", err=True)

    with (
        ExitStack() as at_end,
        setup.reporting(),
        _replaying(replay, only, states, overwrite) as recorders,
    ):
        if save is not None:
            _check_destination(save, overwrite or saves_in_place)
        with setup.start(prepared, [*tracers, *recorders]) as simulator:
            for given in inputs:
                simulator.inject(*given)
            if save is not None:
                pickled(simulator, save)  # a model that cannot be saved fails now, not at the end
            seen = [summary.PortSummary(p, p in echoed) for p in dict.fromkeys(outputs + echoed)]
            began = perf_counter()
            word, sentence = _run(simulator, until, steps, progress)
            # The run is whole, so keep it even if a trace or the replay cannot be finished.
            at_end.callback(conclude, word, sentence, perf_counter() - began)
    if word == "interrupted":
        raise typer.Exit(130)


def _run(
    simulator: Simulator, until: float | None, steps: int | None, progress: bool
) -> tuple[str, str]:
    limit = STEPS if until is None and steps is None else steps
    try:
        simulator.run(INFINITY if until is None else until, max_steps=limit, progress=progress)
    except KeyboardInterrupt:
        return "interrupted", f"Interrupted at time {simulator.now:g}."
    return options.ending(simulator, until, steps)


@contextmanager
def _replaying(
    path: Path | None, only: Filter, states: bool, overwrite: bool
) -> Iterator[list[Tracer]]:
    """Yield the replay tracer, then write its page, even if the run fails."""
    if path is None:
        yield []
        return
    if path.suffix.lower() not in PAGES:
        raise CommandError(f"--replay {path}: end the name in .html")
    tracer = ReplayTracer(only=only, states=states)
    failure = None
    with atomic_path(path, overwrite=overwrite) as draft:  # refuses a bad path before the run
        try:
            yield [tracer]
        except Exception as error:
            if not tracer.steps:
                raise
            failure = error
        try:
            tracer.save(draft, overwrite=True)
        except OSError as error:
            raise CommandError(f"cannot write {path}: {error.strerror or error}") from failure
    advice = f" {tracer.cut} Pick a later part with --since." if tracer.cut else ""
    typer.echo(f"Wrote {path}.{advice}", err=True)
    if failure is not None:
        raise failure


def _filter(
    paths: list[str] | None, kinds: list[str] | None, since: float | None, until: float | None
) -> Filter:
    names = [name.strip().lower() for name in ",".join(kinds).split(",")] if kinds else None
    try:
        return Filter(paths or None, names, since or 0.0, INFINITY if until is None else until)
    except ValueError as error:
        raise CommandError(error) from None


def _tracer(name: str, **settings: Any) -> Tracer:
    if name == "-":
        return TextTracer(**settings)
    kind = FORMATS.get(Path(name).suffix.lower())
    if kind is None:
        raise CommandError(f"--trace {name}: end the name in {', '.join(FORMATS)}, or give -")
    try:
        return kind(name, **settings)
    except OSError as error:
        raise options.write_error(error) from None


def _require_distinct(files: list[str | Path | None]) -> None:
    named = set()
    for file in [file for file in files if file is not None]:
        if (real := os.path.realpath(file)) in named:
            raise CommandError(f"{file} is named twice; each file serves one purpose")
        named.add(real)


def _check_destination(path: Path, overwrite: bool) -> None:
    """Refuse before the run what ``Simulator.save`` would refuse after it."""
    if path.exists():
        if not may_replace(path):
            raise CommandError(f"{path} exists and is no checkpoint; choose another name")
        if not overwrite:
            raise taken(path)
    folder = next(each for each in path.resolve().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise CommandError(f"cannot write {path}: {folder} is no folder that may be written")
