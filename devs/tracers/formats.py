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
    """Writes a line of text for each event, other than an output in which nothing was sent.

    Control characters are escaped. Floats have 10 digits, or all of them where rounding would pass
    ``0.1 + 0.2`` off as ``0.3``. The text is for people, and may change in a later release.

    Parameters
    ----------
    target : str, path-like or file, optional
        A path, an open text file, which is left open, or nothing for standard output.
    overwrite : bool, default False
        Whether an existing file may be replaced.
    **options
        ``only``, ``states`` and ``items``, as for `EntryTracer`.

    Raises
    ------
    FileExistsError
        If the file exists, and may not be replaced.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import TextTracer
    >>> Simulator(Source("door", every=2), tracers=TextTracer(states=False)).run(until=3)
    0           start     door: next event at 2
    2           output    door: out sent Job(1, created=2)
    2           internal  door: next event at 4
    """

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
    """Writes a CSV row for each value of an event, or one row if it has none.

    Parameters
    ----------
    target : str, path-like or file, optional
        A path, an open text file, which is left open, or nothing for standard output.
    overwrite : bool, default False
        Whether an existing file may be replaced.
    **options
        ``only``, ``states`` and ``items``, as for `EntryTracer`.

    Attributes
    ----------
    COLUMNS : tuple of str
        The names in the header.

    Raises
    ------
    FileExistsError
        If the file exists, and may not be replaced.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import CsvTracer
    >>> Simulator(Source("door", every=2), tracers=CsvTracer(states=False)).run(until=1)
    step,time,kind,model,port,value,elapsed,next_time,state
    0,0.0,start,door,,,,2.0,
    """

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
    """Writes one line of JSON about the run, and then one for each event.

    Parameters
    ----------
    target : str, path-like or file, optional
        A path, an open text file, which is left open, or nothing for standard output.
    overwrite : bool, default False
        Whether an existing file may be replaced.
    **options
        ``only``, ``states`` and ``items``, as for `EntryTracer`.

    Raises
    ------
    FileExistsError
        If the file exists, and may not be replaced.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import JsonLinesTracer
    >>> with Simulator(Source("door", every=2), tracers=JsonLinesTracer("door.jsonl")) as sim:
    ...     sim.run(until=3)
    >>> import json, pathlib
    >>> about, *events = map(json.loads, pathlib.Path("door.jsonl").read_text().splitlines())
    >>> about["format"], [event["kind"] for event in events]
    ('devs trace', ['start', 'output', 'internal'])
    """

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
