"""Clusters whose scheduler and workers are threads of this process, on loopback."""

import time

import pytest

from devs.experiment import ExperimentError, Workers, collect
from devs.experiment.pool import cluster as pool


@pytest.fixture
def cluster(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
        silence_logs=50,
    ) as started:
        yield started


def test_threads_do_not_see_each_other_s_changes(cluster, project):
    source = """
import time
CASES = [1]
def run(seed):
    case = CASES.pop()
    time.sleep(0.01)
    return case
"""
    project.write({"theatre.py": source})
    theatre = project.script("import theatre").theatre
    theatre.CASES = cases = [0, 7]
    assert collect(theatre.run, runs=12, scheduler=cluster.scheduler_address).results == [7] * 12
    assert theatre.CASES is cases and cases == [0, 7]


def test_other_versions_are_refused(cluster, monkeypatch):
    from devs.storage._versions import current_versions

    here = current_versions() | {"NumPy": "9.9"}
    monkeypatch.setattr("devs.experiment.pool._packer.current_versions", lambda: here)
    with pytest.raises(ExperimentError, match=r"it has NumPy .*, not 9\.9"):
        collect(str, runs=1, scheduler=cluster.scheduler_address)


def test_the_loss_of_the_last_worker_warns_and_then_ends_the_wait(cluster, monkeypatch):
    monkeypatch.setattr(pool, "WARN_SECONDS", 0)
    monkeypatch.setattr(pool, "CENSUS_SECONDS", 0.02)

    def leave(done, total):
        if done == 1:
            cluster.sync(cluster.workers[0].close)

    with (
        pytest.warns(RuntimeWarning, match="waiting for a worker"),
        pytest.raises(ExperimentError, match="no worker for 1 seconds"),
    ):
        collect(str, runs=99, scheduler=cluster.scheduler_address, wait=1, progress=leave)


def test_the_scheduler_sees_enough_work_to_ask_for_more_workers(cluster):
    def look(done, total):
        assert done < total
        if cluster.sync(target) > 2:
            raise InterruptedError

    async def target():
        return cluster.scheduler.adaptive_target()

    with pytest.raises(InterruptedError):
        options = {"scheduler": cluster.scheduler_address, "progress": look}
        collect(lambda seed: time.sleep(0.2), runs=500, **options)


@pytest.mark.parametrize("wait", [0, -1, float("nan"), "60"])
def test_a_wait_is_a_positive_number(wait):
    with pytest.raises(ValueError, match="wait must be a number of seconds above 0"):
        Workers(wait=wait)
