"""The messages between this process and a worker, local or in a cluster."""

import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import cloudpickle

from devs._aliases import redirects, set_redirects
from devs.experiment.errors import ExperimentError
from devs.experiment.pool.backlog import BATCH_SECONDS, Backlog
from devs.storage.pickling import dumps, dumps_with_code

Task = Callable[[int], Any]

_worker = threading.local()
_packing = threading.Lock()  # cloudpickle's list of modules to copy is global.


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
            # Exceptions with arguments of their own often do not survive pickling.
            value = ExperimentError(self.trace.splitlines()[-1])
        if self.trace is None:
            backlog.finish(self.number, value, self.seconds)
        else:
            vars(value)["__notes__"] = [f"In the worker:\n{self.trace}"]
            backlog.fail(self.number, value)


class Refusal(NamedTuple):
    """Why a worker could not load a task, and the module that it lacks if that is why."""

    reason: str
    module: str | None


class _Redirects:
    """Unpickled before a task, to install this process's import redirects in the worker."""

    def __reduce__(self) -> tuple[Any, ...]:
        return set_redirects, (redirects(),)


class Parcel:
    """A task, pickled. The code of a module that workers cannot import is copied into it."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._copied: set[str] = set()
        self.pickled = self._pack()

    def mend(self, sent: bytes, refusal: Refusal) -> None:
        """Pickle the task again with the module that the worker lacks. Raise if that is no help."""
        with _packing:
            if sent is self.pickled and refusal.module in sys.modules:
                self._copied.add(refusal.module)
                self.pickled = self._pack()
            if sent == self.pickled:
                raise ExperimentError(f"a worker cannot load the run function: {refusal.reason}")

    def _pack(self) -> bytes:
        names = self._copied - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return dumps_with_code((_Redirects(), self._task))
        except Exception as error:
            raise ExperimentError(
                f"the run function or a parameter cannot be sent to a worker: {error}. "
                "Build models and open files inside the function, or use jobs=1"
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def in_worker() -> bool:
    return hasattr(_worker, "task")


def load(pickled: bytes) -> Refusal | None:
    """In a worker: make this the thread's task. Each thread has a copy of its own."""
    if getattr(_worker, "pickled", None) != pickled:
        try:
            _, _worker.task = pickle.loads(pickled)
        except Exception as error:
            module = error.name if isinstance(error, ModuleNotFoundError) else None
            return Refusal(f"{type(error).__name__}: {error}", module)
        _worker.pickled = pickled
    return None


def perform(numbers: Sequence[int]) -> Iterator[Outcome]:
    """In a worker: make the runs in order. Stop at a failure, or if the batch proves too long."""
    deadline = perf_counter() + 2 * BATCH_SECONDS
    for number in numbers:
        start = perf_counter()
        try:
            pickled = dumps(_worker.task(number))
        except BaseException as error:
            yield Outcome(number, 0.0, _pickled_error(error), traceback.format_exc().rstrip())
            return
        end = perf_counter()
        yield Outcome(number, end - start, pickled)
        if end > deadline:
            return


def _pickled_error(error: BaseException) -> bytes:
    try:
        return dumps(error)
    except Exception:
        return b""
