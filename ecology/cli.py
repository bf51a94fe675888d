"""The ``ecology`` command. Each subcommand is a module of ``ecology.commands``."""

import typer

from devs._aliases import keep_old_names
from devs.commands.program import run_program
from devs.commands.version import Version
from ecology.commands.compare import compare
from ecology.commands.fit import fit
from ecology.commands.hierarchy import hierarchy
from ecology.commands.listing import list_scenarios
from ecology.commands.observe import observe
from ecology.commands.options import Settings as Settings
from ecology.commands.options import Source as Source
from ecology.commands.reproduce import reproduce
from ecology.commands.run import run
from ecology.commands.show import show
from ecology.commands.sweep import sweep
from ecology.errors import EcologyError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(list_scenarios)
app.command()(show)
app.command()(run)
app.command()(sweep)
app.command()(observe)
app.command()(hierarchy)
app.command()(compare)
app.command(short_help="Fit a universe's parameters to counts or statistics.")(fit)
app.command()(reproduce)


@app.callback()
def _about(version: Version = False) -> None:
    """Simulate predators and their prey. Start with: ecology run huffaker-1958"""


def main() -> None:
    """Run the command line. Bad input gets one message and exit status 2."""
    run_program(lambda: app(prog_name="ecology"), EcologyError)


keep_old_names(__name__)
