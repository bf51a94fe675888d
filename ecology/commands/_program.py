"""What surrounds every command when it runs as a program."""

import io
import sys
from collections.abc import Callable

from ecology.errors import EcologyError


def run_as_program(command: Callable[[], object]) -> None:
    """Bad input gets one message and exit status 2, and no character stops the output."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command()
    except EcologyError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
