"""``ecology run``."""

from pkgutil import resolve_name

from ecology.commands import options


def run(
    source: options.Source,
    model: options.ModelName = None,
    parameters: options.ParameterSet = "published",
    runs: options.Runs = None,
    seed: options.Seed = None,
    days: options.Days = None,
    no_predators: options.NoPredators = False,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    store: options.Store = None,
    wait: options.Wait = None,
    accept_changes: options.AcceptChanges = False,
) -> None:
    """Run a scenario, and print its statistics."""
    from ecology.catalog import load_scenario
    from ecology.console import print_json, print_rich, run_progress
    from ecology.families import family
    from ecology.reports import folder as output
    from ecology.reports import study as report
    from ecology.study import run_study, runs_of

    changes = options.all_settings(settings, model=model, runs=runs, seed=seed, days=days)
    scenario = load_scenario(source, changes, parameters=parameters)
    if no_predators:
        scenario = options.without_predators(scenario)
    options.check_out(out, output.study_names(scenario), overwrite, store)

    with run_progress(runs_of([scenario]), round(getattr(scenario, "days", 0))) as show:
        study = run_study(
            scenario,
            jobs=jobs,
            scheduler=scheduler,
            wait=wait,
            store=options.store_at(store, accept_changes),
            detail=out is not None,
            tables=out is not None or store is not None,
            on_day=show,
            on_run=show,
        )

    def print_results() -> None:
        if as_json:
            print_json(report.summary(study))
        else:
            print_rich(resolve_name(family(scenario.system).report)(study))

    if out is None:
        print_results()
    else:
        options.write_out(out, output.study_files(study), overwrite, print_results)
