"""The messages between this process and a worker, local or in a cluster."""

import pickle
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext, suppress
from itertools import takewhile
from time import perf_counter
from typing import Any, NamedTuple

from devs._aliases import redirects, set_redirects
from devs.experiment._isolation import Isolation, Made, survey_of
from devs.experiment._isolation import Task as Task
from devs.experiment.errors import ExperimentError
from devs.experiment.pool._failures import pickled_error
from devs.experiment.pool._modes import Modes
from devs.experiment.pool._packer import Packer, modules_of
from devs.experiment.pool._shipment import Differs
from devs.experiment.pool.backlog import BATCH_SECONDS, Backlog
from devs.storage.pickling import dumps

_worker = threading.local()
_packing = threading.Lock()  # cloudpickle's list of modules to copy is global.
_turn = threading.RLock()  # The threads of a Dask worker share its modules.


class Outcome(NamedTuple):
    """A run's pickled result or, if there is a ``trace``, its pickled exception."""

    number: int
    seconds: float
    pickled: bytes
    trace: str | None = None

    def report(self, backlog: Backlog) -> None:
        try:
            value = pickle.loads(self.pickled)
        except Exception as error:
            if self.trace is None:
                backlog.fail(self.number, error)
                return
            # The exception's class does not pickle, or cannot be found here.
            value = ExperimentError(self.trace.splitlines()[-1])
        if self.trace is None:
            backlog.finish(self.number, value, self.seconds)
        else:
            vars(value)["__notes__"] = [f"In the worker:\n{self.trace}"]
            backlog.fail(self.number, value)


class Refusal(NamedTuple):
    """Why a worker could not load a task, and the module that it lacks, or has amiss."""

    reason: str
    module: str | None


class _Redirects:
    """Unpickled before a task, to install this process's import redirects in the worker."""

    def __reduce__(self) -> tuple[Any, ...]:
        return set_redirects, (redirects(),)


class Parcel:
    """A task, pickled with its code and settings. ``remote`` is for a cluster's workers."""

    def __init__(self, task: Task, *, remote: bool = False) -> None:
        self._task = task
        self._remote = remote
        self._survey = survey_of(task)
        self._copied: set[str] = set()
        self._modes = Modes()  # now, since another thread may pack again
        # A run in this process holds ``at_rest``, since its changes must not be pickled. It
        # makes way for the threads in ``menders``.
        self.at_rest = threading.Lock()
        self.menders: set[int] = set()
        with _packing:
            self.pickled = self._pack()

    def mend(self, sent: bytes, refusal: Refusal) -> None:
        """Pickle the task again with the module that the worker lacks. Raise if that is no help."""
        self.menders.add(threading.get_ident())
        try:
            self._mend(sent, refusal)
        finally:
            self.menders.discard(threading.get_ident())

    def _mend(self, sent: bytes, refusal: Refusal) -> None:
        with self.at_rest, _packing:
            if sent is not self.pickled:
                return
            wanted = {refusal.module} if refusal.module else modules_of(self._survey) - {"__main__"}
            wanted = {name for name in wanted if name in sys.modules} - self._copied
            if wanted:
                self._copied |= wanted
                with suppress(ExperimentError):
                    self.pickled = self._pack()
                    return
            raise ExperimentError(f"a worker cannot load the run function: {refusal.reason}")

    def _pack(self) -> bytes:
        try:
            packer = Packer(self._task, self._survey, self._copied, self._remote)
            return packer.pack((_Redirects(), self._modes))
        except Exception as error:
            raise ExperimentError(
                f"the run function or a parameter cannot be sent to a worker: {error}. "
                "Build models and open files inside the function, or use jobs=1"
            ) from error


def in_worker() -> bool:
    return hasattr(_worker, "pickled")


def load(pickled: bytes) -> Refusal | None:
    """In a worker: make this the thread's task. Each thread has a copy of its own."""
    if getattr(_worker, "pickled", None) != pickled:
        _worker.pickled = None
        try:
            with _turn:
                (_, modes), shipment = pickle.loads(pickled)
                with shipment.applied():
                    shipment.compare(survey := survey_of(shipment.task))
                    _worker.isolation = Isolation(shipment.task, survey)
        except Differs as difference:
            return Refusal(str(difference), None)
        except (Exception, SystemExit) as error:
            module = error.name if isinstance(error, ModuleNotFoundError) else None
            return Refusal(f"{type(error).__name__}: {error}", module)
        _worker.shipment, _worker.modes, _worker.pickled = shipment, modes, pickled
    return None


def perform(numbers: Sequence[int]) -> Iterator[Outcome]:
    """In a worker: make the runs in order. Stop at a failure, or if the batch proves too long."""
    shipment, modes = _worker.shipment, _worker.modes
    with _turn if shipment.is_exclusive else nullcontext(), shipment.applied(), modes.applied():
        deadline = perf_counter() + 2 * BATCH_SECONDS
        in_time = takewhile(lambda n: n == numbers[0] or perf_counter() <= deadline, numbers)
        with closing(_worker.isolation.make(in_time)) as runs:
            for made in runs:
                yield (outcome := _outcome(made))
                if outcome.trace is not None:
                    break


def _outcome(made: Made) -> Outcome:
    error = made.error
    if error is None:
        try:
            return Outcome(made.number, made.seconds, dumps(made.result))
        except Exception as failure:
            error = failure
    trace = "".join(traceback.format_exception(error)).rstrip()
    return Outcome(made.number, 0.0, pickled_error(error), trace)
