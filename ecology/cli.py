"""The ``ecology`` command."""

import io
import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ecology.errors import EcologyError
from ecology.huffaker import report
from ecology.huffaker.catalog import NAMES, load_scenario, to_toml
from ecology.huffaker.output import check_folder, map_days, write_results
from ecology.huffaker.study import run_study
from ecology.progress import run_progress

app = typer.Typer(
    help="Simulate Huffaker's mite universes. Start with: ecology run huffaker-1958",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Model(StrEnum):
    LUMPED = "lumped"


class Parameters(StrEnum):
    PUBLISHED = "published"


Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A name from 'ecology list', or a TOML file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in grid.columns=20. May be repeated."
    ),
]


@app.command("list")
def list_scenarios() -> None:
    """List the built-in scenarios."""
    _console().print(report.scenario_table([load_scenario(name) for name in NAMES]))


@app.command()
def show(source: Source, settings: Settings = None) -> None:
    """Print a scenario as a TOML file to edit."""
    # Bytes, because TOML is UTF-8 whatever the locale.
    typer.echo(to_toml(load_scenario(source, settings or ())).encode(), nl=False)


@app.command()
def run(
    source: Source,
    model: Annotated[Model, typer.Option(help="The model of a patch.")] = Model.LUMPED,
    parameters: Annotated[
        Parameters, typer.Option(help="The parameter set that the scenario's keys start from.")
    ] = Parameters.PUBLISHED,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="How many runs (key run.runs).")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="S", help="The seed (key run.seed). Without one, one is drawn."),
    ] = None,
    days: Annotated[
        int | None, typer.Option(metavar="D", help="The length of a run (key days).")
    ] = None,
    no_predators: Annotated[
        bool, typer.Option("--no-predators", help="Introduce no predators.")
    ] = False,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the census, the scenario and plots here."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace results already in the --out folder.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object instead of a table.")
    ] = False,
) -> None:
    """Run a scenario, and print its statistics beside the published ones."""
    options = {"run.runs": runs, "run.seed": seed, "days": days}
    shorthands = [f"{key}={value}" for key, value in options.items() if value is not None]
    scenario = load_scenario(source, [*(settings or ()), *shorthands])
    if no_predators:
        scenario = scenario.without_predators()
    if out is not None:
        check_folder(out, overwrite=overwrite)

    with run_progress(scenario.run.runs, scenario.days) as on_day:
        study = run_study(scenario, on_day, map_days=() if out is None else map_days(scenario.days))

    # Print first, so that a full disk does not cost the statistics as well.
    if as_json:
        typer.echo(json.dumps(report.summary(study, model.value), indent=2))
    else:
        _console().print(report.comparison(study, model.value))
    if out is not None:
        names = write_results(study, out, overwrite=overwrite)
        typer.echo(f"Wrote {', '.join(names)} in {out}", err=True)


def _console() -> Console:
    return Console(markup=False, emoji=False, highlight=False)


def main() -> None:
    """Run the command line. Bad input gets one message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ecology")
    except EcologyError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
