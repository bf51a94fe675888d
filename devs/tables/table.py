"""``Table`` and ``read_table``: columns by name, and cells as numbers."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import compress
from typing import Any

from devs.tables._aligned import GAP
from devs.tables._cells import UNCALCULATED, Cell, Known, Row, as_cell, as_text, quoted
from devs.tables._collector import collector_paused
from devs.tables._files import file_rows, split
from devs.tables._frames import frame_columns, is_frame
from devs.tables._numerals import MISSING, decimal_marks, plain_numbers, readings
from devs.text import TextError

_USUAL_MARK = {",": ".", "\t": ".", " ": ".", GAP: ".", "|": ".", ";": ","}


class TableError(ValueError):
    """A table cannot be read, or can be read in more than one way.

    The message names the file, the row and the column where they are known, and the remedy.
    """


def words(name: str) -> tuple[str, ...]:
    """Split a column's name into words. Two names match if their words are the same.

    Parameters
    ----------
    name : str
        The name. It is split at spaces, punctuation and underscores, and within "camelCase".

    Returns
    -------
    tuple of str
        The words, in lower case.

    Examples
    --------
    >>> from devs.tables import words
    >>> words("Time_(Days)"), words("timeDays")
    (('time', 'days'), ('time', 'days'))
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


@dataclass(frozen=True)
class Table:
    """The header and the rows of a data file, as ``read_table`` returns them.

    Find a column's index with `~tables.Table.column` or `~tables.Table.find`. Then read it with
    `~tables.Table.numbers` or `~tables.Table.texts`.

    Attributes
    ----------
    name : str
        The file's path, or a phrase such as "the DataFrame", as messages show it.
    header : tuple of str
        The name of each column. Without a header, the names are empty.
    rows : tuple of Row
        The rows of data, at least one.
    separator : str
        What stood between the cells; empty for a workbook or a data frame.
    decimal : {".", ","} or None
        The decimal mark that was given to ``read_table``. If None, each column's is inferred.
    """

    name: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    separator: str = ""
    decimal: str | None = None

    def find(self, *names: str) -> int | None:
        """Look for a column that may be missing, or may go by several names.

        Parameters
        ----------
        *names : str
            The names to accept. Case and punctuation do not matter, but if there is only one name,
            an exact match comes first.

        Returns
        -------
        int or None
            The column's index from 0, or None if there is none.

        Raises
        ------
        TableError
            If several columns match.

        Examples
        --------
        >>> from devs.tables import read_table
        >>> table = read_table({"Day": [1, 2], "Body mass": [20, 22]})
        >>> table.find("weight", "body_mass"), table.find("height")
        (1, None)
        """
        exact = [column for column, name in enumerate(self.header) if name and name in names]
        wanted = {words(name) for name in names} - {()}
        alike = [column for column, name in enumerate(self.header) if words(name) in wanted]
        found = exact if len(names) == 1 and exact else alike or exact
        if len(found) > 1:
            both = " and ".join(f"{c + 1} ({quoted(self.header[c])})" for c in found[:2])
            raise self.error(f"columns {both} name the same thing; rename one")
        return found[0] if found else None

    def column(self, name: str | int) -> int:
        """Find the column that a user means, by its name or else by its number.

        Parameters
        ----------
        name : str or int
            The column's name, whatever its case and punctuation. If no column has that name, a
            number such as 2 or "2" counts the columns from 1.

        Returns
        -------
        int
            The column's index, from 0.

        Raises
        ------
        TableError
            If several columns match, or none does. The message then lists the columns.
        """
        name = str(name)
        column = self.find(name)
        if column is not None:
            return column
        if re.fullmatch(r"\d{1,4}", name) and 1 <= int(name) <= len(self.header):
            return int(name) - 1
        raise self.error(f"there is no column {quoted(name)}; {self.listing()}")

    def listing(self) -> str:
        """List the first 20 columns, for an error message of your own.

        Returns
        -------
        str
            A clause such as "the columns are 'day', 'mass'".
        """
        if not any(self.header):
            return f"the file has {len(self.header)} columns and no header"
        more = ", ..." if len(self.header) > 20 else ""
        return f"the columns are {', '.join(map(quoted, self.header[:20]))}{more}"

    def texts(self, column: int) -> list[str]:
        """Read a column as text.

        Parameters
        ----------
        column : int
            The column's index from 0, as ``column`` or ``find`` gives it.

        Returns
        -------
        list of str
            The trimmed text of each row; an empty string for an empty cell.

        Raises
        ------
        TableError
            If a cell is a workbook's formula that was never calculated.
        TypeError, IndexError
            If ``column`` is not the index of a column.
        """
        cells = self._cells(column)
        return cells if self.separator else list(map(as_text, cells))

    def numbers(self, column: int) -> list[float | None]:
        """Read a column as numbers, with either decimal mark and any marks for thousands.

        Parameters
        ----------
        column : int
            The column's index from 0, as ``column`` or ``find`` gives it.

        Returns
        -------
        list of float or None
            A finite number for each row. None stands for an empty cell, or one such as "NA".

        Raises
        ------
        TableError
            If a cell is not a finite number, or has two readings and nothing decides between them.
        TypeError, IndexError
            If ``column`` is not the index of a column.

        Examples
        --------
        >>> from devs.tables import read_table
        >>> table = read_table({"mass": ["1.234,5", "NA", "7"]})
        >>> table.numbers(table.column("mass"))
        [1234.5, None, 7.0]
        """
        cells = self._cells(column)
        if self.separator and (values := self._plain_numbers(cells)):
            return list(values)
        distinct = dict.fromkeys(cells)
        found: dict[Cell, float | None] = {
            cell: cell for cell in distinct if isinstance(cell, float) and math.isfinite(cell)
        }
        texts = [as_text(cell) for cell in distinct if cell not in found]
        found |= {text: None for text in texts if text.casefold() in MISSING}
        texts = [text for text in texts if text not in found]
        if values := self._plain_numbers(texts):
            found.update(zip(texts, values, strict=True))
        else:
            marks = cache(lambda: decimal_marks(texts) or self._all_marks)
            for cell, row in zip(cells, self.rows, strict=True):
                if cell not in found:
                    found[cell] = self._number(as_text(cell), row, column, marks)
        return list(map(found.__getitem__, cells))

    def error(self, message: str, row: Row | None = None, column: int | None = None) -> TableError:
        """Make an error that names a place in the file, for your own checks of the data.

        Parameters
        ----------
        message : str
            What is wrong.
        row : Row, optional
            The row at fault, one of ``rows``.
        column : int, optional
            The index of the column at fault, from 0.

        Returns
        -------
        TableError
            The error, for you to raise.

        Examples
        --------
        >>> from pathlib import Path
        >>> from devs.tables import read_table
        >>> _ = Path("pots.csv").write_text("day,height\\n1,4\\n2,-5\\n")
        >>> table = read_table("pots.csv")
        >>> print(table.error("it cannot be negative", table.rows[1], 1))
        pots.csv, row 3, column 'height': it cannot be negative
        """
        place = [self.name]
        if row is not None:
            place.append(f"row {row.number}")
        if column is not None:
            name = self.header[column]
            place.append(f"column {quoted(name) if name else column + 1}")
        return TableError(f"{', '.join(place)}: {message}")

    def _column(self, column: int) -> list[Cell]:
        if column not in self._columns:
            try:
                self._columns[column] = [row[1][column] for row in self.rows]
            except IndexError:
                self._columns[column] = [
                    cells[column] if column < len(cells) else "" for _, cells, _ in self.rows
                ]
        return self._columns[column]

    def _cells(self, column: int) -> list[Any]:
        if not hasattr(column, "__index__"):
            raise TypeError(f"give a column's index, as table.column(name) does, not {column!r}")
        if column >= len(self.header):
            raise IndexError(f"{self.name} has no column {column}, counted from 0")
        cells = self._column(column).copy()
        if not self.separator and UNCALCULATED in cells:
            message = f"this is {UNCALCULATED}; open the workbook in a spreadsheet, and save it"
            raise self.error(message, self.rows[cells.index(UNCALCULATED)], column)
        return cells

    @cached_property
    def _columns(self) -> dict[int, list[Cell]]:
        return {}

    @cached_property
    def _all_marks(self) -> set[str]:
        marks: set[str] = set()
        for column in range(len(self.header)):
            texts = [cell for cell in self._column(column) if isinstance(cell, str)]
            found = decimal_marks(texts)
            # A cell such as 10.100.200.250 does not make commas decimal where they separate.
            if self.separator == "," and "," in found and "," not in "".join(texts):
                found.remove(",")
            marks |= found
        return marks

    def _plain_numbers(self, texts: list[str]) -> list[float] | None:
        values, mark, is_proven = plain_numbers(texts) or (None, "", False)
        if not mark or self.decimal:
            return values if mark in ("", self.decimal) else None
        if is_proven or (self._all_marks or {_USUAL_MARK.get(self.separator, "")}) == {mark}:
            return values
        return None

    def _number(self, cell: str, row: Row, column: int, seen: Callable[[], set[str]]) -> float:
        values = readings(cell)
        if self.decimal:
            values = {mark: value for mark, value in values.items() if mark == self.decimal}
        if not values:
            under = f" with the decimal mark {self.decimal!r}" if self.decimal else ""
            remedy = f"to leave the row out, give skip=[{row.number}]"
            raise self.error(f"{quoted(cell)} is not a number{under}; {remedy}", row, column)
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        # Ambiguous, such as 1,234. Use the decimal mark seen in the column, else that seen in
        # the table, else the usual one for this separator.
        marks = seen() or {_USUAL_MARK.get(self.separator, "")} & set(cell)
        if len(marks) == 1:
            return values[next(iter(marks))]
        low, high = sorted(values.values())
        raise self.error(
            f"{quoted(cell)} may be {low:g} or {high:g}; give the decimal mark, as decimal='.' "
            "or decimal=',', or write numbers without a mark for thousands",
            row,
            column,
        )


@dataclass(frozen=True)
class _FrameTable(Table):
    """A table from a DataFrame, which keeps the frame's objects, by column and row."""

    objects: Sequence[Sequence[Any]] = field(default=(), repr=False, compare=False)


@collector_paused()
def read_table(
    path: str | os.PathLike[str] | Any,
    names: Collection[str] | Callable[[str], bool] = (),
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header: int | Sequence[int] | None = None,
    row_names: bool = False,
    skip: Iterable[int] = (),
    notes: bool | None = None,
    where: Mapping[str, Any] | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file, or a data frame, and find its layout from the content.

    Where the content leaves doubt, the error names the argument that settles it. Rows are numbered
    from 1, as an editor or a spreadsheet shows them.

    Parameters
    ----------
    path : str, path-like or DataFrame
        The file, of at most 16 MB. A DataFrame, a Series, a dict of columns or a structured array
        serves too. Its index is a column, unless it has only integers and no name.
    names : collection of str, or callable, default ()
        Names that the header may hold, or a function that tells whether a cell's text is one. They
        tell the header from a title, and the right sheet from the others.
    sheet : str, optional
        The name of a workbook's sheet, which may be a hidden one. By default, the visible sheet
        that best matches ``names``.
    decimal : {".", ","}, optional
        The decimal mark. By default it is inferred for each column.
    encoding : str, optional
        The encoding of a file that is not Unicode, such as "cp1250" or "gbk". By default a Windows
        code page is guessed, and a warning is logged.
    separator : str, optional
        The character between cells. Two spaces stand for any gap of two or more. By default it is
        inferred.
    header : int or sequence of int, optional
        The header's row, or several rows to join, such as ``[3, 4]``; 0 if there is none. By
        default it is sought among the first 200 rows that hold anything.
    row_names : bool, default False
        Whether each row begins with a cell for which the header has no name, as R writes them.
    skip : iterable of int, default ()
        The numbers of rows to leave out.
    notes : bool, optional
        What to do with a row that may be either a note or data. True leaves it out. False reads
        every row as data, comments and totals too. By default such a row is an error.
    where : mapping, optional
        Keeps only some rows. For each column named, the value that they must have, or a list of
        such values, as in ``{"trial": "A"}``.

    Returns
    -------
    Table

    Raises
    ------
    TableError
        If the file is missing, cannot be read as a table, can be read in more than one way, or has
        no rows of data; if an option is invalid; or if no row has a value asked for in ``where``.
    TypeError
        If ``path`` is neither a path nor one of the tables above.

    Examples
    --------
    >>> from pathlib import Path
    >>> from devs.tables import read_table
    >>> _ = Path("pots.csv").write_text("Trial;Height\\nA;1,5\\nB;4\\nA;2,25\\n")
    >>> table = read_table("pots.csv", where={"trial": "A"})
    >>> table.numbers(table.column("height"))
    [1.5, 2.25]
    """
    if decimal not in (None, ".", ","):
        raise TableError(f"the decimal mark must be '.' or ',', not {quoted(decimal)}")
    if separator not in (None, GAP) and not re.fullmatch(r'[^\w"\r\n]', separator):
        raise TableError(f"the separator must be one sign or a tab, not {quoted(separator)}")
    lines = None if header is None else _row_numbers("header", header, least=0) - {0}
    skipped = _row_numbers("skip", skip, least=1)
    if callable(names):
        known = cache(names)
    else:
        wanted = {words(str(name)) for name in ([names] if isinstance(names, str) else names)}
        known = cache(lambda cell: words(cell) in wanted)

    name = _name(path)
    try:
        if isinstance(path, str | os.PathLike):
            text, separator, rows = file_rows(path, name, known, sheet, separator, encoding)
            rows = [row for row in rows if row.number not in skipped] if skipped else rows
            titles, rows = split(rows, text, separator, known, name, lines, row_names, notes)
            table = Table(name, titles, tuple(rows), separator, decimal)
        elif (sheet, separator, header, row_names) != (None, None, None, False):
            raise TextError("is no file, so it takes no sheet, separator, header or row_names")
        else:
            table = _frame_table(path, name, known, decimal, skipped)
    except TextError as error:
        raise TableError(f"{name} {error}") from None
    if not table.rows:
        raise table.error("there are no rows below the header")
    for column, value in (where or {}).items():
        table = _picked(table, table.column(str(column)), value)
    return table


def _name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        return name if name.isprintable() else repr(name)
    if not is_frame(source):
        raise TypeError(
            f"a table must be a file's path or a DataFrame, not {type(source).__name__}"
        )
    return f"the {type(source).__name__}"


def _row_numbers(option: str, given: Any, least: int) -> set[int]:
    numbers = list(given) if isinstance(given, Iterable) else [given]
    if not all(hasattr(number, "__index__") and number >= least for number in numbers):
        raise TableError(f"{option} takes the numbers of rows, from 1, not {given!r:.40}")
    return set(map(int, numbers))


def _frame_table(
    source: Any, name: str, known: Known, decimal: str | None, skipped: set[int]
) -> Table:
    titles, columns = frame_columns(source, known)
    records = zip(*(map(as_cell, column) for column in columns), strict=True)
    rows = (Row(number, cells, len(cells)) for number, cells in enumerate(records, 1))
    kept = tuple(row for row in rows if row.number not in skipped)
    return _FrameTable(name, tuple(titles), kept, "", decimal, columns)


def _picked(table: Table, column: int, wanted: Any) -> Table:
    """The rows that have a wanted value in a column: as it is written, or else one like it."""
    texts = table.texts(column)
    present = dict.fromkeys(texts)
    if texts[0] and "" in present and len(present) - 1 == len(texts) - texts.count(""):
        raise table.error(
            "the cell is empty, and may go with the label above it; fill the column in, or "
            "choose rows with skip=[...]",
            table.rows[texts.index("")],
            column,
        )
    kept: set[str] = set()
    is_several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    for value in wanted if is_several else [wanted]:
        label = as_text(as_cell(value))
        alike = {text for text in present if _folded(text) == _folded(label)}
        alike |= _same_numbers(table, column, value, alike)
        if not alike:
            some = ", ".join(map(quoted, list(present)[:10])) + ", ..." * (len(present) > 10)
            raise table.error(f"no row has {quoted(label)}; the values are {some}", column=column)
        if len(alike) > 1 and isinstance(wanted, str):
            both = sorted(alike)
            raise table.error(
                f"{quoted(both[0])} and {quoted(both[1])} may be the same; list those to keep, "
                f"as where={ {table.header[column] or str(column + 1): both}!r}",
                column=column,
            )
        kept |= {label} if isinstance(value, str) and label in present else alike
    if not kept:
        raise table.error("where lists no value to keep", column=column)
    return replace(table, rows=tuple(compress(table.rows, map(kept.__contains__, texts))))


def _folded(label: str) -> str:
    """A label whatever its case, and a date with or without its midnight."""
    return label.casefold().removesuffix(" 00:00:00")


def _same_numbers(table: Table, column: int, value: Any, found: set[str]) -> set[str]:
    """A column's other spellings of a number, each read as ``Table.numbers`` reads it."""
    label = as_text(as_cell(value))
    if not (wanted := readings(label)):
        return set()
    rows = dict(zip(table._column(column), table.rows, strict=True))
    texts = [cell for cell in rows if isinstance(cell, str)]
    marks = cache(lambda: decimal_marks(texts) or table._all_marks)
    if not isinstance(value, str):
        numbers = {wanted.get(".")}
    else:
        known = {table.decimal} if table.decimal else marks()
        numbers = {wanted[mark] for mark in wanted if mark in known} or set(wanted.values())
    same = {as_text(cell) for cell in rows if isinstance(cell, float) and cell in numbers}
    for text in texts:
        if text.isdecimal() and label.isdecimal():  # a float has too few digits for a long id
            if text.lstrip("0") == label.lstrip("0"):
                same.add(text)
        elif (
            text not in found
            and not numbers.isdisjoint(readings(text).values())
            and table._number(text, rows[text], column, marks) in numbers
        ):
            same.add(text)
    return same
