"""The rows of a workbook's sheets, and the limits on the size of any table."""

import io
import logging
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import repeat
from typing import Any

from devs.tables._cells import (
    SAMPLE,
    UNCALCULATED,
    Cell,
    Known,
    Row,
    ShownWhole,
    as_cell,
    has_value,
    matches,
    quoted,
)
from devs.text import TextError

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 100_000_000

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_STALE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_log = logging.getLogger("devs.tables")


def limited_rows(records: Iterable[tuple[int, tuple[Cell, ...]]]) -> Iterator[Row]:
    """The numbered records that hold anything, as rows."""
    total = 0
    new = tuple.__new__  # Row(...) is a Python function, and takes twice as long
    for number, cells in records:
        width = end = len(cells)
        total += width
        while end and cells[end - 1] == "":
            end -= 1
        if total > MAX_CELLS or (end and number > MAX_ROWS) or end > MAX_COLUMNS:
            raise TextError(
                f"is too large at row {number:,}: the limits are {MAX_ROWS:,} rows, "
                f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
            )
        if end:
            yield new(Row, (number, cells if end == width else cells[:end], width))


def workbook_rows(raw: bytes, name: str, known: Known, sheet: str | None) -> list[Row]:
    """The rows of the named sheet of an xlsx file, or of the only one that fits ``known``."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise TextError(
                    f"is too large: the limit is {MAX_UNPACKED_BYTES // 10**6} MB unpacked"
                )
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = _Workbook(raw, archive)
            sheets = {title: book.rows(title) for title in book.titles(sheet)}
    except TextError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise TextError("is not an xlsx workbook, or is damaged; save it as xlsx or CSV") from error
    # Three expected names make a table, so that one more does not decide between two.
    scores = {
        title: (any(map(has_value, rows)), min(3, max(matches(r, known) for r in rows[:SAMPLE])))
        for title, rows in sheets.items()
        if rows
    }
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        titles = ", ".join(map(quoted, best))
        raise TextError(f"has tables on sheets {titles}; name one, as sheet={best[0]!r}")
    if not best:
        return []
    if sum(has_values for has_values, _ in scores.values()) > 1:
        _log.warning("%s has several sheets with data; %s is read.", name, quoted(best[0]))
    if best[0] in book.with_hidden_rows:
        _log.warning("%s has hidden rows, which are read like the others.", name)
    return sheets[best[0]]


class _Workbook:
    """openpyxl's fast reader, and what that leaves out: merged cells and hidden rows."""

    def __init__(self, raw: bytes, archive: zipfile.ZipFile) -> None:
        self._raw, self._archive = raw, archive
        self._values = self._load(data_only=True)
        self.with_hidden_rows: set[str] = set()
        # A program that cannot calculate saves 0 for each formula, and sets this flag. openpyxl
        # reports the flag as set even where it is absent.
        self._is_stale = any(
            _STALE.search(archive.read(member))
            for member in archive.namelist()
            if member.endswith("workbook.xml")
        )

    def titles(self, wanted: str | None) -> list[str]:
        sheets = self._values.worksheets
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            if sheet.title.strip().casefold() == wanted.strip().casefold():
                return [sheet.title]
        titles = ", ".join(quoted(sheet.title) for sheet in sheets)
        raise TextError(f"has no sheet {quoted(wanted)}, only {titles}")

    def rows(self, title: str) -> list[Row]:
        return list(limited_rows(self._records(title)))

    def _load(self, data_only: bool) -> Any:
        import openpyxl  # slow to load

        return openpyxl.load_workbook(io.BytesIO(self._raw), read_only=True, data_only=data_only)

    def _records(self, title: str) -> Iterator[tuple[int, tuple[Cell, ...]]]:
        from openpyxl.utils import range_boundaries

        sheet = self._values[title]
        sheet.reset_dimensions()  # some programs state a wrong size
        xml = self._archive.read(sheet._worksheet_path)
        if _HIDDEN_ROW.search(xml):
            self.with_hidden_rows.add(title)
        formulas: Iterable[Any] = repeat(())
        if _FORMULA.search(xml):
            written = self._load(data_only=False)[title]
            written.reset_dimensions()
            formulas = written.rows
        merges: dict[int, list[tuple[int, int]]] = {}
        for area in _MERGED.findall(xml):
            left, top, _, bottom = (bound or 0 for bound in range_boundaries(area.decode()))
            merges.setdefault(top, []).append((left - 1, bottom))

        above: dict[int, tuple[Cell, int]] = {}  # by column, a merged cell and its last row
        for number, (row, sources) in enumerate(zip(sheet.rows, formulas, strict=False), 1):
            cells = list(map(self._cell, row))
            for column, source in enumerate(sources):
                if source.data_type == "f" and self._is_uncalculated(row[column]):
                    cells[column] = UNCALCULATED
            above = {column: held for column, held in above.items() if held[1] >= number}
            if above and any(cell != "" for cell in cells):
                cells += [""] * (max(above) + 1 - len(cells))
                for column, (cell, _) in above.items():
                    cells[column] = cell
            for column, bottom in merges.get(number, ()):
                if column < len(cells):
                    above[column] = cells[column], bottom
            yield number, tuple(cells)

    def _is_uncalculated(self, cell: Any) -> bool:
        if cell.value is None:  # a result of empty text has no value either, but it has a type
            return bool(cell.data_type == "n")
        if not self._is_stale:
            return False
        if cell.data_type == "d":
            return str(cell.value) in ("00:00:00", "0:00:00")
        return cell.data_type == "n" and bool(cell.value == 0)

    def _cell(self, cell: Any) -> Cell:
        value = cell.value
        # A cell that shows only the time reads as a date of the first year from 24:00 on.
        if isinstance(value, datetime) and value.year in (1900, 1904):
            if not re.search("[dy]", re.sub(r'\[.*?\]|".*?"', "", cell.number_format), re.I):
                # Excel counts a 29 February 1900, for which openpyxl moves earlier dates.
                value -= self._values.epoch + timedelta(value < datetime(1900, 3, 1))
        elif type(value) is int and re.fullmatch("000+", cell.number_format):
            value = f"{value:0{len(cell.number_format)}}"  # a code, shown as 00123
        found = as_cell(value)
        is_shown_whole = isinstance(found, float) and cell.number_format == "0"
        return ShownWhole(found) if is_shown_whole else found
