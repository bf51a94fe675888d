"""``ecology fit``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecology.commands import data_options, options
from ecology.errors import EcologyError

if TYPE_CHECKING:
    from ecology.huffaker.fitting import Target
    from ecology.huffaker.scenario import Scenario

PUBLISHED = "published"

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SCENARIO...",
        help="Names or TOML files. Several share their patch and small-population parameters.",
    ),
]
Data = Annotated[
    list[str] | None,
    typer.Option(
        "--data",
        metavar="FILE",
        help=f"Counts, once for each scenario; '{PUBLISHED}' (the default) means its statistics.",
    ),
]
Statistics = Annotated[
    list[str] | None,
    typer.Option(
        "--statistic",
        metavar="NAME=VALUE",
        help="Fit to figures instead, as in mean_prey=900 or coexistence=yes. May be repeated.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="[SCENARIO:]KEY=VALUE",
        help="Change a key at the start, in all scenarios or in one. May be repeated.",
    ),
]
Weights = Annotated[
    list[float] | None,
    typer.Option("--weight", metavar="W", help="How much a scenario counts, once for each."),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY[=LOW:HIGH]",
        help="Change only this key, or table of keys. May be repeated.",
    ),
]
Hold = Annotated[
    list[str] | None,
    typer.Option("--hold", metavar="KEY", help="Leave this key or table alone. May be repeated."),
]
Stages = Annotated[
    str, typer.Option(metavar="LIST", help="Zeigler's stages, in order. One may be repeated.")
]
Method = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="least-squares matches the mean run near the start, and evolution all through the "
        "bounds. likelihood makes the data look like a single run, waves included.",
    ),
]
Prior = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="For likelihood: how far a value may stray from its start, as a share of its range. "
        "By default, 0.25.",
    ),
]
Steps = Annotated[int, typer.Option(metavar="N", help="Steps, or generations, in each stage.")]
FreshRuns = Annotated[int, typer.Option(metavar="N", help="Runs for the score on fresh seeds.")]
Journal = Annotated[
    Path | None,
    typer.Option(
        "--store",
        metavar="FILE",
        parser=options.named_path,
        help="Keep the runs here for good. Without it they are kept until the fit ends.",
    ),
]
Out = Annotated[
    Path,
    typer.Option(
        "--out", metavar="DIR|FILE.toml", help="Where to write. In a folder: NAME-fitted.toml."
    ),
]


def fit(
    sources: Sources,
    data: Data = None,
    statistics: Statistics = None,
    weights: Weights = None,
    vary: Vary = None,
    hold: Hold = None,
    stages: Stages = "1,2,3,4,5,together",
    method: Method = "least-squares",
    steps: Steps = 6,
    runs: options.Runs = None,
    fresh_runs: FreshRuns = 100,
    seed: options.Seed = None,
    model: options.ModelName = None,
    parameters: options.ParameterSet = "published",
    days: options.Days = None,
    no_predators: options.NoPredators = False,
    settings: Settings = None,
    time: data_options.Time = None,
    time_unit: data_options.TimeUnit = None,
    prey: data_options.Prey = None,
    predators: data_options.Predators = None,
    species: data_options.Species = None,
    count: data_options.Count = None,
    sheet: data_options.Sheet = None,
    decimal: data_options.Decimal = None,
    totals: data_options.Totals = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    store: Journal = None,
    out: Out = Path(),
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    picked: data_options.Where = None,
    start: data_options.Start = None,
    date_format: data_options.DateFormat = None,
    separator: data_options.Separator = None,
    header: data_options.Header = None,
    row_names: data_options.RowNames = False,
    skip: data_options.Skip = None,
    notes: data_options.Notes = None,
    encoding: data_options.Encoding = None,
    wait: options.Wait = None,
    only: data_options.Only = None,
    prior: Prior = None,
) -> None:
    """Fit a universe's parameters to counts or statistics, and write it as a scenario file.

    If it is stopped, the same command goes on from there.
    """
    from devs.experiment import Workers
    from ecology.console import print_json, print_rich, task_progress
    from ecology.counts import Layout
    from ecology.huffaker import fitting, published
    from ecology.huffaker.fitting import report
    from ecology.reports import folder as output

    effort = fitting.Effort(
        tuple(re.findall(r"[^,\s]+", stages.lower())), method, steps, fresh_runs, prior
    )
    layout = data_options.with_rows(
        Layout(time, time_unit, prey, predators, species, count, sheet, decimal, only=only),
        *(picked, start, date_format, separator, header, row_names, skip, notes, encoding),
    )
    for option, given in (("--data", data), ("--weight", weights)):
        if given and len(given) != len(sources):
            raise EcologyError(f"give {option} once for each scenario, in the same order")
    if statistics and (data or len(sources) > 1):
        raise EcologyError("--statistic goes with one scenario, and takes the place of --data")

    targets = []
    for place, source in enumerate(sources):
        own = _settings_of(source, settings or (), sources)
        changes = options.all_settings(own, model=model, runs=runs, seed=seed, days=days)
        scenario = data_options.universe(source, changes, parameters, no_predators)
        if statistics:
            target = _statistics_target(scenario, statistics)
        elif data and data[place] != PUBLISHED:
            counted = data_options.with_counts(scenario, data[place], layout, totals, changes)
            target = fitting.Target.of_counts(*counted)
        else:
            target = fitting.Target.of_published(scenario)
            if target.statistics and "days" in published.changed_keys(scenario):
                typer.echo(
                    f"Warning: the published figures of {scenario.name} are not those of "
                    f"{scenario.days} days, so the fit compares unlike things.",
                    err=True,
                )
        targets.append(replace(target, weight=weights[place]) if weights else target)
    folder, names = _destination(out, [target.scenario for target in targets])
    journal_path = store or (folder / names[0]).with_suffix(".journal")
    options.check_out(folder, names, overwrite, journal_path)
    journal = fitting.Journal(journal_path)
    if journal.entries:
        typer.echo(f"Going on from the {len(journal.entries):,} trials in {journal_path}", err=True)

    with Workers(jobs, scheduler, lazy=True, wait=wait) as workers, task_progress() as show:
        result = fitting.fit(
            targets,
            effort,
            vary=vary or (),
            hold=hold or (),
            seed=targets[0].scenario.run.seed,
            workers=workers,
            journal=journal,
            progress=show,
        )

    def print_results() -> None:
        if as_json:
            print_json(report.summary(result))
        else:
            print_rich(report.tables(result))

    writers = (output.scenario_file(outcome.scenario) for outcome in result.outcomes)
    options.write_out(folder, dict(zip(names, writers, strict=True)), overwrite, print_results)
    if store is None:
        journal_path.unlink(missing_ok=True)


def _settings_of(source: str, settings: Sequence[str], sources: Sequence[str]) -> list[str]:
    """The settings for all scenarios, and those that begin with this one's name and a colon."""
    own = []
    for setting in settings:
        scenario_name, colon, _ = setting.partition("=")[0].rpartition(":")
        if colon and scenario_name not in sources:
            raise EcologyError(
                f"--set names {scenario_name!r}, which is not one of the scenarios to fit"
            )
        if not colon or scenario_name == source:
            own.append(setting.removeprefix(scenario_name + colon))
    return own


def _statistics_target(scenario: Scenario, entries: Sequence[str]) -> Target:
    from ecology.huffaker.fitting import Target
    from ecology.schema import shown

    figures, coexistence = {}, None
    for entry in entries:
        name, _, value = (part.strip() for part in entry.lower().partition("="))
        try:
            if name == "coexistence":
                coexistence = {"yes": True, "no": False}[value]
            else:
                figures[name] = float(value)
        except (KeyError, ValueError):
            raise EcologyError(
                f"a statistic is like mean_prey=900 or coexistence=yes, not {shown(entry)}"
            ) from None
    return Target(scenario, figures, coexistence=coexistence)


def _destination(out: Path, scenarios: Sequence[Scenario]) -> tuple[Path, list[str]]:
    """The folder, and a file name for each scenario."""
    if out.suffix.lower() == ".toml":
        if len(scenarios) > 1:
            raise EcologyError("for several scenarios, --out must be a folder")
        return out.parent, [out.name]
    stems = [re.sub(r"\W+", "-", each.name).strip("-")[:50] or "scenario" for each in scenarios]
    if len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{stem}-{number}" for number, stem in enumerate(stems, start=1)]
    return out, [f"{stem}-fitted.toml" for stem in stems]
