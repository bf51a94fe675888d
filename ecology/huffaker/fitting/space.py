"""The parameters that a fit may change: their stages, their bounds, and the scenarios they make."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ecology.errors import EcologyError
from ecology.huffaker.fitting.targets import Array, Target
from ecology.huffaker.scenario import Scenario
from ecology.scenario_file import validate
from ecology.schema import shown

DIGITS = 4
STAGES = {
    "1": "prey on a patch",
    "2": "predators on a patch",
    "3": "prey migration",
    "4": "predator migration",
    "5": "small populations",
    "together": "all together",
}

# Stage, lowest and highest value. The patch's rates stay within a factor of two of Zeigler's.
PLAUSIBLE = {
    "patch.prey_birth_rate": ("1", 0.35, 0.9),
    "patch.prey_death_rate": ("1", 0.15, 0.5),
    "patch.food_use": ("1", 6.5e-6, 2.6e-5),
    "patch.predator_death_rate": ("2", 0.15, 0.6),
    "patch.predation_rate": ("2", 0.025, 0.1),
    "patch.predator_growth_rate": ("2", 0.0025, 0.01),
    "prey_migration.stay": ("3", 0.5, 0.99),
    "prey_migration.survival": ("3", 0.05, 0.95),
    "prey_migration.mean_search": ("3", 1, 30),
    "prey_migration.horizontal_spread": ("3", 0.05, 2),
    "prey_migration.vertical_spread": ("3", 0.02, 1),
    "predator_migration.stay": ("4", 0.05, 0.95),
    "predator_migration.survival": ("4", 0.05, 0.95),
    "predator_migration.mean_search": ("4", 1, 30),
    "predator_migration.horizontal_spread": ("4", 0.05, 2),
    "predator_migration.vertical_spread": ("4", 0.02, 1),
    "small_populations.stay": ("5", 0.05, 0.95),
    "small_populations.death": ("5", 0, 0.5),
    "small_populations.breeding_prey": ("5", 2, 40),
    "small_populations.eaten": ("5", 0, 1),
}
_FRACTION_KEYS = (".stay", ".survival", ".death", ".eaten")


class Parameter(NamedTuple):
    """A free parameter. ``owner`` is the index of its target; None if all targets share it."""

    key: str
    owner: int | None
    start: float
    low: float
    high: float

    @property
    def stage(self) -> str:
        return PLAUSIBLE[self.key][0]

    def position(self, value: float) -> float:
        """Where a value lies between the bounds, from 0 to 1."""
        low, here, high = self._transform()[0](np.array([self.low, value, self.high]))
        return float((here - low) / (high - low))

    def value(self, position: float) -> float:
        """The inverse of ``position``, rounded as a file will hold it."""
        transform, inverse = self._transform()
        low, high = transform(np.array([self.low, self.high]))
        exact = inverse(low + position * (high - low))
        if self.low == 0:
            exact = round(exact, DIGITS)
        return float(min(max(float(f"{exact:.{DIGITS}g}"), self.low), self.high))

    def _transform(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        """The transform to the search scale, and its inverse.

        Rates act multiplicatively, so they use the logarithm. Fractions use the logit, which is
        logarithmic near both 0 and 1, or the identity if a bound is exactly 0 or 1.
        """
        if not self.key.endswith(_FRACTION_KEYS):
            return np.log, np.exp
        return (logit, expit) if self.low > 0 and self.high < 1 else (np.positive, np.positive)


class Space:
    """The free parameters of some targets. A *point* gives the position of each.

    ``vary`` has keys or tables, each optionally with bounds, as "KEY=LOW:HIGH"; without any,
    every key that can affect the runs is free. ``hold`` fixes keys or tables.
    """

    def __init__(
        self, targets: Sequence[Target], vary: Sequence[str] = (), hold: Sequence[str] = ()
    ) -> None:
        self.targets = tuple(targets)
        bounds = dict(pair for entry in vary for pair in _parse_bounds(entry))
        held = {key for name in hold for key in _keys(name)}
        self.parameters = [
            _parameter(key, owner, _read(self.targets[owner or 0].scenario, key), bounds.get(key))
            for key in PLAUSIBLE
            if key not in held and (key in bounds or not vary)
            for owner in self._owners(key, asked=key in bounds)
        ]
        if not self.parameters:
            raise EcologyError("no parameter is left that could change these runs")
        self.start = np.array([each.position(each.start) for each in self.parameters])
        free = {each.key for each in self.parameters}
        for key in PLAUSIBLE.keys() - free:
            values = {_read(target.scenario, key) for target in targets if _affects(key, target)}
            if _is_shared(key) and len(values) > 1:
                raise EcologyError(
                    f"the scenarios share {key}, but differ in it; --set it, or let it vary"
                )

    def scenario(self, place: int, point: Array) -> Scenario:
        """The scenario of a target at a point. Values that clash raise ``EcologyError``."""
        table = self.targets[place].scenario.model_dump(exclude_none=True)
        for parameter, position in zip(self.parameters, point, strict=True):
            if parameter.owner in (None, place):
                section, name = parameter.key.split(".")
                table[section][name] = parameter.value(position)
        return validate(Scenario, table)

    def of_stage(self, stage: str) -> list[int]:
        """The indices of the parameters that a stage changes."""
        return [p for p, each in enumerate(self.parameters) if stage in (each.stage, "together")]

    def in_frame(self, stage: str) -> list[int]:
        """The indices of the targets that lie in the experimental frame of Zeigler's stage."""

        def suits(scenario: Scenario) -> bool:
            local = len(scenario.grid.orange_cells()) == 1
            return stage == "together" or (
                local == (stage in "12") and scenario.has_predators == (stage in "245")
            )

        return [place for place, target in enumerate(self.targets) if suits(target.scenario)]

    def _owners(self, key: str, asked: bool) -> list[int | None]:
        places = [place for place, target in enumerate(self.targets) if _affects(key, target)]
        if _is_shared(key):
            return [None] if places else []
        # A single orange, or coexistence as the only datum, hardly constrains migration.
        return [
            place
            for place in places
            if (asked and len(self.targets) == 1)
            or (self.targets[place].statistics and self.targets[place].scenario.grid.size > 1)
        ]


def _is_shared(key: str) -> bool:
    return "_migration." not in key


def _affects(key: str, target: Target) -> bool:
    scenario = target.scenario
    if key.endswith("vertical_spread") and scenario.grid.shelves == 1:
        return False
    return scenario.has_predators or PLAUSIBLE[key][0] in "13"


def _read(scenario: Scenario, key: str) -> float:
    section, name = key.split(".")
    return float(getattr(getattr(scenario, section), name))


def _keys(name: str) -> list[str]:
    wanted = name.strip().lower()
    keys = [key for key in PLAUSIBLE if wanted in (key, key.partition(".")[0])]
    if not keys:
        raise EcologyError(f"{shown(name)} cannot be fitted; these can: {', '.join(PLAUSIBLE)}")
    return keys


def _parse_bounds(entry: str) -> Iterator[tuple[str, tuple[float, float] | None]]:
    name, equals, written = entry.partition("=")
    for key in _keys(name):
        if not equals:
            yield key, None
            continue
        try:
            low, high = map(float, re.split(r":|\.\.", written))
        except ValueError:
            raise EcologyError(f"bounds are KEY=LOW:HIGH, not {shown(entry)}") from None
        is_share = key.endswith(_FRACTION_KEYS)
        if not (0 <= low < high <= 1 if is_share else 0 < low < high < math.inf):
            allowed = "0 <= LOW < HIGH <= 1" if is_share else "0 < LOW < HIGH"
            raise EcologyError(f"the bounds of {key} need {allowed}, not {shown(written)}")
        yield key, (low, high)


def _parameter(
    key: str, owner: int | None, start: float, bounds: tuple[float, float] | None
) -> Parameter:
    _, low, high = PLAUSIBLE[key]
    if bounds is not None:
        low, high = bounds
    elif key.endswith(_FRACTION_KEYS):
        low, high = min(low, start), max(high, start)
    elif start > 0 and not low <= start <= high:  # another kind of universe, or of mite
        low, high = start / 3, start * 3
    return Parameter(key, owner, min(max(start, low), high), low, high)
