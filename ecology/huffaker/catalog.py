"""Finding a scenario: one of Huffaker's universes by name, or a user's file by path."""

import difflib
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from ecology import scenario_file
from ecology.errors import EcologyError
from ecology.huffaker.scenario import Scenario
from ecology.schema import is_plain, shown
from ecology.text_file import read_text

NAMES = ("huffaker-1958", "huffaker-1963", "huffaker-simple", "huffaker-prey-only")


def load_scenario(name_or_path: str | os.PathLike[str], settings: Sequence[str] = ()) -> Scenario:
    """Read a built-in universe or a TOML file, then apply "KEY=VALUE" `settings` in order.

    Any fault raises `EcologyError`.
    """
    source = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and source.lower() in NAMES:
        file = resources.files(__package__) / "scenarios" / f"{source.lower()}.toml"
        table, origin = scenario_file.parse(file.read_text("utf-8")), source
    else:
        origin = source if is_plain(source) else repr(source)
        table = _read_file(source, origin)
    # Spelt out, so that a setting changes one key of them and does not replace them all.
    table.setdefault("introductions", Scenario().model_dump()["introductions"])
    for setting in settings:
        scenario_file.apply_setting(Scenario, table, setting)
    try:
        return scenario_file.validate(Scenario, table)
    except EcologyError as error:
        raise EcologyError(f"{origin}: {error}") from None


def to_toml(scenario: Scenario) -> str:
    """A file with every key, commented, that loads as the same scenario."""
    return (
        "# Time is in days. Positions count from 1. Zeigler's symbols are in brackets.\n"
        + scenario_file.write(scenario)
    )


def _read_file(source: str, origin: str) -> scenario_file.Table:
    path = Path(os.path.expanduser(source))
    if not source or "\0" in source or not (os.path.lexists(path) or path.suffix):
        raise _unknown(source)
    try:
        table = scenario_file.parse(read_text(path))
    except EcologyError as error:
        raise EcologyError(f"{origin} {error}") from None
    if not table:
        raise EcologyError(f"{origin} is empty; 'ecology show {NAMES[0]}' prints a file to edit")
    stem = path.stem.strip()[:100]
    table.setdefault("name", stem if stem and is_plain(stem) else "unnamed")
    return table


def _unknown(source: str) -> EcologyError:
    close = difflib.get_close_matches(source.lower(), NAMES, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return EcologyError(
        f"no scenario or file is called {shown(source)}.{hint} "
        f"Give a TOML file or one of: {', '.join(NAMES)}"
    )
