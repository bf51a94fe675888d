"""Runs programs, each in its own process, without paying for the slow imports every time.

A server imports the libraries once, and forks for each program that it is asked to run.
"""

import gc
import importlib
import json
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Self

PRELOADED = [
    "devs.cli",
    "ecology.cli",
    "matplotlib.backends.backend_agg",
    "matplotlib.figure",
    "scipy.integrate",
    "scipy.stats",
]


class Launcher:
    """A context manager that holds the server."""

    def __enter__(self) -> Self:
        self._server = subprocess.Popen(
            [sys.executable, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            # Forking is safe only without threads.
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"},
        )
        return self

    def __exit__(self, *error: object) -> None:
        self._server.communicate()

    def run(self, words: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
        """Run ``devs``, ``ecology`` or a Python script, given as the first word, in the folder."""
        assert self._server.stdin and self._server.stdout
        with tempfile.TemporaryDirectory() as scratch:
            outputs = [Path(scratch, "out"), Path(scratch, "err")]
            request = json.dumps([words, folder, outputs], default=str)
            print(request, file=self._server.stdin, flush=True)
            status = int(self._server.stdout.readline())
            out, err = (path.read_text("utf-8") for path in outputs)
        return subprocess.CompletedProcess(words, status, out, err)


def _become(words: list[str], folder: str, outputs: list[str]) -> None:
    os.chdir(folder)
    for stream, path in enumerate([os.devnull, *outputs]):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), stream)
    sys.argv = words
    if words[0].endswith(".py"):
        sys.path.insert(0, str(Path(words[0]).resolve().parent))
        runpy.run_path(words[0], run_name="__main__")
    else:
        importlib.import_module(f"{words[0]}.cli").main()


def _serve() -> None:
    del sys.path[0]
    for name in PRELOADED:
        importlib.import_module(name)
    gc.freeze()  # or each program's exit would walk, and so copy, all of the server's memory
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            return _become(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
