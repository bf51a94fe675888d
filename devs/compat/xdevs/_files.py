"""The files of the xdevs layer: JSON in, and CSV in and out."""

import csv
import io
import json
import logging
import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from devs.files import StrPath, csv_safe, write_text
from devs.text import TextError, read_text

MAX_NESTING = 400  # of JSON: two levels for each coupled model
_BATCH = 1000  # rows


def _text(path: StrPath) -> str:
    os.stat(path)  # for FileNotFoundError, which programs expect
    try:
        return read_text(Path(path))
    except TextError as error:
        raise ValueError(f"{path} {error}") from None


def read_json(path: StrPath) -> dict[str, Any]:
    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                logging.getLogger(__name__).warning("%s: only the last %r counts", path, key)
            result[key] = value
        return result

    text = _text(path)
    depth = 0
    for token in re.finditer(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise ValueError(f"{path} is nested too deeply: the limit is {MAX_NESTING} levels")
    try:
        data = json.loads(text, object_pairs_hook=as_dict)
    except ValueError as error:
        raise ValueError(f"{path} is not JSON: {error}") from None
    return expect(data, dict, f"{path}")  # type: ignore[no-any-return]


def expect(value: Any, kind: type, where: str) -> Any:
    """A value from JSON, which must be of this kind."""
    if not isinstance(value, kind):
        wanted = {dict: "an object", list: "a list", str: "text", int: "a whole number"}[kind]
        found = "missing" if value is None else f"{json.dumps(value, default=repr):.40}"
        raise ValueError(f"{where} must be {wanted}, and is {found}")
    return value


def read_inputs(path: StrPath, delimiter: str | None) -> list[tuple[float, str, str]]:
    """Rows of delay, port and message. Rows above the first delay are a title or header.

    ``devs.tables`` would trim a message and pass over some rows, and here each is an event.
    """
    text = _text(path)
    try:
        readings = [(mark, _rows(text, mark)) for mark in delimiter or ",;\t|"]
    except csv.Error as error:
        raise ValueError(f"{path} is not CSV: {error}") from None
    mark, rows = max(
        readings, key=lambda reading: sum(_is_input(row, reading[0]) for _, row in reading[1])
    )
    ports = {row[1].strip() for _, row in rows if _is_input(row, mark)}
    events: list[tuple[float, str, str]] = []
    header: list[str] = []
    for line, row in rows:
        if _is_input(row, mark) and not any(row[max(3, len(header)) :]):
            events.append((_delay(row[0], mark), row[1].strip(), row[2]))
        elif not events and not header and _is_header(row, ports):
            header = row
        elif events or header or any(row[1:]) or line == rows[-1][0]:  # no title either
            raise ValueError(
                f"{path}, line {line}: expected a delay of 0 or more seconds, a port and a "
                f"message, in that order, not {mark.join(row)!r:.80}"
            )
    return events


def _is_header(row: list[str], ports: set[str]) -> bool:
    names = [cell.strip().casefold() for cell in row]
    if len(row) < 3 or not names[1] or re.search(r"\d", row[0]):
        return False
    if "port" in names:
        return names[1] == "port" and names[0] not in ("msg", "message")
    return row[1].strip() not in ports


def _rows(text: str, mark: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=mark)
    return [(reader.line_num, row) for row in reader if "".join(row).strip()]


def _is_input(row: list[str], mark: str) -> bool:
    return len(row) >= 3 and 0 <= _delay(row[0], mark) < math.inf


def _delay(text: str, mark: str) -> float:
    try:
        return float(text if mark == "," else text.replace(",", "."))
    except ValueError:
        return math.nan


class CsvFile:
    """A file that grows by whole rows, and is open only while they are written."""

    def __init__(self, path: StrPath, header: Iterable[object], delimiter: str) -> None:
        self._path = os.path.abspath(path)
        self._delimiter = delimiter
        self._rows: list[list[str]] = []
        self.add(header)
        write_text(path, self._take(), overwrite=True)  # as xdevs does, so a script can run twice

    def add(self, row: Iterable[object]) -> None:
        self._rows.append([csv_safe(cell) for cell in row])
        if len(self._rows) >= _BATCH:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            with open(self._path, "ab") as file:
                file.write(self._take().encode(errors="backslashreplace"))

    def _take(self) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter).writerows(self._rows)
        self._rows.clear()
        return text.getvalue()
