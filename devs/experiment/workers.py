"""``Workers``: where runs are made."""

from __future__ import annotations

import os
import weakref
from threading import Lock
from typing import TYPE_CHECKING, Self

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
    """Worker processes, or a connection to a cluster, that last for many experiments.

    Pass it as ``jobs=``, to one experiment at a time. Whatever the runs cache stays warm.
    Processes start with the first experiment, however small; if ``lazy``, only with the first
    that is long enough to gain by them. One job means this process.
    """

    def __init__(
        self, jobs: int | None = None, scheduler: str | Client | None = None, *, lazy: bool = False
    ) -> None:
        self.jobs = _cores() if jobs is None else strictly_whole("jobs", jobs, 1, MAX_JOBS)
        self._optional = lazy and jobs is None
        self._lazy = lazy
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._pool = Pool(self.jobs)
        self._in_use = Lock()
        weakref.finalize(self, self._pool.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the processes, or leave the cluster. A later experiment starts anew."""
        self._pool.close()
        if self._cluster is not None:
            self._cluster.close()
            self._cluster = None

    def work(self, task: Task, backlog: Backlog) -> None:
        """Call ``task`` on each number of the backlog, until that is over."""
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

            parcel = Parcel(task)
            self._cluster = self._cluster or Cluster(self._scheduler)
            self._cluster.work(parcel, backlog)
        elif self.jobs == 1 or (self._lazy and len(backlog) == 1):
            work_here(task, backlog)
        else:
            try:
                parcel = Parcel(task)
            except ExperimentError:
                if not self._optional:
                    raise
                work_here(task, backlog)
            else:
                self._pool.work(task, parcel, backlog, eager=not self._lazy)


def _cores() -> int:
    if in_worker():  # A nested experiment: the outer one already uses the cores.
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
