"""Validators for the values in a scenario. Each error message states what is allowed."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """The base class for a table of a scenario file, such as ``[grid]``.

    It is a Pydantic model that cannot be changed and that refuses unknown keys. The description of
    a field becomes its comment in ``ecology show``.

    Examples
    --------
    >>> from pydantic import Field
    >>> from ecology.schema import Probability, Section
    >>> class Hunting(Section):
    ...     success: Probability = Field(default=0.1, description="of one attack")
    >>> Hunting(success=1)
    Hunting(success=1.0)
    """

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
    """Make a validator for a key that holds a real number within a range.

    It converts an int to a float, and refuses NaN, booleans and text.

    Parameters
    ----------
    low, high : float
        The least and the greatest value allowed. Both must be finite.
    kind : str, default "a number"
        What the error message calls the value, as in "must be a rate from 0 to 10".

    Returns
    -------
    pydantic.BeforeValidator
        To put in ``Annotated[float, ...]``.

    Raises
    ------
    ValueError
        From the validator, when it is given a value that is not allowed. Loading a file reports
        that as an `EcologyError` with the name of the key.

    Examples
    --------
    >>> from typing import Annotated
    >>> from ecology.schema import Section, number
    >>> class Prey(Section):
    ...     growth: Annotated[float, number(0, 10, "a rate")] = 0.5
    >>> Prey(growth=2)
    Prey(growth=2.0)
    """

    def check(value: Any) -> float:
        if _is_number(value) and low <= value <= high:
            return float(value)
        raise refusal(f"{kind} from {_format_limit(low)} to {_format_limit(high)}", value)

    return BeforeValidator(check)


def whole(low: int, high: int) -> BeforeValidator:
    """Make a validator for a key that holds a whole number within a range.

    It converts a whole float, such as 1e6, to an int, and refuses booleans and text.

    Parameters
    ----------
    low, high : int
        The least and the greatest value allowed.

    Returns
    -------
    pydantic.BeforeValidator
        To put in ``Annotated[int, ...]``.

    Raises
    ------
    ValueError
        From the validator, when it is given a value that is not allowed. Loading a file reports
        that as an `EcologyError` with the name of the key.

    Examples
    --------
    >>> from typing import Annotated
    >>> from ecology.schema import Section, whole
    >>> class Prey(Section):
    ...     founders: Annotated[int, whole(1, 10_000)] = 80
    >>> Prey(founders=1e3)
    Prey(founders=1000)
    """

    def check(value: Any) -> int:
        if is_whole(value, low, high):
            return int(value)
        raise refusal(f"a whole number from {low:,} to {high:,}", value)

    return BeforeValidator(check)


def one_of(*words: str) -> BeforeValidator:
    """Make a validator for a key that holds one of a few words.

    It ignores the case of the value and any spaces around it.

    Parameters
    ----------
    *words : str
        The choices, in lower case.

    Returns
    -------
    pydantic.BeforeValidator
        To put in ``Annotated[str, ...]``.

    Raises
    ------
    ValueError
        From the validator, when it is given a value that is not allowed. Loading a file reports
        that as an `EcologyError` with the name of the key.

    Examples
    --------
    >>> from typing import Annotated
    >>> from ecology.schema import Section, one_of
    >>> class Field(Section):
    ...     edges: Annotated[str, one_of("wrap", "lose")] = "lose"
    >>> Field(edges="Wrap")
    Field(edges='wrap')
    """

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
    """Make a validator for a key that holds free text.

    It strips the spaces around the value, and refuses control characters.

    Parameters
    ----------
    shortest, longest : int
        The least and the greatest number of characters, after stripping.
    lines : bool, default False
        Whether line feeds and tabs are allowed.

    Returns
    -------
    pydantic.BeforeValidator
        To put in ``Annotated[str, ...]``.

    Raises
    ------
    ValueError
        From the validator, when it is given a value that is not allowed. Loading a file reports
        that as an `EcologyError` with the name of the key.

    Examples
    --------
    >>> from typing import Annotated
    >>> from ecology.schema import Section, text
    >>> class Site(Section):
    ...     label: Annotated[str, text(1, 40)] = "north"
    >>> Site(label=" south ")
    Site(label='south')
    """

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
