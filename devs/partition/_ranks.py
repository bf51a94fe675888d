"""The ranks of a run: how they exchange data, and how they fail and end together.

All that the ranks do together is a series of *meetings*. At each, every rank says what it is
doing, and whether it has failed. So a rank that raises, ends early, or calls another method than
the rest, is noticed at the next meeting, where a plain collective call would wait for ever.
"""

from __future__ import annotations

import os
import pickle
import sys
import traceback
from array import array
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from enum import IntEnum
from time import perf_counter, sleep
from typing import Any, NamedTuple, NoReturn, TypeVar

from devs.errors import add_note
from devs.kernel.interrupts import HeldInterrupt
from devs.model._clock import NEVER
from devs.model._context import Context
from devs.partition.errors import SplitError

_Result = TypeVar("_Result")

# A rank that has failed waits this many seconds for the others, and then has MPI end them all.
GRACE = 5.0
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
        loads: Callable[[bytes], Any] = pickle.loads,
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
        return [loads(received.get(rank, data)) for rank in range(self.size)]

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

    def farewell(self, error: BaseException | None) -> Generator[None, None, bool | None]:
        """Go to a last meeting, and yield while it waits. Tell if this rank is to report its error.

        Return None if the others never joined, as a process that does not load this package.
        """
        deadline = perf_counter() + GRACE
        while not self._copying.Test():
            if perf_counter() > deadline:
                return None
            yield
        mine = None if error is None else self._describe(error, 0.0, is_caught=False)
        sends = self._post(Doing.LEAVE, 0, NEVER, {}, mine)
        while not self._header.Test():
            yield
        received = self._collect(sends)
        return mine is not None and self._failures(received, mine)[0] is mine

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
            rest(now - began)
            if deadline is None and held is not None and held.is_held:
                deadline, failure = now + GRACE, KeyboardInterrupt()
            if deadline is not None and now > deadline:
                abort(failure)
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
        is_copy = is_a_copy(error)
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
        vars(error)["_is_split_copy"] = first.rank != self.rank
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
        vars(error)["_is_split_copy"] = teller != self.rank
        raise error


def is_a_copy(error: BaseException | None) -> bool:
    """Whether all ranks have raised the error, and another is the one to report it."""
    return getattr(error, "_is_split_copy", False)


def rest(waited: float) -> None:
    """Spin at first, as a short wait ends soonest so. Then leave the core to other ranks."""
    if waited > 2e-3:
        sleep(min(waited / 50, 0.01))
    elif waited > 2e-5 and hasattr(os, "sched_yield"):
        os.sched_yield()


def abort(error: BaseException | None) -> NoReturn:
    """Report the error, and end every process of the job."""
    world = sys.modules["mpi4py.MPI"].COMM_WORLD
    if is_a_copy(error):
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
