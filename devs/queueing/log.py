"""The log of visits: in memory, or streamed to a CSV file."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from devs.errors import fault
from devs.files import StrPath, write_csv
from devs.kernel.extension import after_each_run
from devs.model import Model
from devs.queueing._log_file import LogFile, Row, cells
from devs.queueing._meter import Visit
from devs.stats.tabular import Column, Tabular

COLUMNS = ("job", "block", "arrival", "start", "end", "departure", "outcome")
_ROWS_AT_A_TIME = 2_000

Entry = tuple[int, str, tuple[Any, ...]]  # a row's number, its block, and the visit's record


class Log(Tabular):
    """A table with a row for each visit of a job to a place that holds it.

    Those places are stations, delays, queues, batches, resources and meters.
    ``Network(..., log=True)`` makes a log, and ``log="visits.csv"`` makes one that streams to
    that file. Make one yourself only to pass ``overwrite``. The log starts at time 0, whatever
    the warm-up, and ``len(log)`` is its number of rows.

    Parameters
    ----------
    path : path, optional
        A CSV file to which rows are written in order of departure, and then not kept. The file
        is complete whenever `Simulator.run` returns: it ends with the visits under way, which
        are rewritten after each further ``run``. Such a run cannot be saved or forked. By default
        the rows stay in memory, in order of arrival.
    overwrite : bool, default False
        Whether the file may replace an existing one.

    Raises
    ------
    FileExistsError
        When the `Simulator` is made, if the file exists and ``overwrite`` is False.

    Notes
    -----
    These are the columns. A time that has not come yet is NaN, and numbers keep every digit.

    ``job``
        The job's ``number``; failing that, its ``id`` or ``name``, or the value itself.
    ``block``
        The name of the place, as in the report.
    ``arrival``, ``start``, ``end``
        When the job arrived, when its service first began, and when that ended.
    ``departure``
        When the job left, which is later than ``end`` if it was blocked.
    ``outcome``
        "served", "reneged", "rejected", or "preempted" for a process that lost its server and
        did not ask again. For a visit under way, "waiting", "in service" or "blocked".
    the job's attributes
        A column each, as they were at the end of its service, or else of its visit.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Network, Source, Station
    >>> shop = Network("shop", Source("door", every=2), Station("till", 3), log=True)
    >>> Simulator(shop).run(until=6)
    >>> shop.log
    Visits in shop
    job  block  arrival  start  end  departure     outcome  created
      1   till        2      2    5          5      served        2
      2   till        4      5  nan        nan  in service        4
      3   till        6    nan  nan        nan     waiting        6
    """

    def __init__(self, path: StrPath | None = None, *, overwrite: bool = False) -> None:
        self._file = None if path is None else LogFile(path, overwrite)
        self._network: Model | None = None
        self._is_begun = False
        self._count = 0
        self._under_way: dict[Visit, tuple[int, str]] = {}  # the row's number, and the block
        self._ended: list[Entry] = []

    def columns(self) -> dict[str, Column]:
        """Return the rows so far, by column.

        Returns
        -------
        dict of str to list
            For each column's name, a value for each visit. An attribute that a job lacks is NaN
            in a column of numbers, and otherwise None.

        Raises
        ------
        ValueError
            If the log streams to a file, and so keeps no rows.
        """
        if self._file is not None:
            raise ValueError(f"this log keeps no rows; they are in {self._file.path}")
        rows = list(map(_row, sorted([*self._ended, *self._entries_under_way()])))
        names = dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)])
        return {name: _filled([row.get(name) for row in rows]) for name in names}

    def to_csv(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the rows so far to a CSV file.

        Parameters
        ----------
        path : path
            The file to write.
        overwrite : bool, default False
            Whether it may replace an existing file.

        Raises
        ------
        FileExistsError
            If the file exists and ``overwrite`` is False.
        ValueError
            If the log streams to a file, and so keeps no rows.
        """
        columns = self.columns()
        rows = map(cells, zip(*columns.values(), strict=True))
        write_csv(path, list(columns), rows, overwrite=overwrite)

    def __len__(self) -> int:
        return self._count

    def __getstate__(self) -> dict[str, Any]:
        if self._file is not None and self._is_begun:
            raise TypeError(
                f"its log streams to {self._file.path}, which two runs cannot share; use log=True"
            )
        return vars(self)

    def _shown(self) -> tuple[str, dict[str, Column]]:
        title = "Visits" if self._network is None else f"Visits in {self._network.path}"
        if self._file is not None:
            return title, {"rows": [self._count], "file": [str(self._file.path)]}
        return title, self.columns()

    def _serve(self, network: Model) -> None:
        if self._network is not None:
            raise fault(network, f"a log serves one network, and this is {self._network.path}'s")
        self._network = network

    def _begin(self, network: Model) -> None:
        if self._file is not None and not self._is_begun:
            self._file.create(COLUMNS)
            after_each_run(network, self._complete_file)
        self._is_begun = True

    def _open(self, block: str, visit: Visit) -> None:
        self._under_way[visit] = self._count, block
        self._count += 1

    def _close(self, visit: Visit) -> None:
        if (entry := self._under_way.pop(visit, None)) is not None:
            self._ended.append((*entry, visit._record()))
        if self._file is not None and len(self._ended) >= _ROWS_AT_A_TIME:
            self._write(())

    def _entries_under_way(self) -> list[Entry]:
        return [(*entry, visit._record()) for visit, entry in self._under_way.items()]

    def _complete_file(self) -> None:
        self._write(self._entries_under_way())

    def _write(self, provisional: Iterable[Entry]) -> None:
        assert self._file is not None
        self._file.write(list(map(_row, self._ended)), list(map(_row, provisional)))
        self._ended = []


def _row(entry: Entry) -> Row:
    _, block, (job, attributes, *rest) = entry
    row = dict(zip(COLUMNS, (job, block, *rest), strict=True))
    for name, value in attributes.items():
        while name in row:
            name += "_"
        row[name] = value
    return row


def _filled(values: list[Any]) -> list[Any]:
    """In a column of numbers that floats hold exactly, what is missing becomes NaN."""
    given = [value for value in values if value is not None]
    if len(given) < len(values) and all(map(_fits_a_float, given)):
        return [math.nan if value is None else value for value in values]
    return values


def _fits_a_float(value: Any) -> bool:
    return isinstance(value, float) or (type(value) is int and abs(value) <= 2**53)
