"""Published figures for the built-in scenarios.

The 1958 figures, Huffaker's included, are those in B. P. Zeigler, *Multi-model
multi-formalism modelling: an ecosystem example* (University of Michigan, 1977).

The 1963 figures are statistics of the 60 weekly counts (58 of predators) in
figure 3 of Huffaker, Shea and Herman (Hilgardia, 1963), as digitised by Lina K. Mühlbauer,
Maximilienne Schulze, W. Stanley Harpole and Adam T. Clark for the R package gauseR.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.scenario import Scenario


class Source(NamedTuple):
    """A column of figures, keyed as ``study.STATISTICS``.

    ``waves`` are keyed as ``waves.WAVE_STATISTICS``. ``days`` are those of the counts, if known.
    """

    title: str
    figures: Mapping[str, float]
    coexistence: str = ""
    note: str = ""
    waves: Mapping[str, float] = {}
    days: Mapping[str, Sequence[int]] = {}


_DATA_1958 = Source(
    "Huffaker's data",
    {
        "max_prey": 2000,
        "mean_prey": 900,
        "max_predators": 50,
        "mean_predators": 12,
        "mean_prey_cells": 17,
        "sd_prey_cells": 16,
        "mean_predator_cells": 11,
        "sd_predator_cells": 11,
    },
    coexistence="yes",
    waves={"waves": 3},
)
_MODEL_1958 = Source(
    "Zeigler's model",
    {
        "max_prey": 3500,
        "mean_prey": 730,
        "max_predators": 46,
        "mean_predators": 13,
        "mean_prey_cells": 28,
        "sd_prey_cells": 19,
        "mean_predator_cells": 15,
        "sd_predator_cells": 11,
    },
    coexistence="most runs",
    note="Published: Huffaker (1958) and Zeigler (1977).",
)
_MODEL_1958_PREY_ALONE = Source(
    "Zeigler's model",
    {"max_prey": 4600, "mean_prey": 2400},
    note="Published: Zeigler (1977), without predators.",
)
_DATA_1963 = Source(
    "Huffaker's data",
    {"max_prey": 1251, "mean_prey": 409.5, "max_predators": 20.025, "mean_predators": 5.686},
    coexistence="yes",
    note="Published: from the weekly counts of Huffaker, Shea and Herman (1963), digitised by "
    "Mühlbauer, Schulze, Harpole and Clark for the R package gauseR. The package gives no "
    "unit; the counts are taken as mites per orange equivalent.",
    waves={
        "cv_prey": 0.5835,
        "cv_predators": 0.8698,
        "autocorrelation": 0.7514,
        "least_autocorrelation": -0.3456,
        "lagged_correlation": 0.6056,
        "founders_peak": 210,
        "waves": 4,
    },
    days={"prey": range(7, 421, 7), "predators": range(21, 421, 7)},
)
_DATA_SIMPLE = Source(
    "Huffaker's data",
    {},
    coexistence="no",
    note="Published: Huffaker's (1958) small universes without barriers all died out.",
)

# By the scenario's name, and whether it has predators.
_SOURCES = {
    ("huffaker-1958", True): (_DATA_1958, _MODEL_1958),
    ("huffaker-1958", False): (_MODEL_1958_PREY_ALONE,),
    ("huffaker-1963", True): (_DATA_1963,),
    ("huffaker-simple", True): (_DATA_SIMPLE,),
}


def sources(scenario: Scenario) -> tuple[Source, ...]:
    """What is published for the built-in scenario of this name; often nothing."""
    return _SOURCES.get((scenario.name, scenario.has_predators), ())


def changed_keys(scenario: Scenario, parameters: str = "published") -> list[str]:
    """The keys that set a scenario apart from the one that its ``sources`` describe."""
    if not sources(scenario):
        return []
    original = load_scenario(scenario.name, parameters=parameters)
    if not scenario.has_predators:
        original, scenario = original.without_predators(), scenario.without_predators()
    harmless = {"description", "model", "limits", "run"}
    return list(
        _differences(original.model_dump(exclude=harmless), scenario.model_dump(exclude=harmless))
    )


def _differences(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from (f"{key}.{inner}" for inner in _differences(before, after))
        elif before != after:
            yield key
