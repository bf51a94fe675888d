"""The systems that the command line knows, and the description that each must provide.

A family names its functions as ``"module:function"``. Each is imported when it is first needed,
so that reading a scenario loads neither SciPy nor Matplotlib.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from ecology.errors import EcologyError

if TYPE_CHECKING:
    from ecology.scenario import BaseScenario

PACKAGES = {
    "huffaker": "ecology.huffaker",
    "two-sites": "ecology.two_sites",
    "individuals": "ecology.individuals",
    "mussels": "ecology.mussels",
}
"""Each system's package. It holds ``family.py``, with ``FAMILY``, and ``scenarios/NAME.toml``."""
# A store knows the code of these by the version of this package. Do not list your own system.
_RELEASED = ("ecology.huffaker.", "ecology.two_sites.", "ecology.individuals.", "ecology.mussels.")


@dataclass(frozen=True)
class Model:
    """One model of a system: a choice of ``--model``.

    Functions are named as ``"module:function"``, and imported when they are first needed.

    Parameters
    ----------
    simulate : str
        The function that makes one run. It takes a scenario and a `Trial`, and returns an
        `ecology.study.Result`.
    about : str
        A line that describes the model in ``ecology list``.
    tables : tuple of str, optional
        The names of the tables in a result. ``--out`` writes each as ``NAME.csv``.
    figures : mapping of str to str, optional
        The pictures that ``--out`` writes: for each file name, a function that takes the `Study`
        and returns a Matplotlib figure.
    random : bool, default True
        If False, the model is run once, whatever ``run.runs`` says.
    pages : mapping of str to str, optional
        The web pages that ``--out`` writes, such as a replay: for each file name, a function that
        takes the `Study` and returns HTML.
    statistics : tuple of str
        The names of the statistics in a result, so that a misspelt one is refused before any run. A
        sweep shows the first three by default.

    Examples
    --------
    >>> from ecology.families import Model
    >>> toss = Model(
    ...     "ecology.coins.trials:toss",
    ...     "one toss after another",
    ...     tables=("series",),
    ...     figures={"series.png": "ecology.figures:series"},
    ...     statistics=("heads",),
    ... )
    >>> toss.random
    True
    """

    simulate: str
    about: str
    tables: tuple[str, ...] = ()
    figures: Mapping[str, str] = field(default_factory=dict)
    random: bool = True
    pages: Mapping[str, str] = field(default_factory=dict)
    statistics: tuple[str, ...] = field(kw_only=True)


@dataclass(frozen=True)
class Family:
    """The description of a system, from which the ``ecology`` command learns all about it.

    A system's ``family.py`` holds one under the name ``FAMILY``. Functions that are given as
    strings have the form ``"module:function"``, and are imported when they are first needed.

    Parameters
    ----------
    about : str
        A line that describes the system in ``ecology list``.
    scenario : type
        The system's subclass of `BaseScenario`.
    models : mapping of str to Model
        The models, by the name that ``--model`` takes.
    reproduce : str, optional
        A generator for ``ecology reproduce``. It takes an `ecology.claims.Effort`, and yields
        `Claim` and `Picture` objects.
    labels : mapping of str to str, optional
        The names under which tables show the statistics. By default, underscores become spaces.
    note : str, optional
        The comment at the top of a scenario file, for units and symbols.
    columns : mapping of str to callable, optional
        Further columns of ``ecology list``: for each heading, a function of a scenario.
    parameters : mapping of str to str or None, optional
        The choices of ``--parameters``, which should include ``"published": None``. Each other
        names a function that changes the parsed TOML of a scenario in place, before any setting.
        Its second argument tells whether the scenario is a built-in one.
    defaults : callable, optional
        Returns the tables that a file gets if it omits them, so that a setting changes only its own
        key in such a table.
    harmless : tuple of str, optional
        Top-level keys that cannot change a finished run, and so may differ within one store.
    report : str, optional
        A function that takes the `Study` and returns what ``ecology run`` prints, as a Rich
        renderable. By default, a table of the statistics.
    bounds : mapping of str to (float, float), optional
        The least and greatest value of a statistic, at which its confidence interval is cut off.
        The key "*" stands for every other statistic.

    Examples
    --------
    >>> from ecology.families import Family, Model
    >>> from ecology.scenario import BaseScenario, Name
    >>> class Coin(BaseScenario):
    ...     system: Name = "coins"
    ...     name: Name = "coin"
    ...     model: Name = "toss"
    >>> toss = Model("ecology.coins.trials:toss", "one toss", statistics=("heads",))
    >>> FAMILY = Family("Tosses of a coin", Coin, {"toss": toss})
    >>> list(FAMILY.parameters)
    ['published']
    """

    about: str
    scenario: type[BaseScenario]
    models: Mapping[str, Model]
    reproduce: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    columns: Mapping[str, Callable[[Any], object]] = field(default_factory=dict)
    parameters: Mapping[str, str | None] = field(default_factory=lambda: {"published": None})
    defaults: Callable[[], Mapping[str, Any]] = dict
    harmless: tuple[str, ...] = ()
    report: str = "ecology.reports.study:study_table"
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def family(system: str) -> Family:
    """Look up the description of a system, and import it if need be.

    Parameters
    ----------
    system : str
        A key of `ecology.families.PACKAGES`.

    Returns
    -------
    Family
        The system's models, statistics and parameter sets.

    Raises
    ------
    EcologyError
        If there is no such system.

    Examples
    --------
    >>> from ecology.families import family
    >>> list(family("huffaker").models)
    ['lumped', 'base', 'occupancy', 'rps']
    """
    if system not in PACKAGES:
        raise not_among("system", PACKAGES, system)
    found: Family = resolve_name(f"{PACKAGES[system]}.family:FAMILY")
    return found


def folder_of(system: str) -> Path:
    """The folder of a system's package, found without importing it."""
    return Path(__file__).parents[1].joinpath(*PACKAGES[system].split("."))


def model_of(scenario: BaseScenario) -> Model:
    """The model that a scenario names."""
    models = family(scenario.system).models
    if scenario.model not in models:
        raise not_among("model", models, scenario.model)
    return models[scenario.model]


def own_modules(scenario: BaseScenario) -> set[str]:
    """The modules that a scenario's runs start from, unless they come with this package."""
    names = {f"{PACKAGES[scenario.system]}.family", model_of(scenario).simulate.partition(":")[0]}
    return {name for name in names if not f"{name}.".startswith(_RELEASED)}


def not_among(subject: str, choices: Iterable[str], value: object) -> EcologyError:
    """The error for a value that is not one of the choices."""
    from ecology.schema import shown  # Pydantic is slow to load, and help does without it.

    *others, last = map(repr, choices)
    allowed = f"{', '.join(others)} or {last}" if others else last
    return EcologyError(f"{subject} must be {allowed}, not {shown(value)}")
