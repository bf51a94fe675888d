"""The ``devs`` command."""

import io
import sys

import typer

from devs.commands.bench import bench
from devs.commands.draw import draw
from devs.commands.explain import explain
from devs.commands.loading import CommandError
from devs.commands.run import run
from devs.errors import CheckpointError, ModelError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(run)
app.command()(explain)
app.command()(draw)
app.command()(bench)


@app.callback()
def about() -> None:
    """Work with a DEVS model. Name it as FILE.py:FACTORY, a function or class that builds it."""


def main() -> None:
    """Run the command line. Bad input gets one message and exit status 2.

    An exception from the user's own code keeps its traceback.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="devs")
    except (CommandError, ModelError, CheckpointError) as error:
        typer.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]), err=True)
        sys.exit(2)
