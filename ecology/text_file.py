"""Reading a text file, whichever editor and system saved it."""

from pathlib import Path

from devs import text
from ecology.errors import EcologyError

MAX_BYTES = text.MAX_BYTES


def read_text(path: Path) -> str:
    """The file's text, with plain line feeds and no byte-order mark."""
    try:
        return text.read_text(path)
    except text.TextError as error:
        raise EcologyError(str(error)) from None
