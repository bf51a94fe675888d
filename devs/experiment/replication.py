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
    """A stopping rule: the confidence interval of ``name`` has at most this ``half_width``.

    If ``relative``, ``half_width`` is a fraction of the mean.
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
    """Call ``run(seed)``, which returns a dict of numbers, with ``runs`` independent seeds.

    Every run starts from the data as it was at the call, wherever the run is made.

    Parameters
    ----------
    run : callable
        A function of the seed.
    runs : int
        How many runs to make.
    seed : int, optional
        Decides all the runs' seeds. Without it, the result's ``seed`` tells which was drawn.
    jobs : int or Workers, optional
        The most runs under way at once: 1 keeps to this process, and the default is every core.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead.
    wait : float, optional
        The seconds to wait while there is no worker, 600 by default. It may be ``math.inf``.
    store : path or Store, optional
        A file that keeps each run as it ends, and from which the same call goes on.
    progress : bool or callable, optional
        By default a bar for long work; or a function of the runs done and wanted.
    until : Precision, optional
        Runs are added until this precision is reached.

    Returns
    -------
    Replications

    Examples
    --------
    >>> from devs.experiment import replicate
    >>> replicate(lambda seed: {"odd": seed % 2}, runs=10, seed=1, wait=3600).runs
    10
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
    """Replicate ``run(seed, **point)`` at each point of a grid; the options are ``replicate``'s.

    ``grid`` is a dict of lists, for every combination, or a list of dicts. Every point gets
    the same seeds (common random numbers), so points can be compared run by run.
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
