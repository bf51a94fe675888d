"""``ecology reproduce``."""

from pkgutil import resolve_name
from typing import Annotated

import typer

from ecology.commands import options
from ecology.errors import EcologyError
from ecology.families import PACKAGES, family

System = Annotated[
    str | None,
    typer.Argument(metavar="SYSTEM", help=f"One of: {', '.join(PACKAGES)}. Without it, all."),
]
Full = Annotated[bool, typer.Option("--full", help="Use the papers' sizes, which takes longer.")]


def reproduce(
    system: System = None,
    full: Full = False,
    jobs: options.Jobs = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Check a paper's claims against our models."""
    from ecology.claims import Claim, Effort, claims_table
    from ecology.console import claim_progress, print_json, print_rich
    from ecology.reports import folder as output

    systems = list(PACKAGES) if system is None else [system.strip().lower()]
    experiments = {name: family(name).reproduce for name in systems}
    for name, experiment in experiments.items():
        if experiment is None:
            raise EcologyError(f"{name} has no published claims to reproduce")
    if out is not None:
        # Which pictures there will be is known only afterwards, but their prefix is known now.
        options.check_out(out, [], overwrite)
        earlier = [path.name for name in systems for path in sorted(out.glob(f"{name}-*.png"))]
        options.check_out(out, [*(f"{name}-claims.csv" for name in systems), *earlier], overwrite)

    entries: list[dict[str, str | float]] = []
    tables = []
    files: dict[str, output.Writer] = {}
    for name, experiment in experiments.items():
        claims: list[Claim] = []
        with claim_progress(name) as show:
            for finding in resolve_name(str(experiment))(Effort(full, jobs)):
                if isinstance(finding, Claim):
                    claims.append(finding)
                    show(len(claims))
                else:
                    files[f"{name}-{finding.name}.png"] = output.figure_file(finding.draw)
        tables.append(claims_table(name, claims))
        if out is None and not as_json:  # with no files to wait for, each system prints at once
            print_rich(tables.pop())
        rows = [claim.as_dict() for claim in claims]
        entries += rows
        files[f"{name}-claims.csv"] = output.csv_file(list(rows[0]), [row.values() for row in rows])

    def print_results() -> None:
        if as_json:
            print_json(entries)
        else:
            for table in tables:
                print_rich(table)

    if out is None:
        print_results()
    else:
        options.write_out(out, files, overwrite, print_results)
