"""Runs in other processes on this machine."""

import decimal
import os
import signal
import subprocess
import sys
import threading
import time
from types import ModuleType

import numpy as np
import psutil
import pytest

from devs.experiment import ExperimentError, RunError, Workers, collect, replicate, run_seed, sweep
from devs.experiment.pool import local
from devs.experiment.pool.backlog import Backlog

SCRIPT = """
import dataclasses, os, time
from devs.experiment import replicate

print("started")

@dataclasses.dataclass
class Design:
    kinds: frozenset = frozenset("abcdef")
    base: int = 1000

DESIGN = Design()

def run(seed):
    with open("calls", "a") as calls:
        print(seed, os.getpid(), file=calls)
    time.sleep(0 if os.path.exists("hurry") else 0.3)
    return {"x": seed % DESIGN.base}

result = replicate(run, runs=400, jobs=2, store="store")
assert result.values["x"].tolist() == [seed % 1000 for seed in result.seeds]
"""


@pytest.fixture(scope="module")
def workers():
    with Workers(2) as workers:
        yield workers


def test_the_values_are_the_same_wherever_they_ran(workers):
    def run(seed, scale):
        print("noise on standard output")
        return {"x": np.random.default_rng(seed).normal(scale=scale), "pid": os.getpid()}

    here, there = (sweep(run, {"scale": [1, 3]}, runs=500, seed=0, jobs=j) for j in (1, workers))
    assert here.values["x"].tobytes() == there.values["x"].tobytes()
    assert set(here.values["pid"].flat) == {os.getpid()}
    assert os.getpid() not in there.values["pid"]


def test_workers_last_and_listen_nowhere(workers):
    calls = (collect(lambda seed: os.getpid(), runs=4, jobs=workers) for _ in range(10))
    pids = {pid for call in calls for pid in call.results}
    assert len(pids) <= 2
    assert not any(psutil.Process(pid).net_connections("inet") for pid in pids)


def test_a_module_that_workers_cannot_import(workers, monkeypatch):
    module = ModuleType("only_here")
    exec("class Box: pass\ndef run(seed): return Box()", vars(module))
    monkeypatch.setitem(sys.modules, "only_here", module)
    assert isinstance(collect(module.run, runs=2, jobs=workers).results[1], module.Box)


def test_the_earliest_failure_is_reported_with_its_traceback(workers):
    def run(seed):
        if seed == run_seed(1, 3):
            time.sleep(0.2)
            raise KeyError("slow")
        return {"x": 1 / (seed != run_seed(1, 5))}

    with pytest.raises(RunError, match="KeyError") as caught:
        replicate(run, runs=50, seed=1, jobs=workers)
    assert caught.value.index == 3 and len(caught.value.finished) >= 3
    assert ", in run\n" in caught.value.__cause__.__notes__[0]


def test_what_does_not_pickle(workers):
    class Awkward(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    def run(seed):
        raise Awkward(1, 2)

    with pytest.raises(RunError, match="Awkward: 1 and 2"):
        collect(run, runs=2, jobs=workers)
    with pytest.raises(RunError, match="cannot pickle"):
        collect(lambda seed: threading.Lock(), runs=2, jobs=workers)
    lock = threading.Lock()
    with pytest.raises(ExperimentError, match="cannot be sent to a worker"):
        collect(lambda seed: lock.locked(), runs=2, jobs=2)
    assert collect(lambda seed: lock.locked(), runs=2).results == [False, False]


def test_a_run_that_kills_its_worker_gets_a_second_chance(workers, tmp_path):
    def once(seed):
        if seed == run_seed(1, 30) and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(3)
        return seed

    runs = collect(once, runs=60, seed=1, jobs=workers)
    assert runs.results == runs.seeds and (tmp_path / "died").exists()
    with pytest.raises(RunError, match="exit status 3, twice") as caught:
        collect(lambda seed: seed == run_seed(1, 4) and os._exit(3), runs=9, seed=1, jobs=workers)
    assert caught.value.index == 4


def test_workers_serve_one_experiment_at_a_time():
    with Workers(1) as busy, pytest.raises(RunError, match="busy with another"):
        collect(lambda seed: collect(str, runs=1, jobs=busy), runs=1, jobs=busy)


def test_a_small_experiment_starts_no_worker(monkeypatch):
    started = []
    monkeypatch.setattr(local, "Process", lambda: started.append(1))
    for jobs in (None, 8):
        assert set(collect(lambda seed: os.getpid(), runs=50, jobs=jobs).results) == {os.getpid()}
    assert not started


@pytest.mark.parametrize(("seconds", "worth"), [(2e-5, False), (1e-3, True)])
def test_runs_quicker_than_their_sending_are_not_worth_workers(seconds, worth, monkeypatch):
    monkeypatch.setattr("devs.experiment.pool.backlog.monotonic", lambda: 0.0)
    backlog = Backlog(range(100_000), lambda number, result: None)
    for spent in (3.0, seconds, seconds):
        backlog.finish(backlog.take()[0], None, spent)
    assert (backlog.seconds_left() > local.WORTH_WORKERS) == worth


def test_a_long_first_run_does_not_hold_up_the_second(tmp_path):
    def meet(seed):
        (tmp_path / str(seed)).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        return os.getpid()

    here, there = collect(meet, runs=2, jobs=2, progress=False).results
    assert here == os.getpid() != there
    assert not psutil.pid_exists(there)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_script_without_a_main_guard_goes_on_after_a_signal(tmp_path, how, wait_until):
    (tmp_path / "script.py").write_text(SCRIPT)
    (log := tmp_path / "calls").touch()

    def calls():
        return [tuple(map(int, line.split())) for line in log.read_text().splitlines()]

    command = [sys.executable, "script.py"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as script:
        try:
            wait_until(lambda: len({pid for _, pid in calls()}) == 3 and len(calls()) > 8)
            script.send_signal(how)
            # The workers share this pipe, so it closes only when they too have gone.
            _, errors = script.communicate(timeout=30)
        finally:
            script.kill()
    assert ("the same call goes on" in errors) == (how == signal.SIGINT)
    (tmp_path / "hurry").touch()
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert again.stdout == "started\n"
    assert len({seed for seed, _ in calls()}) == 400
    assert len(calls()) <= 402  # Only the two runs under way were made again.


@pytest.mark.parametrize("base", [Exception, KeyError, OSError])
@pytest.mark.parametrize("given", [(3,), (3, "till")])
def test_an_exception_with_arguments_of_its_own_arrives_as_it_was(workers, base, given):
    class Full(base):
        def __init__(self, length, *where):
            super().__init__(f"a queue of {length} is full")
            self.where = where

    class Lost(base):
        def __init__(self, *, job):
            super().__init__(2, "lost")
            self.where = job

    for make in (lambda: Full(*given), lambda: Lost(job=given)):

        def run(seed, make=make):
            raise make()

        with pytest.raises(RunError) as raised:
            collect(run, runs=1, jobs=workers)
        cause, wanted = raised.value.__cause__, make()
        assert (type(cause), str(cause), cause.where) == (type(wanted), str(wanted), wanted.where)


def test_a_worker_has_the_callers_arithmetic_and_depth_of_recursion(workers):
    def depth(n):
        return n and 1 + depth(n - 1)

    def run(seed):
        return str(decimal.Decimal(2) / 3), np.geterr()["over"]

    with decimal.localcontext(prec=3, rounding=decimal.ROUND_DOWN), np.errstate(over="raise"):
        assert collect(run, runs=2, jobs=workers).results == [("0.666", "raise")] * 2
    assert collect(run, runs=2, jobs=workers).results == [run(0)] * 2
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 3000)
    try:
        assert collect(lambda seed: depth(3000), runs=1, jobs=workers).results == [3000]
    finally:
        sys.setrecursionlimit(limit)


def test_a_group_and_an_exception_that_does_not_pickle_keep_their_classes(workers):
    class Full(Exception):
        def __init__(self, length):
            super().__init__(f"{length} wait")

    def run(seed):
        raise ExceptionGroup("two", [Full(3), KeyError("at", threading.Lock())])

    with pytest.raises(RunError, match="two") as raised:
        collect(run, runs=1, jobs=workers)
    full, locked = raised.value.__cause__.exceptions
    assert (type(full), str(full), type(locked)) == (Full, "3 wait", KeyError)
    assert "lock object" in locked.args[1]
