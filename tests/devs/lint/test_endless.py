"""A run with no end given, of a model that never rests, draws a hint."""

import itertools

import pytest

from devs import INFINITY, Atomic, Coupled, Simulator
from devs.lint import wiring
from devs.partition import SplitSimulator


class Clock(Atomic):
    """Ticks until it is as late as ``last``."""

    def __init__(self, name, last):
        super().__init__(name)
        self.sigma, self.last = 1.0, last

    def internal(self):
        self.sigma = 1.0 if self.now < self.last else INFINITY


@pytest.fixture
def tower(request, monkeypatch):
    """A model of 10,000 ticks, on a wall clock that is past all patience at its third reading."""
    readings = itertools.chain([-INFINITY] * 2, itertools.repeat(INFINITY))
    monkeypatch.setattr(wiring, "monotonic", readings.__next__)
    tower = Coupled(request.node.name)
    tower.add(Clock("clock", 10_000))
    return tower


def test_one_hint_while_the_run_goes_on(start, tower, monkeypatch):
    heard = []
    monkeypatch.setattr(wiring, "_log_once", lambda text: heard.append((tower.now, text)))
    sim = start(tower)
    sim.run()
    ((when, text),) = heard
    assert 0 < when < 100
    assert f"no until, and {tower.name} is still running" in text
    assert (sim.now, sim.transitions) == (10_000, 10_000)


@pytest.mark.parametrize("end", [{"until": 5000}, {"max_steps": 5000}, {"stop": lambda: False}])
def test_a_run_with_an_end_needs_no_hint(tower, end, caplog):
    Simulator(tower).run(**end)
    assert not caplog.messages


def test_hints_can_be_off(tower, caplog):
    Simulator(tower, hints=False).run()
    assert not caplog.messages


def test_a_short_run_needs_no_hint(caplog):
    Simulator(Clock("brief", 100)).run()
    assert not caplog.messages


def test_a_split_run_gets_the_hint(tower, caplog, monkeypatch):
    monkeypatch.setattr(wiring, "monotonic", lambda: INFINITY)
    SplitSimulator(tower).run()
    assert ["no until" in message for message in caplog.messages] == [True]
