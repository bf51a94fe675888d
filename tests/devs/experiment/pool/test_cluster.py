"""A real ``dask scheduler`` and two ``dask worker`` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from types import ModuleType

import numpy as np
import pytest

from devs.experiment import ExperimentError, RunError, Workers, collect, replicate, run_seed


@pytest.fixture
def dask(tmp_path):
    """Starts a ``dask`` command that listens on loopback only, and ends it with the test."""
    started = []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (tmp_path / f"dask-{len(started)}.log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *local]
            environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            started.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=log))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_from_start_to_loss(dask, tmp_path, wait_until, monkeypatch):
    """One test, since starting the cluster is most of the cost."""
    from distributed import Client

    contact = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", contact)
    wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    victim, survivor = (dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2))

    def run(seed):
        time.sleep(0.02)
        return {"x": np.random.default_rng(seed).normal(), "pid": os.getpid()}

    def kill_midway(done, total):
        if done == total // 2:
            victim.kill()

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=90)
        there = replicate(run, runs=100, seed=0, scheduler=address, progress=kill_midway)
        here = [np.random.default_rng(seed).normal() for seed in there.seeds]
        assert there.values["x"].tolist() == here
        assert set(there.values["pid"]) == {victim.pid, survivor.pid}
        assert victim.wait(10) < 0

        def tasks():
            return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

        before = tasks()
        tiny = collect(lambda seed: seed, runs=20_000, seed=0, scheduler=client, progress=False)
        assert tiny.results[::999] == [run_seed(0, index) for index in range(0, 20_000, 999)]
        assert 0 < tasks() - before < 200

    with Workers(scheduler=address) as workers:
        module = ModuleType("not_on_the_cluster")
        exec("def run(seed): return 7", vars(module))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        assert collect(module.run, runs=3, jobs=workers).results == [7, 7, 7]

        with pytest.raises(RunError, match="ZeroDivisionError") as caught:
            collect(lambda seed: 1 / (seed != run_seed(0, 7)), runs=30, seed=0, jobs=workers)
        assert caught.value.index == 7 and len(caught.value.finished) >= 7

        with pytest.raises(ExperimentError, match="lost the Dask scheduler"):
            replicate(run, runs=999, jobs=workers, progress=lambda n, _: n and scheduler.kill())


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr("devs.experiment.pool.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ExperimentError, match=f"cannot reach a Dask scheduler at {address}"):
            collect(lambda seed: 1, runs=1, scheduler=address)


@pytest.mark.parametrize("address", ["", "bad://", "tcp://", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused_before_connecting(address, monkeypatch):
    tried = []
    monkeypatch.setattr("distributed.Client.__init__", lambda *a, **k: tried.append(a))
    with pytest.raises(ExperimentError, match="cannot reach a Dask scheduler"):
        collect(lambda seed: 1, runs=1, scheduler=address)
    assert not tried
