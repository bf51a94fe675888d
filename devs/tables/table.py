"""``Table`` and ``read_table``: columns by name, and cells as numbers."""

import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from devs.tables._header import as_text, choose_sheet, quoted, separate, split
from devs.tables._numerals import MISSING, readings
from devs.tables._sheets import Cell, Row, workbook_rows
from devs.text import TextError, decode, read_bytes

_USUAL_MARK = {",": ".", "\t": ".", " ": ".", "|": ".", ";": ","}


class TableError(ValueError):
    """A table that cannot be read, or not in only one way."""


def words(name: str) -> tuple[str, ...]:
    """The words of a name, by which names are matched: "Time_(Days)" gives ("time", "days")."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


@dataclass(frozen=True)
class Table:
    """A header, and the rows below it. Columns count from 0. Without a header, names are empty."""

    name: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    separator: str = ""
    decimal: str | None = None

    def find(self, *names: str) -> int | None:
        """The column with one of these names, whatever its case and punctuation, or None."""
        exact = [column for column, name in enumerate(self.header) if name and name in names]
        wanted = {words(name) for name in names} - {()}
        alike = [column for column, name in enumerate(self.header) if words(name) in wanted]
        found = exact if len(names) == 1 and exact else alike or exact
        if len(found) > 1:
            both = " and ".join(f"{c + 1} ({quoted(self.header[c])})" for c in found[:2])
            raise self.error(f"columns {both} name the same thing; rename one")
        return found[0] if found else None

    def column(self, name: str) -> int:
        """The column that a user means: by its name, or else by its number from 1."""
        column = self.find(name)
        if column is not None:
            return column
        if re.fullmatch(r"\d{1,4}", name) and 1 <= int(name) <= len(self.header):
            return int(name) - 1
        raise self.error(f"there is no column {quoted(name)}; {self.listing()}")

    def listing(self) -> str:
        """The columns, as a clause for a message."""
        if not any(self.header):
            return f"the file has {len(self.header)} columns and no header"
        more = ", ..." if len(self.header) > 20 else ""
        return f"the columns are {', '.join(map(quoted, self.header[:20]))}{more}"

    def texts(self, column: int) -> list[str]:
        """A column's cells as text, one for each row."""
        return [as_text(cell) for cell in self._cells(column)]

    def numbers(self, column: int) -> list[float | None]:
        """A column's finite numbers, one for each row; None for an empty or NA cell."""
        cells = self._cells(column)
        marks = {self.decimal} if self.decimal else _marks(cells)
        return [
            self._number(cell, row, column, marks)
            for cell, row in zip(cells, self.rows, strict=True)
        ]

    def error(self, message: str, row: Row | None = None, column: int | None = None) -> TableError:
        """An error that says where in the file it lies."""
        place = [self.name]
        if row is not None:
            place.append(f"row {row.number}")
        if column is not None:
            name = self.header[column]
            place.append(f"column {quoted(name) if name else column + 1}")
        return TableError(f"{', '.join(place)}: {message}")

    def _cells(self, column: int) -> list[Cell]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    @cached_property
    def _all_marks(self) -> set[str]:
        return _marks(cell for row in self.rows for cell in row.cells)

    def _number(self, cell: Cell, row: Row, column: int, marks: set[str]) -> float | None:
        if isinstance(cell, float):
            return cell
        if cell.casefold() in MISSING:
            return None
        values = readings(cell)
        if self.decimal:
            values = {mark: value for mark, value in values.items() if mark == self.decimal}
        if not values:
            under = f" with the decimal mark {self.decimal!r}" if self.decimal else ""
            raise self.error(f"{quoted(cell)} is not a number{under}", row, column)
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        # Ambiguous, such as 1,234. Use the decimal mark seen in the column, else that seen in
        # the table, else the usual one for this separator.
        usual = _USUAL_MARK.get(self.separator, "")
        marks = marks or self._all_marks or {usual} & set(cell)
        if len(marks) == 1:
            return values[next(iter(marks))]
        low, high = sorted(values.values())
        raise self.error(
            f"{quoted(cell)} may be {low:g} or {high:g}; give the decimal mark, "
            "or write numbers without a mark for thousands",
            row,
            column,
        )


def read_table(
    path: str | os.PathLike[str],
    names: Collection[str] | Callable[[str], bool] = (),
    *,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file.

    ``names`` are column names that the header may hold, or a test for one; they tell the header
    from a title, and the sheet from the others. ``decimal`` is "." or ",", if it is known.
    """
    name = os.fspath(path)
    name = name if name.isprintable() else repr(name)
    if decimal not in (None, ".", ","):
        raise TableError(f"the decimal mark must be '.' or ',', not {quoted(decimal)}")
    known = names if callable(names) else lambda cell: words(cell) in map(words, names)
    try:
        raw = read_bytes(Path(os.path.expanduser(path)))
        if raw.startswith(b"\xd0\xcf\x11\xe0"):
            raise TextError("is an old xls workbook, or has a password; save it as xlsx or CSV")
        if raw.startswith(b"PK\x03\x04"):
            separator, rows = "", choose_sheet(workbook_rows(raw), known, sheet)
        elif sheet is not None:
            raise TextError("is not a workbook, so it has no sheets")
        else:
            separator, rows = separate(decode(raw, name), known)
        if not rows:
            raise TextError("is empty")
    except TextError as error:
        raise TableError(f"{name} {error}") from None
    header, body = split(rows, known, name)
    table = Table(name, header, tuple(body), separator, decimal)
    if not body:
        raise table.error("there are no rows below the header")
    long = [row for row in body if len(row.cells) > len(header)]
    # A cell too many may shift the others. With separators that text seldom holds, and in only
    # some rows, it is a note in the margin.
    if long and separator and (separator in ", " or len(long) == len(body)):
        raise table.error(
            f"there are {len(long[0].cells)} cells, but {len(header)} columns; name every "
            f"column, and put quotes around a cell that holds {separator!r}",
            long[0],
        )
    return table


def _marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    found = (readings(cell) for cell in set(cells) if isinstance(cell, str))
    return {mark for values in found if len(values) == 1 for mark in values}
