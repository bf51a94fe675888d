"""Working through a backlog on this machine's cores."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from threading import Event, Thread
from time import sleep

from devs.experiment._isolation import Isolation
from devs.experiment.errors import ExperimentError
from devs.experiment.pool._patience import Patience
from devs.experiment.pool.backlog import Backlog
from devs.experiment.pool.process import Process, WorkerDied
from devs.experiment.pool.transport import Parcel, Task

# Workers start once an experiment has lasted HEAD_START seconds, and has WORTH_WORKERS to go.
HEAD_START = 0.2
WORTH_WORKERS = 1.0
POLL = 0.02


def work_here(task: Task, backlog: Backlog, relieved: Callable[[], bool] = lambda: False) -> None:
    """Execute runs in this thread, until none is left or ``relieved()`` is true."""

    def numbers() -> Iterator[int]:
        while not relieved() and (batch := backlog.take()):
            yield batch[0]

    with closing(Isolation(task).make(numbers())) as runs:
        for number, seconds, result, error in runs:
            if error is None:
                backlog.finish(number, result, seconds)
            elif isinstance(error, Exception):
                backlog.fail(number, error)
            else:
                raise error


class Pool:
    """Up to ``size`` worker processes, each started on first need and kept until ``close``."""

    def __init__(self, size: int, wait: float | None = None) -> None:
        self._wait = wait
        self.processes: list[Process | None] = [None] * size

    def work(self, task: Task, parcel: Parcel, backlog: Backlog, *, eager: bool) -> None:
        """Process the backlog.

        Unless ``eager``, this thread executes the runs until enough work remains to justify
        worker processes, and they have started.
        """
        shift = _Shift(self, parcel, backlog, eager or any(self.processes))
        try:
            shift.start()
            if not shift.eager:
                shift.stand_in(task)
                shift.stepped_back.set()
            while not backlog.over.wait(POLL):
                if shift.active:
                    shift.mind_starts()
                else:
                    work_here(task, backlog)
            if shift.eager and backlog.breakdown is None:
                shift.wait()
        finally:
            backlog.abandon()
            shift.end()
        if shift.trouble is not None:
            message = f"workers were left out: {shift.trouble}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def close(self) -> None:
        for place, process in enumerate(self.processes):
            if process is not None:
                process.close()
            self.processes[place] = None


class _Shift:
    """The pool's work on one backlog, with a thread to feed each process.

    Until process 0 takes over, the calling thread works in its place, so that no more than
    ``size`` runs are ever under way.
    """

    def __init__(self, pool: Pool, parcel: Parcel, backlog: Backlog, eager: bool) -> None:
        self.eager = eager
        self.relief = Event()
        self.stepped_back = Event()
        self.trouble: Exception | None = None
        self._processes = pool.processes
        self._parcel = parcel
        self._backlog = backlog
        self._threads = [Thread(target=self._open, daemon=True)]
        self._busy: set[int] = set()  # the processes whose reply is outstanding
        self._starting: set[int] = set()
        self._patience = Patience(
            pool._wait,
            "waiting for a worker process to import the run function's modules",
            "a worker process has not started in",
        )
        self._suspects: set[int] = set()  # the runs during which a process has died

    @property
    def active(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    def start(self) -> None:
        self._threads[0].start()

    def stand_in(self, task: Task) -> None:
        """Make runs in the calling thread until process 0 takes over."""
        parcel, relief = self._parcel, self.relief
        while self._backlog and not relief.is_set():
            with parcel.at_rest:
                work_here(task, self._backlog, lambda: relief.is_set() or bool(parcel.menders))
            while parcel.menders:
                sleep(POLL)

    def wait(self) -> None:
        """Let each process finish starting or answering, so that it can be kept."""
        for thread in self._threads:
            while thread.is_alive():
                thread.join(POLL)
                self.mind_starts()

    def mind_starts(self) -> None:
        """Warn of a process that is slow to start, and in the end give up."""
        self._patience.note(not self._starting)

    def end(self) -> None:
        """Kill each process that is still starting or running."""
        killed = set()
        while self.active:
            for place in tuple(self._busy):
                if process := self._processes[place]:
                    process.kill()
                    killed.add(process)
            sleep(0.0002)
        for process in killed:
            process.close()

    def _open(self) -> None:
        if self.eager or (not self._backlog.over.wait(HEAD_START) and self._wait_for_need()):
            for place in range(min(len(self._processes), len(self._backlog) + (not self.eager))):
                thread = Thread(target=self._feed, args=(place,), daemon=True)
                thread.start()
                self._threads.append(thread)

    def _wait_for_need(self) -> bool:
        while not self.eager and self._backlog.seconds_left() < WORTH_WORKERS:
            if self._backlog.over.wait(POLL):
                return False
        return True

    def _feed(self, place: int) -> None:
        backlog = self._backlog
        try:
            process = self._ensure_process(place)
            if not self._wait_for_need():
                return
            if place == 0 and not self.eager:
                self.relief.set()
                while not self.stepped_back.wait(POLL) and not backlog.over.is_set():
                    pass
            while not backlog.over.is_set():
                if batch := backlog.take(len(self._processes)):
                    process = self._perform(place, process, batch)
                else:
                    backlog.over.wait(POLL)
        except _NoWorker as error:
            if self.eager:
                backlog.abandon(ExperimentError(error))
            elif not backlog.over.is_set():
                self.trouble = error
        except BaseException as error:
            backlog.abandon(error)

    def _ensure_process(self, place: int) -> Process:
        """The process in this place, started if need be, with the task loaded."""
        self._busy.add(place)
        self._starting.add(place)
        try:
            process = self._processes[place]
            if process is None or not process.alive or process._is_outdated:
                if process is not None:
                    process.close()
                process = self._processes[place] = Process()
            process.load(self._parcel)
        except (OSError, WorkerDied, ExperimentError) as error:
            raise _NoWorker(error) from error
        finally:
            self._busy.discard(place)
            self._starting.discard(place)
        return process

    def _perform(self, place: int, process: Process, batch: list[int]) -> Process:
        """Have the process make a batch. Return it or, if it died, its replacement."""
        done = 0
        self._busy.add(place)
        try:
            for outcome in process.perform(batch):
                outcome.report(self._backlog)
                done += 1
        except WorkerDied as error:
            if done < len(batch):
                if batch[done] in self._suspects:
                    self._backlog.fail(batch[done], ExperimentError(f"{error}, twice"))
                    done += 1
                else:
                    self._suspects.add(batch[done])
        except BaseException:
            process.close()  # Its pipe holds a partial reply that nobody will read.
            raise
        finally:
            self._busy.discard(place)
        self._backlog.give_back(batch[done:])
        return (
            process if process.alive or self._backlog.over.is_set() else self._ensure_process(place)
        )


class _NoWorker(Exception):
    """A process could not start, or could not load the task."""
