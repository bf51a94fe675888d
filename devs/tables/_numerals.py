"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5 and 1'234.5."""

import math
import re
import unicodedata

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


def readings(text: str) -> dict[str, float]:
    """The finite value of ``text`` under each decimal mark, "." or ",", that makes it a number."""
    if len(text) > 100:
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
