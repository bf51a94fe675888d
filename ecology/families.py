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
    """One choice of ``--model``."""

    simulate: str
    """A function of a scenario and a ``study.Trial`` that returns a ``study.Result``."""
    about: str
    tables: tuple[str, ...] = ()
    """The keys of ``Result.tables``. ``--out`` writes each as a CSV file."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """By file name, a function of a ``study.Study`` that returns a Matplotlib figure."""
    random: bool = True
    """A deterministic model is run once, whatever ``run.runs`` says."""
    pages: Mapping[str, str] = field(default_factory=dict)
    """By file name, a function of a ``study.Study`` that returns the text of a web page."""
    statistics: tuple[str, ...] = field(kw_only=True)
    """The keys of ``Result.statistics``, so that a misspelt one is refused before any run."""


@dataclass(frozen=True)
class Family:
    """A system: its scenarios, its models, and its published claims."""

    about: str
    scenario: type[BaseScenario]
    models: Mapping[str, Model]
    reproduce: str | None = None
    """A generator of claims and pictures, given a ``claims.Effort``."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Display names of statistics. The default is the key, with spaces for underscores."""
    note: str = ""
    """Units and symbols: the comment at the top of a scenario file."""
    columns: Mapping[str, Callable[[Any], object]] = field(default_factory=dict)
    """Figures of a scenario for ``ecology list``."""
    parameters: Mapping[str, str | None] = field(default_factory=lambda: {"published": None})
    """The choices of ``--parameters``: functions that change a scenario's parsed table in place,
    before any setting. They are also told whether the scenario is a built-in one."""
    defaults: Callable[[], Mapping[str, Any]] = dict
    """Default tables for a file that omits them, so that a setting overrides only its own key."""
    harmless: tuple[str, ...] = ()
    """Top-level keys that cannot change a finished run, and so may differ within a store."""
    report: str = "ecology.reports.study:study_table"
    """A function of a ``study.Study`` that returns what ``ecology run`` prints."""
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The least and greatest values of a statistic, where its interval ends. "*" is any other."""


def family(system: str) -> Family:
    """The family of a system, which is imported now if it has not been."""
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
