"""``ecology hierarchy``."""

from functools import partial
from typing import Annotated

import typer

from ecology.commands import options

BaseRuns = Annotated[
    int,
    typer.Option(
        "--base-runs", metavar="N", min=0, help="At most so many runs of the slow base model."
    ),
]
FILES = ("hierarchy.csv", "scenario.toml", "hierarchy.png")


def hierarchy(
    source: options.Source,
    parameters: options.ParameterSet = "published",
    runs: options.Runs = None,
    base_runs: BaseRuns = 4,
    seed: options.Seed = None,
    days: options.Days = None,
    no_predators: options.NoPredators = False,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    wait: options.Wait = None,
) -> None:
    """Compare the four models of a Huffaker universe, and its data."""
    from ecology.catalog import load_as
    from ecology.console import print_json, print_rich, run_progress
    from ecology.huffaker.frames import MODELS
    from ecology.huffaker.reports import hierarchy as comparison
    from ecology.huffaker.scenario import Scenario
    from ecology.reports import folder as output
    from ecology.study import run_study, runs_of

    changes = options.all_settings(settings, runs=runs, seed=seed, days=days)
    scenario = load_as(Scenario, source, changes, parameters=parameters)
    if no_predators:
        scenario = scenario.without_predators()
    scenario.readings.check_model("rps")
    options.check_out(out, FILES, overwrite)

    studies = {}
    # Run the fast models first, so that an error in their settings is reported early.
    for model in reversed(MODELS):
        if wanted := min(scenario.run.runs, base_runs) if model == "base" else scenario.run.runs:
            case = scenario.with_run(runs=wanted).model_copy(update={"model": model})
            with run_progress(runs_of([case]), scenario.days) as show:
                studies[model] = study = run_study(
                    case, jobs=jobs, scheduler=scheduler, wait=wait, on_day=show, on_run=show
                )
            scenario = scenario.with_run(seed=study.seed)
    studies = dict(reversed(studies.items()))

    def print_results() -> None:
        if as_json:
            print_json(comparison.summary(studies))
        else:
            print_rich(comparison.table(studies))

    if out is None:
        print_results()
    else:
        from ecology.huffaker.reports import occupancy_plots

        columns = ("day", "prey_cells", "predator_cells")
        rows = (
            (model, number, *row)
            for model, study in studies.items()
            for number, result in enumerate(study.results, start=1)
            for row in zip(*(result.tables["census"][c].tolist() for c in columns), strict=True)
        )
        writers = (
            output.csv_file(("model", "run", *columns), rows),
            output.scenario_file(scenario),
            output.figure_file(partial(occupancy_plots.hierarchy, studies)),
        )
        options.write_out(out, dict(zip(FILES, writers, strict=True)), overwrite, print_results)
