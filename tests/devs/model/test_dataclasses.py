"""Models may be dataclasses, although those compare by value and do not hash."""

import copy
from dataclasses import dataclass

import pytest

from devs import Atomic, Coupled, Simulator
from devs.explain import Explainer
from devs.pictures import Diagram
from devs.tracers import MemoryTracer


@dataclass
class Clock(Atomic):
    name: str
    period: float
    ticks: int = 0

    def __post_init__(self):
        super().__init__(self.name)
        self.inp, self.out, self.sigma = self.in_port("inp"), self.out_port("out"), self.period

    def output(self):
        self.out.send(1)

    def internal(self):
        self.ticks += 1


@dataclass
class Tower(Coupled):
    name: str
    period: float

    def __post_init__(self):
        super().__init__(self.name)
        self.clock = self.add(Clock("clock", self.period))


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_equal_models_stay_apart(engine, formalism, tmp_path, capsys):
    town = Coupled("town")
    towers = [town.add(Tower(name, 2.0)) for name in ("east", "west", "north")]
    assert towers[0].clock == towers[1].clock
    trace = MemoryTracer()
    sim = Simulator(town, engine=engine, formalism=formalism, tracers=trace, hints=False)
    sim.add_tracer(Explainer())
    sim.run(until=5)
    town.remove(towers[1])
    sim.save(tmp_path / "town")
    loaded = Simulator.load(tmp_path / "town", tracers=MemoryTracer())
    for each in (copy.deepcopy(sim), loaded, sim):
        each.run(until=9)
        assert [(t.name, t.clock.ticks) for t in each.model.children] == [("east", 4), ("north", 4)]
    assert towers[1].clock.ticks == 2
    assert len(trace) > 10
    assert "north" in Diagram(town).dot


def test_the_name_is_required_and_stays():
    with pytest.raises(TypeError, match="name"):
        Clock(period=1)
    clock = Clock("clock", 1)
    with pytest.raises(AttributeError, match="given once"):
        clock.name = "other"
    assert (clock.path, repr(clock)) == ("clock", "Clock(name='clock', period=1, ticks=0)")
