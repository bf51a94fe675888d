"""The arguments and options that commands share, and the helpers that apply them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from devs.commands.program import outlast_failed_prints
from ecology.errors import EcologyError

if TYPE_CHECKING:
    from devs import experiment
    from ecology.reports.folder import Writer
    from ecology.scenario import BaseScenario


def _check_wait(seconds: float | None) -> float | None:
    if seconds is not None and not seconds > 0:
        raise typer.BadParameter("it must be a number of seconds above 0, or inf")
    return seconds


def named_path(text: str) -> Path:
    """An empty name, as an unset shell variable gives, would mean the working folder."""
    if not text:
        raise typer.BadParameter("it is empty; name a file")
    return Path(text)


Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A name from 'ecology list', or a TOML file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in grid.columns=20. May be repeated."
    ),
]
ModelName = Annotated[
    str | None,
    typer.Option("--model", metavar="NAME", help="A model from 'ecology list' (key model)."),
]
ParameterSet = Annotated[
    str,
    typer.Option(
        "--parameters",
        metavar="published|fitted|waves",
        help="The parameter set that the scenario starts from.",
    ),
]
Runs = Annotated[
    int | None, typer.Option("--runs", metavar="N", help="How many runs (key run.runs).")
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="S", help="The seed (key run.seed). Without one, one is drawn."),
]
Days = Annotated[
    int | None, typer.Option("--days", metavar="D", help="The length of a run (key days).")
]
NoPredators = Annotated[
    bool, typer.Option("--no-predators", help="Introduce no predators (Huffaker's universes).")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        metavar="N",
        min=1,
        max=1024,
        help="How many cores to use. Without it: all, once the work proves long.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
]
Wait = Annotated[
    float | None,
    typer.Option(
        "--wait",
        metavar="SECONDS",
        callback=_check_wait,
        help="How long to wait while the cluster has no worker. Without it: 600.",
    ),
]
Store = Annotated[
    Path | None,
    typer.Option(
        "--store",
        metavar="FILE",
        parser=named_path,
        help="Keep each finished run here, and go on from those it has.",
    ),
]
AcceptChanges = Annotated[
    bool,
    typer.Option(
        "--accept-changes", help="The runs in --store still hold, though you edited your system."
    ),
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write tables and pictures here.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace results already in the --out folder.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def all_settings(
    settings: Sequence[str] | None,
    *,
    model: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    days: int | None = None,
) -> list[str]:
    """The ``--set`` options, then the shorthand options, which therefore take precedence."""
    short = {"model": model, "run.runs": runs, "run.seed": seed, "days": days}
    given = (f"{key}={value}" for key, value in short.items() if value is not None)
    return [*(settings or ()), *given]


def without_predators(scenario: BaseScenario) -> BaseScenario:
    """Apply ``--no-predators`` to a scenario."""
    if not hasattr(scenario, "without_predators"):
        raise EcologyError(
            f"--no-predators does not apply to the {scenario.system} system; use --set"
        )
    changed: BaseScenario = scenario.without_predators()
    return changed


def store_at(path: Path | None, accept_changes: bool) -> experiment.Store | None:
    """The store of ``--store`` and ``--accept-changes``."""
    from devs import experiment

    if path is None:
        if accept_changes:
            raise EcologyError("--accept-changes needs --store")
        return None
    return experiment.Store(path, accept_changes="code" if accept_changes else False)


def check_out(
    out: Path | None, names: Iterable[str], overwrite: bool, store: Path | None = None
) -> None:
    """Before any work: refuse an ``--out`` folder that could not take these files.

    ``store`` is a file that the work will make, which must not be in their way.
    """
    from ecology.reports.folder import check_folder

    if out is None:
        return
    names = list(names)
    if store is not None and not os.path.isdir(store):
        kept = Path(os.path.realpath(store))
        for file in (Path(os.path.realpath(out / name)) for name in names):
            if file.is_relative_to(kept) or kept.is_relative_to(file):
                raise EcologyError("--store and --out must name different files")
    check_folder(out, names, overwrite=overwrite)


def write_out(
    out: Path, files: Mapping[str, Writer], overwrite: bool, then: Callable[[], None] | None = None
) -> None:
    """Write the files, print the results with ``then``, and list the files.

    A closed pipe cannot lose the files, and a full disk cannot lose the printed results.
    """
    from ecology.reports.folder import write_files

    outlast_failed_prints()
    try:
        names = write_files(out, files, overwrite=overwrite)
    finally:
        if then is not None:
            then()
    typer.echo(f"Wrote {', '.join(names)} in {out}", err=True)
