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
    """A row for each visit of a job to a block that holds jobs, a resource or a ``Meter``.

    ``Network(..., log=True)`` makes one, and ``log="visits.csv"`` one that streams to that file.
    The columns are ``job``, ``block``, ``arrival``, ``start``, ``end``, ``departure`` and
    ``outcome``, then the job's attributes. A time that has not come is NaN.

    Parameters
    ----------
    path : path, optional
        A CSV file to write in place of keeping the rows. It is complete whenever ``run`` returns.
    overwrite : bool, default False
        Whether that may replace an existing file.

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
        if self._file is not None:
            raise ValueError(f"this log keeps no rows; they are in {self._file.path}")
        rows = list(map(_row, sorted([*self._ended, *self._entries_under_way()])))
        names = dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)])
        return {name: _filled([row.get(name) for row in rows]) for name in names}

    def to_csv(self, path: StrPath, *, overwrite: bool = False) -> None:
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
