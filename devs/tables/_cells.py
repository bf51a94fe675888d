"""Rows and cells, and what a cell looks like."""

import re
import unicodedata
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

from devs.tables._numerals import MISSING, readings

SAMPLE = 200  # the rows, of those that hold anything, from which a layout is judged
UNCALCULATED = "a formula that was never calculated"
ERROR = re.compile(r"#(?:N/A|DIV/0!|NAME\?|[A-Z]+!)|Err:\d{3}")

Cell = str | float
"""Trimmed text, or a workbook's number."""
Known = Callable[[str], bool]
"""Whether the caller expects a column of this name."""

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\xad]")
# Joiners are part of compound emoji and of Persian and Indic words, but not of ASCII text.
_STRAY_JOINERS = re.compile("(?<![^\0-\x7f])[\u200c\u200d]+|[\u200c\u200d]+(?![^\0-\x7f])")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}-\d\d|\d\d?/\d\d?"
    rf"|\d\d?[-/. ]*{_MONTH}(?:[-/, ]*\d{{2,4}})?|{_MONTH}[- ]\d\d?(?:,? \d{{4}})?)"
)
_CLOCK = r"\d{1,6}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[ap]\.?\s?m\.?)?"
_ZONE = r"(?: ?(?:z|utc|gmt|[a-z]{1,3}t|[+-]\d\d(?::?\d\d)?))?"
DATE = re.compile(rf"{_DATE}(?:(?:[t:]|,? +){_CLOCK}{_ZONE})?", re.I)
_TIME = re.compile(rf"{DATE.pattern}|(?:\d+ days?,? )?{_CLOCK}{_ZONE}", re.I)


class Row(NamedTuple):
    """One row of a `~tables.Table`, as a named tuple.

    Attributes
    ----------
    number : int
        The row's number from 1, as an editor or a spreadsheet shows it.
    cells : tuple of str or float
        Its cells: trimmed text, or numbers if they come from a workbook or a data frame. A file's
        empty cells at the end are cut off, so there may be fewer than the table has columns.
    width : int
        The number of cells, including those that were cut off.
    """

    number: int
    cells: tuple[Cell, ...]
    width: int


class Duration(str):
    """The text, such as "26:00:00", of a cell that its source declares to be a length of time."""

    @classmethod
    def of(cls, span: timedelta) -> "Duration":
        minutes, rest = divmod(abs(span), timedelta(minutes=1))
        sign = "-" if span < timedelta(0) else ""
        fraction = f".{rest.microseconds:06}" if rest.microseconds else ""
        return cls(f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}{fraction}")


class ShownWhole(float):
    """A workbook's number in the format "0", in which pandas writes a timedelta's days too."""


def as_cell(value: object) -> Cell:
    """The cell for a value from a workbook or a DataFrame."""
    if value is None:
        return ""
    if isinstance(value, timedelta):
        return Duration.of(value)
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**53):
        return float(value)
    return visible(str(value)).strip()


def visible(text: str) -> str:
    """Text without the characters that nobody sees, and with each accent spelled one way."""
    if "\x1b" in text:  # colours, in a table copied from a terminal
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
    if text.isascii():
        return text
    text = _INVISIBLE.sub("", text)
    if "\u200c" in text or "\u200d" in text:
        text = _STRAY_JOINERS.sub("", text)
    return unicodedata.normalize("NFC", text)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if 1e15 <= abs(cell) < 2**53 and cell.is_integer() else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    """Format a cell for an error message: short, on one line, and with control codes escaped.

    Parameters
    ----------
    cell : str or float
        The cell's text or number.

    Returns
    -------
    str
        Text in quotes, cut to 40 characters; or a number without quotes.

    Examples
    --------
    >>> from devs.tables import quoted
    >>> print(quoted("12 kg"), quoted(12.0))
    '12 kg' 12
    """
    if isinstance(cell, float):
        return as_text(cell)
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def is_time(cell: Cell) -> bool:
    """Whether a cell looks like a date, a clock time or a duration."""
    return isinstance(cell, str) and len(cell) < 60 and bool(_TIME.fullmatch(cell))


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number, a time, or what a spreadsheet shows in place of one."""
    if isinstance(cell, float) or cell == UNCALCULATED:
        return True
    return bool(cell and (readings(cell) or is_time(cell) or ERROR.fullmatch(cell)))


def is_word(cell: Cell) -> bool:
    """Whether a cell holds something that is neither a value nor a sign for a missing one."""
    return isinstance(cell, str) and cell.casefold() not in MISSING and not is_value(cell)


def cell_at(row: Row, column: int) -> Cell:
    return row.cells[column] if column < len(row.cells) else ""


def filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def has_value(row: Row) -> bool:
    return any(map(is_value, row.cells))


def has_hash(row: Row) -> bool:
    """Whether a row begins with "#", other than in an error such as #REF!."""
    first = as_text(next(cell for cell in row.cells if cell != ""))
    return first.startswith("#") and not ERROR.fullmatch(first)


def is_ruled(row: Row) -> bool:
    """Whether a row is a ruled line. A dash or two may stand for a missing value."""
    return all(isinstance(cell, str) and not cell.strip("-=:+_ ") for cell in row.cells) and any(
        as_text(cell) not in MISSING and len(as_text(cell)) > 1 for cell in row.cells
    )


def matches(row: Row, known: Known) -> int:
    """The number of expected names in a row."""
    return sum(known(as_text(cell)) for cell in set(filled(row)))
