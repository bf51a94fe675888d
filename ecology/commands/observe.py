"""``ecology observe``."""

import csv
import re
import secrets
import sys
from typing import Annotated

import typer

from ecology.commands import options
from ecology.errors import EcologyError

FrameName = Annotated[
    str,
    typer.Option(
        "--frame",
        metavar="NAME",
        help="global, local, global-total, local-total, occupancy or occupancy-total.",
    ),
]
Control = Annotated[
    str,
    typer.Option(
        "--control", metavar="none|predators|mites", help="Record only while these are absent."
    ),
]
Cells = Annotated[
    list[str] | None,
    typer.Option(
        "--cell", metavar="COLUMN,ROW[,SHELF]", help="A cell of a local frame. May be repeated."
    ),
]


def observe(
    source: options.Source,
    frame: FrameName = "occupancy-total",
    control: Control = "none",
    cells: Cells = None,
    model: options.ModelName = None,
    parameters: options.ParameterSet = "published",
    seed: options.Seed = None,
    days: options.Days = None,
    no_predators: options.NoPredators = False,
    settings: options.Settings = None,
) -> None:
    """Print one run of a universe in a frame, as CSV.

    The universes and the experimental frames are Huffaker's.
    """
    from ecology.catalog import load_as
    from ecology.huffaker import frames
    from ecology.huffaker.scenario import Scenario
    from ecology.study import run_seed

    frame, control = frame.strip().lower(), control.strip().lower()
    if frame in frames.NAMES and frame.startswith("local") != bool(cells):
        raise EcologyError("the local frames need --cell COLUMN,ROW, and the others take none")
    positions = [_position(cell) for cell in cells or ["1,1"]]
    changes = options.all_settings(settings, model=model, seed=seed, days=days)
    scenario = load_as(Scenario, source, changes, parameters=parameters)
    if no_predators:
        scenario = scenario.without_predators()
    seed = secrets.randbits(32) if scenario.run.seed is None else scenario.run.seed
    data = frames.observe(scenario, run_seed(seed, 0), frame, control, positions)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["day", *data.values])
    writer.writerows(
        zip(range(len(data)), *(v.tolist() for v in data.values.values()), strict=True)
    )
    cut = ""
    if data.cut_at is not None:
        causes = []
        if cells:
            causes.append("mites outside the chosen cells")
        if control != "none":
            causes.append(control)
        cut = f" The frame stops at day {data.cut_at:g}, which has {' or '.join(causes)}."
    typer.echo(f"Run 1 of seed {seed}, {scenario.model} model.{cut}", err=True)


def _position(cell: str) -> tuple[int, ...]:
    from ecology.schema import shown

    if not re.fullmatch(r" *\d{1,9} *(, *\d{1,9} *){1,2}", cell):
        raise EcologyError(f"--cell must be COLUMN,ROW or COLUMN,ROW,SHELF, not {shown(cell)}")
    return tuple(map(int, cell.split(",")))
