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
    """What a model's function is told about one run, besides the scenario.

    Parameters
    ----------
    seed : int
        The seed of this run. The model must take all its randomness from it.
    detail : bool, default False
        Whether the figures will show this run, and so need the ``detail`` of its result.
    on_day : callable, optional
        Reports progress. A model whose scenario has ``days`` may call it with each day that it
        completes.

    Examples
    --------
    >>> from ecology.study import Trial
    >>> Trial(seed=7)
    Trial(seed=7, detail=False, on_day=None)
    """

    seed: int
    detail: bool = False
    on_day: Callable[[int], object] | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """The result of one run, in the form that all systems share.

    Results go to other processes and into stores, so they should hold only plain data and NumPy
    arrays.

    Parameters
    ----------
    statistics : mapping of str to float or bool
        The figures of the run, under the same names in every run. A study averages the numbers; NaN
        marks one that this run does not have. A bool is an *event*, and a study estimates its
        chance.
    tables : mapping of str to mapping, optional
        Tables by name, each a mapping of column names to arrays of equal length. A time series has
        its time first. ``--out`` writes each table as a CSV file, run after run.
    outcomes : mapping of str to str, optional
        Results that are words. A study counts the runs that give each word.
    detail : object, optional
        Whatever else the figures need, such as maps, if the trial asks for detail. It must pickle.
    transitions : int, default 0
        The number of DEVS transitions that the run took.
    seconds : float, optional
        The wall-clock time spent simulating. If None, `ecology.study.simulate` times the whole run.

    Examples
    --------
    >>> from ecology.study import Result
    >>> result = Result({"max_prey": 310.0, "coexistence": True}, outcomes={"end": "cycles"})
    >>> result.statistics["max_prey"], result.outcomes["end"]
    (310.0, 'cycles')
    """

    statistics: Mapping[str, float]
    tables: Mapping[str, Columns] = field(default_factory=dict)
    outcomes: Mapping[str, str] = field(default_factory=dict)
    detail: Any = None
    transitions: int = 0
    seconds: float | None = None

    __repr__ = brief


class Estimate(NamedTuple):
    """A mean over runs, and its 95% confidence interval.

    Attributes
    ----------
    mean : float
        The mean over the runs that have the statistic, or NaN if none has. For an event, the share
        of the runs in which it happened.
    low : float or None
        The lower end of the interval. None if fewer than two runs have the statistic.
    high : float or None
        The upper end, or None likewise.
    """

    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Study(Generic[S]):
    """The runs of one scenario, with statistics over them. `ecology.study.run_study` returns one.

    Attributes
    ----------
    scenario : BaseScenario
        The scenario, with the seed filled in, so that running it again repeats the study.
    seed : int
        The seed from which the seeds of the runs were derived.
    results : tuple of Result
        One for each run, in order.
    """

    scenario: S
    seed: int
    results: tuple[Result, ...]

    __repr__ = brief

    @property
    def names(self) -> list[str]:
        """The names of the statistics that the model reports, events included."""
        return list(self.results[0].statistics)

    @property
    def transitions(self) -> int:
        """The number of DEVS transitions, summed over the runs."""
        return sum(result.transitions for result in self.results)

    @property
    def seconds(self) -> float:
        """The wall-clock time spent simulating, summed over the runs."""
        return sum(result.seconds or 0.0 for result in self.results)

    def is_event(self, name: str) -> bool:
        """Tell whether a statistic is true or false in each run, as ``coexistence`` is.

        Parameters
        ----------
        name : str
            One of ``names``.

        Returns
        -------
        bool
            True for an event, and False for a number.

        Raises
        ------
        KeyError
            If the model does not report that statistic.
        """
        return isinstance(self.results[0].statistics[name], bool | np.bool_)

    def values(self, name: str) -> list[float]:
        """List the value of a statistic in each run.

        Parameters
        ----------
        name : str
            One of ``names``.

        Returns
        -------
        list of float
            In the order of the runs. An event is 1.0 or 0.0, and a missing figure is NaN.

        Raises
        ------
        EcologyError
            If the model does not report that statistic. The message lists those that it does.
        """
        if name not in self.names:
            raise EcologyError(
                f"the {self.scenario.model} model does not observe {name}; "
                f"it observes {', '.join(self.names)}"
            )
        return [float(result.statistics[name]) for result in self.results]

    def estimate(self, name: str) -> Estimate:
        """Estimate the mean of a statistic, or the chance of an event.

        A mean is over the runs in which the statistic is finite. It gets Student's 95% interval,
        cut off at the bounds that the system gives the statistic, such as 0 for a population. A
        chance gets Wilson's 95% interval, which stays between 0 and 1.

        Parameters
        ----------
        name : str
            One of ``names``.

        Returns
        -------
        Estimate
            The mean and the two ends of its interval.

        Raises
        ------
        EcologyError
            If the model does not report that statistic.

        Examples
        --------
        The predators of 1958 come on day 11, so no run of ten days ends with both species.

        >>> from ecology.catalog import load_scenario
        >>> from ecology.study import run_study
        >>> study = run_study(load_scenario("huffaker-1958", ["days=10", "run.runs=4"]))
        >>> mean, low, high = study.estimate("coexistence")
        >>> mean, round(high, 2)
        (0.0, 0.49)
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
        """Count the runs that gave each word, for the results that are words.

        Returns
        -------
        dict of str to dict
            For each outcome, the number of runs by word, with the commonest first.

        Examples
        --------
        >>> from ecology.catalog import load_scenario
        >>> from ecology.study import run_study
        >>> run_study(load_scenario("two-sites-unequal")).outcomes()
        {'stability': {'stable': 1}}
        """
        return {
            name: dict(Counter(result.outcomes[name] for result in self.results).most_common())
            for name in self.results[0].outcomes
        }


def simulate(
    scenario: S, trial: Trial, model: Callable[[S, Trial], Result] | None = None
) -> Result:
    """Make one run of a scenario of any system.

    Parameters
    ----------
    scenario : BaseScenario
        What to run. Its table ``run`` is not used.
    trial : Trial
        The seed of the run, and whether to keep detail.
    model : callable, optional
        A function of the scenario and the trial that returns a result. By default, the one that
        ``scenario.model`` names.

    Returns
    -------
    Result
        The statistics and tables of the run.

    Raises
    ------
    EcologyError
        If the system has no such model, or the run passes one of its limits.

    Examples
    --------
    Ten prey start on six orange equivalents, and grow at the rate 0.25 for four days: 10 e / 6.

    >>> from ecology.catalog import load_scenario
    >>> from ecology.study import Trial, simulate
    >>> result = simulate(load_scenario("huffaker-1958", ["days=4"]), Trial(seed=1))
    >>> round(result.statistics["max_prey"], 2)
    4.53
    """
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
    """Make all the runs of a scenario, as ``ecology run`` does.

    Parameters
    ----------
    scenario : BaseScenario
        What to run. Its table ``run`` gives the seed and the number of runs. A model without
        randomness is run once.
    **options
        The keyword arguments of `ecology.study.run_studies`, such as ``jobs`` and ``store``.

    Returns
    -------
    Study
        The results of the runs, with their means and intervals.

    Raises
    ------
    EcologyError
        If a run passes one of its limits, or the store belongs to another study.

    Examples
    --------
    >>> from ecology.catalog import load_scenario
    >>> from ecology.study import run_study
    >>> scenario = load_scenario("huffaker-1958", ["days=10"]).with_run(seed=1, runs=3)
    >>> study = run_study(scenario)
    >>> study.values("mean_prey_cells")  # the two founding colonies have not yet spread
    [2.0, 2.0, 2.0]
    >>> list(study.results[0].tables["census"])
    ['day', 'prey', 'predators', 'prey_cells', 'predator_cells']
    """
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
    """Make a study of each of several scenarios on the same seeds, as ``ecology sweep`` does.

    Parameters
    ----------
    scenarios : sequence of BaseScenario
        One or more. All get the seed and the number of runs of the first. If it has no seed, that
        of the store is used, or else one is drawn.
    jobs : int, Workers or None, default 1
        The most runs under way at once. 1 keeps to this process, and None allows every core.
    scheduler : str, optional
        The address of a Dask cluster on which to make the runs.
    wait : float, optional
        The seconds to wait while the cluster has no worker; 600 by default.
    store : path or Store, optional
        A file that keeps each run as it ends, and from which the same call goes on. It is tied to
        the scenarios, the seed, the code of a system of your own, and the code of ``model``.
    detail : bool, default False
        Whether the first run of each study keeps what the figures need, such as maps.
    tables : bool, default True
        If False, the runs keep only their statistics and outcomes, which saves memory. A comparison
        with counts needs the tables.
    on_day : callable, optional
        Called with the number of the run, from 1, and each day that it completes. It is called only
        for runs in this process, by models that report their days.
    on_run : callable, optional
        Called with the number of runs done so far.
    model : callable, optional
        A function of a scenario and a `Trial` that returns a result. It is run in place of the
        model that each scenario names.

    Returns
    -------
    list of Study
        One for each scenario, in order.

    Raises
    ------
    EcologyError
        If there would be over 1,000,000 runs in all, a run passes one of its limits, or the store
        belongs to another study. Any other error in a run is raised as it is, with a note that
        names the run and its seed.
    ValueError
        If ``jobs`` or the number of runs is below 1, or the seed is negative.

    Notes
    -----
    Run *i*, counted from 0, is seeded with the first 64-bit word of NumPy's
    ``SeedSequence(seed, spawn_key=(i,))``. So more runs leave the earlier ones as they were, and
    the results do not depend on where the runs are made.

    Examples
    --------
    >>> from ecology.catalog import load_scenario
    >>> from ecology.study import run_studies
    >>> common = ["days=10", "run.runs=2", "run.seed=1"]
    >>> scenarios = [
    ...     load_scenario("huffaker-1958", [*common, f"introductions.prey.oranges={n}"])
    ...     for n in (1, 5)
    ... ]
    >>> [study.estimate("mean_prey_cells").mean for study in run_studies(scenarios)]
    [1.0, 5.0]
    """
    if len(scenarios) == 0:  # An array or a Series of them has no truth value.
        raise EcologyError("run_studies needs at least one scenario")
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
