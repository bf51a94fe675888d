"""``ecology sweep``."""

from typing import Annotated

import typer

from ecology.commands import options

Vary = Annotated[
    list[str],
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help="A key and its values: days=50,100 or days=50:200:50. KEY,KEY=... moves keys "
        "together. Repeat it for every combination.",
    ),
]
Statistics = Annotated[
    list[str] | None,
    typer.Option(
        "--statistic", metavar="NAME", help="Show this in the table and the plot. May be repeated."
    ),
]


def sweep(
    source: options.Source,
    vary: Vary,
    statistics: Statistics = None,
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
    wait: options.Wait = None,
    accept_changes: options.AcceptChanges = False,
) -> None:
    """Run a scenario for each value of some of its keys."""
    from ecology.catalog import Draft
    from ecology.console import print_json, print_rich, run_progress
    from ecology.reports import sweep as sweep_report
    from ecology.study import run_studies, runs_of
    from ecology.sweep import Sweep, parse_axis, point_settings, value_of

    axes = [parse_axis(text) for text in vary]
    changes = options.all_settings(settings, model=model, runs=runs, seed=seed, days=days)
    draft = Draft(source, parameters=parameters)
    scenarios = [draft.scenario([*changes, *point]) for point in point_settings(axes)]
    if no_predators:
        scenarios = [options.without_predators(scenario) for scenario in scenarios]
    for axis in axes:
        value_of(scenarios[0], axis.keys[0])
    names = sweep_report.choose(scenarios, statistics or ())
    options.check_out(out, sweep_report.FILES, overwrite, store)

    with run_progress(runs_of(scenarios) * len(scenarios)) as show:
        studies = run_studies(
            scenarios,
            jobs=jobs,
            scheduler=scheduler,
            wait=wait,
            store=options.store_at(store, accept_changes),
            tables=False,
            on_run=show,
        )
    result = Sweep(axes, studies)

    def print_results() -> None:
        if as_json:
            print_json(sweep_report.summary(result))
        else:
            print_rich(sweep_report.sweep_table(result, names))

    if out is None:
        print_results()
    else:
        options.write_out(out, sweep_report.sweep_files(result, names), overwrite, print_results)
