"""A study of any system: independent runs of one scenario, and statistics over them."""

import math
import secrets
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecology.errors import EcologyError
from ecology.families import model_of
from ecology.scenario import BaseScenario

S = TypeVar("S", bound=BaseScenario)
Columns = Mapping[str, NDArray[Any]]


class Trial(NamedTuple):
    """What is asked of one run."""

    seed: int
    detail: bool = False
    """Whether the figures will show this run, and so need its ``Result.detail``."""
    on_day: Callable[[int], object] | None = None
    """May be called with each day that is completed, if the scenario has ``days``."""


@dataclass(frozen=True, eq=False)
class Result:
    """What one run of any model gives."""

    statistics: Mapping[str, float]
    """The same keys in every run. A bool is an event, whose chance is estimated; NaN is a figure
    that this run does not have."""
    tables: Mapping[str, Columns] = field(default_factory=dict)
    """Columns of equal length, by table. A series has its time first."""
    outcomes: Mapping[str, str] = field(default_factory=dict)
    """Results that are words. The runs that give each are counted."""
    detail: Any = None
    """Whatever else the figures need, such as lattices. It must pickle."""
    transitions: int = 0
    seconds: float | None = None
    """Of simulation. If None, the whole run is timed."""


class Estimate(NamedTuple):
    """A mean over runs and its 95% confidence interval. One run gives no interval."""

    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Study(Generic[S]):
    """The runs of a scenario. ``scenario`` holds the seed, so it repeats the study."""

    scenario: S
    seed: int
    results: tuple[Result, ...]

    @property
    def names(self) -> list[str]:
        """The statistics that the model observes."""
        return list(self.results[0].statistics)

    @property
    def transitions(self) -> int:
        return sum(result.transitions for result in self.results)

    @property
    def seconds(self) -> float:
        return sum(result.seconds or 0.0 for result in self.results)

    def is_event(self, name: str) -> bool:
        """Whether a statistic is true or false in each run."""
        return isinstance(self.results[0].statistics[name], bool | np.bool_)

    def values(self, name: str) -> list[float]:
        """A statistic of each run, in run order."""
        if name not in self.names:
            raise EcologyError(
                f"the {self.scenario.model} model does not observe {name}; "
                f"it observes {', '.join(self.names)}"
            )
        return [float(result.statistics[name]) for result in self.results]

    def estimate(self, name: str) -> Estimate:
        """The mean over the runs that have the figure, with Student's t interval."""
        from scipy.special import stdtrit

        values = [value for value in self.values(name) if math.isfinite(value)]
        count, mean = len(values), float(np.mean(values)) if values else math.nan
        if count <= 1:
            return Estimate(mean, None, None)
        margin = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1)) / math.sqrt(count)
        return Estimate(mean, mean - margin, mean + margin)

    def outcomes(self) -> dict[str, dict[str, int]]:
        """For each outcome, how many runs gave each word, the commonest first."""
        return {
            name: dict(Counter(result.outcomes[name] for result in self.results).most_common())
            for name in self.results[0].outcomes
        }


def run_seed(seed: int, index: int) -> int:
    """The seed of a study's run, counted from 0. It does not depend on the number of runs."""
    return int(np.random.SeedSequence(seed, spawn_key=(index,)).generate_state(1, np.uint64)[0])


def simulate(
    scenario: S, trial: Trial, model: Callable[[S, Trial], Result] | None = None
) -> Result:
    """One run of the scenario's model, or of ``model`` in its place."""
    model = model or resolve_name(model_of(scenario).simulate)
    started = time.perf_counter()
    result = model(scenario, trial)
    if result.seconds is None:
        return replace(result, seconds=time.perf_counter() - started)
    return result


def run_study(
    scenario: S,
    *,
    jobs: int | None = 1,
    detail: bool = False,
    on_day: Callable[[int, int], object] | None = None,
    model: Callable[[S, Trial], Result] | None = None,
) -> Study[S]:
    """Make the scenario's runs, drawing a seed if it has none.

    With ``detail``, the first run keeps what the figures need. ``on_day`` gets the run's number,
    from 1, and each day that it completes.
    """
    seed = secrets.randbits(32) if scenario.run.seed is None else scenario.run.seed
    runs = scenario.run.runs if model_of(scenario).random else 1
    scenario = scenario.with_run(seed=seed)
    results = []
    for index in range(runs):
        days = None if on_day is None else partial(on_day, index + 1)
        try:
            trial = Trial(run_seed(seed, index), detail and not index, days)
            results.append(simulate(scenario, trial, model))
        except EcologyError as error:
            raise EcologyError(f"run {index + 1} of seed {seed}: {error}") from error
    return Study(scenario, seed, tuple(results))
