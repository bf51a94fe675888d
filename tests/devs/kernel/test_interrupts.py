"""Ctrl-C ends a run between steps."""

import signal
from concurrent.futures import ThreadPoolExecutor
from threading import Timer

import pytest

from devs import Atomic, Coupled, ModelError


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Counter(Atomic):
    """Counts each unit of time, and presses Ctrl-C in the middle of its third transition."""

    def __init__(self, name, presses=0):
        super().__init__(name)
        self.sigma = 1
        self.count = 0
        self.presses = presses

    def internal(self):
        for _ in range(self.presses if self.now == 3 else 0):
            signal.raise_signal(signal.SIGINT)
        self.count += 1


def test_the_step_is_finished_and_the_run_goes_on(start):
    top = Coupled("top")
    counters = [top.add(Counter(name, presses=name == "b")) for name in "abc"]
    sim = start(top)
    with pytest.raises(KeyboardInterrupt):
        sim.run(10)
    assert (sim.now, [counter.count for counter in counters]) == (3, [3, 3, 3])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    sim.run(10)
    assert (sim.transitions, [counter.count for counter in counters]) == (30, [10, 10, 10])


def test_a_press_in_the_last_step_is_not_lost(start):
    with pytest.raises(KeyboardInterrupt):
        start(Counter("a", presses=1)).run(max_steps=3)


def test_a_second_press_breaks_in(start):
    model = Counter("a", presses=2)
    sim = start(model)
    with pytest.raises(KeyboardInterrupt):
        sim.run(10)
    assert model.count == 2
    with pytest.raises(ModelError, match="cannot go on"):
        sim.run(10)


def test_a_run_without_python_methods_can_be_stopped(start):
    model = Atomic("clock")
    model.sigma = 1.0
    sim = start(model)
    press = Timer(0.05, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        press.start()
        sim.run()
    press.join()
    sim.step()
    assert sim.now == sim.transitions


def test_the_programs_own_handler_decides(start):
    model, seen = Counter("a", presses=1), []
    signal.signal(signal.SIGINT, lambda *_: seen.append(model.count))
    start(model).run(10)
    assert (seen, model.count) == ([3], 10)


def test_a_run_in_another_thread(start):
    sim = start(Counter("a"))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(sim.run, 10).result()
    assert sim.transitions == 10
