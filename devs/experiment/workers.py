"""``Workers``: where runs are made."""

from __future__ import annotations

import os
import warnings
import weakref
from numbers import Real
from threading import Lock
from typing import TYPE_CHECKING, Any, Self

from devs.checks import strictly_whole
from devs.experiment.errors import ExperimentError
from devs.experiment.pool.backlog import Backlog
from devs.experiment.pool.local import Pool, work_here
from devs.experiment.pool.transport import Parcel, Task, in_worker

if TYPE_CHECKING:
    from distributed import Client

    from devs.experiment.pool.cluster import Cluster

MAX_JOBS = 1024


class Workers:
    """Worker processes, or a connection to a cluster, that stay open for many experiments.

    Pass it as ``jobs``, to one experiment at a time. That saves starting processes for each, and
    keeps whatever the runs cache. A ``with`` block closes it at the end.

    Parameters
    ----------
    jobs : int, optional
        Number of processes, from 1 to 1,024. By default, one for each core.
    scheduler : str or distributed.Client, optional
        A Dask cluster to use instead, by its address or as a client.
    lazy : bool, default False
        By default the processes start with the first experiment, however small, and make all the
        runs; even ``Workers(1)`` is a separate process. If true, they start only with the first
        experiment that is long enough to gain by them, and one job means this process.
    wait : float, optional
        Seconds to wait while a cluster has no worker, or a process is starting, before the
        experiment raises `ExperimentError`. The default is 600, and ``math.inf`` never gives up.

    Raises
    ------
    ValueError
        If ``jobs`` is out of range, or ``wait`` is not a number above 0.
    TypeError
        If ``jobs`` is not an integer.

    Examples
    --------
    These experiments are so short that lazy workers never start.

    >>> from devs.experiment import Workers, replicate
    >>> with Workers(2, lazy=True) as workers:
    ...     for side in (2, 3):
    ...         print(replicate(lambda seed: {"area": side**2}, runs=4, jobs=workers).mean("area"))
    4.0
    9.0
    """

    def __init__(
        self,
        jobs: int | None = None,
        scheduler: str | Client | None = None,
        *,
        lazy: bool = False,
        wait: float | None = None,
    ) -> None:
        if wait is not None and not (isinstance(wait, Real) and wait > 0):
            raise ValueError(f"wait must be a number of seconds above 0, not {wait!r}")
        self.jobs = _cores() if jobs is None else strictly_whole("jobs", jobs, 1, MAX_JOBS)
        self._wait = wait
        self._optional = lazy and jobs is None
        self._lazy = lazy
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._pool = Pool(self.jobs, wait)
        self._in_use = Lock()
        weakref.finalize(self, self._pool.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._in_use.locked():
            raise TypeError("Workers cannot be pickled")
        return _busy_workers, ()

    def close(self) -> None:
        """End the processes, or leave the cluster. A later experiment starts them again."""
        self._pool.close()
        if self._cluster is not None:
            self._cluster.close()
            self._cluster = None

    def work(self, task: Task, backlog: Backlog) -> None:
        """Call ``task`` on each number of the backlog, until that is over.

        :meta private:
        """
        if backlog.over.is_set():
            return
        if self._in_use.locked():
            raise ExperimentError("these Workers are busy with another experiment")
        with self._in_use:
            self._work(task, backlog)
        if backlog.breakdown is not None:
            raise backlog.breakdown

    def _work(self, task: Task, backlog: Backlog) -> None:
        if self._scheduler is not None:
            from devs.experiment.pool.cluster import Cluster

            parcel = Parcel(task, remote=True)
            self._cluster = self._cluster or Cluster(self._scheduler, self._wait)
            self._cluster.work(parcel, backlog)
        elif self._lazy and (self.jobs == 1 or len(backlog) == 1):
            work_here(task, backlog)
        else:
            try:
                parcel = Parcel(task)
            except ExperimentError as error:
                if self.jobs == 1:
                    message = f"the runs are made in this process, since {error}"
                    warnings.warn(message, RuntimeWarning, stacklevel=2)
                elif not self._optional:
                    raise
                work_here(task, backlog)
            else:
                self._pool.work(task, parcel, backlog, eager=not self._lazy)


def _busy_workers() -> Workers:
    """What a run in a worker sees of the ``Workers`` that make it."""
    workers = Workers(1)
    workers._in_use.acquire()
    return workers


def _cores() -> int:
    if in_worker():  # A nested experiment: the outer one already uses the cores.
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
