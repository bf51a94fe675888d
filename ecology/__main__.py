"""Where the ``ecology`` program starts, and ``python -m ecology``."""

import sys

from devs.commands.program import run_program
from ecology.commands.listing import list_scenarios
from ecology.errors import EcologyError


def main() -> None:
    """Run the command line. A bare ``list`` skips Typer, which would double its time."""
    if sys.argv[1:] == ["list"]:
        run_program(list_scenarios, EcologyError)
    else:
        from ecology import cli

        cli.main()


if __name__ == "__main__":
    main()
