"""Tracers that write a line for each entry: text, CSV and JSON Lines."""

import csv
import errno
import os
import sys
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO, Unpack

from devs.files import StrPath, csv_safe, taken
from devs.kernel.simulator import Simulator
from devs.tracers.entries import Entry, EntryTracer, Options
from devs.tracers.showing import printable, show, show_fields, show_next, show_time, to_json

FORMAT = 1


class FileTracer(EntryTracer):
    """Writes to a path, to an open text file (which it leaves open), or to standard output.

    A path is refused at once if it exists, unless ``overwrite``. Missing folders are made.
    """

    file: TextIO

    def __init__(
        self,
        target: StrPath | TextIO | None = None,
        *,
        overwrite: bool = False,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(**options)
        if isinstance(target, str | os.PathLike):
            target = Path(target).expanduser()
            if target.is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder, not a file", str(target))
            if os.path.lexists(target) and not overwrite:
                raise taken(target)
        elif target is not None and not hasattr(target, "write"):
            raise TypeError(f"a tracer writes to a path or an open text file, not {target!r}")
        self._target = target
        self._mode = "w" if overwrite else "x"
        # What closing has to do. It also happens if the simulator is dropped, or at exit.
        self._ending = ExitStack()
        self._end = weakref.finalize(self, self._ending.close)

    def open(self, simulator: Simulator) -> None:
        if hasattr(self, "file"):
            raise ValueError(f"a {type(self).__name__} serves one simulator, once; make a new one")
        if isinstance(self._target, Path):
            if not self._target.parent.exists():
                self._target.parent.mkdir(parents=True, exist_ok=True)
            file: Any = self._target.open(
                self._mode, encoding="utf-8", errors="backslashreplace", newline=""
            )
            self.file = self._ending.enter_context(file)
        else:
            self.file = sys.stdout if self._target is None else self._target

    def flush(self) -> None:
        if hasattr(self, "file") and not self.file.closed:
            self.file.flush()

    def close(self) -> None:
        self._end()
        self.flush()


class TextTracer(FileTracer):
    """A line for people to read. An output event in which nothing was sent is left out."""

    def write(self, entry: Entry) -> None:
        if entry.kind == "output" and not entry.values:
            return
        verb = "sent" if entry.kind == "output" else "got"
        parts = [
            f"{printable(port)} {verb} {', '.join(map(show, bag))}"
            for port, bag in entry.values.items()
        ]
        if entry.state:
            parts.append(show_fields(entry.state))
        if entry.next_time is not None:
            parts.append(show_next(entry.next_time))
        line = f"{show_time(entry.time):<11} {entry.kind:<9} {printable(entry.path)}"
        self.file.write(f"{line}: {'; '.join(parts)}\n" if parts else f"{line}\n")


class CsvTracer(FileTracer):
    """A row for each value of an event, or one row if it has none. States are JSON."""

    COLUMNS = ("step", "time", "kind", "model", "port", "value", "elapsed", "next_time", "state")

    def open(self, simulator: Simulator) -> None:
        super().open(simulator)
        self._writer = csv.writer(self.file, lineterminator="\n")
        self._writer.writerow(self.COLUMNS)

    def write(self, entry: Entry) -> None:
        before = entry.step, entry.time, entry.kind, entry.path
        state = None if entry.state is None else to_json(entry.state)
        cells: list[tuple[str | None, object]] = [
            (port, value if isinstance(value, str | float) else to_json(value))
            for port, bag in entry.values.items()
            for value in bag
        ]
        for cell in cells or [(None, None)]:
            row = (*before, *cell, entry.elapsed, entry.next_time, state)
            self._writer.writerow(map(csv_safe, row))


class JsonLinesTracer(FileTracer):
    """One line of JSON about the run, then one for each entry."""

    def open(self, simulator: Simulator) -> None:
        super().open(simulator)
        self._line(
            format="devs trace",
            version=FORMAT,
            model=simulator.model.name,
            seed=simulator.seed,
            formalism=simulator.formalism,
            resolution=simulator.resolution,
        )

    def write(self, entry: Entry) -> None:
        self._line(
            step=entry.step,
            time=entry.time,
            kind=entry.kind,
            model=entry.path,
            values=entry.values,
            elapsed=entry.elapsed,
            next_time=entry.next_time,
            state=entry.state,
        )

    def _line(self, **fields: object) -> None:
        self.file.write(to_json(fields) + "\n")
