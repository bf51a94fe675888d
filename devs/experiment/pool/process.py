"""One worker process on this machine: both ends of its pipes.

It is a fresh interpreter that talks over its standard streams. Unlike ``multiprocessing`` and
Dask's ``LocalCluster``, this never runs the user's script again, opens no port, hands back each
run of a batch as it ends, and cannot outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any

from devs.experiment.pool.transport import Outcome, Parcel, load, perform

# The worker ignores Ctrl-C, which the parent handles. Its standard output is redirected to
# standard error, so that prints cannot corrupt the pipe.
_START = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
pipes = os.dup(0), os.dup(1)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from devs.experiment.pool.process import serve
serve(*pipes)
"""


class WorkerDied(Exception):
    """The worker process exited unexpectedly."""


class Process:
    """The parent's end."""

    def __init__(self) -> None:
        self._surroundings = _surroundings()
        self._popen = subprocess.Popen(
            [sys.executable, "-u", "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    @property
    def alive(self) -> bool:
        return self._popen.poll() is None

    @property
    def _is_outdated(self) -> bool:
        return self._surroundings != _surroundings()

    def load(self, parcel: Parcel) -> None:
        while True:
            self._send(sent := parcel.pickled)
            if (refusal := self._receive()) is None:
                return
            parcel.mend(sent, refusal)

    def perform(self, numbers: Sequence[int]) -> Iterator[Outcome]:
        self._send(numbers)
        while (fields := self._receive()) is not None:
            yield Outcome(*fields)

    def kill(self) -> None:
        self._popen.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._popen:
            pass
        self._popen.wait()

    def _send(self, message: object) -> None:
        assert self._popen.stdin is not None
        try:
            _write(self._popen.stdin, message)
        except OSError:
            raise self._died() from None

    def _receive(self) -> Any:
        assert self._popen.stdout is not None
        try:
            return pickle.load(self._popen.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._died() from None

    def _died(self) -> WorkerDied:
        self.close()
        status = self._popen.returncode
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        return WorkerDied(f"the worker process ended with {how}")


def serve(requests: int, replies: int) -> None:
    """The worker's end: load each task, and perform each batch, that comes."""
    inbox: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            with open(requests, "rb") as pipe:
                while True:
                    inbox.put(pickle.load(pipe))
        finally:
            os._exit(0)  # The parent has gone: stop, even in the middle of a run.

    Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError), open(replies, "wb") as pipe:
        while True:
            message = inbox.get()
            if isinstance(message, bytes):
                _write(pipe, load(message))
            else:
                for outcome in perform(message):
                    _write(pipe, tuple(outcome))
                _write(pipe, None)


def _surroundings() -> object:
    """What a process inherits when it starts."""
    with suppress(OSError):
        return os.getcwd(), dict(os.environ), list(sys.path)
    return None


def _write(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
