"""Finding a scenario: one of Huffaker's universes by name, or a user's file by path."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from ecology import scenario_file
from ecology.catalog import load_as, to_toml
from ecology.huffaker.scenario import Scenario
from ecology.scenario_file import Table

__all__ = ["NAMES", "load_scenario", "to_toml"]

NAMES = (
    "huffaker-1958",
    "huffaker-1963",
    "huffaker-simple",
    "huffaker-prey-only",
    "huffaker-prey-only-20",
    "huffaker-prey-only-210",
    "huffaker-1963-rich",
)

# For ``--parameters fitted``, and in its folder "waves" for ``--parameters waves``.
# The files are as ``ecology fit`` wrote them.
FOLDER = Path(__file__).with_name("fitted")
SHARED = ("patch", "small_populations")
MIGRATION = ("prey_migration", "predator_migration")
# Universes that were not fitted, and the fitted one whose shelves they share.
_KIN = {"huffaker-1963-rich": "huffaker-1963", "huffaker-prey-only-210": "huffaker-1963"}


def load_scenario(
    name_or_path: str | os.PathLike[str],
    settings: Sequence[str] = (),
    *,
    parameters: str = "published",
) -> Scenario:
    """Load one of Huffaker's universes: a built-in one by name, or a TOML file.

    Parameters
    ----------
    name_or_path : str or path
        One of `ecology.huffaker.catalog.NAMES`, or the path of a file.
    settings : sequence of str, optional
        Changes of the form ``"KEY=VALUE"``, applied in order, as by ``--set``. The value is TOML,
        but text needs no quotes.
    parameters : {"published", "fitted", "waves"}, default "published"
        The values that the settings start from: Zeigler's, or one of our two fitted sets. For a
        file, the set's values for ``huffaker-1958`` take the place of the defaults, and the file's
        own keys stand.

    Returns
    -------
    Scenario
        The checked scenario.

    Raises
    ------
    EcologyError
        If the name is unknown, the file cannot be read, a key or value is not allowed, or the
        scenario is of another system.

    Examples
    --------
    >>> from ecology.huffaker.catalog import load_scenario
    >>> scenario = load_scenario("huffaker-1958", ["grid.shelves=2", "days=100"])
    >>> scenario.grid.size, scenario.days
    (240, 100)
    """
    return load_as(Scenario, name_or_path, settings, parameters=parameters)


def fitted(table: Table, built_in: bool) -> None:
    """Put the fitted values into a scenario's table.

    A built-in universe gets the migration and readings of its fit, or of its kin's. For a user's
    file, the values of ``huffaker-1958`` take the place of the defaults, and keys that the file
    sets are kept.
    """
    _put_values(FOLDER, table, built_in)


def waves(table: Table, built_in: bool) -> None:
    """Put the values that make Huffaker's waves into a scenario's table, as ``fitted`` does."""
    _put_values(FOLDER / "waves", table, built_in)


def _put_values(folder: Path, table: Table, built_in: bool) -> None:
    fitted_1958 = _fitted_table(folder, "huffaker-1958")
    if built_in:
        name: str = table["name"]
        own = _fitted_table(folder, _KIN.get(name, name))
        table.update({section: fitted_1958[section] for section in SHARED})
        table.update({section: own[section] for section in (*MIGRATION, "readings") if own})
        return
    kept = []
    for section in SHARED + MIGRATION:
        given = table.get(section, {})
        if isinstance(given, dict):  # anything else is refused later, by name
            table[section] = fitted_1958[section] | given
            if table[section] != fitted_1958[section]:
                kept.append(section)
    if kept:
        logging.getLogger("ecology.huffaker.parameter_sets").warning(  # its released name
            "The file's own keys in %s stand; remove them to get the fitted values.",
            ", ".join(f"[{section}]" for section in kept),
        )


def _fitted_table(folder: Path, name: str) -> Table:
    file = folder / f"{name}-fitted.toml"
    return scenario_file.parse(file.read_text("utf-8")) if file.exists() else {}
