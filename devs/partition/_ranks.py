"""The ranks of a run: how they exchange data, and how they fail and end together.

All that the ranks do together is a series of *meetings*. At each, every rank says what it is
doing, and whether it has failed. So a rank that raises, ends early, or calls another method than
the rest, is noticed at the next meeting, where a plain collective call would wait for ever.
"""

from __future__ import annotations

import atexit
import os
import pickle
import stat
import sys
import traceback
from array import array
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import IntEnum
from time import perf_counter, sleep
from types import TracebackType
from typing import Any, NamedTuple, NoReturn, TypeVar

from devs.errors import add_note
from devs.kernel.interrupts import HeldInterrupt
from devs.model._clock import NEVER
from devs.model._context import Context
from devs.partition.errors import SplitError

_Result = TypeVar("_Result")

# A rank that has failed waits this many seconds for the others, and then has MPI end them all.
GRACE = 5.0
# Launchers set one of these in each process that they start; the first two give the count.
_LAUNCHERS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PALS_RANKID")
_INSTALL = 'a split run on several processes needs mpi4py; install it with: pip install ".[mpi]"'
# A rank's header has: its doing, its token, an instant, the size of its data, whether it failed.
_FIELDS = 5


class Doing(IntEnum):
    START, RUN, GATHER, LEAVE = range(4)


_LEAVE = int(Doing.LEAVE)
_WORDS = ("is making a SplitSimulator", "is in run()", "is in gather()", "has ended")


class _Failure(NamedTuple):
    """They sort so that the first is the one to report."""

    is_caught: bool
    is_copy: bool
    time: float
    rank: int
    summary: str
    pickled: bytes | None


class Ranks:
    """The processes of one communicator. Without one, this process is the only rank."""

    def __init__(self, comm: Any = None) -> None:
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.is_open = True
        self.waited = 0.0
        self._is_used = False
        if self.size > 1:
            # Our own copy keeps our messages apart from the user's.
            self._comm, self._copying = comm.Idup()
            self._sent, self._received = (array("q", [0] * _FIELDS * self.size) for _ in "ab")

    def each(
        self,
        doing: Doing,
        work: Callable[[], _Result],
        dumps: Callable[[Any], bytes] = pickle.dumps,
    ) -> list[_Result]:
        """Call ``work`` on every rank, and give every rank all the results, or the same error."""
        if self.size == 1:
            return [work()]
        data, failure = b"", None
        try:
            data = dumps(work())
        except BaseException as error:
            failure = error
        others = {rank: data for rank in range(self.size) if rank != self.rank}
        with HeldInterrupt(Context(0, 0, None)) as interrupt:
            _, received = self.meet(doing, 0, NEVER, others, failure, interrupt)
        return [pickle.loads(received.get(rank, data)) for rank in range(self.size)]

    def meet(
        self,
        doing: Doing,
        token: int,
        instant: int,
        data: Mapping[int, bytes],
        failure: BaseException | None,
        interrupt: HeldInterrupt,
        time: float = 0.0,
    ) -> tuple[int, dict[int, bytes]]:
        """Send ``data`` by rank. Return the least of the ranks' instants, and the data received.

        If a rank has a ``failure``, at simulated ``time``, all raise it. They raise ``SplitError``
        if they differ in what they are ``doing``, or in the ``token`` for its arguments.
        """
        if self.size == 1:
            if failure is not None:
                raise failure
            return instant, {}
        if not self.is_open:
            raise SplitError("a rank has ended, so the others cannot go on together")
        mine = None if failure is None else self._describe(failure, time, is_caught=True)
        sends = self._post(doing, token, instant, data, mine)
        self._wait(self._header, failure, interrupt)
        received = self._collect(sends)
        header = self._received
        if any(header[4::_FIELDS]):
            self._raise_first(self._failures(received, mine), failure)
        doings, tokens = header[0::_FIELDS], header[1::_FIELDS]
        if doings.count(doing) != self.size or tokens.count(token) != self.size:
            self._raise_disagreement(doings.tolist(), tokens.tolist())
        return min(header[2::_FIELDS]), received

    def _post(
        self, doing: Doing, token: int, instant: int, data: Mapping[int, bytes], mine: object
    ) -> list[Any]:
        if not self._is_used:
            self._wait(self._copying, None, None)
            self._is_used = True
        if mine is not None:
            data = {rank: pickle.dumps(mine) for rank in range(self.size) if rank != self.rank}
        self._sent[:] = array("q", (doing, token, instant, 0, mine is not None)) * self.size
        for rank, part in data.items():
            self._sent[_FIELDS * rank + 3] = len(part)
        sends = [self._comm.Isend(part, rank) for rank, part in data.items() if part]
        self._header = self._comm.Ialltoall(self._sent, self._received)
        return sends

    def _wait(
        self, request: Any, failure: BaseException | None, held: HeldInterrupt | None
    ) -> None:
        began = perf_counter()
        deadline = None if failure is None else began + GRACE
        while not request.Test():
            now = perf_counter()
            _rest(now - began)
            if deadline is None and held is not None and held.is_held:
                deadline, failure = now + GRACE, KeyboardInterrupt()
            if deadline is not None and now > deadline:
                _abort(failure)
        self.waited += perf_counter() - began

    def _collect(self, sends: list[Any]) -> dict[int, Any]:
        received = {}
        for rank, size in enumerate(self._received[3::_FIELDS]):
            if size:
                received[rank] = bytearray(size)
                self._comm.Recv(received[rank], rank)
        for request in sends:
            request.Wait()
        self.is_open = _LEAVE not in self._received[0::_FIELDS]
        return received

    def _describe(self, error: BaseException, time: float, *, is_caught: bool) -> _Failure:
        is_copy = getattr(error, "_split_role", None) == "copy"
        summary = "".join(traceback.format_exception_only(error)).strip()
        try:
            pickled = pickle.dumps(error)
            if str(pickle.loads(pickled)) != str(error):  # its __init__ takes other arguments
                raise TypeError
        except Exception:
            return _Failure(is_caught, is_copy, time, self.rank, summary, None)
        return _Failure(is_caught, is_copy, time, self.rank, summary, pickled)

    def _failures(self, received: Mapping[int, bytes], mine: _Failure | None) -> list[_Failure]:
        flags = self._received[4::_FIELDS]
        others = [pickle.loads(data) for rank, data in received.items() if flags[rank]]
        return sorted([*others, mine] if mine else others)

    def _raise_first(self, failures: list[_Failure], own: BaseException | None) -> NoReturn:
        first = failures[0]
        if own is not None and first.rank == self.rank:
            error = own
        else:
            error = SplitError(first.summary)
            with suppress(Exception):
                error = pickle.loads(first.pickled or b"")
        if len(failures) < self.size:
            add_note(error, f"on rank {first.rank} of {self.size}")
        vars(error)["_split_role"] = "original" if first.rank == self.rank else "copy"
        raise error

    def _raise_disagreement(self, doings: list[int], tokens: list[int]) -> NoReturn:
        calls = list(zip(doings, tokens, strict=True))
        odd = next(rank for rank, call in enumerate(calls) if call != calls[0])
        if doings[odd] != doings[0]:
            trouble = f"rank 0 {_WORDS[doings[0]]}, but rank {odd} {_WORDS[doings[odd]]}"
        else:
            trouble = f"ranks 0 and {odd} differ in the until of run(), or in inject() or watch()"
        error = SplitError(f"{trouble}. Every rank must make the same calls, in the same order")
        teller = next(rank for rank, doing in enumerate(doings) if doing != Doing.LEAVE)
        vars(error)["_split_role"] = "original" if teller == self.rank else "copy"
        raise error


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
        started = os.environ.get(_LAUNCHERS[0], os.environ.get(_LAUNCHERS[1], "1"))
        if MPI.COMM_WORLD.Get_size() == 1 and started != "1" and _is_launched():
            raise SplitError(
                f"the launcher has started {started} processes, but MPI sees each alone; "
                "use the mpiexec of the MPI library that mpi4py has loaded"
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
    is_teller = getattr(error, "_split_role", None) != "copy"
    if not _known or sys.modules["mpi4py.MPI"].Is_finalized():
        return is_teller
    groups = [ranks for _, ranks in _known if ranks.is_open and ranks.size > 1]
    # A process that never loaded this package never takes part in copying the communicator.
    groups = [ranks for ranks in groups if ranks._is_used or _ends_soon(ranks._copying)]
    if error is not None and not groups and _known[0][1].is_open and _known[0][1].size > 1:
        _abort(error)
    failures = [error and ranks._describe(error, 0.0, is_caught=False) for ranks in groups]
    posts = [
        ranks._post(Doing.LEAVE, 0, NEVER, {}, mine)
        for ranks, mine in zip(groups, failures, strict=True)
    ]
    waiting = list(zip(groups, failures, posts, strict=True))
    began = perf_counter()
    while waiting:  # Each group may be held up until another has heard.
        ranks, mine, sends = waiting.pop(0)
        if not ranks._header.Test():
            waiting.append((ranks, mine, sends))
            _rest(perf_counter() - began)
            if error is not None and perf_counter() > began + GRACE:
                _abort(error)
            continue
        received = ranks._collect(sends)
        if isinstance(mine, _Failure) and ranks is _known[0][1]:
            is_teller = ranks._failures(received, mine)[0].rank == ranks.rank
    return is_teller


def _guard_exit() -> None:
    usual, process = sys.excepthook, os.getpid()

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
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
    return any(name in os.environ for name in _LAUNCHERS)


def _ends_soon(request: Any) -> bool:
    began = perf_counter()
    while not request.Test():
        if perf_counter() > began + GRACE:
            return False
        _rest(perf_counter() - began)
    return True


def _rest(waited: float) -> None:
    """Spin at first, as a short wait ends soonest so. Then leave the core to other ranks."""
    if waited > 2e-3:
        sleep(min(waited / 50, 0.01))
    elif waited > 2e-5 and hasattr(os, "sched_yield"):
        os.sched_yield()


def _abort(error: BaseException | None) -> NoReturn:
    """Report the error, and end every process of the job."""
    world = sys.modules["mpi4py.MPI"].COMM_WORLD
    if error is not None and getattr(error, "_split_role", None) == "copy":
        sleep(GRACE)  # The rank that has the original is about to do this.
    traceback.print_exception(error)
    print(
        f"Rank {world.Get_rank()} ends the job, as the others have not answered in {GRACE:g} s.",
        file=sys.stderr,
    )
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    sleep(0.1)  # for the launcher to pass the text on
    world.Abort(130 if isinstance(error, KeyboardInterrupt) else 1)
    raise SystemExit(1)
