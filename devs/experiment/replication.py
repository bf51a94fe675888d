"""``replicate`` and ``sweep``: experiments whose runs return numbers."""

from __future__ import annotations

import math
import reprlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, SupportsFloat, Unpack

from devs.checks import check_level, strictly_whole
from devs.experiment.plan import MAX_RUNS, Grid, Point, grid_points
from devs.experiment.results import Replications, Sweep
from devs.experiment.runs import Options, Progress, Runs, experiment

if TYPE_CHECKING:
    from distributed import Client

    from devs.experiment.store import Store
    from devs.experiment.workers import Workers
    from devs.files import StrPath

Numbers = Mapping[str, SupportsFloat]

# A few runs that happen to agree would stop an experiment far too early.
LEAST_RUNS = 10


@dataclass(frozen=True)
class Precision:
    """A stopping rule: add runs until a confidence interval is narrow enough.

    Pass it as ``until`` to ``replicate`` or ``sweep``. Runs are added in stages, each of which at
    most doubles their number. A sweep goes on until every point is precise enough.

    Parameters
    ----------
    name : str
        Which of the values that a run returns is to be judged.
    half_width : float
        The greatest half-width to accept, above 0, in the value's own unit.
    relative : bool, default False
        Whether ``half_width`` is instead a fraction of the mean: 0.05 for ±5%.
    level : float, default 0.95
        Confidence level, above 0 and below 1.
    max_runs : int, default 100_000
        The most runs at each point, from 10 to 100 million. There the experiment returns with a
        ``RuntimeWarning``, as it does at once if the value is NaN or infinite in some run.

    Raises
    ------
    ValueError
        If ``half_width``, ``level`` or ``max_runs`` is out of range.

    Examples
    --------
    >>> from random import Random
    >>> from devs.experiment import Precision, replicate
    >>> def roll(seed):
    ...     return {"pips": Random(seed).randint(1, 6)}
    >>> result = replicate(roll, runs=10, seed=1, until=Precision("pips", half_width=0.5))
    >>> result.runs > 10, result.interval("pips").half_width <= 0.5
    (True, True)
    """

    name: str
    half_width: float
    _: KW_ONLY
    relative: bool = False
    level: float = 0.95
    max_runs: int = 100_000

    def __post_init__(self) -> None:
        if not self.half_width > 0:
            raise ValueError(f"half_width must be above 0, not {self.half_width!r}")
        check_level(self.level)
        strictly_whole("max_runs", self.max_runs, LEAST_RUNS, MAX_RUNS)

    def met(self, result: Replications | Sweep) -> bool:
        """Tell whether a result is as precise as this rule asks.

        Parameters
        ----------
        result : Replications or Sweep
            The runs to judge. In a sweep, every point must be precise enough.

        Returns
        -------
        bool

        Raises
        ------
        KeyError
            If the runs have no value of this rule's ``name``.
        """
        results = result if isinstance(result, Sweep) else [result]
        return all(self._width_ratio(one) <= 1 for one in results)

    def _width_ratio(self, result: Replications) -> float:
        """The interval's width as a multiple of the width wanted."""
        reached = result.interval(self.name, self.level).half_width
        wanted = self.half_width * (abs(result.mean(self.name)) if self.relative else 1)
        if not reached:
            return 0.0
        return reached / wanted if wanted else math.inf

    def _next_runs(self, results: Sequence[Replications]) -> int:
        """The total runs to reach before the next check. The current number means stop."""
        runs = results[0].runs
        for result in results:
            if not math.isfinite(result.mean(self.name)):
                _warn(f"{self.name!r} is NaN or infinite in some run, so it has no interval")
                return runs
        ratio = max(map(self._width_ratio, results))
        if ratio <= 1:
            return runs
        most = min(self.max_runs, MAX_RUNS // len(results))
        if runs >= most:
            _warn(f"after {runs:,} runs, the interval of {self.name!r} is still too wide")
            return runs
        # The width falls as 1 / sqrt(runs). Early estimates are rough, so at most double the
        # runs.
        return min(math.ceil(runs * min(max(ratio * ratio, 1.1), 2)), most)


def replicate(
    run: Callable[[int], Numbers],
    *,
    runs: int,
    seed: int | None = None,
    jobs: int | Workers | None = None,
    scheduler: str | Client | None = None,
    wait: float | None = None,
    store: Store | StrPath | None = None,
    progress: Progress = None,
    until: Precision | None = None,
) -> Replications:
    """Make independent runs of a model, to estimate means with confidence intervals.

    The values are the same on one core, on many, or on a cluster. To that end, data that a run
    changes is put back afterwards, so every run starts from the data as it was at this call.

    Parameters
    ----------
    run : callable
        ``run(seed)`` builds the model, simulates it with that seed, and returns a dict of numbers.
        Every run must return the same names; use ``math.nan`` for a missing value.
    runs : int
        Number of runs, from 1 to 100 million. With ``until``, it is the size of the first stage,
        which is raised to 10 if it is less, and must not exceed the rule's ``max_runs``.
    seed : int, optional
        The experiment's seed, 0 or more, from which ``run_seed`` derives that of each run. By
        default it is the store's, or else a random one; the result's ``seed`` tells which.
    jobs : int or Workers, optional
        The most local processes to use, from 1 to 1,024; by default one for each core. 1 keeps to
        this process. Others start only if over a second of work is left. `Workers` are processes
        that stay open between experiments.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead, by its address or as a client.
    wait : float, optional
        Seconds to wait while there is no worker, 600 by default. It may be ``math.inf``.
    store : str, path-like or Store, optional
        A file that keeps each run as it ends. The same call then makes only the missing runs.
    progress : bool or callable, optional
        By default, a bar appears on standard error after 2 s. True shows it at once, and False
        never. A function is called as ``progress(done, wanted)``, possibly from another thread.
    until : Precision, optional
        Runs are added until this precision is reached.

    Returns
    -------
    Replications

    Raises
    ------
    RunError
        If a run raises an exception, or returns something other than a dict of numbers.
    StoreError
        If the store is damaged, is in use, or belongs to another experiment.
    ExperimentError
        If runs return different names, share state that cannot be put back, or cannot be sent to
        the workers that were asked for; or if no worker comes within ``wait``.
    TypeError, ValueError
        If ``run`` cannot be called with a seed, or an option has the wrong type or range.

    Warns
    -----
    RuntimeWarning
        If the runs draw random numbers but seem to ignore their seed, or ``until`` cannot be met.

    See Also
    --------
    sweep : The same at each point of a grid of parameters.
    collect : For runs that return something other than numbers.

    Examples
    --------
    Customers come at a rate of 1, so about 100 arrive in a day of 100 units.

    >>> from devs import Simulator
    >>> from devs.blocks import Exponential, Network, Sink, Source, Station
    >>> from devs.experiment import replicate
    >>> def day(seed):
    ...     till = Station("till", Exponential(mean=0.5))
    ...     shop = Network("shop", Source("door", Exponential(rate=1)), till, Sink("exit"))
    ...     Simulator(shop, seed=seed).run(until=100)
    ...     return {"customers": till.arrived}
    >>> days = replicate(day, runs=10, seed=1)
    >>> days.runs, 100 in days.interval("customers")
    (10, True)
    """
    options = Options(
        seed=seed, jobs=jobs, scheduler=scheduler, wait=wait, store=store, progress=progress
    )
    return _estimate(run, [{}], runs, until, options)[0]


def sweep(
    run: Callable[..., Numbers],
    grid: Grid,
    *,
    runs: int,
    until: Precision | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Make independent runs of a model at each point of a grid of parameters.

    Every point gets the same seeds (common random numbers), so `Replications.minus` can compare
    two points run by run.

    Parameters
    ----------
    run : callable
        ``run(seed, **point)`` simulates the model once, and returns a dict of numbers.
    grid : dict of lists, or list of dicts
        A dict gives every combination of its lists, with the last name varying fastest. A list
        gives the points one by one, all with the same names. At most a million points.
    runs : int
        Number of runs at each point. There may be 100 million in all.
    until : Precision, optional
        Runs are added to all points until each has reached this precision.
    **options
        ``seed``, ``jobs``, ``scheduler``, ``wait``, ``store`` and ``progress``, as for
        :func:`replicate`.

    Returns
    -------
    Sweep

    Raises
    ------
    TypeError
        If the grid has neither form, or ``run`` does not take its parameters. Text, a set and a
        single value are refused in place of a list, and so is a data frame as the grid.
    ValueError
        If the grid is empty or too large, or its points have different names.
    RunError, StoreError, ExperimentError
        As for :func:`replicate`.

    Warns
    -----
    RuntimeWarning
        If a dict stands in place of a list, and looks like a column from a data frame's
        ``to_dict()``. The sweep goes over its keys; give ``list(d)`` or ``list(d.values())``.

    Examples
    --------
    >>> from devs.experiment import sweep
    >>> def run(seed, rate, servers):
    ...     return {"load": rate / servers}
    >>> result = sweep(run, {"rate": [1, 3], "servers": [2, 4]}, runs=2, seed=1)
    >>> result.mean("load").tolist()
    [0.5, 0.25, 1.5, 0.75]
    >>> result.at(rate=3, servers=4).mean("load")
    0.75
    """
    return Sweep(_estimate(run, grid_points(grid), runs, until, options))


def as_numbers(result: Any) -> dict[str, float]:
    if not isinstance(result, Mapping) or not result:
        raise TypeError(
            f"a run must return a dict of numbers, such as {{'wait': 1.5}}, "
            f"not {reprlib.repr(result)}"
        )
    for name, value in result.items():
        if not isinstance(name, str) or not name:
            raise TypeError(f"the names of a run's values must be text, not {name!r}")
        if type(value) is not float and not _is_real(value):
            raise TypeError(f"a run's {name!r} must be a number, not {reprlib.repr(value)}")
    return {name: float(value) for name, value in result.items()}


def _is_real(value: object) -> bool:
    """``float`` alone would also drop NumPy's units of time and imaginary parts, and read text."""
    return (
        hasattr(value, "__float__")
        and not isinstance(value, str | complex)
        and not getattr(value, "shape", None)
        and getattr(getattr(value, "dtype", None), "kind", "f") not in "cmMSU"
    )


def _estimate(
    run: Callable[..., Numbers],
    points: Sequence[Point],
    runs: int,
    until: Precision | None,
    options: Options,
) -> list[Replications]:
    if until is not None:
        if not isinstance(until, Precision):
            raise TypeError(f"until must be a Precision(name, half_width), not {until!r}")
        runs = max(strictly_whole("runs", runs, 1, until.max_runs), LEAST_RUNS)
    with experiment(run, points, runs, as_numbers, **options) as under_way:
        while True:
            results = list(map(_tabulate, under_way.extend(runs)))
            if until is None or (runs := until._next_runs(results)) == results[0].runs:
                return results


def _tabulate(made: Runs[dict[str, float]]) -> Replications:
    values = {name: [result[name] for result in made.results] for name in made.results[0]}
    return Replications(values, made.seed, made.point)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=5)
