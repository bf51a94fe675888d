"""``devs draw``."""

from pathlib import Path
from typing import Annotated

import typer

from devs.commands import options
from devs.commands.loading import CommandError, load_factory
from devs.pictures import Diagram, PictureError
from devs.pictures.outline import FOLD


def draw(
    target: options.Target,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="A .svg, .png, .pdf or .dot file."),
    ] = None,
    depth: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Open this many levels. By default, as many as read well."
        ),
    ] = None,
    fold: Annotated[
        int,
        typer.Option(metavar="N", min=0, help="Draw over N similar models as one box; 0: never."),
    ] = FOLD,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
) -> None:
    """Draw a model's parts and couplings.

    Without --out, it prints the diagram in Graphviz's DOT language.
    """
    model = load_factory(target)()
    try:
        diagram = Diagram(model, depth=depth, fold=fold or None)
        if out is not None:
            diagram.save(out, overwrite=overwrite)
    except PictureError as error:
        raise CommandError(error) from None
    except OSError as error:
        raise options.write_error(error) from None
    if out is None:
        typer.echo(diagram.dot.encode(), nl=False)  # DOT is UTF-8, whatever the terminal is
    else:
        typer.echo(f"Wrote {out}", err=True)
