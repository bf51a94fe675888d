"""A CSV file that grows by rows and, when a new attribute turns up, by columns."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from devs.files import StrPath, atomic_path, csv_safe, write_csv

Row = dict[str, Any]


class LogFile:
    """Final rows, followed by provisional ones, which the next write replaces."""

    def __init__(self, path: StrPath, overwrite: bool) -> None:
        self.path, self._overwrite = Path(path).expanduser(), overwrite
        self._names: dict[str, None] = {}
        self._final_size = self._size = 0

    def create(self, names: Sequence[str]) -> None:
        self.path = Path(os.path.abspath(self.path))
        write_csv(self.path, names, [], overwrite=self._overwrite)
        self._names = dict.fromkeys(names)
        self._final_size = self._size = self.path.stat().st_size

    def write(self, final: list[Row], provisional: list[Row]) -> None:
        if self.path.stat().st_size != self._size:
            raise OSError(f"{self.path}: something else has changed the log during the run")
        os.truncate(self.path, self._final_size)
        names = self._names | dict.fromkeys(chain.from_iterable([*final, *provisional]))
        if len(names) > len(self._names):
            self._widen(names)
        with self.path.open("ab") as file:
            file.write(self._lines(final))
            self._final_size = file.tell()
            file.write(self._lines(provisional))
            self._size = file.tell()

    def _lines(self, rows: list[Row]) -> bytes:
        return _encoded(map(csv_safe, cells(map(row.get, self._names))) for row in rows)

    def _widen(self, names: dict[str, None]) -> None:
        """Rewrite the file with more columns. A line ends a row if it closes all the quotes."""
        more = b"," * (len(names) - len(self._names))
        with (
            atomic_path(self.path, overwrite=True) as draft,
            self.path.open("rb") as old,
            draft.open("wb") as new,
        ):
            new.write(_encoded([map(csv_safe, names)]))
            old.seek(len(_encoded([map(csv_safe, self._names)])))
            is_quoted = False
            for line in old:
                is_quoted ^= line.count(b'"') % 2 == 1
                new.write(line if is_quoted else line[:-1] + more + b"\n")
        self._names = names


def cells(values: Iterable[Any]) -> list[Any]:
    """The values for a row of CSV, in which NaN is an empty cell."""
    return [None if isinstance(value, float) and value != value else value for value in values]


def _encoded(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode("utf-8", "backslashreplace")
