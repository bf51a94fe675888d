"""Both engines give one trace for a crowd that falls passive and wakes again.

Events seldom tie and there is no tracer, so the compiled engine makes most steps by its short
way. Its schedule passes 1,000 models, above which it prefetches, and shrinks to nothing.
"""

from collections import Counter
from random import Random

import pytest

from devs import INFINITY, Atomic, Coupled, Simulator

GROUPS, MEMBERS, WAVES = 36, 36, 2


class Sleeper(Atomic):
    """Woken by the alarm, it acts twice and sleeps again."""

    def __init__(self, name, trace, random):
        super().__init__(name)
        self.trace, self.random, self.energy = trace, random, 0
        self.alarm, self.inp = self.in_port("alarm"), self.in_port("inp")
        self.out = self.out_port("out")

    def wait(self):
        wait = self.random.choice([0.0, 1, *[1 + self.random.random()] * 18])
        self.sigma = wait if self.energy else INFINITY

    def output(self):
        for _ in range(self.random.choice([0, 1, 1, 1, 2])):
            self.out.send(self.name)

    def internal(self):
        self.trace.append((self.now, self.name, "internal"))
        self.energy -= 1
        self.wait()

    def external(self, elapsed):
        bag = self.inp.values  # If the list itself goes in, one that the kernel reuses would show.
        self.trace.append((self.now, self.name, elapsed, bag if self.energy % 2 else bag[:]))
        if self.alarm.values:
            self.energy = 2
            self.wait()
        elif self.random.random() < 0.7:
            self.resume()
        else:
            self.wait()


def observe(engine, resolution):
    trace, random, town = [], Random(1), Coupled("town")
    alarm, sleepers, awake = town.in_port("alarm"), [], []
    for number in range(GROUPS):
        group = town.add(Coupled(f"g{number}"))
        town.connect(alarm, group.in_port("alarm"))
        members = [group.add(Sleeper(f"s{number}-{n}", trace, random)) for n in range(MEMBERS)]
        for member in members:
            group.connect(group.port("alarm"), member.alarm)
            for other in random.sample(members, random.choice([0, 1, 1, 1, 2])):
                group.connect(member.out, other.inp)
        sleepers += members
    sim = Simulator(town, engine=engine, resolution=resolution)
    for _ in range(WAVES):
        sim.inject(alarm, "wake up")
        sim.run(until=sim.now + 0.5)
        awake.append(sum(sleeper.energy > 0 for sleeper in sleepers))
        sim.run()
    return trace, awake, sim.steps, sim.transitions


@pytest.mark.parametrize("resolution", [None, 1e-4])
def test_waves_give_the_same_trace(resolution):
    trace, awake, steps, _ = expected = observe("reference", resolution)
    assert observe("compiled", resolution) == expected
    assert min(awake) > 1200
    imminent = Counter(entry[0] for entry in trace if entry[2] == "internal")
    assert Counter(imminent.values())[1] > steps / 2
