"""``ecology compare``."""

from functools import partial
from typing import Annotated

import typer

from ecology.commands import data_options, options
from ecology.errors import EcologyError

FILES = ("comparison.csv", "comparison.png", "scenario.toml")


def compare(
    source: options.Source,
    data: Annotated[
        str | None,
        typer.Option(
            "--data",
            metavar="FILE",
            help="The counts: CSV, TSV or xlsx. Without it: the scenario's published statistics.",
        ),
    ] = None,
    time: data_options.Time = None,
    time_unit: data_options.TimeUnit = None,
    prey: data_options.Prey = None,
    predators: data_options.Predators = None,
    species: data_options.Species = None,
    count: data_options.Count = None,
    sheet: data_options.Sheet = None,
    decimal: data_options.Decimal = None,
    totals: data_options.Totals = False,
    model: options.ModelName = None,
    parameters: options.ParameterSet = "published",
    runs: options.Runs = None,
    seed: options.Seed = None,
    days: options.Days = None,
    no_predators: options.NoPredators = False,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    store: options.Store = None,
    out: options.Out = None,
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
) -> None:
    """Show your counts against the simulated runs, and where they rank among them."""
    from ecology.console import print_json, print_rich, run_progress
    from ecology.counts import Layout
    from ecology.huffaker.agreement import Agreement, usable
    from ecology.huffaker.ranking import Observation, Ranking
    from ecology.huffaker.reports import agreement as agreement_report
    from ecology.reports import folder as output
    from ecology.study import run_study, runs_of

    changes = options.all_settings(settings, model=model, runs=runs, seed=seed, days=days)
    scenario = data_options.universe(source, changes, parameters, no_predators)
    layout = data_options.with_rows(
        Layout(time, time_unit, prey, predators, species, count, sheet, decimal, only=only),
        *(picked, start, date_format, separator, header, row_names, skip, notes, encoding),
    )
    if data is None:
        if totals or layout != Layout(where={}, skip=()):
            raise EcologyError("the options that describe a file of counts need --data")
        observation = Observation.of_published(scenario)
    else:
        scenario, counts = data_options.with_counts(scenario, data, layout, totals, changes)
        usable(counts, scenario)  # refuses before any run
    files = FILES[1:] if data is None else FILES
    options.check_out(out, files, overwrite, store)

    with run_progress(runs_of([scenario]), scenario.days) as show:
        where = {"jobs": jobs, "scheduler": scheduler, "wait": wait, "store": store}
        study = run_study(scenario, on_day=show, on_run=show, **where)

    if data is None:
        ranking = Ranking(study, observation)
        summary = partial(agreement_report.published_summary, ranking)
        tables = partial(agreement_report.published_tables, ranking)
        writers = [output.figure_file(partial(agreement_report.published_figure, ranking))]
    else:
        agreement = Agreement(study, counts)
        summary = partial(agreement_report.summary, agreement)
        tables = partial(agreement_report.tables, agreement)
        writers = [
            output.csv_file(agreement_report.HEADER, agreement.rows()),
            output.figure_file(partial(agreement_report.figure, agreement)),
        ]

    def print_results() -> None:
        if as_json:
            print_json(summary())
        else:
            print_rich(tables())

    if out is None:
        print_results()
    else:
        writers.append(output.scenario_file(study.scenario))
        options.write_out(out, dict(zip(files, writers, strict=True)), overwrite, print_results)
