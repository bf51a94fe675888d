"""Columns that are aligned by spaces. Only its place shows which column a cell belongs to."""

import re
from collections.abc import Sequence

from devs.tables._cells import SAMPLE, Row, as_text, has_value, is_ruled
from devs.tables._numerals import readings
from devs.text import TextError

GAP = "  "  # two spaces or more, between cells that may hold single ones

_CELL = {" ": re.compile(r'"[^"]*"|\S+'), GAP: re.compile(r"\S+(?: \S+)*")}


class _Columns:
    """Where the cells of a header stand in the text."""

    def __init__(self, lines: Sequence[str], separator: str, header: Row) -> None:
        self._lines, self._cell = lines, _CELL[separator]
        self._spans = self._spans_of(header)[-len(header.cells) :]

    def of(self, row: Row) -> list[int] | None:
        """The column of each cell, if each stands under one name of its own."""
        under = [
            [c for c, (left, right) in enumerate(self._spans) if left < end and start < right]
            for start, end in self._spans_of(row)
        ]
        found = [columns[0] for columns in under if len(columns) == 1]
        return found if len(set(found)) == len(under) == len(row.cells) else None

    def _spans_of(self, row: Row) -> list[tuple[int, int]]:
        return [match.span() for match in self._cell.finditer(self._lines[row.number - 1])]


def aligned_header(text: str, rows: Sequence[Row]) -> Row | None:
    """Of rows that were cut at each ``GAP``, a row of names under which the others stand."""
    rows = [row for row in rows if not is_ruled(row) and not _is_comment(row)]
    header = next((row for row in rows if row.width > 1), None)
    if header is None or has_value(header) or "\t" in text:
        return None
    columns = _Columns(text.split("\n", rows[-1].number), GAP, header)
    data = [row for row in rows if row.number > header.number and has_value(row)]
    pieces = (as_text(cell).split(" ") for row in data for cell in row.cells)
    if any(len(parts) > 1 and all(map(readings, parts)) for parts in pieces):
        return None  # single spaces divide cells too
    return header if data and all(map(columns.of, data)) else None


def placed(text: str, separator: str, header: Row, rows: Sequence[Row]) -> list[Row]:
    """The rows, with the cells of a short one under their names if its spaces show where."""
    count = len(header.cells)
    columns = _Columns(text.split("\n"), separator, header)
    full = [row for row in rows if row.width == count and "" not in row.cells[:count]]
    full = [row for row in full[:SAMPLE] if row.number > header.number]
    if not all(map(columns.of, full)) or not (full or separator == GAP):
        return list(rows)
    result = []
    for row in rows:
        is_short = row.width < count and row.number > header.number and not _is_comment(row)
        if is_short and (found := columns.of(row)):
            cells = dict(zip(found, row.cells, strict=True))
            row = Row(row.number, tuple(cells.get(c, "") for c in range(max(found) + 1)), count)
        result.append(row)
    return result


def all_placed(text: str, separator: str, header: Row, rows: list[Row]) -> list[Row]:
    """As ``placed``, but a row that stays short is refused."""
    count = len(header.cells)
    if any(row.width < count for row in rows):
        rows = placed(text, separator, header, rows)
    for row in rows:
        if row.width < count:
            raise TextError(
                f"has {row.width} cells in row {row.number}, but {count} columns, and spaces do "
                "not show which is empty; write NA there, or leave the row out with "
                f"skip=[{row.number}]. If names hold spaces, put quotes around them"
            )
    return rows


def _is_comment(row: Row) -> bool:
    return as_text(row.cells[0]).startswith("# ")
