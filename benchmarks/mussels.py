"""The mussel models' speed, each against a peer that is timed in turn with it.

Set-up is not timed. Times are processor time, and the best of several rounds.
"""

import argparse
import gc
import math
from collections.abc import Callable
from functools import partial
from itertools import product
from random import Random
from statistics import fmean
from time import process_time

import numpy as np
from scipy.ndimage import uniform_filter

from devs import Simulator
from ecology.mussels import Agents, Automaton, BirthDeath, Scenario, load

FILLED = 5  # days in which an agent model's bed fills up and its predators come


def plain_birth_death(scenario: Scenario, events: int) -> float:
    """Seconds an event for the same rules, with one wait and one choice, in plain Python."""
    p, area = scenario.parameters, scenario.bed.area
    size, density, visitors = p.state_at(scenario.bed.start_size)
    mussels, predators = round(area * density), round(area * visitors)
    random, exp, log = Random(1).random, math.exp, math.log
    attack, protection, mortality = p.attack_rate, p.protection, p.mortality
    settling, places = p.settlement_rate / p.capacity, area * p.capacity
    arrivals, departure, growth = area * p.arrival_rate, p.departure, p.growth_rate
    full, recruit, now = p.maximum_size / area, p.settlement_size / area, 0.0
    start = process_time()
    for _ in range(events):
        exposure = attack * exp(-protection * size)
        to_settlement = settling * (places - mussels)
        to_death = to_settlement + (mortality + exposure * predators / area) * mussels
        to_arrival = to_death + arrivals
        total = to_arrival + predators * departure / (size * exposure)
        wait = -log(1 - random()) / total
        now += wait
        size += (mussels * full - size) * (1 - exp(-growth * wait))
        pick = total * random()
        if pick < to_settlement:
            mussels += 1
            size += recruit
        elif pick < to_death:
            size *= (mussels - 1) / mussels
            mussels -= 1
        elif pick < to_arrival:
            predators += 1
        else:
            predators -= 1
    return (process_time() - start) / events


def numpy_automaton(scenario: Scenario, steps: int) -> float:
    """Seconds a step for the same rules, with whole-array draws and SciPy's box filter."""
    p, bed, step = scenario.parameters, scenario.bed, scenario.automaton.step
    rng, shape = np.random.default_rng(1), (bed.rows, bed.columns)
    sizes = np.full(shape, bed.start_size)
    predators = round(bed.area * p.steady_predators(bed.start_size))
    box = partial(uniform_filter, size=2 * (bed.neighbourhood or 0) + 1, mode="constant")
    inside = box(np.ones(shape))
    start = process_time()
    for _ in range(steps):
        local = sizes.mean() if bed.neighbourhood is None else box(sizes) / inside
        density, draws, empty = predators / bed.area, rng.random(shape), sizes == 0
        risk = np.minimum(p.attack_rate * density * step * np.exp(-p.protection * local), 1)
        eaten = sizes[draws < risk].sum() / bed.area
        sizes += rng.poisson(p.growth_rate * step * (p.maximum_size - sizes))
        np.minimum(sizes, p.maximum_size, out=sizes)
        sizes[draws < risk + (1 - risk) * p.mortality * step] = 0
        sizes[empty] = p.settlement_size * (draws[empty] < p.settlement_rate * step)
        leaving = min(p.departure * density * step * step / eaten, 1) if eaten else 1
        predators -= rng.binomial(predators, leaving)
        predators += rng.poisson(bed.area * p.arrival_rate * step)
    return (process_time() - start) / steps


def on_kernel(model: Agents | Automaton | BirthDeath, warm_up: float = 0) -> Callable[[int], float]:
    """A function that makes that many more steps, and returns the seconds an event."""
    simulator = Simulator(model, seed=1)
    simulator.run(until=warm_up)

    def timed(steps: int) -> float:
        before, start = model.events, process_time()
        simulator.run(max_steps=steps)
        return (process_time() - start) / (model.events - before)

    return timed


def best(rounds: int, *rivals: Callable[[], float]) -> list[float]:
    gc.collect()
    times = [[rival() for rival in rivals] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def bed(side: int, *settings: str) -> Scenario:
    return load("mussels", f"bed.rows={side}", f"bed.columns={side}", *settings)


def birth_death(rounds: int) -> None:
    print("Birth-death, 200 x 200, in millions of events a second")
    for size in (9, 160):
        scenario = bed(200, "model=birth-death", f"bed.start_size={size}")
        ours, single, plain = best(
            rounds,
            partial(on_kernel(BirthDeath(scenario)), 3000),
            partial(on_kernel(BirthDeath(scenario, batch=1)), 1_000_000),
            partial(plain_birth_death, scenario, 150_000),
        )
        print(
            f"  size {size:>3}: devs {1e-6 / ours:.1f}, plain Python {1e-6 / plain:.2f}, "
            f"ratio {plain / ours:.1f}; with a transition for each event, {plain / single:.1f}"
        )


def automaton(rounds: int) -> None:
    print("Automaton, 200 x 200, size 9, steps of a day, in microseconds a step")
    for reach in (1, 2, 10, 50, None):
        block = [] if reach is None else [f"bed.neighbourhood={reach}"]
        scenario = bed(200, "model=automaton", "automaton.step=1", "bed.start_size=9", *block)
        ours, peer = best(
            rounds,
            partial(on_kernel(Automaton(scenario)), 500),
            partial(numpy_automaton, scenario, 50),
        )
        print(
            f"  h = {reach or 'all':>3}: devs {ours * 1e6:.0f}, NumPy and SciPy {peer * 1e6:.0f}, "
            f"ratio {peer / ours:.1f}"
        )


def young_beds(scenario: Scenario) -> float:
    """Seconds an event over the first weeks of fresh small beds.

    A small bed takes years for as many events as a large one has in days, and by then its
    mussels, and so its kinds of event, would be different.
    """
    timers = (on_kernel(Agents(scenario), FILLED) for _ in range(15))
    return fmean(timed(1500) for timed in timers)


def agents(rounds: int) -> None:
    print("Agents, size 9, jumps up to 2 cells, in microseconds an event")
    for space, reach in product(("grid", "continuous"), (None, 2)):
        settings = ["model=agents", f"agents.space={space}", "bed.start_size=9", "agents.jump=2"]
        settings += [] if reach is None else [f"bed.neighbourhood={reach}"]
        small, large = best(
            rounds,
            partial(young_beds, bed(20, *settings)),
            partial(on_kernel(Agents(bed(200, *settings)), FILLED), 22_500),
        )
        print(
            f"  {space:>10}, h = {reach or 'all':>3}: 20 x 20 {small * 1e6:.1f}, "
            f"200 x 200 {large * 1e6:.1f}, ratio {large / small:.2f}"
        )


def main() -> None:
    parts = {"birth-death": birth_death, "automaton": automaton, "agents": agents}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="rounds to take the best of")
    parser.add_argument("--only", choices=parts, help="time one model")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    for name, part in parts.items():
        if options.only in (None, name):
            part(options.rounds)


if __name__ == "__main__":
    main()
