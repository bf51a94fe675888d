"""Checks on the arguments that several parts of the package take."""

from collections.abc import Iterable
from numbers import Integral


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be {least} or more, not {value}")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value}")
    return int(value)


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")


def unknown(kind: str, name: object, known: Iterable[str]) -> KeyError:
    return KeyError(f"no {kind} is named {name!r}; there are: {', '.join(known) or 'none'}")
