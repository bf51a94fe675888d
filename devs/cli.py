"""The ``devs`` command."""

import sys
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from types import TracebackType
from typing import Any

import typer

from devs.commands.bench import bench
from devs.commands.draw import draw
from devs.commands.explain import explain
from devs.commands.loading import CommandError
from devs.commands.program import run_program
from devs.commands.run import run
from devs.commands.version import Version
from devs.errors import CheckpointError, ModelError, ModelWarning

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
def about(version: Version = False) -> None:
    """Work with a DEVS model. Name it as FILE.py:FACTORY, a function or class that builds it."""


def main() -> None:
    """Run the command line. Bad input gets one message and exit status 2.

    An exception from the user's own code keeps its traceback, from that code on.
    """
    run_program(_run_app)


def _run_app() -> None:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, warnings.showwarning)
            app(prog_name="devs")
    except (CommandError, ModelError, CheckpointError) as error:
        lines = [f"Error: {error}", *getattr(error, "__notes__", ())]
        frames = traceback.extract_tb(_user_traceback(error))
        if own := [frame for frame in frames if frame.filename == frames[0].filename]:
            lines.insert(1, f"at {own[-1].filename}, line {own[-1].lineno}: {own[-1].line}")
        typer.echo("\n".join(lines), err=True)
        sys.exit(2)
    except Exception as error:
        error.__traceback__ = _user_traceback(error) or error.__traceback__
        raise


def _user_traceback(error: Exception) -> TracebackType | None:
    """The traceback from where the user's code was entered; None if it never was."""
    ours = {"devs", "typer", "click", *sys.stdlib_module_names}
    entry = error.__traceback__
    while entry and str(entry.tb_frame.f_globals.get("__name__")).partition(".")[0] in ours:
        entry = entry.tb_next
    return entry


def _show_warning(usual: Callable[..., None], message: Warning | str, *details: Any) -> None:
    """Print a ``ModelWarning`` without the usual source line, which would be one of ours."""
    if isinstance(message, ModelWarning):
        typer.echo(f"Warning: {message}", err=True)
    else:
        usual(message, *details)
