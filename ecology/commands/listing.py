"""``ecology list``.

Loading a system and checking its scenarios takes most of a second, so what the list says of each
is kept in ``listing.json``. An entry is used only while its source files are unchanged.
``python -m ecology.commands.listing`` writes the file anew.
"""

import json
from hashlib import sha256
from pathlib import Path
from typing import TypedDict

from ecology.families import PACKAGES, family, folder_of

_SAVED = Path(__file__).with_suffix(".json")


class _Entry(TypedDict):
    digest: str
    about: str
    columns: list[str]
    scenarios: list[list[str]]
    models: dict[str, str]


def list_scenarios() -> None:
    """List the built-in scenarios, and the models of each system."""
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    from ecology.console import print_rich, scenario_rows_table

    saved: dict[str, _Entry] = json.loads(_SAVED.read_bytes())
    for system in PACKAGES:
        entry = saved.get(system)
        if entry is None or entry["digest"] != _digest(system):
            entry = _load(system)
        models = Table.grid(padding=(0, 2))
        for name, about in entry["models"].items():
            models.add_row(f"--model {name}", about)
        heading = Text(f"{system}: {entry['about']}", style="bold")
        scenarios = scenario_rows_table(entry["columns"], entry["scenarios"])
        print_rich(Group(heading, "", scenarios, "", models, ""))


def _load(system: str) -> _Entry:
    from ecology.catalog import built_in, catalog_row, load_scenario

    system_family = family(system)
    return {
        "digest": _digest(system),
        "about": system_family.about,
        "columns": list(system_family.columns),
        "scenarios": [catalog_row(load_scenario(name)) for name in built_in(system)],
        "models": {name: model.about for name, model in system_family.models.items()},
    }


def _digest(system: str) -> str:
    """A hash of the source files that determine a system's entry."""
    folder, digest = folder_of(system), sha256()
    for pattern in ("family.py", "scenario.py", "scenarios/*.toml"):
        for file in sorted(folder.glob(pattern)):
            digest.update(f"{file.name}\n{file.read_text('utf-8')}".encode())
    return digest.hexdigest()[:16]


def _current_text() -> str:
    return json.dumps({system: _load(system) for system in PACKAGES}, indent=1) + "\n"


if __name__ == "__main__":
    _SAVED.write_text(_current_text(), "utf-8")
