"""A study of any system: independent runs of one scenario, and statistics over them."""

import json
import math
import re
import secrets
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from devs.experiment import (
    ExperimentError,
    RunError,
    Store,
    Workers,
    collect_sweep,
    t_interval,
    wilson_interval,
)
from devs.experiment import run_seed as run_seed
from devs.files import StrPath
from ecology.errors import EcologyError
from ecology.families import family, model_of, own_modules
from ecology.reprs import brief
from ecology.scenario import BaseScenario

MAX_STUDY_RUNS = 1_000_000  # over all the points of a sweep: every run's statistics are kept
STORE_FORMAT = 1

S = TypeVar("S", bound=BaseScenario)
Columns = Mapping[str, NDArray[Any]]


class Trial(NamedTuple):
    """The inputs of one run, other than its scenario."""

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
    """Categorical results. A study counts the runs in each category."""
    detail: Any = None
    """Whatever else the figures need, such as lattices. It must pickle."""
    transitions: int = 0
    seconds: float | None = None
    """Wall-clock time spent simulating. If None, the whole run is timed."""

    __repr__ = brief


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

    __repr__ = brief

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
        """The mean over the runs that have the figure, with Student's t interval.

        For an event it is the share of runs, with Wilson's interval.
        """
        values = [value for value in self.values(name) if math.isfinite(value)]
        count, mean = len(values), float(np.mean(values)) if values else math.nan
        if count <= 1:
            return Estimate(mean, None, None)
        if self.is_event(name):
            return Estimate(mean, *wilson_interval(round(sum(values)), count))
        bounds = family(self.scenario.system).bounds
        least, greatest = bounds.get(name) or bounds.get("*") or (-math.inf, math.inf)
        if min(values) < least or max(values) > greatest:  # a user's model, with another meaning
            least, greatest = -math.inf, math.inf
        low, high = t_interval(values)
        return Estimate(mean, max(low, least), min(high, greatest))

    def outcomes(self) -> dict[str, dict[str, int]]:
        """For each outcome, the number of runs in each category, the commonest first."""
        return {
            name: dict(Counter(result.outcomes[name] for result in self.results).most_common())
            for name in self.results[0].outcomes
        }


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


def runs_of(scenarios: Sequence[BaseScenario]) -> int:
    """The runs per scenario in one experiment: one, if all the models are deterministic."""
    return scenarios[0].run.runs if any(model_of(each).random for each in scenarios) else 1


def run_study(scenario: S, **options: Any) -> Study[S]:
    """Make the scenario's runs. The options are those of ``run_studies``."""
    return run_studies([scenario], **options)[0]


def run_studies(
    scenarios: Sequence[S],
    *,
    jobs: int | Workers | None = 1,
    scheduler: str | None = None,
    wait: float | None = None,
    store: Store | StrPath | None = None,
    detail: bool = False,
    tables: bool = True,
    on_day: Callable[[int, int], object] | None = None,
    on_run: Callable[[int], object] | None = None,
    model: Callable[[S, Trial], Result] | None = None,
) -> list[Study[S]]:
    """A study of each scenario, all with the seed and the number of runs of the first.

    Without a seed, that of the store is used, or one is drawn. ``jobs``, ``scheduler``, ``wait``
    and ``store`` are as for ``devs.experiment.replicate``; a store compares the scenarios, the
    code of a user's system and that of ``model``. With ``detail``, each first run keeps what the
    figures need; without ``tables``, no run keeps its tables. ``on_run`` gets the number of runs
    done. For runs in this process, ``on_day`` gets the run's number, from 1, and each day that it
    completes. ``model`` takes the place of the scenarios' own.
    """
    seed, runs = scenarios[0].run.seed, runs_of(scenarios)
    if runs * len(scenarios) > MAX_STUDY_RUNS:
        raise EcologyError(
            f"points x run.runs must be at most {MAX_STUDY_RUNS:,}, "
            f"not {len(scenarios):,} x {runs:,}"
        )
    if seed is None and store is None:
        seed = secrets.randbits(32)
    # What a store keeps must not depend on whether pictures were wanted.
    detailed_seed = run_seed(seed, 0) if detail and seed is not None and store is None else None
    progress = _Progress(on_day, on_run)
    job = _Job(scenarios, model, detailed_seed, tables, None if on_day is None else progress.day)
    if store is not None:
        store = store if isinstance(store, Store) else Store(store)
        modules = sorted(set(store.modules).union(*map(own_modules, scenarios)))
        store = replace(store, settings=job.settings(), modules=modules)
    try:
        collected = collect_sweep(
            job,
            {"point": range(len(scenarios))},
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            wait=wait,
            store=store,
            progress=progress.runs,
        )
    except RunError as error:
        raise _cause_with_context(error, len(scenarios)) from None
    except ExperimentError as error:
        # Reword the message: it mentions the grid and Python calls, which users here never see.
        message = re.sub(
            r"the (grid|settings) (was|has changed).*",
            "another scenario, model or sweep. Use another store",
            str(error),
        )
        if model is None:
            message = message.replace("Store(path, accept_changes=True)", "give --accept-changes")
        raise EcologyError(message) from error

    studies = []
    for scenario, kept in zip(scenarios, collected, strict=True):
        wanted = runs if model_of(scenario).random else 1
        results = [Result(**fields) for fields in kept.results[:wanted]]
        if detail and detailed_seed is None:
            rerun = simulate(scenario, Trial(run_seed(kept.seed, 0), detail=True), model)
            results[0] = replace(results[0], detail=rerun.detail)
        seeded = scenario.with_run(seed=kept.seed, runs=scenarios[0].run.runs)
        studies.append(Study(seeded, kept.seed, tuple(results)))
    return studies


@dataclass(frozen=True)
class _Job(Generic[S]):
    """The run function of an experiment. It returns plain data, which any release can read."""

    scenarios: Sequence[S]
    model: Callable[[S, Trial], Result] | None
    detailed_seed: int | None
    tables: bool
    on_day: Callable[[int], object] | None = None

    def __call__(self, seed: int, point: int) -> dict[str, Any]:
        trial = Trial(seed, seed == self.detailed_seed, self.on_day)
        result = simulate(self.scenarios[point], trial, self.model)
        return vars(result if self.tables else replace(result, tables={}, detail=None))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without ``on_day``, which is called only in this process."""
        return _Job, (self.scenarios, self.model, self.detailed_seed, self.tables)

    def settings(self) -> dict[str, object]:
        """The settings that identify a store. Defaults are omitted, so new keys keep it valid."""
        points = []
        for scenario in self.scenarios:
            harmless = {"name", "description", "run", *family(scenario.system).harmless}
            keys = scenario.model_dump(mode="json", exclude=harmless, exclude_defaults=True)
            points.append(json.dumps({**keys, "system": scenario.system}))
        settings = {"format": STORE_FORMAT, "tables": self.tables, "points": points}
        return settings if self.model is None else _WithModel(settings, self.model)


class _WithModel(dict[str, object]):
    """Settings, and a model's function. The first release's stores compare only the items."""

    def __init__(self, settings: Mapping[str, object], model: object) -> None:
        super().__init__(settings)
        self.model = model


@dataclass
class _Progress:
    """Turns an experiment's count of runs into the calls that ``run_studies`` promises."""

    on_day: Callable[[int, int], object] | None
    on_run: Callable[[int], object] | None
    done: int = 0

    def runs(self, done: int, total: int) -> None:
        self.done = done
        if done and self.on_run is not None:
            self.on_run(done)

    def day(self, day: int) -> None:
        if self.on_day is not None:
            self.on_day(self.done + 1, day)


def _cause_with_context(error: RunError, points: int) -> BaseException:
    """The cause of a failed run, saying which run it was."""
    where = f"run {error.index + 1} of seed {error.master_seed}"
    if points > 1:
        where = f"point {error.point['point'] + 1} of {points}, {where}"
    cause = error.__cause__ or error
    if isinstance(cause, EcologyError):
        return EcologyError(f"{where}: {cause}")
    cause.add_note(f"In {where}, whose own seed is {error.seed}.")
    return cause
