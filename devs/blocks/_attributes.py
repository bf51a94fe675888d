"""The attributes that a table's columns give to events: their names, and their types."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import filterfalse
from keyword import iskeyword
from typing import Any

from devs.blocks import _timedeltas
from devs.blocks._stamps import CLOCK, clock_times
from devs.blocks._units import SPELLINGS, in_unit, is_in_minutes, unit_in
from devs.tables import Table, TableError, quoted, words
from devs.tables._cells import ERROR, Duration, as_text, cell_at
from devs.tables._numerals import MISSING, missing_among, plain_numbers, readings

# As spreadsheets save them in English, German, French, Spanish, Italian and Dutch.
_TRUTH = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_TRUTH |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False)
_TRUTH_WORD = re.compile("|".join(("(?ai:true|false)", *map(str.upper, _TRUTH))))
_INFINITY = re.compile(r"[+\u2212-]?(?:inf|infinity|\u221e)", re.I)
_WHOLE = re.compile(r"[+-]?\d{1,100}")
# Numbers that no program writes so, and that would lose their spelling: 007, 1E5, +4930123456.
_CODE = re.compile(r"""\n((?:'|=")?0\d+"?|\d++E\d+|\+\d{8,})\n""")
_WITH_SIGN = re.compile(r"[$€£] ?[\d.,]+|[\d.,]+ ?[%$€£]")
_CODE_WORDS = {"id", "code", "version", "key", "ref", "sku", "zip", "icd", "well", "ip", "phone"}
_DURATION_WORDS = {"duration", "elapsed", "length", "wait", "waiting", "delay", "stay", "gap"} | {
    *("service", "talk", "hold", "handle", "handling", "processing", "patience", "runtime")
}
_MOMENT_WORDS = {"start", "started", "begin", "begins", "end", "ended", "finish", "at", "until"}
_log = logging.getLogger("devs.blocks.events")


def attribute_names(table: Table, time_column: int) -> dict[str, int]:
    """The column of each attribute."""
    names: dict[str, int] = {}
    for column, title in enumerate(table.header):
        if column == time_column or not (title or any(table.texts(column))):
            continue
        name = "_".join(words(title)) or f"column_{column + 1}"
        if name in ("number", "created") or iskeyword(name):
            name += "_"
        if name in names:
            raise table.error(
                f"columns {names[name] + 1} and {column + 1} both give the attribute "
                f"{quoted(name)}; rename one"
            )
        names[name] = column
    return names


def as_texts(table: Table, column: int) -> list[Any]:
    return [text or None for text in table.texts(column)]


def as_numbers(table: Table, column: int) -> list[Any]:
    """A column's numbers; integers, with all their digits, if all are whole."""
    try:
        numbers = table.numbers(column)
    except TableError:
        if not any(map(_INFINITY.fullmatch, set(table.texts(column)))):
            raise
        return _with_infinities(table, column)
    present: list[Any] = [n for n in numbers if n is not None] if None in numbers else numbers
    if not all(map(float.is_integer, present)):
        return numbers
    if not present or -(2**53) < min(present) <= max(present) < 2**53:
        if present is numbers:
            return list(map(int, present))
        return [None if number is None else int(number) for number in numbers]
    return [
        int(text) if _WHOLE.fullmatch(text) else number
        for text, number in zip(table.texts(column), numbers, strict=True)
    ]


def _with_infinities(table: Table, column: int) -> list[Any]:
    """Numbers among which some are infinite, as a patience or a capacity may be."""
    texts = table.texts(column)
    signs = {t: -1 if t[0] in "-\u2212" else 1 for t in filter(_INFINITY.fullmatch, set(texts))}
    rows = tuple(row for row, text in zip(table.rows, texts, strict=True) if text not in signs)
    finite = iter(as_numbers(replace(table, rows=rows), column) if rows else ())
    return [signs[text] * math.inf if text in signs else next(finite) for text in texts]


def as_durations(table: Table, column: int, unit: str | None, form: str | None) -> list[Any]:
    """Lengths of time such as 0:04:30, in ``unit``. ``form`` says what 4:30 or 0.25 is."""
    name = table.header[column]
    if form not in (None, "h:mm", "m:ss", "days"):
        raise ValueError(f"the form of a duration must be 'h:mm', 'm:ss' or 'days', not {form!r}")
    if unit is None:
        raise table.error(
            "to count durations, give the model's unit, as unit='minutes'", None, column
        )
    if form == "days":
        days = table.numbers(column)
        return [None if day is None else in_unit(timedelta(day), unit) for day in days]
    if _timedeltas.possible_days(table, column):
        raise _timedeltas.refusal(table, column, *_if_days(name))
    texts = table.texts(column)
    present = [text for text in dict.fromkeys(texts) if text.casefold() not in MISSING]
    spans = clock_times(table, column, present, form == "m:ss" if form else is_in_minutes(name))
    if form is None and not is_in_minutes(name) and not re.search(r"\bhh?:mm\b", name, re.I):
        for text in present:
            if text.count(":") == 1 and text[-3] == ":":
                raise table.error(
                    f"{quoted(text)} may be hours and minutes, or minutes and seconds; say which, "
                    f"as durations={ {name: 'm:ss'}!r} or 'h:mm', or keep it with text=[{name!r}]",
                    table.rows[texts.index(text)],
                    column,
                )
    counted = {text: in_unit(span, unit) for text, span in zip(present, spans, strict=True)}
    return list(map(counted.get, texts))


def as_found(table: Table, column: int, unit: str | None) -> list[Any]:
    """A column in the type that its cells show."""
    name = table.header[column] or str(column + 1)
    if objects := getattr(table, "objects", None):
        values = [objects[column][row.number - 1] for row in table.rows]
        if unit and any(isinstance(value, timedelta) for value in values):
            return [in_unit(v, unit) if isinstance(v, timedelta) else v for v in values]
        is_span = unit and holds_durations(table, column)
        return as_durations(table, column, unit, None) if is_span else values

    texts = table.texts(column)
    counts = Counter(texts)
    for text in missing_among(counts):
        del counts[text]
    present = list(counts)
    if not present:
        return as_texts(table, column)
    if not plain_numbers(present):
        sound = list(filterfalse(ERROR.fullmatch, present))
        total = sum(map(counts.__getitem__, sound))
        truths = {text: _TRUTH[text.lower()] for text in filter(_TRUTH_WORD.fullmatch, sound)}
        if 2 * sum(map(counts.__getitem__, truths)) > total:
            for text in present:
                if text not in truths:
                    message = f"{quoted(text)} is neither true nor false. {_if_text(name)}"
                    raise table.error(message, table.rows[texts.index(text)], column)
            return list(map(truths.get, texts))
        numeric = sum(counts[text] for text in sound if readings(text))
        # With no number beside it, INF is the level of a message.
        infinite = [t for t in filter(_INFINITY.fullmatch, sound) if numeric or t != "INF"]
        numeric += sum(map(counts.__getitem__, infinite))
        if sound and 2 * numeric <= total:
            if holds_durations(table, column):
                if unit:
                    return as_durations(table, column, unit, None)
                _warn(table, name, "holds durations", f"unit= counts them, text=[{name!r}]")
            elif unit and CLOCK.fullmatch(sound[0]):
                options = f"durations=[{name!r}] counts them, text="
                _warn(table, name, "holds times of day or durations", options)
            elif _WITH_SIGN.fullmatch(sound[0]):
                _warn(table, name, f"holds {quoted(sound[0])}", f"text=[{name!r}]")
            elif numeric or truths:
                _warn(table, name, "holds text among its values", f"text=[{name!r}]")
            return as_texts(table, column)
    if code := _code_among(present, name):
        _warn(table, name, f"holds {quoted(code)}", f"numbers=[{name!r}] reads numbers, text=")
        # Spreadsheets keep a code as text by writing '007 or ="007".
        return list(map({text: text.strip("'=\"") for text in present}.get, texts))
    is_span = unit not in (None, "days") and bool(_DURATION_WORDS & set(words(name)))
    _timedeltas.check_numbers(table, column, *_if_days(name), is_span and not unit_in(name))
    try:
        return as_numbers(table, column)
    except TableError as error:
        raise TableError(f"{error}. {_if_text(name)}") from None


def _if_days(name: str) -> tuple[str, str]:
    return f"durations={ {name: 'days'}!r}", f"numbers=[{name!r}]"


def _if_text(name: str) -> str:
    return f"If the column is text, say read_events(path, text=[{name!r}])"


def _warn(table: Table, name: str, finding: str, options: str) -> None:
    _log.warning(
        "%s: column %s %s, and is read as text; %s keeps it so.",
        table.name,
        quoted(name),
        finding,
        options,
    )


def _code_among(texts: Sequence[str], name: str) -> str | None:
    """A cell that shows a column of numbers to hold identifiers, whose spelling matters."""
    parts = set(words(name))
    if parts & _CODE_WORDS and not all(map(_WHOLE.fullmatch, texts)):
        values = [tuple(readings(text).values())[:1] for text in texts]
        repeated = {value for value, count in Counter(values).items() if value and count > 1}
        for text, value in zip(texts, values, strict=True):
            if value in repeated or re.fullmatch(r"\d+e\d+|\d+([ .]\d+){2,}", text):
                return text
    joined = "\n".join(texts)
    if parts & {*SPELLINGS, "month"} and not parts & _CODE_WORDS:  # hour 08
        return None
    found = None if "." in joined or "," in joined else _CODE.search(f"\n{joined}\n")
    return found[1] if found else None


def holds_durations(table: Table, column: int) -> bool:
    """Whether a column of times such as 0:04:30 is known to hold lengths, not times of day."""
    cells = (as_text(cell_at(row, column)) for row in table.rows)
    if not CLOCK.fullmatch(next((text for text in cells if text.casefold() not in MISSING), "")):
        return False
    texts = [text for text in set(table.texts(column)) if text.casefold() not in MISSING]
    parts = set(words(table.header[column]))
    if parts & _MOMENT_WORDS or any(text.lower().endswith(("am", "pm", "m.")) for text in texts):
        return False
    is_named = parts & _DURATION_WORDS or is_in_minutes(table.header[column])
    return bool(is_named) or all(isinstance(text, Duration) for text in texts)
