"""Making an experiment's runs, whatever they return."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from time import monotonic
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar, Unpack

from devs import progress as bars
from devs.checks import strictly_whole
from devs.experiment._ignored_seed import WATCHED_RUNS, SeedCheck, Watched
from devs.experiment.errors import ExperimentError, RunError
from devs.experiment.plan import (
    MAX_RUNS,
    Grid,
    Plan,
    Point,
    check_call,
    describe,
    grid_points,
    run_seed,
)
from devs.experiment.pool.backlog import Backlog
from devs.experiment.store import OpenStore, Store, opened
from devs.experiment.workers import Workers
from devs.files import StrPath

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Progress = bool | Callable[[int, int], object] | None
Count = Callable[[], tuple[int, int]]


class Options(TypedDict, total=False):
    """What every kind of experiment takes; see ``replicate``."""

    seed: int | None
    jobs: int | Workers | None
    scheduler: str | Client | None
    wait: float | None
    store: Store | StrPath | None
    progress: Progress


@dataclass(frozen=True)
class Runs(Generic[T]):
    """What the runs at one point returned, from ``collect`` or ``collect_sweep``.

    Attributes
    ----------
    results : list
        The result of each run, in run order.
    seed : int
        The experiment's seed, which repeats it.
    point : dict
        The parameters of these runs. It is empty outside a sweep.
    """

    results: list[T]
    seed: int
    point: Point

    def __repr__(self) -> str:
        where = "".join(f", {name}={value!r}" for name, value in self.point.items())
        return f"<Runs: {len(self.results):,} results, seed {self.seed}{where}>"

    @property
    def seeds(self) -> list[int]:
        """The seed that each run got, as a list in run order."""
        return [run_seed(self.seed, index) for index in range(len(self.results))]


def collect(run: Callable[[int], T], *, runs: int, **options: Unpack[Options]) -> Runs[T]:
    """Make independent runs that return any object, such as a whole time series.

    Parameters
    ----------
    run : callable
        ``run(seed)`` returns anything that can be pickled.
    runs : int
        Number of runs, from 1 to 100 million.
    **options
        ``seed``, ``jobs``, ``scheduler``, ``wait``, ``store`` and ``progress``, as for
        :func:`replicate`. The store holds pickles, which can run code when they are read, so open
        only your own.

    Returns
    -------
    Runs

    Raises
    ------
    RunError, StoreError, ExperimentError, TypeError, ValueError
        As for :func:`replicate`.

    Examples
    --------
    >>> from random import Random
    >>> from devs.experiment import collect
    >>> orders = collect(lambda seed: Random(seed).sample("abc", 3), runs=2, seed=1)
    >>> [sorted(order) for order in orders.results]
    [['a', 'b', 'c'], ['a', 'b', 'c']]
    """
    return collect_sweep(run, [{}], runs=runs, **options)[0]


def collect_sweep(
    run: Callable[..., T], grid: Grid, *, runs: int, **options: Unpack[Options]
) -> list[Runs[T]]:
    """Make runs that return any object, at each point of a grid of parameters.

    Parameters
    ----------
    run : callable
        ``run(seed, **point)`` returns anything that can be pickled.
    grid : dict of lists, or list of dicts
        The points, as for :func:`sweep`. Each gets the same seeds.
    runs : int
        Number of runs at each point.
    **options
        As for :func:`collect`.

    Returns
    -------
    list of Runs
        One for each point, in the grid's order.

    Raises
    ------
    RunError, StoreError, ExperimentError, TypeError, ValueError
        As for :func:`sweep`.

    Examples
    --------
    >>> from devs.experiment import collect_sweep
    >>> for made in collect_sweep(lambda seed, size: "x" * size, {"size": [1, 3]}, runs=2):
    ...     print(made.point, made.results)
    {'size': 1} ['x', 'x']
    {'size': 3} ['xxx', 'xxx']
    """
    with experiment(run, grid_points(grid), runs, None, **options) as under_way:
        return under_way.extend(runs)


class Experiment:
    """An experiment under way, to which runs can be added."""

    def __init__(
        self, plan: Plan, workers: Workers, store: OpenStore | None, progress: Progress
    ) -> None:
        self._plan = plan
        self._workers = workers
        self._store = store
        self._tell = progress if callable(progress) else None
        self._results: dict[int, Any] = {}
        self._total = 0
        self._seeds = SeedCheck(plan.run)
        self._watched = 0

    def count(self) -> tuple[int, int]:
        return len(self._results), self._total

    def extend(self, runs: int) -> list[Runs[Any]]:
        """Bring every point up to ``runs`` runs, and return them all."""
        plan, results = self._plan, self._results
        width = len(plan.points)
        start, self._total = self._total, runs * width
        if self._store is not None:
            for number, result in self._store.read(start, self._total).items():
                self._check_names(number, result)
                results[number] = result
        if self._tell is not None:
            self._tell(*self.count())
        missing = [n for n in range(start, self._total) if n not in results]
        if missing and not self._watched:
            self._watched = missing[0] + WATCHED_RUNS * width
        backlog = Backlog(missing, self._keep)
        self._workers.work(replace(plan, _watched=self._watched, _total=self._total), backlog)
        self._seeds.warn()
        if backlog.failure is not None:
            raise self._failed(*backlog.failure) from backlog.failure[1]
        return [
            Runs([results[n] for n in range(place, self._total, width)], plan.seed, point)
            for place, point in enumerate(plan.points)
        ]

    def _keep(self, number: int, result: Any) -> None:
        if type(result) is Watched and number < self._watched:
            self._seeds.note(number % len(self._plan.points), result)
            result = result.result
        self._check_names(number, result)
        if self._store is not None:
            self._store.write(number, result)
        self._results[number] = result
        if self._tell is not None:
            self._tell(*self.count())

    def _check_names(self, number: int, result: Any) -> None:
        if self._plan.convert is None or not self._results:
            return
        other, earlier = next(iter(self._results.items()))
        if result.keys() != earlier.keys():
            raise ExperimentError(
                f"every run must return the same names, but {self._call(other)} returned "
                f"{list(earlier)} and {self._call(number)} returned {list(result)}; "
                "use math.nan for a missing value"
            )

    def _call(self, number: int) -> str:
        index, point = self._plan.locate(number)
        seed = run_seed(self._plan.seed, index)
        return f"run({', '.join(filter(None, [str(seed), describe(point)]))})"

    def _failed(self, number: int, cause: BaseException) -> RunError:
        plan = self._plan
        index, point = plan.locate(number)
        seed = run_seed(plan.seed, index)
        where = "this error's .finished" if self._store is None else "the store"
        error = RunError(
            f"run {index} of the experiment with seed {plan.seed} failed: "
            f"{type(cause).__name__}: {cause}\n"
            f"To repeat it alone, with its own seed: {self._call(number)}\n"
            f"Finished runs, kept in {where}: {len(self._results):,}"
        )
        error.seed, error.master_seed, error.index, error.point = seed, plan.seed, index, point
        error.finished = []
        for done, result in sorted(self._results.items()):
            index, point = plan.locate(done)
            error.finished.append((point, run_seed(plan.seed, index), result))
        return error


@contextmanager
def experiment(
    run: Callable[..., Any],
    points: Sequence[Point],
    runs: int,
    convert: Callable[[Any], Any] | None,
    *,
    seed: int | None = None,
    jobs: int | Workers | None = None,
    scheduler: str | Client | None = None,
    wait: float | None = None,
    store: Store | StrPath | None = None,
    progress: Progress = None,
) -> Iterator[Experiment]:
    """Check the arguments, and hold the workers, the store and the progress bar open."""
    check_call(run, points[0])
    strictly_whole("runs", runs, 1, MAX_RUNS // len(points))
    if seed is not None:
        seed = strictly_whole("seed", seed, 0)
    is_resumable = store is not None and getattr(store, "settings", None) is None
    is_loop = jobs == 1 and scheduler is None and not is_resumable
    with ExitStack() as stack:
        if not isinstance(jobs, Workers):
            jobs = stack.enter_context(Workers(jobs, scheduler, lazy=True, wait=wait))
        elif scheduler is not None or wait is not None:
            raise ValueError("with jobs=Workers(...), give the scheduler and the wait to Workers")
        kept = None if store is None else stack.enter_context(opened(store))
        if seed is None and kept is not None:
            seed = kept.seed()
        seed = secrets.randbits(53) if seed is None else seed
        plan = Plan(run, points, seed, convert, _is_loop=is_loop)
        if kept is not None:
            kept.resume(plan)
        under_way = Experiment(plan, jobs, kept, progress)
        if progress is None or progress is True:
            stack.enter_context(_run_progress(under_way.count, at_once=progress is True))
        try:
            yield under_way
        except KeyboardInterrupt as interrupt:
            done, total = under_way.count()
            fate = "" if kept is None else "; the same call goes on from there"
            interrupt.add_note(f"{done:,} of {total:,} runs of seed {plan.seed} were done{fate}")
            raise


def _run_progress(count: Count, *, at_once: bool) -> bars.Progress:
    """Shows ``count()``, the runs done and wanted, and the time that the rest will take."""
    first: tuple[float, int] | None = None

    def read() -> bars.Status:
        nonlocal first
        done, total = count()
        text = f"{done:,}/{total:,} runs"
        if first is None:
            # Measure the rate from here, since runs read from a store would distort it.
            first = (monotonic(), done) if done else None
        elif first[1] < done < total:
            pace = (monotonic() - first[0]) / (done - first[1])
            text += f", {bars.duration(pace * (total - done))} left"
        return bars.Status(text, done, total)

    return bars.Progress(read, at_once=at_once)
