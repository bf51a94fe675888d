"""Finding a scenario of any system: a built-in one by name, or a user's file by path."""

import copy
import difflib
import os
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import TypeVar

from rich import table as rich

from devs import text
from ecology import scenario_file
from ecology.console import scenario_rows_table
from ecology.errors import EcologyError
from ecology.families import PACKAGES, family, folder_of, model_of, not_among
from ecology.scenario import BaseScenario
from ecology.scenario_file import Table
from ecology.schema import is_plain, shown

S = TypeVar("S", bound=BaseScenario)


@cache
def built_in(system: str) -> dict[str, Path]:
    """The files of a system's scenarios, by name. Finding them does not import the system."""
    folder = folder_of(system) / "scenarios"
    return dict(sorted((file.stem, file) for file in folder.glob("*.toml")))


class Draft:
    """A parsed but unvalidated scenario, from which a sweep derives many scenarios."""

    def __init__(
        self,
        name_or_path: str | os.PathLike[str],
        *,
        parameters: str = "published",
        system: str = "huffaker",
    ) -> None:
        """`system` is the default for a file that has no ``system`` key."""
        source = os.fspath(name_or_path)
        self.origin = source if is_plain(source) else repr(source)
        file = _built_in().get(source.lower()) if isinstance(name_or_path, str) else None
        if file is None:
            self._table = _read_file(source, self.origin)
        else:
            self._table = scenario_file.parse(file.read_text("utf-8"))
        named = self._table.get("system", system)
        try:
            self.family = family(named.strip().lower() if isinstance(named, str) else shown(named))
        except EcologyError as error:
            raise EcologyError(f"{self.origin}: {error}") from None
        self.system: str = self.family.scenario.model_fields["system"].default
        self._table = {**self.family.defaults(), **self._table, "system": self.system}
        if parameters not in self.family.parameters:
            raise not_among(f"the parameters of {self.system}", self.family.parameters, parameters)
        if change := self.family.parameters[parameters]:
            resolve_name(change)(self._table, file is not None)

    def scenario(self, settings: Sequence[str] = ()) -> BaseScenario:
        """The checked scenario, after "KEY=VALUE" `settings` in order."""
        if isinstance(settings, str) and settings:
            raise EcologyError(f"settings must be a list, like [{shown(settings)}]")
        table = copy.deepcopy(self._table)
        for setting in settings:
            if not isinstance(setting, str):
                raise EcologyError(f"a setting must be text, like 'days=100', not {shown(setting)}")
            scenario_file.apply_setting(self.family.scenario, table, setting)
        for key in ("system", "model"):
            if isinstance(table.get(key), str):
                table[key] = table[key].lower()
        try:
            scenario = scenario_file.validate(self.family.scenario, table)
            if scenario.system != self.system:
                raise EcologyError(f"system must be {self.system!r}, not {shown(scenario.system)}")
            model_of(scenario)
        except EcologyError as error:
            raise EcologyError(f"{self.origin}: {error}") from None
        return scenario


def load_scenario(
    name_or_path: str | os.PathLike[str],
    settings: Sequence[str] = (),
    *,
    parameters: str = "published",
) -> BaseScenario:
    """Load a scenario of any system: a built-in one by name, or a TOML file.

    Parameters
    ----------
    name_or_path : str or path
        A name that ``ecology list`` prints, or the path of a file. A string is first looked up
        among the built-in names. A file without the key ``system`` is one of Huffaker's universes.
    settings : sequence of str, optional
        Changes of the form ``"KEY=VALUE"``, applied in order, as by ``--set``. The key is dotted,
        as in ``grid.rows``. The value is TOML, but text needs no quotes.
    parameters : str, default "published"
        The parameter set that the settings start from. Huffaker's universes also have "fitted" and
        "waves".

    Returns
    -------
    BaseScenario
        An instance of the system's own scenario class.

    Raises
    ------
    EcologyError
        If the name is unknown, the file cannot be read, or a key or value is not allowed. The
        message names the key and what it allows.

    Examples
    --------
    >>> from ecology.catalog import load_scenario
    >>> scenario = load_scenario("two-sites", ["dispersal=III", "duration=50"])
    >>> scenario.system, scenario.dispersal, scenario.duration
    ('two-sites', 'III', 50.0)
    """
    return Draft(name_or_path, parameters=parameters).scenario(settings)


def load_as(
    kind: type[S],
    name_or_path: str | os.PathLike[str],
    settings: Sequence[str] = (),
    *,
    parameters: str = "published",
) -> S:
    """Load a scenario that must belong to one system.

    A system builds its own loader on this, so that type checkers know the class of the result.

    Parameters
    ----------
    kind : type
        The system's subclass of `BaseScenario`. A file without the key ``system`` is taken to be of
        that system.
    name_or_path : str or path
        A built-in name, or the path of a TOML file.
    settings : sequence of str, optional
        Changes of the form ``"KEY=VALUE"``, applied in order.
    parameters : str, default "published"
        The parameter set that the settings start from.

    Returns
    -------
    BaseScenario
        An instance of ``kind``.

    Raises
    ------
    EcologyError
        If the scenario is of another system, and wherever `ecology.catalog.load_scenario` raises
        it.

    Examples
    --------
    >>> from ecology.catalog import load_as
    >>> from ecology.two_sites import Scenario
    >>> load_as(Scenario, "two-sites-refuge").variant
    'R'
    >>> load_as(Scenario, "mussels")
    Traceback (most recent call last):
    ecology.errors.EcologyError: mussels: system must be 'two-sites', not 'mussels'
    """
    system = kind.model_fields["system"].default
    draft = Draft(name_or_path, parameters=parameters, system=system)
    if draft.system != system:
        raise EcologyError(f"{draft.origin}: system must be {system!r}, not {draft.system!r}")
    scenario = draft.scenario(settings)
    assert isinstance(scenario, kind)
    return scenario


def to_toml(scenario: BaseScenario, *, every_key: bool = True) -> str:
    """Write a scenario as commented TOML, as ``ecology show`` does.

    Parameters
    ----------
    scenario : BaseScenario
        A scenario of any system.
    every_key : bool, default True
        If False, a key that the first release lacks is written only where it differs from its
        default, so that the first release can read the file too.

    Returns
    -------
    str
        Text that loads as the same scenario. A key whose value is None is commented out.

    Examples
    --------
    >>> from pathlib import Path
    >>> from ecology.catalog import load_scenario, to_toml
    >>> scenario = load_scenario("huffaker-1958", ["grid.rows=3"])
    >>> _ = Path("mine.toml").write_text(to_toml(scenario), "utf-8")
    >>> load_scenario("mine.toml") == scenario
    True
    """
    system_family = family(scenario.system)
    comments = [*system_family.note.splitlines(), f"Models: {', '.join(system_family.models)}."]
    heading = "".join(f"# {line}\n" for line in comments)
    return heading + scenario_file.write(scenario, every_key=every_key)


def catalog_table(system: str, scenarios: Iterable[BaseScenario]) -> rich.Table:
    """One row for each of a system's scenarios."""
    return scenario_rows_table(family(system).columns, map(catalog_row, scenarios))


def catalog_row(scenario: BaseScenario) -> list[str]:
    """A scenario's name, the figures that its family lists, and its description."""
    figures = (str(figure(scenario)) for figure in family(scenario.system).columns.values())
    return [scenario.name, *figures, scenario.description]


def read_text(path: Path) -> str:
    """The file's text, with plain line feeds and no byte-order mark."""
    try:
        return text.read_text(path)
    except text.TextError as error:
        raise EcologyError(str(error)) from None


def _built_in() -> dict[str, Path]:
    return {name: file for system in PACKAGES for name, file in built_in(system).items()}


def _read_file(source: str, origin: str) -> Table:
    path = Path(os.path.expanduser(source))
    if not source or "\0" in source or not (os.path.lexists(path) or path.suffix):
        raise _unknown_scenario_error(source)
    try:
        table = scenario_file.parse(read_text(path))
    except EcologyError as error:
        raise EcologyError(f"{origin} {error}") from None
    if not table:
        raise EcologyError(f"{origin} is empty; 'ecology show huffaker-1958' prints a file to edit")
    stem = path.stem.strip()[:100]
    table.setdefault("name", stem if stem and is_plain(stem) else "unnamed")
    return table


def _unknown_scenario_error(source: str) -> EcologyError:
    close = difflib.get_close_matches(source.lower(), _built_in(), 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    return EcologyError(
        f"no scenario or file is called {shown(source)}.{hint} "
        f"Give a TOML file or one of: {', '.join(_built_in())}"
    )
