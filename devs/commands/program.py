"""How both commands end: on bad input, on a closed pipe, and on a full disk."""

import io
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any


class _OutputLost(BaseException):
    """No ``Exception``, so that neither a library nor a user's model takes it for its own."""


class _Stream:
    """A standard stream that notes the first failed write, and discards all from then on."""

    def __init__(self, stream: Any, ends_program: bool, owner: "_Stream | None" = None) -> None:
        self._stream = stream
        self._owner = owner or self  # of the binary buffer, the text stream
        self.ends_program = ends_program
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._stream, name)
        return _Stream(value, False, self._owner) if name == "buffer" else value

    def write(self, data: Any) -> int:
        self._attempt(self._stream.write, data)
        return len(data)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, operation: Callable[..., object], *arguments: object) -> None:
        owner = self._owner
        if owner.failure is not None:
            return
        try:
            operation(*arguments)
        except OSError as error:
            owner.failure = error
            # What is left in the buffer would fail again at exit, with a message of Python's.
            with suppress(OSError), open(os.devnull, "wb") as nothing:
                os.dup2(nothing.fileno(), self._stream.fileno())
            if owner.ends_program:
                raise _OutputLost from None


def run_program(command: Callable[[], object], refusals: type[Exception] | tuple[()] = ()) -> None:
    """Run a command line. One of the ``refusals`` gets one message and exit status 2.

    If the reader of standard output has gone, the program ends quietly with status 1. Any other
    failure to print gets one message and status 2. A failure on standard error stops nothing.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    out = _Stream(sys.stdout or io.StringIO(), ends_program=True)
    err = _Stream(sys.stderr or io.StringIO(), ends_program=False)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            command()
        except refusals as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        except _OutputLost:
            pass
        except SystemExit as ending:
            _finish(out)
            if ending.code or out.failure is None:
                raise
        else:
            _finish(out)
        if isinstance(out.failure, BrokenPipeError):
            sys.exit(1)
        if out.failure is not None:
            print(f"Error: cannot print the results: {out.failure.strerror}", file=sys.stderr)
            sys.exit(2)


def outlast_failed_prints() -> None:
    """Carry on if printing fails, since files are to come. The failure is reported at the end."""
    if isinstance(sys.stdout, _Stream):
        sys.stdout.ends_program = False


def _finish(out: _Stream) -> None:
    out.ends_program = False
    out.flush()
