"""This process as a member of an MPI job: how it joins, and how it leaves."""

from __future__ import annotations

import atexit
import os
import stat
import sys
from contextlib import suppress
from time import perf_counter
from types import TracebackType
from typing import Any

from devs.partition import _ranks
from devs.partition._ranks import Ranks
from devs.partition.errors import SplitError

# Launchers set one of these in each process that they start; the first two give the count.
_LAUNCHERS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PALS_RANKID")
_INSTALL = 'a split run on several processes needs mpi4py; install it with: pip install ".[mpi]"'

_known: list[tuple[Any, Ranks]] = []  # by communicator; the first is that of the whole world


def join_if_launched() -> None:
    """Start MPI if a launcher has started this process. Any trouble shows in ``ranks_of``."""
    if _is_launched():
        with suppress(SplitError):
            ranks_of(None)


def ranks_of(comm: Any) -> Ranks:
    """The ranks of a communicator, by default of all the processes."""
    if comm is None and not _is_launched() and "mpi4py.MPI" not in sys.modules:
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # the second, if it finds no MPI library
        raise SplitError(f"{_INSTALL} ({str(error).splitlines()[0]})") from None
    if comm is not None and (not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL):
        raise TypeError(f"comm must be a communicator of mpi4py that has this rank, not {comm!r}")
    if not _known:
        counts = (os.environ.get(name) for name in (*_LAUNCHERS[:2], "SLURM_STEP_NUM_TASKS"))
        started = next(filter(None, counts), "1")
        if MPI.COMM_WORLD.Get_size() == 1 and started != "1" and _is_launched():
            raise SplitError(
                f"the launcher has started {started} processes, but MPI sees each alone; "
                "use the launcher of the MPI library that mpi4py has loaded"
            )
        _known.append((MPI.COMM_WORLD, Ranks(MPI.COMM_WORLD)))
        if MPI.COMM_WORLD.Get_size() > 1:
            _guard_exit()
    comm = MPI.COMM_WORLD if comm is None else comm
    if not any(comm == known for known, _ in _known):
        _known.append((comm, Ranks(comm)))
    return next(ranks for known, ranks in _known if comm == known)


def leave(error: BaseException | None = None) -> bool:
    """Tell the other ranks that this one is ending. Return whether it is to report the error."""
    is_teller = not _ranks.is_a_copy(error)
    if not _known or sys.modules["mpi4py.MPI"].Is_finalized():
        return is_teller
    waiting = [(it, it.farewell(error)) for _, it in _known if it.is_open and it.size > 1]
    began = perf_counter()
    while waiting:  # They take turns, as one group may be held up until another has heard.
        ranks, farewell = waiting.pop(0)
        try:
            next(farewell)
        except StopIteration as done:
            if done.value is None and error is not None:
                _ranks.abort(error)
            is_teller = done.value if ranks is _known[0][1] else is_teller
        else:
            waiting.append((ranks, farewell))
            _ranks.rest(perf_counter() - began)
            if error is not None and perf_counter() > began + _ranks.GRACE:
                _ranks.abort(error)
    return is_teller


def _guard_exit() -> None:
    usual, process = sys.excepthook, os.getpid()

    def report(kind: type[Any], error: BaseException, trace: TracebackType | None) -> None:
        if os.getpid() != process or leave(error):
            usual(kind, error, trace)
        if isinstance(error, KeyboardInterrupt):
            raise SystemExit(130)  # or Python would end by the signal, which mpiexec calls a crash

    sys.excepthook = report
    atexit.register(lambda: os.getpid() == process and leave())


def _is_launched() -> bool:
    """Whether a launcher has started this very process, and not merely its parent."""
    if "PMI_FD" in os.environ:
        try:
            return stat.S_ISSOCK(os.fstat(int(os.environ["PMI_FD"])).st_mode)
        except (OSError, ValueError):
            return False
    if "--multiprocessing-fork" in sys.orig_argv:
        return False
    is_slurm_task = os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1"
    return is_slurm_task or any(name in os.environ for name in _LAUNCHERS)
