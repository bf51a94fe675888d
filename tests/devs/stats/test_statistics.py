"""Tallies, time-weighted statistics, batch means and the working frame."""

import math
import pickle
import subprocess
import sys
from collections import deque

import numpy as np
import pytest
from scipy import signal, stats

from devs import INFINITY, Atomic, ModelError, Simulator
from devs.experiment import (
    Acceptor,
    Generator,
    Tally,
    TimeWeighted,
    Transducer,
    WorkingFrame,
    batch_means,
    replicate,
    t_interval,
    wilson_interval,
)


class Server(Atomic):
    """Serves each job for the time in its data."""

    def __init__(self):
        super().__init__("server")
        self.jobs, self.done = self.in_port("jobs"), self.out_port("done")
        self.queue = deque()
        self.busy = TimeWeighted(self)

    def output(self):
        self.done.send(self.queue[0])

    def internal(self):
        self.queue.popleft()
        self.sigma = self.queue[0].data if self.queue else INFINITY
        self.busy.set(bool(self.queue))

    def external(self, elapsed):
        if self.queue:
            self.resume()
        else:
            self.sigma = self.jobs.values[0].data
        self.queue.extend(self.jobs.values)
        self.busy.set(1)


def shop(generator, acceptor, warm_up=0, **options):
    server, frame = Server(), WorkingFrame(generator, Transducer(warm_up=warm_up), acceptor)
    return Simulator(frame.around(server, server.jobs, server.done), **options), frame, server


def poisson():
    return Generator(lambda rng: rng.exponential(2), data=lambda rng: rng.exponential(1))


def tally_of(values):
    tally = Tally()
    for value in values:
        tally.add(value)
    return tally


def test_a_tally_agrees_with_numpy_far_from_zero():
    values = np.random.default_rng(0).normal(1e9, 1, 1000)
    tally = tally_of(values)
    assert (tally.count, tally.min, tally.max) == (1000, values.min(), values.max())
    assert (tally.mean, tally.total) == pytest.approx((values.mean(), values.sum()), rel=1e-14)
    assert tally.sd == pytest.approx(values.std(ddof=1), rel=1e-6)
    batches = tally.batch_means()
    assert batches.means == pytest.approx(values[:992].reshape(31, 32).mean(axis=1), rel=1e-14)


def test_a_short_tally_has_the_plain_t_interval():
    values = [1, 4, 2, 8, 5]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert tally_of(values).interval(0.9) == pytest.approx(tuple(expected))


def test_time_weighting_agrees_with_sampling_every_tick():
    rng = np.random.default_rng(2)
    lengths, levels = rng.integers(0, 9, 500), rng.integers(0, 50, 500)
    level = TimeWeighted(warm_up=101)
    for time, value in zip(np.cumsum(lengths) - lengths, levels, strict=True):
        level.set(value, time)
    level.set(999, lengths.sum())
    ticks = np.repeat(levels, lengths)[101:]
    assert (level.duration, level.min, level.max) == (ticks.size, ticks.min(), ticks.max())
    assert (level.mean, level.sd) == pytest.approx((ticks.mean(), ticks.std()))
    batches = level.batch_means()
    size, number = int(batches.size), batches.means.size
    assert number == ticks.size // size
    assert batches.means == pytest.approx(ticks[: size * number].reshape(-1, size).mean(axis=1))


def test_memory_does_not_grow_with_the_count():
    sizes = [len(pickle.dumps(tally_of([*range(32)] * rounds))) for rounds in (1, 1024)]
    assert sizes[0] == sizes[1]


def test_nothing_observed():
    for empty in (Tally(), TimeWeighted(warm_up=5)):
        assert all(map(math.isnan, (empty.mean, empty.sd, empty.min, empty.max)))
        assert (empty.total, empty.interval()) == (0, (-math.inf, math.inf))


def test_the_warm_up_and_reset_of_a_tally():
    tally = Tally(warm_up=10)
    for time in (9, 10, 11):
        tally.add(time, time)
    assert (tally.count, tally.mean) == (2, 10.5)
    tally.reset()
    assert tally.count == 0


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Tally().add(math.nan), "finite numbers"),
        (lambda: Tally(warm_up=1).add(1), "needs a clock"),
        (lambda: Tally(warm_up=-1), "warm_up must be"),
        (lambda: Tally(100), "clock must have"),
        (lambda: TimeWeighted().set(1), "give the time"),
        (lambda: TimeWeighted().set(1, -1), "not before 0"),
        (lambda: TimeWeighted().set(1, math.inf), "must be finite"),
        (lambda: batch_means([1, 2, 3]), "20 batches need"),
        (lambda: Acceptor(), "needs a duration"),
        (lambda: Generator(-1), "gap must be"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises((TypeError, ValueError), match=message):
        attempt()


def test_extreme_times():
    level = TimeWeighted(value=1)
    for time in (5e-324, 1e-300, 1.0, 1.7e308):
        level.set(1, time)
        assert level.mean == 1
    assert 20 <= level.batch_means().means.size < 40


def test_a_pause_in_the_middle_of_a_service():
    sim, _, server = shop(Generator(1, data=lambda rng: 100), Acceptor(duration=1000))
    for until in (4, 10.3, 77.7):
        sim.run(until)
        assert server.busy.mean == pytest.approx((until - 1) / until)


def test_pauses_looks_and_pickling_change_nothing():
    import cloudpickle

    whole, frame, server = shop(poisson(), Acceptor(duration=200), seed=1)
    whole.run()
    parts = shop(poisson(), Acceptor(duration=200), seed=1)
    for until in np.linspace(0.1, 199, 7):
        parts[0].run(until)
        assert 0 <= parts[2].busy.mean <= 1
        parts = pickle.loads(cloudpickle.dumps(parts))
    parts[0].run()
    assert parts[1].transducer.results() == frame.transducer.results()
    assert parts[2].busy.interval() == server.busy.interval()


def test_batch_means_cover_the_mean_of_a_correlated_series():
    noise = np.random.default_rng(3).normal(size=(300, 4000))
    series = signal.lfilter([1], [1, -0.8], noise)
    covered = sum(0 in batch_means(row).interval() for row in series)
    assert stats.binomtest(covered, 300, 0.95).pvalue > 0.001
    assert batch_means(series[0], 4000).correlation == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("options", [{}, {"engine": "reference"}, {"formalism": "classic"}])
def test_the_acceptor_ends_the_run(options):
    acceptor = Acceptor(duration=99, when=lambda report: report.solved == 3)
    sim, frame, _ = shop(Generator(2, data=lambda rng: 0.5), acceptor, warm_up=3, **options)
    sim.run()
    assert (sim.now, acceptor.reason) == (8.5, "condition")
    assert frame.transducer.results() == pytest.approx(
        {
            "arrived": 3,
            "solved": 3,
            "throughput": 3 / 5.5,
            "turnaround": 0.5,
            "in_system": 1.5 / 5.5,
        }
    )
    sim, frame, _ = shop(Generator(2, data=lambda rng: 1, limit=2), Acceptor(duration=9), **options)
    sim.run()
    assert (sim.now, frame.acceptor.reason, frame.transducer.solved) == (9, "duration", 2)


def test_a_model_that_does_not_pass_jobs_on():
    sim, frame, _ = shop(poisson(), Acceptor(duration=9))
    sim.inject(frame.transducer.departures, "text")
    with pytest.raises(ModelError, match="has no `created` time"):
        sim.run()


def test_a_queue_in_a_frame_agrees_with_theory():
    def run(seed):
        sim, frame, server = shop(poisson(), Acceptor(duration=2000), warm_up=100, seed=seed)
        sim.run()
        return frame.transducer.results() | {"busy": server.busy.mean}

    result = replicate(run, runs=20, seed=0, jobs=1, progress=False)
    for name, value in {"turnaround": 2, "in_system": 1, "throughput": 0.5, "busy": 0.5}.items():
        assert value in result.interval(name, 0.999)
        assert result.interval(name).half_width < 0.1 * value


def test_statistics_are_tables_and_pictures(ax):
    tally = tally_of([1, 2, 6])
    assert tally.to_pandas().iloc[0].to_dict() == pytest.approx(
        {"count": 3, "mean": 3, "sd": 7**0.5, "min": 1, "max": 6}
    )
    assert tally.plot(ax=ax).lines[0].get_ydata().tolist() == [1, 2, 6]


def test_gathering_statistics_loads_no_large_library():
    code = (
        "import sys; from devs.experiment import *; repr(Tally());"
        "replicate(lambda seed: {'x': 1}, runs=9, jobs=2);"
        "assert not {'scipy', 'dask', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_batch_means_leave_out_masked_values():
    assert batch_means(np.ma.masked_equal([1, 3, 999] * 20, 999)).mean == 2


def test_batch_means_do_not_count_timedeltas_in_their_own_unit():
    with pytest.raises(TypeError, match="unit of time"):
        batch_means(np.arange(40).astype("m8[ns]"))


def test_t_interval_leaves_out_masked_values():
    assert t_interval(np.ma.masked_greater([1, 2, 3, 1000], 10)) == t_interval([1, 2, 3])


def test_generator_refuses_data_that_it_cannot_call():
    with pytest.raises(TypeError, match="such as lambda rng: 3"):
        Generator(1, data=3)


def test_an_observation_without_a_time_is_refused():
    with pytest.raises(ValueError, match="time of an observation cannot be NaN"):
        Tally().add(1.0, time=float("nan"))


def test_acceptor_refuses_a_condition_that_it_cannot_call():
    with pytest.raises(TypeError, match="when must be a function"):
        Acceptor(when=3)


@pytest.mark.parametrize(("kind", "trials"), [(np.int8, 120), (np.int32, 200_000)])
def test_wilson_interval_does_not_overflow_numpy_counts(kind, trials):
    assert wilson_interval(kind(trials // 2), kind(trials)) == wilson_interval(trials // 2, trials)
