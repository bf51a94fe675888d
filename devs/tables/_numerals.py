"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5 and 1'234.5."""

import math
import re
import unicodedata
from collections.abc import Collection

MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing")
) | frozenset(("-", "--", "\u2013", "\u2014", ".", "?", "\\n"))

_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[0-9.,eE+\n-]*")
_DIGIT = re.compile(r"\d")
_LETTER_OR_COLON = re.compile("[a-df-zA-DF-Z:]")
# Among plain numbers, a line with a mark that cannot be one for thousands, as that of 1.250 can.
_CLEAR_MARK = re.compile(r"^(?![+-]?[1-9]\d{0,2}[.,]\d{3}(?:[eE][+-]?\d+)?$)[^.,\n]*[.,]", re.M)


def readings(text: str) -> dict[str, float]:
    """The finite value of ``text`` under each decimal mark, "." or ",", that makes it a number."""
    if len(text) > 100 or _LETTER_OR_COLON.search(text) or not _DIGIT.search(text):
        return {}
    if not text.isascii():  # full-width digits and the many spaces; a superscript is no digit
        text = "".join(
            letter
            if letter.isdigit() and not letter.isdecimal()
            else unicodedata.normalize("NFKC", letter)
            for letter in text.replace("\u2212", "-").replace("\u2013", "-")
        )
    # Spreadsheets keep a number as text by writing '12 or ="12".
    text = text.lower().removeprefix("'").removeprefix('="').removesuffix('"')
    found = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            value = float(re.sub(rf"[^\de+{mark}-]", "", text).replace(",", "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def missing_among(texts: Collection[str]) -> set[str]:
    """The texts that stand for no value."""
    if MISSING.isdisjoint(map(str.casefold, texts)):
        return set()
    return {text for text in set(texts) if text.casefold() in MISSING}


def plain_numbers(texts: Collection[str]) -> tuple[list[float], str, bool] | None:
    """Read a column at once, if its numbers are written as programs write them.

    Returns the numbers, the mark that was taken as decimal ("" if there is none), and whether
    some cell proves that it is. This is many times as fast as ``readings`` for each cell.
    """
    joined = "\n".join(texts)
    mark = "".join(mark for mark in ".," if mark in joined)
    if len(mark) > 1 or not _PLAIN.fullmatch(joined):
        return None
    try:
        values = list(map(float, joined.replace(",", ".").split("\n") if mark == "," else texts))
    except ValueError:
        return None
    if len(values) != len(texts) or not math.isfinite(sum(values)):
        return None
    return values, mark, bool(mark and _CLEAR_MARK.search(joined))


def decimal_marks(texts: Collection[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    marked = [text for text in texts if "." in text or "," in text or not text.isascii()]
    if plain := plain_numbers(marked):
        return {plain[1]} if plain[2] else set()
    return {mark for values in map(readings, set(marked)) if len(values) == 1 for mark in values}
