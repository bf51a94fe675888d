"""Working through a backlog on a Dask distributed cluster."""

import asyncio
import math
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

import distributed
from distributed.comm.addressing import parse_address, parse_host_port
from distributed.comm.registry import get_backend

from devs.experiment.errors import ExperimentError
from devs.experiment.pool._patience import GIVE_UP_SECONDS as GIVE_UP_SECONDS
from devs.experiment.pool._patience import WARN_SECONDS as WARN_SECONDS
from devs.experiment.pool._patience import Patience
from devs.experiment.pool.backlog import Backlog
from devs.experiment.pool.transport import Outcome, Parcel, Refusal, load, perform

CONNECT_SECONDS = 10
CENSUS_SECONDS = 1.0
BATCHES_A_THREAD = 2
# An adaptive cluster grows by the work that its scheduler can see, and wants 5 s for each thread.
# So long work is queued further ahead, by up to this many batches for each thread.
_QUEUED_A_THREAD = 128

_dask: Any = distributed  # It is only partly typed.


class Cluster:
    """A connection to a scheduler, given by its address or as the user's own client."""

    def __init__(self, scheduler: Any, wait: float | None = None) -> None:
        self._wait = GIVE_UP_SECONDS if wait is None else wait
        self._owned = not isinstance(scheduler, distributed.Client)
        self._client = _connect(scheduler) if self._owned else scheduler
        self._address = self._client.scheduler.address
        self._threads = 0
        self._counted = -math.inf

    def close(self) -> None:
        if self._owned:
            self._client.close()

    def work(self, parcel: Parcel, backlog: Backlog) -> None:
        """Process the backlog, keeping batches submitted for each thread of the cluster."""
        out: dict[Any, tuple[Any, list[int], bytes]] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        shared: dict[bytes, Any] = {}
        patience = Patience(
            self._wait,
            f"waiting for a worker; start one with: dask worker {self._address}",
            f"the cluster at {self._address} has had no worker for",
            WARN_SECONDS,
        )

        def submit(batch: list[int]) -> None:
            # The pickled task is sent once, as the result of a Dask task. Unlike scattered
            # data, that is recomputed if the worker that holds it dies.
            if (sent := parcel.pickled) not in shared:
                shared[sent] = self._client.submit(bytes, sent, pure=False)
            future = self._client.submit(
                run_batch, shared[sent], Batch(batch), pure=False, priority=-batch[0]
            )
            # Fetching a result waits for a worker too, if the one that held it has gone.
            fetch = asyncio.run_coroutine_threadsafe(self._fetch(future), loop)
            out[fetch] = future, batch, sent
            fetch.add_done_callback(ended.put)

        def withdraw(fetch: Any) -> list[int]:
            future, batch, _ = out.pop(fetch)
            future.release()  # This ends the fetch too.
            return batch

        loop = self._client.loop.asyncio_loop
        try:
            while not backlog.over.is_set():
                threads = self._count_threads()
                patience.note(threads > 0)
                sharers = BATCHES_A_THREAD * max(threads, 1)
                room = sharers + min(int(backlog._batches_left()), _QUEUED_A_THREAD * threads)
                while len(out) < room and (batch := backlog.take(sharers)):
                    submit(batch)
                if backlog.failure is not None:
                    for fetch in [key for key in out if out[key][1][0] > backlog.failure[0]]:
                        backlog.give_back(withdraw(fetch))
                    if backlog.over.is_set():
                        break
                try:
                    fetch = ended.get(timeout=CENSUS_SECONDS)
                except Empty:
                    continue
                if fetch not in out:
                    continue
                _, batch, sent = out.pop(fetch)
                try:
                    if isinstance(answer := fetch.result(), Exception):
                        raise answer
                except distributed.KilledWorker:
                    if len(batch) == 1:
                        backlog.fail(batch[0], ExperimentError("it killed each worker that tried"))
                    else:  # Bisect the batch to isolate the run that kills workers.
                        submit(batch[: len(batch) // 2])
                        submit(batch[len(batch) // 2 :])
                    continue
                except (CancelledError, OSError) as error:
                    raise self._lost(error) from error
                except Exception as error:
                    raise ExperimentError(
                        f"the cluster at {self._address} cannot make runs: {error!r}. Its "
                        "scheduler and workers need the same Python and devs as this process"
                    ) from error
                if isinstance(answer, Refusal):
                    parcel.mend(sent, answer)
                    answer = []
                for outcome in answer:
                    outcome.report(backlog)
                backlog.give_back(batch[len(answer) :])
        finally:
            for fetch in list(out):
                withdraw(fetch)
            for future in shared.values():
                future.release()

    async def _fetch(self, future: Any) -> Any:
        try:
            return await self._client.gather(future, asynchronous=True)
        except Exception as error:
            return error

    def _count_threads(self) -> int:
        if monotonic() - self._counted >= CENSUS_SECONDS:
            if self._client.status != "running":
                raise self._lost("the connection is closed")
            try:
                self._threads = sum(
                    self._client.nthreads(callback_timeout=CONNECT_SECONDS).values()
                )
            except TimeoutError:  # A scheduler that does not answer offers no worker.
                self._threads = 0
            except (OSError, RuntimeError) as error:
                raise self._lost(error) from error
            self._counted = monotonic()
        return self._threads

    def _lost(self, reason: object) -> ExperimentError:
        return ExperimentError(f"lost the Dask scheduler at {self._address}: {reason}")


class Batch:
    """Numbers of runs, wrapped so that Dask does not search them one by one for futures."""

    def __init__(self, numbers: list[int]) -> None:
        self.numbers = numbers


def run_batch(pickled: bytes, batch: Batch) -> Refusal | list[Outcome]:
    return load(pickled) or list(perform(batch.numbers))


def _connect(address: object) -> Any:
    if not isinstance(address, str):
        raise TypeError(
            f"scheduler must be an address, such as 'tcp://127.0.0.1:8786', or a Dask client, "
            f"not {address!r}"
        )
    try:
        # A client that fails on a malformed address is left half made, and hangs when freed.
        scheme, place = parse_address(address)
        get_backend(scheme)
        if scheme != "inproc":
            host, port = parse_host_port(place)
            if not host or not 0 < port < 2**16:
                raise ValueError("an address looks like tcp://HOST:PORT")
        return _dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise ExperimentError(f"cannot reach a Dask scheduler at {address}: {error}") from error
