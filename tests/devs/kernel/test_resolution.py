"""Exact time."""

import pytest

from devs import Atomic, Coupled, ModelError, Simulator


class Beat(Atomic):
    def __init__(self, name, period):
        super().__init__(name)
        self.inp, self.out = self.in_port("in"), self.out_port("out")
        self.sigma = period
        self.meetings = 0

    def output(self):
        self.out.send(None)

    def confluent(self):
        self.meetings += 1


@pytest.mark.parametrize(("resolution", "all_meet"), [(1e-9, True), (0.1, True), (None, False)])
def test_periods_still_meet_after_a_million_steps(resolution, all_meet):
    top = Coupled("top")
    fast, slow = top.add(Beat("fast", 0.1)), top.add(Beat("slow", 0.3))
    top.connect(slow.out, fast.inp)
    sim = Simulator(top, resolution=resolution)
    sim.run(max_steps=1_000_002)
    assert (fast.meetings == 333_334 and sim.now == 100_000.2) is all_meet


def test_models_see_round_numbers(start, script):
    model = script("a", (0.1, "x"), (0.2, "y"), (0.4, "z"))
    sim = start(model, resolution=1e-9)
    sent = sim.watch(model.out)
    sim.inject(model.inp, "in", at=0.1 * 6)
    sim.run(until=0.7 - 0.4)
    assert sent.times == [0.1, 0.3]
    sim.run(0.65)
    assert (model.bags, model.sigma, sim.next_time) == ([(0.6, ["in"])], 0.1, 0.7)


def test_a_pause_between_ticks(start, script):
    model = script("a", (3, "x"))
    sim = start(model, resolution=1)
    sim.run(2.6)
    assert (sim.now, sim.transitions) == (2.6, 0)
    sim.inject(model.inp, "in")
    sim.run(2.9)
    assert (sim.now, sim.transitions) == (2.9, 0)
    sim.run()
    assert (model.bags, sim.transitions) == ([(3, ["in"])], 1)


def test_next_time_can_be_reached_where_floats_are_coarser_than_ticks(start, script):
    model = script("a", (9e9, "x"), *[(1.7e-6 * step, "x") for step in range(2, 30)])
    sim = start(model, resolution=1e-9)
    for done in range(1, 30):
        sim.run(sim.next_time)
        assert sim.transitions == done


@pytest.mark.parametrize("time", [1e10, 1e300])
def test_a_time_past_the_range_is_an_error(start, script, time):
    sim = start(script("a", (5e9, "x"), (5e9, "x")), resolution=1e-9)
    for action in [
        lambda: start(script("a", (time, "x")), resolution=1e-9),
        lambda: sim.inject(sim.model.inp, "in", at=time),
        lambda: sim.run(time),
        sim.run,
    ]:
        with pytest.raises(ModelError, match=r"^a.*past the range of resolution 1e-09"):
            action()


@pytest.mark.parametrize("resolution", [0, -1, float("inf"), float("nan"), "1"])
def test_bad_resolutions(resolution):
    with pytest.raises((ValueError, TypeError, ModelError), match="resolution must be"):
        Simulator(Atomic("a"), resolution=resolution)


@pytest.mark.parametrize(("resolution", "expected"), [(None, 0.1 + 0.2), (1e-9, 0.3), (0.1, 0.3)])
def test_time_after_is_where_that_advance_would_lead(start, script, resolution, expected):
    model = script("a", (0.1, ""), (0.2, ""))
    sim = start(model, resolution=resolution)
    sim.step()
    assert model.time_after(0.2) == sim.next_time == expected
    assert sim.resolution == resolution
    with pytest.raises(ModelError, match="not negative or NaN"):
        model.time_after(-1)
