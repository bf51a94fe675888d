"""Results as tables, with conversion to NumPy, CSV, pandas, text and HTML."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from devs.errors import is_timedelta
from devs.files import StrPath, write_csv

if TYPE_CHECKING:
    import pandas

MAX_SHOWN = 60
_NUMBERS = (int, float, np.bool_, np.integer, np.floating)

Column = Sequence[Any] | NDArray[Any]


class Tabular(ABC):
    """The base class of statistics and results: each prints as a table, and converts to one.

    Printing shows at most 60 rows, and a notebook shows them as HTML. The conversions give all
    rows.
    """

    __slots__ = ()

    @abstractmethod
    def columns(self) -> dict[str, Column]:
        """Return the table by column.

        Returns
        -------
        dict
            For each column's name, a list or an array of its values.
        """

    def to_numpy(self) -> NDArray[Any]:
        """Convert the table to a NumPy array.

        Returns
        -------
        numpy.ndarray
            A structured array, with an element for each row and a field for each column.
        """
        arrays = {name: _array(column) for name, column in self.columns().items()}
        rows = len(next(iter(arrays.values())))
        table = np.empty(rows, [(name, array.dtype) for name, array in arrays.items()])
        for name, array in arrays.items():
            table[name] = array
        return table

    def to_csv(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the table to a CSV file, whole or not at all, as `files.write_csv` does.

        Parameters
        ----------
        path : str or path-like
            The file to write. Missing folders are made.
        overwrite : bool, default False
            Whether to replace a file that exists.

        Raises
        ------
        FileExistsError
            If the file exists and ``overwrite`` is false.
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> from pathlib import Path
        >>> from devs.experiment import Tally
        >>> waits = Tally()
        >>> for wait in (1, 2, 3):
        ...     waits.add(wait)
        >>> waits.to_csv("waits.csv")
        >>> Path("waits.csv").read_text().splitlines()
        ['count,mean,sd,min,max', '3,2.0,1.0,1.0,3.0']
        """
        columns = self.columns()
        write_csv(path, list(columns), zip(*columns.values(), strict=True), overwrite=overwrite)

    def to_pandas(self) -> pandas.DataFrame:
        """Convert the table to a pandas data frame.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        ModuleNotFoundError
            If pandas is not installed. This package does not install it.
        """
        try:
            import pandas
        except ModuleNotFoundError as error:
            error.add_note("to_pandas() needs pandas: pip install pandas")
            raise
        return pandas.DataFrame({name: _array(column) for name, column in self.columns().items()})

    def __repr__(self) -> str:
        title, rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in rows)
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        title, (header, *rows) = self._cells()
        body = "".join(_html_row("td", row) for row in rows)
        caption = f"<caption>{html.escape(title)}</caption>"
        return f"<table>{caption}{_html_row('th', header)}{body}</table>"

    def _shown(self) -> tuple[str, dict[str, Column]]:
        """The title and the table that stand for the result on a screen."""
        return type(self).__name__, self.columns()

    def _cells(self) -> tuple[str, list[list[str]]]:
        title, columns = self._shown()
        first = islice(zip(*columns.values(), strict=True), MAX_SHOWN + 1)
        rows = [[_cell(value) for value in row] for row in first]
        if len(rows) > MAX_SHOWN:
            rows[-1] = ["..."] * len(columns)
        return title, [list(map(_cell, columns)), *rows]


class Table(Tabular):
    """Named columns under a title, as `Replications.summary` and `Sweep.summary` return.

    ``table[name]`` is a column as an array, and an unknown name raises ``KeyError``. The class
    that holds a file's contents is another one, `tables.Table`.

    Attributes
    ----------
    title : str
        The line that is printed above the columns.
    """

    def __init__(self, title: str, columns: dict[str, Column]) -> None:
        self.title = title
        self._columns = columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return _array(self._columns[name])

    def columns(self) -> dict[str, Column]:
        return dict(self._columns)

    def _shown(self) -> tuple[str, dict[str, Column]]:
        return self.title, self._columns


def joined(*parts: Iterable[tuple[str, Column]]) -> dict[str, Column]:
    """One table of all the columns. A name that is taken gets an underscore."""
    columns: dict[str, Column] = {}
    for part in parts:
        for name, column in part:
            while name in columns:
                name += "_"
            columns[name] = column
    return columns


def _array(column: Column) -> NDArray[Any]:
    if isinstance(column, np.ndarray):
        return column
    if all(isinstance(value, _NUMBERS) and not is_timedelta(value) for value in column) or all(
        isinstance(value, str) for value in column
    ):
        return np.array(column)
    return np.fromiter(column, dtype=object, count=len(column))


def _cell(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)
    return text if text.isprintable() else repr(text)


def _html_row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"
