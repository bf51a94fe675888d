"""Released names that the project no longer uses, kept as wrappers around their replacements.

Users reach them by their old import paths, which ``ecology/__init__.py`` lists.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rich.console import Group
from rich.table import Table

from ecology import study as general
from ecology.catalog import catalog_table
from ecology.huffaker.reports.study import study_table
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.study import patch_result, patch_trial
from ecology.huffaker.universe import Run
from ecology.reports import folder as output
from ecology.reports import study as report
from ecology.reprs import brief
from ecology.study import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("census.csv", "scenario.toml", "populations.png", "maps.png", "replay.html")
COLUMNS = ("day", "prey", "predators", "prey_cells", "predator_cells")


class Model(StrEnum):
    """For programs that call ``run``, which takes the name of any model."""

    LUMPED = "lumped"


class Parameters(StrEnum):
    """For programs that call ``run``, which takes the name of any parameter set."""

    PUBLISHED = "published"


@dataclass(frozen=True)
class Study:
    """The runs of a patch model. ``scenario`` holds the seed, so it repeats the study."""

    scenario: Scenario
    seed: int
    runs: tuple[Run, ...]

    __repr__ = brief

    @classmethod
    def of(cls, study: general.Study[Scenario]) -> Self:
        """The runs behind a general study of ``patch_trial``."""
        runs = (Run(**each.detail | {"census": each.tables["census"]}) for each in study.results)
        return cls(study.scenario, study.seed, tuple(runs))

    @cached_property
    def general(self) -> general.Study[Scenario]:
        """The same study, in the form that all systems share."""
        return general.Study(self.scenario, self.seed, tuple(map(patch_result, self.runs)))

    @property
    def coexisting(self) -> int:
        """How many runs end with both species alive."""
        return sum(bool(run.coexistence) for run in self.runs)

    @property
    def transitions(self) -> int:
        return self.general.transitions

    @property
    def seconds(self) -> float:
        return self.general.seconds

    def values(self, name: str) -> list[float]:
        """One of ``STATISTICS`` for each run, in run order."""
        return self.general.values(name)

    def estimate(self, name: str) -> Estimate:
        """The mean of one of ``STATISTICS``, with Student's t interval."""
        return self.general.estimate(name)


def run_study(
    scenario: Scenario,
    on_day: Callable[[int, int], object] | None = None,
    *,
    map_days: Sequence[int] = (),
    jobs: int | None = 1,
) -> Study:
    """Make the runs of the scenario's patch model, drawing a seed if it has none.

    ``on_day`` gets the run's number, from 1, and each day that it completes. The first run
    also maps the grid on ``map_days``. ``ecology.study.run_study`` runs any model.
    """
    model = partial(patch_trial, days=map_days)
    return Study.of(general.run_study(scenario, jobs=jobs, detail=True, on_day=on_day, model=model))


def scenario_table(scenarios: Iterable[Scenario]) -> Table:
    """One row for each scenario."""
    return catalog_table("huffaker", scenarios)


def summary(study: Study, model: str) -> dict[str, Any]:
    """The object that ``ecology run --json`` prints."""
    return report.summary(study.general) | {"model": model}


def comparison(study: Study, model: str) -> Group:
    """What ``ecology run`` prints."""
    scenario = study.scenario.model_copy(update={"model": model})
    return study_table(replace(study.general, scenario=scenario))


def check_folder(folder: Path, *, overwrite: bool = False) -> None:
    """Raise ``EcologyError`` unless results can go into the folder. Leaves nothing behind."""
    output.check_folder(folder, FILES, overwrite=overwrite)


def write_results(study: Study, folder: Path, *, overwrite: bool = False) -> tuple[str, ...]:
    """Write all of ``FILES`` or none, and return their names. The study must have maps."""
    return output.write_files(folder, output.study_files(study.general), overwrite=overwrite)


def populations(study: Study) -> Figure:
    """Both populations over time."""
    from ecology.huffaker.reports import plots  # Matplotlib is slow to load.

    return plots.populations(study.general)


def maps(study: Study) -> Figure:
    """The grid on each day that the first run mapped."""
    from ecology.huffaker.reports import plots

    return plots.maps(study.general)
