"""An append-only cache of a fit's simulation results, so that an interrupted fit can resume.

A search is deterministic, so it resumes by starting again and finding its runs here. The file is
JSON, one object a line: a header, then the summary of the runs of each scenario tried. A line of
versions precedes the first summary that was made with them.
"""

import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devs.files import write_text
from devs.storage.provenance import check_versions
from ecology.errors import EcologyError
from ecology.huffaker.fitting.targets import Array

FORMAT = 1
KIND = "ecology fit journal"
MAX_BYTES = 1_000_000_000


class Summary(NamedTuple):
    """The features' mean over all runs, mean over every second run, and standard deviation."""

    mean: Array
    half: Array
    deviation: Array


class Journal:
    """A record of the runs of a fit, from which an interrupted fit goes on.

    A search is deterministic, so it goes on by starting again and finding its earlier runs here.

    Parameters
    ----------
    path : path, optional
        The file, which is read if it exists and added to as the fit goes. Without one, the record
        is kept only in memory.

    Attributes
    ----------
    path : pathlib.Path or None
        The file.
    seed : int or None
        The seed of the fit, or None before any has begun.
    entries : dict
        A summary of the runs at each point tried, or None where a run passed its limits.

    Raises
    ------
    EcologyError
        If the file cannot be read, is not a journal, has another format, or is larger than 1 GB.

    Notes
    -----
    The file is JSON, with one object on each line. The first has ``kind``, ``format`` (1) and
    ``seed``. Then each point has a ``key`` and a ``summary``. The key is a hash of the scenario,
    the layout and counts of the data, the seed and the number of runs, so changed options never
    pick up the wrong runs. A line of ``versions`` precedes the first point that was made with them,
    and going on with other versions gives a warning.

    Examples
    --------
    >>> from ecology.huffaker.fitting import Effort, Journal, Target, fit
    >>> from ecology.huffaker.scenario import Scenario
    >>> scenario = Scenario(days=5, grid={"rows": 1}, run={"runs": 2})
    >>> target, effort = Target(scenario, {"max_prey": 60}), Effort(["1"], steps=1, fresh_runs=2)
    >>> _ = fit([target], effort, vary=["patch.food_use"], seed=7, journal=Journal("fit.journal"))
    >>> Journal("fit.journal").seed
    7
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = None if path is None else Path(path)
        self.seed: int | None = None
        self.entries: dict[str, Summary | None] = {}
        self._is_torn = False
        self._versions: list[dict[str, str]] = []
        self._new_versions: dict[str, str] | None = None
        if self.path is not None:
            try:
                if self.path.exists():
                    self._read(self.path)
            except OSError as error:
                raise self._io_error(error) from None

    def begin(self, seed: int) -> None:
        """Make the file if there is none; refuse one that belongs to another seed.

        :meta private:
        """
        if self.seed is None and self.path is not None:
            header = json.dumps({"kind": KIND, "format": FORMAT, "seed": seed})
            try:
                write_text(self.path, header + "\n", overwrite=True)
            except OSError as error:
                raise self._io_error(error) from None
        elif self.seed not in (None, seed):
            raise EcologyError(
                f"{self.path} holds a fit with seed {self.seed}, not {seed}; "
                "give that seed, delete the file, or name another with --store"
            )
        self.seed = seed
        now = check_versions(self._versions, f"the journal {self.path}")
        self._new_versions = None if now in self._versions else now

    def add(self, key: str, summary: Summary | None) -> None:
        """Keep the summary of one point, and append it to the file.

        :meta private:
        """
        self.entries[key] = summary
        if self.path is None:
            return
        figures = None if summary is None else [part.tolist() for part in summary]
        line = json.dumps({"key": key, "summary": figures})
        if self._new_versions is not None:
            line = f"{json.dumps({'versions': self._new_versions})}\n{line}"
            self._versions.append(self._new_versions)
            self._new_versions = None
        try:
            with self.path.open("a", encoding="ascii") as file:
                # After a crash the file may end in mid-line, so start a new one.
                file.write(f"\n{line}\n" if self._is_torn else f"{line}\n")
        except OSError as error:
            raise self._io_error(error) from None
        self._is_torn = False

    def _read(self, path: Path) -> None:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise EcologyError(f"{path} is not the journal of a fit, or is larger than 1 GB")
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            line = file.readline(1000)
            if not line:
                return
            self._read_header(line)
            for line in file:
                try:
                    entry = json.loads(line)
                    if "versions" in entry:
                        self._versions.append(dict(entry["versions"]))
                        continue
                    figures = entry["summary"]
                    summary = None if figures is None else Summary(*np.array(figures, dtype=float))
                    self.entries[entry["key"]] = summary
                except (ValueError, KeyError, TypeError, RecursionError):
                    continue  # cut short by a crash: those runs are made again
            self._is_torn = not line.endswith("\n")

    def _read_header(self, line: str) -> None:
        try:
            header = json.loads(line)
            kind, version, self.seed = header["kind"], header["format"], int(header["seed"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            kind = version = None
        if kind != KIND:
            raise EcologyError(
                f"{self.path} is not the journal of a fit; name another with --store"
            )
        if version != FORMAT:
            raise EcologyError(
                f"{self.path} has format {version!r}, and this version reads format {FORMAT}; "
                "upgrade devs-ecology"
            )

    def _io_error(self, error: OSError) -> EcologyError:
        return EcologyError(f"cannot keep the fit's journal in {self.path}: {error.strerror}")
