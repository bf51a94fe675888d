import signal
import threading
import time
from functools import partial

import pytest

from devs import INFINITY, ModelError
from devs.realtime import ManualClock, RealTime, TooLateError


@pytest.fixture
def clock():
    return ManualClock()


@pytest.fixture
def paced(start, script, clock):
    """A model that sends 0, 1, 2... after the given waits; its driver; what was heard when."""

    def make(*waits, **options):
        plan = [(wait, [number]) for number, wait in enumerate(waits)]
        model = script("model", *plan, takes=str)
        driver = RealTime(start(model), **{"clock": clock, **options})
        heard = []
        driver.listen(model.out, lambda when, _: heard.append((when, driver.clock.now())))
        return model, driver, heard

    return make


def test_events_come_at_their_scaled_times(paced, clock):
    _, driver, heard = paced(1, 0, 2, scale=0.5)
    clock.advance(10)
    driver.run()
    assert heard == [(1, 10.5), (1, 10.5), (3, 11.5)]
    assert (driver.simulator.now, driver.lateness.count, driver.lateness.worst) == (3, 2, 0)


def test_awkward_times_are_neither_early_nor_lost(paced, clock):
    _, driver, heard = paced(*[0.1] * 200, scale=0.3)
    clock.advance(1e6 / 3)
    driver.run()
    assert len(heard) == 200
    assert all(reading == 1e6 / 3 + when * 0.3 for when, reading in heard)


def test_a_run_lasts_to_until_and_time_stands_between_runs(paced, clock):
    _, driver, heard = paced(1, 2)
    driver.run(until=2)
    assert (driver.simulator.now, clock.now()) == (2, 2)
    clock.advance(100)
    driver.run(until=3)
    assert heard == [(1, 1), (3, 103)]


def test_input_gets_the_time_of_its_arrival(paced, clock):
    model, driver, heard = paced(4, scale=2)
    driver.inject(model.inp, "before")
    clock.call_at(3, partial(driver.inject, model.inp, "during"))
    clock.call_at(20, partial(driver.inject, model.inp, "after"))
    clock.call_at(30, driver.stop)
    driver.run(wait_for_input=True)
    assert model.bags == [(0, ["before"]), (1.5, ["during"]), (10, ["after"])]
    assert (heard, driver.simulator.now) == ([(4, 8)], 15)


def test_a_window_joins_inputs_and_delays_no_event(paced, clock):
    model, driver, heard = paced(1.25, window=0.5)
    for seconds, value in [(1, "a"), (1.5, "b"), (1.75, "c")]:
        clock.call_at(seconds, partial(driver.inject, model.inp, value))
    driver.run(until=5)
    assert [(when, value) for when, bag in model.bags for value in bag] == [
        (1.5, "a"),
        (1.5, "b"),
        (2.25, "c"),
    ]
    assert (len(model.bags), heard) == (2, [(1.25, 1.25)])


def test_lateness_is_reported_and_does_not_add_up(paced, clock):
    late = []
    model, driver, heard = paced(1, 1, 1, 1, max_lateness=1, on_late=lambda *it: late.append(it))
    driver.listen(model.out, lambda _, number: clock.advance(0 if number else 2.5))
    clock.call_at(2.5, partial(driver.inject, model.inp, "while busy"))
    driver.run()
    assert heard == [(1, 1), (2, 3.5), (3, 3.5), (4, 4)]
    assert model.bags == [(2.5, ["while busy"])]
    assert late == [(2, 1.5)]
    assert (driver.lateness.worst, driver.lateness.last) == (1.5, 0)
    assert driver.lateness.mean == pytest.approx((1.5 + 1 + 0.5) / 5)


def test_past_the_limit_the_event_waits_for_another_run(paced, clock):
    model, driver, heard = paced(1, 1, max_lateness=0.1)
    driver.listen(model.out, lambda *_: clock.advance(3))
    with pytest.raises(TooLateError, match=r"time 2\.0 is 2 s late"):
        driver.run()
    driver.run()
    assert heard == [(1, 1), (2, 5)]


def test_polling_never_waits(paced, clock):
    _, driver, heard = paced(1, 1, scale=2)
    assert (driver.poll(), clock.now()) == (2, 0)
    clock.advance(3)
    assert (driver.poll(), driver.simulator.now, heard) == (1, 1.5, [(1, 3)])
    driver.pause()
    clock.advance(50)
    assert driver.poll() == 1
    driver.scale = 8
    assert driver.poll() == 4
    clock.advance(10)
    assert (driver.poll(until=1.75), driver.simulator.now) == (INFINITY, 1.75)
    assert (driver.poll(), len(heard)) == (INFINITY, 2)


def test_a_stop_is_neither_lost_nor_kept(paced, clock):
    model, driver, heard = paced(1, 1, 1)
    driver.stop()
    driver.run()
    assert heard == []
    driver.listen(model.out, lambda *_: (clock.advance(10), driver.stop()))
    driver.run()
    assert heard == [(1, 1)]


def test_a_listener_that_fails_misses_nothing_later(start, script, clock):
    model = script("model", (1, [1, 0, 2]))
    driver, heard = RealTime(start(model), clock=clock), []
    driver.listen(model.out, lambda _, value: heard.append(1 / value))
    with pytest.raises(ZeroDivisionError):
        driver.run()
    driver.run()
    assert heard == [1, 0.5]


def test_the_wall_clock_is_never_early(paced):
    _, driver, heard = paced(1, 1, 1, scale=0.01, clock=None)
    began = time.perf_counter()
    driver.run()
    assert [reading - began >= when * 0.01 for when, reading in heard] == [True] * 3


def test_input_from_many_threads_arrives_whole_and_in_order(paced):
    model, driver, _ = paced(clock=None)
    driver.listen(model.inp, lambda _, value: value == "end" and driver.stop())

    def send(name):
        for number in range(200):
            driver.inject(model.inp, f"{name}{number}")

    runner = threading.Thread(target=partial(driver.run, wait_for_input=True), daemon=True)
    senders = [threading.Thread(target=send, args=name) for name in "abc"]
    for thread in [runner, *senders]:
        thread.start()
    for thread in senders:
        thread.join()
    driver.inject(model.inp, "end")
    runner.join(30)
    assert not runner.is_alive()
    values = [value for _, bag in model.bags for value in bag]
    for name in "abc":
        assert [int(value[1:]) for value in values if value[0] == name] == list(range(200))


def test_ctrl_c_ends_a_wait_and_the_run_can_go_on(paced, clock):
    _, driver, heard = paced(1, 1)
    clock.call_at(1.5, partial(signal.raise_signal, signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            driver.run()
    finally:
        signal.signal(signal.SIGINT, previous)
    driver.run()
    assert [when for when, _ in heard] == [1, 2]


@pytest.mark.parametrize(
    "options",
    [{"scale": 0}, {"scale": INFINITY}, {"window": -1}, {"max_lateness": "1"}, {"on_late": print}],
)
def test_bad_settings_are_named(paced, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        paced(**options)


def test_misuse_is_refused_in_the_caller(paced):
    model, driver, _ = paced(1)
    with pytest.raises(ModelError, match="needs an input port"):
        driver.inject(model.out, "a")
    with pytest.raises(ModelError, match="the port's type is str"):
        driver.inject(model.inp, 1)
    with pytest.raises(ModelError, match="cannot run until nan"):
        driver.run(until=float("nan"))
    driver.listen(model.out, lambda *_: driver.poll())
    with pytest.raises(ModelError, match="already running"):
        driver.run()


def test_a_model_can_end_the_run(start, script, clock):
    class Ending(script):
        def output(self):
            self.end_run()

    driver = RealTime(start(Ending("model", (1, []), (1, []))), clock=clock)
    driver.run(until=10)
    assert (driver.simulator.now, driver.simulator.ended, clock.now()) == (1, True, 1)


def test_under_a_resolution_input_goes_to_a_tick(start, script, clock):
    model = script("model", (1, []))
    driver = RealTime(start(model, resolution=0.1), clock=clock)
    for seconds in (0.26, 0.3, 0.31, 1.5):
        clock.call_at(seconds, partial(driver.inject, model.inp, seconds))
    driver.run(until=2)
    assert [when for when, bag in model.bags for _ in bag] == [0.3, 0.3, 0.3, 1.5]
