"""``ecology compare``."""

from functools import partial
from typing import Annotated

import typer

from ecology.commands import data_options, options

FILES = ("comparison.csv", "comparison.png", "scenario.toml")


def compare(
    source: options.Source,
    data: Annotated[
        str, typer.Option("--data", metavar="FILE", help="The counts: CSV, TSV or xlsx.")
    ],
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
) -> None:
    """Show your counts against the simulated runs, and score them."""
    from ecology.console import print_json, print_rich, run_progress
    from ecology.counts import Layout
    from ecology.huffaker.agreement import Agreement, usable
    from ecology.huffaker.reports import agreement as agreement_report
    from ecology.reports import folder as output
    from ecology.study import run_study, runs_of

    changes = options.all_settings(settings, model=model, runs=runs, seed=seed, days=days)
    scenario = data_options.universe(source, changes, parameters, no_predators)
    layout = data_options.with_rows(
        Layout(time, time_unit, prey, predators, species, count, sheet, decimal),
        *(picked, start, date_format, separator, header, row_names, skip, notes, encoding),
    )
    scenario, counts = data_options.with_counts(scenario, data, layout, totals, changes)
    usable(counts, scenario)  # refuses before any run
    options.check_out(out, FILES, overwrite, store)

    with run_progress(runs_of([scenario]), scenario.days) as show:
        where = {"jobs": jobs, "scheduler": scheduler, "wait": wait, "store": store}
        agreement = Agreement(run_study(scenario, on_day=show, on_run=show, **where), counts)

    def print_results() -> None:
        if as_json:
            print_json(agreement_report.summary(agreement))
        else:
            print_rich(agreement_report.tables(agreement))

    if out is None:
        print_results()
    else:
        writers = (
            output.csv_file(agreement_report.HEADER, agreement.rows()),
            output.figure_file(partial(agreement_report.figure, agreement)),
            output.scenario_file(agreement.study.scenario),
        )
        options.write_out(out, dict(zip(FILES, writers, strict=True)), overwrite, print_results)
