"""Validators for the values in a scenario. Each error message states what is allowed."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """A table of a scenario file: immutable, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def shown(value: object) -> str:
    """A user's value for a message: short, on one line, and spelt much as in TOML."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that large"
    if isinstance(value, list | tuple):
        text = f"[{', '.join(shown(item) for item in value[:20])}]"
    else:
        text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def refusal(allowed: str, value: object) -> ValueError:
    """The error for one invalid value. ``scenario_file.validate`` prefixes it with the key."""
    quoted = isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?", value)
    hint = "; a number takes no quotes" if quoted and "text" not in allowed else ""
    return ValueError(f"must be {allowed}, not {shown(value)}{hint}")


def _format_limit(limit: float) -> str:
    return f"{int(limit):,}" if limit == int(limit) else f"{limit:g}"


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_whole(value: Any, low: int, high: int) -> bool:
    """Whether `value` is a whole number in the closed range. 1e6 is one; true is not."""
    return _is_number(value) and low <= value <= high and value == int(value)


def number(low: float, high: float, kind: str = "a number") -> BeforeValidator:
    """A real number in the closed range, which NaN never is."""

    def check(value: Any) -> float:
        if _is_number(value) and low <= value <= high:
            return float(value)
        raise refusal(f"{kind} from {_format_limit(low)} to {_format_limit(high)}", value)

    return BeforeValidator(check)


def whole(low: int, high: int) -> BeforeValidator:
    """A whole number in the closed range."""

    def check(value: Any) -> int:
        if is_whole(value, low, high):
            return int(value)
        raise refusal(f"a whole number from {low:,} to {high:,}", value)

    return BeforeValidator(check)


def one_of(*words: str) -> BeforeValidator:
    """One of `words`, in any case."""

    def check(value: object) -> str:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        raise refusal(" or ".join(map(repr, words)), value)

    return BeforeValidator(check)


def is_plain(line: str) -> bool:
    """Whether `line` is free of control, line-break and bidirectional formatting characters."""
    return not any(
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or "\u202a" <= character <= "\u202e"  # these and the next reorder the text around them
        or "\u2066" <= character <= "\u2069"
        for character in line
    )


def text(shortest: int, longest: int, *, lines: bool = False) -> BeforeValidator:
    """Text without control characters. With `lines`, line breaks and tabs are allowed."""

    def check(value: object) -> str:
        if isinstance(value, str) and shortest <= len(value.strip()) <= longest:
            flat = value.replace("\n", " ").replace("\t", " ") if lines else value
            if is_plain(flat):
                return value.strip()
        raise refusal(
            f"text in quotes, of {shortest} to {longest:,} characters, without control characters",
            value,
        )

    return BeforeValidator(check)


Probability = Annotated[float, number(0, 1, "a probability")]
Fraction = Annotated[float, number(0, 1, "a fraction")]
