"""Checks on the arguments that several parts of the package take."""

from collections.abc import Iterable

from devs import checks


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = checks.whole(name, value, least)
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value}")
    return number


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")


def unknown(kind: str, name: object, known: Iterable[str]) -> KeyError:
    return KeyError(f"no {kind} is named {name!r}; there are: {', '.join(known) or 'none'}")
