"""The ways to cut a file into rows of cells: by each separator, or by each sheet of a workbook."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from devs.text import TextError

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 100_000_000
SEPARATORS = ("\t", ";", ",", "|", " ")
UNCALCULATED = "a formula that was never calculated"

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))
# Joiners are part of compound emoji and of Persian and Indic words, but not of ASCII text.
_STRAY_JOINERS = re.compile("(?<![^\0-\x7f])[\u200c\u200d]+|[\u200c\u200d]+(?![^\0-\x7f])")

Cell = str | float
"""Trimmed text, or a workbook's number."""


class Row(NamedTuple):
    """``number`` counts from 1 as the user's editor does. Empty cells at the end are cut,
    but count in ``width``."""

    number: int
    cells: tuple[Cell, ...]
    width: int


def text_rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = io.StringIO(text)
    reader = csv.reader(
        (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )

    def numbered() -> Iterator[tuple[int, list[str]]]:
        first = 1
        try:
            for cells in reader:
                # An open quote swallows the rows below it, which would go missing unnoticed.
                if reader.line_num > first and any(_holds_rows(c, separator, cells) for c in cells):
                    raise csv.Error
                yield first, cells
                first = reader.line_num + 1
        except csv.Error:
            raise TextError(
                f"has a quote that is not closed, or a huge cell, in row {first}"
            ) from None

    return _normalised_rows(numbered())


def _holds_rows(cell: str, separator: str, row: list[str]) -> bool:
    later = cell.split("\n")[1:]
    return any(
        line.count(separator) >= max(len(row) - 1, 1) and re.search(r"\d", line) for line in later
    )


def workbook_rows(raw: bytes) -> dict[str, list[Row]]:
    """The rows that hold anything, for each visible sheet of an xlsx file."""
    import openpyxl  # slow to load

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise TextError(
                    f"is too large: the limit is {MAX_UNPACKED_BYTES // 10**6} MB unpacked"
                )
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=calculated)
                for calculated in (True, False)
            )
            return {
                sheet.title: list(_normalised_rows(_sheet_cells(sheet, formulas[sheet.title])))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except TextError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise TextError("is not an xlsx workbook, or is damaged; save it as xlsx or CSV") from error


def _sheet_cells(values: Any, formulas: Any) -> Iterator[tuple[int, list[object]]]:
    for sheet in values, formulas:
        sheet.reset_dimensions()  # some programs state a wrong size
    for number, (row, written) in enumerate(zip(values.rows, formulas.values, strict=True), 1):
        # A formula whose result is empty text has no value either, but it has a type.
        yield (
            number,
            [
                UNCALCULATED
                if source and cell.value is None and cell.data_type == "n"
                else cell.value
                for cell, source in zip_longest(row, written)
            ],
        )


def _normalised_rows(rows: Iterable[tuple[int, Iterable[object]]]) -> Iterator[Row]:
    total = 0
    for number, values in rows:
        cells = [_cell(value) for value in values]
        width = len(cells)
        total += width
        while cells and cells[-1] == "":
            cells.pop()
        if total > MAX_CELLS or (cells and number > MAX_ROWS) or len(cells) > MAX_COLUMNS:
            raise TextError(
                f"is too large at row {number:,}: the limits are {MAX_ROWS:,} rows, "
                f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
            )
        if cells:
            yield Row(number, tuple(cells), width)


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = str(value)
    if "\x1b" in text:  # colours, in a table copied from a terminal
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _STRAY_JOINERS.sub("", text.translate(_INVISIBLE)))
    return text.strip()
