"""Users' programs, written against commit f86932e with the import paths that it had.

The stored samples name these classes and hold digests of these functions: add, but change nothing.
"""

import math
from functools import partial

import numpy as np

import devs
from devs import Coupled, Simulator, blocks, checkpoint, tables
from devs.cells import CellSpace
from devs.compat import native
from devs.compat.pypdevs.DEVS import AtomicDEVS
from devs.compat.xdevs.models import Atomic as XAtomic
from devs.compat.xdevs.models import Port as XPort
from devs.continuous import ODE, FixedStep, QuantisedSystem
from devs.experiment import Acceptor, Generator, Transducer, WorkingFrame, collect, replicate
from devs.experiment.statistics import Tally
from ecology import individuals, mussels, two_sites
from ecology.catalog import load_scenario
from ecology.huffaker import models, universe
from ecology.huffaker.occupancy import OccupancyUniverse
from ecology.study import run_study


class Life(CellSpace):
    def rule(self, cell):
        alive = sum(cell.neighbours)
        return alive == 3 or (alive == 2 and cell.state)


class Beacon(XAtomic):
    def __init__(self):
        super().__init__("beacon")
        self.flash, self.count = XPort(int, "flash"), 0
        self.add_out_port(self.flash)

    def initialize(self):
        self.hold_in("dark", 2)

    def lambdaf(self):
        self.flash.add(self.count)

    def deltint(self):
        self.count += 1

    def deltext(self, e):
        pass

    def exit(self):
        pass


class Counter(AtomicDEVS):
    def __init__(self):
        super().__init__("counter")
        self.flash, self.state = self.addInPort("flash"), 0

    def extTransition(self, inputs):
        return self.state + sum(inputs[self.flash])


def pendulum(time, state):
    return [state[1], -math.sin(state[0])]


def logistic(size):
    return 2.9 * size * (1 - size)


def decay(x):
    return -x


def works():
    machine = blocks.Station(
        "machine", blocks.Uniform(1, 3), servers=2, capacity=6, discipline="priority"
    )
    check = blocks.Router("check", {"good": 0.8, "faulty": 0.2})
    orders = blocks.Source(
        "orders", blocks.Exponential(mean=1.5), attributes={"priority": blocks.Choice([1, 2])}
    )
    line = blocks.Queue("line", requests=40)
    top = blocks.Network("works", orders, machine, check, warm_up=5)
    top.chain(check["good"], blocks.Batch("box", 3), blocks.Unbatch("unbox"), blocks.Sink("out"))
    top.chain(check["faulty"], blocks.Delay("repair", blocks.Gamma(mean=5, sd=2)), line, machine)
    top.chain(blocks.Replay("rush", [3.0, 33.0, 77.0]), blocks.Sink("counted"))
    top.chain(machine.rejected, blocks.Sink("lost"))
    return top


def framed():
    top = Coupled("top")
    frame = top.add(WorkingFrame(Generator(1.0), Transducer(), Acceptor(duration=1000)))
    desk = top.add(blocks.Station("desk", blocks.Exponential(mean=0.8)))
    top.connect(frame.out, desk.inp)
    top.connect(desk.out, frame.solved)
    return top


def peers():
    top = Coupled("top")
    beacon, counter = top.add(native(Beacon())), top.add(native(Counter()))
    top.connect(beacon.port("flash"), counter.port("flash"))
    return top


def metered():
    from meter import Meter

    source = blocks.Source("door", blocks.Exponential(mean=1))
    return blocks.Network("metered", source, Meter("meter"), blocks.Sink("out"))


def _mussels(kind, model, side=6):
    settings = [f"model={model}", f"bed.rows={side}", f"bed.columns={side}", "days=400"]
    return lambda: kind(load_scenario("mussels-agents", settings))


def _huffaker(*settings):
    return load_scenario("huffaker-1958", ["grid.rows=10", "days=160", *settings])


def state(model):
    return model.state


# By name: what builds the model, when it was saved, when it ends, and what is read from it then.
SIMULATIONS = {
    "huffaker-lumped": (
        lambda: universe.Universe(load_scenario("huffaker-simple")),
        20,
        60,
        lambda model: model.census.table(),
    ),
    "huffaker-base": (
        lambda: universe.Universe(load_scenario("huffaker-simple"), model="base"),
        14,
        16,
        lambda model: model.census.table(),
    ),
    "huffaker-occupancy": (
        lambda: OccupancyUniverse(_huffaker()),
        30,
        60,
        lambda model: model.states(),
    ),
    "two-sites": (lambda: two_sites.TwoSites(two_sites.Scenario(), 2), 1, 2, state),
    "individuals": (
        lambda: individuals.Community(load_scenario("individuals-refuge")),
        5,
        15,
        lambda model: model.calendar.census,
    ),
    "mussels-agents": (_mussels(mussels.Agents, "agents"), 200, 400, mussels.Agents.census),
    "mussels-automaton": (
        _mussels(mussels.Automaton, "automaton"),
        200,
        400,
        mussels.Automaton.census,
    ),
    "mussels-birth-death": (
        _mussels(mussels.BirthDeath, "birth-death", 100),
        200,
        400,
        mussels.BirthDeath.census,
    ),
    "blocks": (works, 50, 100, lambda model: model["machine"].figures()),
    "frame": (framed, 50, 100, lambda model: model.children[0].transducer.turnaround.mean),
    "cells": (
        lambda: Life("life", np.arange(64).reshape(8, 8) % 7 < 3, wrapped=True, quiescent=False),
        2,
        5,
        state,
    ),
    "fixed-step": (lambda: FixedStep("map", logistic, 0.1, period=1), 5, 10, state),
    "ode": (lambda: ODE("swing", [1.0, 0.0], pendulum), 2, 4, state),
    "qss": (lambda: QuantisedSystem("fall", {"x": decay}, {"x": 1}, quantum=0.01), 1, 4, state),
    "peers": (peers, 7, 20, lambda model: model.children[1].model.state),
    "compiled": (
        metered,
        50,
        100,
        lambda model: [model["meter"].gaps.mean, model["meter"].held.mean],
    ),
}


def paused(name):
    build, pause, _, _ = SIMULATIONS[name]
    simulator = Simulator(build(), seed=7)
    simulator.run(until=pause)
    return simulator


def outcome(name, simulator):
    _, _, end, read = SIMULATIONS[name]
    simulator.run(until=end)
    return [simulator.transitions, simulator.steps, *numbers(read(simulator.model))]


def numbers(value):
    """All the numbers in a value, as a flat list."""
    if isinstance(value, dict):
        return [number for item in value.values() for number in numbers(item)]
    return np.ravel(value).astype(float).tolist()


# A script: its class goes into the checkpoint with its code.
SCRIPT = """
from devs import Atomic, Simulator, checkpoint

class Count(Atomic):
    n = 0
    def internal(self):
        self.n += checkpoint.FORMAT > 0

def paused():
    model = Count("count")
    model.sigma = 1
    simulator = Simulator(model)
    simulator.run(3)
    return simulator
"""


def mean_wait(seed):
    """A run function that reads modules, which its fingerprint holds by their names."""
    assert checkpoint.FORMAT and tables.Table and models.MODELS and devs.simulator.LOOP_LIMIT
    model = works()
    Simulator(model, seed=seed).run(until=100)
    return {"wait": model["machine"].wait.mean}


def objects(seed):
    tally = Tally()
    tally.add(seed % 100)
    return tally, blocks.Job(seed % 7, 1.5, size=3), universe.simulate(_huffaker("days=50"), seed)


def _numbers_store(store, runs):
    return replicate(mean_wait, runs=runs, seed=3, jobs=1, store=store).values


def _objects_store(store, runs):
    made = collect(objects, runs=runs, seed=3, jobs=1, store=store).results
    return [[tally.mean, job.number, job.size, run.transitions] for tally, job, run in made]


def _our_function_store(store, runs):
    run = partial(universe.simulate, _huffaker("days=50"))
    made = collect(run, runs=runs, seed=3, jobs=1, store=store).results
    return [run.transitions for run in made]


def _study_store(name, *settings):
    def study(store, runs):
        scenario = load_scenario(name, [*settings, "run.seed=3", f"run.runs={runs}"])
        return [
            numbers(dict(each.statistics)) for each in run_study(scenario, store=store).results
        ]

    return study


# By name, a function of a store and a number of runs. Each sample holds two runs.
STORES = {
    "numbers": _numbers_store,
    "objects": _objects_store,
    "our-function": _our_function_store,
    "huffaker": _study_store("huffaker-1958", "days=50"),
    "two-sites": _study_store("two-sites", "duration=1"),
    "individuals": _study_store("individuals-refuge", "cycles=10"),
    "mussels": _study_store("mussels-noise", "days=2000"),
}
