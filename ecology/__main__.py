"""Where the ``ecology`` program starts, and ``python -m ecology``."""

import sys

from ecology.commands._program import run_as_program
from ecology.commands.listing import list_scenarios


def main() -> None:
    """Run the command line. A bare ``list`` skips Typer, which would double its time."""
    if sys.argv[1:] == ["list"]:
        run_as_program(list_scenarios)
    else:
        from ecology import cli

        cli.main()


if __name__ == "__main__":
    main()
