"""Seeded random models give the same history on the real xdevs and on the layer."""

import json
import math
from dataclasses import dataclass
from random import Random

import pytest

# Their sums are exact. With others, rounding makes xdevs count steps in which nothing happens.
WAITS = [[0, 1, 1, 2, 3, math.inf], [0, 0.125, 0.25, 0.75, math.inf], [0.0, 1, 1.0, 2, 0.5]]


def random_model(x, seed, clock, log, *, self_loops=True, waits=None):
    dice = Random(seed)
    waits = waits or WAITS[seed % 3]
    atomics = []

    class Noisy(x.Atomic):
        def __init__(self, name):
            super().__init__(name)
            self.dice, self.sent = Random(dice.random()), 0

        def note(self, *what):
            bags = [list(port.values) for port in self.in_ports]
            log.append(repr((self.name, clock.time, *what, bags)))  # so 1 is not 1.0

        def initialize(self):
            self.note("initialize")
            self.sigma = self.dice.choice(waits)

        def exit(self):
            log.append(repr((self.name, self.phase, self.sigma, self.sent)))

        def lambdaf(self):
            log.append(repr((self.name, clock.time, "lambdaf")))
            for port in self.dice.choices(self.out_ports, k=self.dice.randrange(4)):
                self.sent += 1
                port.add(f"{self.name}:{self.sent}")

        def deltint(self):
            self.note("deltint")
            self.hold_in("after deltint", self.dice.choice(waits))

        def deltext(self, e):
            self.note("deltext", e)
            if (draw := self.dice.random()) < 0.4:
                self.hold_in("after deltext", self.dice.choice(waits))
            elif draw < 0.7 and self.sigma >= e:
                self.continuef(e)

    class Contrary(Noisy):
        def deltcon(self):
            self.deltext(0)
            self.deltint()

        def ta(self):
            return 2 * self.sigma

    def make(name, depth):
        is_atomic = depth == 3 or (depth > 0 and dice.random() < 0.6)
        model = dice.choice([Noisy, Noisy, Contrary])(name) if is_atomic else x.Coupled(name)
        for number in range(dice.randint(1, 2)):
            model.add_in_port(x.Port(name=f"p{number}"))
        for number in range(dice.randint(1, 2)):
            model.add_out_port(x.Port(name=f"p{number}"))
        if is_atomic:
            atomics.append(model)
            return model
        for number in range(dice.randint(1, 4)):
            model.add_component(make(f"{name}{number}", depth + 1))
        for _ in range(4 * len(model.components)):
            source, target = dice.choices([model, *model.components], k=2)
            if source is not target or (source is not model and (self_loops or source in atomics)):
                model.add_coupling(
                    dice.choice(source.in_ports if source is model else source.out_ports),
                    dice.choice(target.out_ports if target is model else target.in_ports),
                )
        return model

    return make("m", 0)


def history(x, seed, flatten):
    dice, log = Random(seed), []
    clock = x.SimulationClock([0, 0, 0.0, 7, 0.375][seed % 5])
    # In flattening, xdevs loses the couplings of a coupled model to itself.
    model = random_model(x, seed, clock, log, self_loops=not flatten)
    coordinator = x.start(model, clock=clock, flatten=flatten)
    log.append([part.name for part in model.components])
    for number in range(12):
        draw, e = dice.random(), dice.choice([0, 0.25, 1, 5])
        if draw < 0.4:
            coordinator.simulate(dice.randrange(6))
        elif draw < 0.6:
            coordinator.simulate_time(dice.choice([0, 0.375, 1, 2]))
        elif coordinator.time_last + e != coordinator.time_next:  # there xdevs loses outputs
            values = dice.choice([f"in{number}", [f"in{number}", "more"], []])
            log.append(coordinator.inject(dice.choice(model.in_ports), values, e))
        if coordinator.time_next == math.inf:
            break
        log.append(repr((coordinator.time_last, coordinator.time_next, clock.time)))
    coordinator.exit()
    return log


@pytest.mark.parametrize("flatten", [False, True])
def test_histories_agree(real, ours, flatten):
    lines = 0
    for seed in range(75):
        expected = history(real, seed, flatten)
        assert history(ours, seed, flatten) == expected, seed
        lines += len(expected)
    assert lines > 5000


def test_transitions_agree_where_sums_of_times_round(real, ours):
    for seed in range(40):
        logs = [], []
        for x, log in zip((real, ours), logs, strict=True):
            clock = x.SimulationClock()
            model = random_model(x, seed, clock, log, waits=[0.1, 0.2, 0.3, 0.7, 1.1, 2.9])
            x.start(model, clock=clock).simulate(30)
        assert logs[1][: len(logs[0])] == logs[0], seed


def rows(x, seed):
    clock = x.SimulationClock()
    model = random_model(x, seed, clock, [])
    transducer = x.Rows()
    transducer.add_target_component(model)
    for part in model.components:
        transducer.add_target_ports_by_component(part)
    coordinator = x.start(model, transducer, clock=clock)
    for switch in (transducer.pause, transducer.resume, coordinator.exit):
        coordinator.simulate(5)
        switch()
    return transducer.calls, transducer.states, transducer.events


def test_transducers_agree(real, ours):
    events = 0
    for seed in range(40):
        expected = rows(real, seed)
        assert rows(ours, seed) == expected, seed
        events += len(expected[2])
    assert events > 1000


@dataclass
class Level:
    height: int = 0
    limit: int = 5


def random_cells(dice):
    shape = dice.choice([[7], [4, 3], [2, 5], [2, 2, 3]])
    wrapped = dice.random() < 0.5
    origin = [0 if wrapped else dice.randint(-2, 2) for _ in shape]
    cells = sorted(
        {tuple(o + dice.randrange(n) for o, n in zip(origin, shape, strict=True)) for _ in "abcd"}
    )

    def neighborhood():
        offsets = [[dice.randint(-1, 1) for _ in shape] for _ in "ab"]
        parts = [
            {"type": "moore"},
            {"type": "von_neumann", "range": dice.randint(1, 2)},
            {"type": "relative", "neighbors": offsets},
            {"neighbors": [dice.choice(cells)]},
        ]
        return [{**part, "vicinity": dice.randint(1, 3)} for part in dice.sample(parts, 2)]

    def delay():
        return dice.choice(["inertial", "transport", "hybrid"])

    default = {"cell_type": "c", "state": {"limit": 7}, "config": {"a": 1, "b": {"c": 2}}}
    return {
        "scenario": {"shape": shape, "origin": origin, "wrapped": wrapped},
        "cells": {
            "default": {**default, "delay": delay(), "neighborhood": neighborhood()},
            "high": {"cell_map": cells[:1], "state": {"height": 3}, "config": {"b": {"d": 3}}},
            "odd": {"cell_map": cells[1:], "delay": delay(), "neighborhood": neighborhood()},
        },
    }


def cell_history(x, path, waits):
    log, clock = [], x.SimulationClock()

    class Cell(x.GridCell[Level, int]):
        def local_computation(self, state):
            heard = self.neighbors_state
            log.append(repr((self.name, clock.time, self.phase, self.sigma, heard)))
            total = sum(self.neighborhood[cell] * heard[cell].height for cell in heard)
            state.height = (total + len(heard)) % state.limit
            return state

        def output_delay(self, state):
            return waits[state.height % len(waits)]

    class Space(x.CoupledGridCellDEVS[Level, int]):
        def create_cell(self, cell_type, cell_id, cell_config):
            cell = Cell(cell_id, cell_config)
            far = [
                (
                    cell.relative(other),
                    cell.euclidean_distance(other),
                    cell.manhattan_distance(other),
                    cell.chebyshev_distance(other),
                )
                for other in cell.neighborhood
            ]
            log.append((cell_id, cell_config.cell_config, list(cell.neighborhood.items()), far))
            return cell

    space = Space(Level, int, str(path))
    space.load_config()
    space.load_cells()
    space.load_couplings()
    coordinator = x.start(space, clock=clock)
    if 0.1 in waits:
        coordinator.simulate_time(1.55)
    else:
        coordinator.simulate(15)
    return log, [(cell.name, cell.cell_state, cell.sigma) for cell in space.components]


def test_cell_spaces_agree(real, ours, tmp_path):
    path, lines = tmp_path / "cells.json", 0
    for seed in range(24):
        path.write_text(json.dumps(random_cells(Random(seed))))
        waits = [[1, 3, 2], [0.5, 2.25, 0, 1], [0.1, 0.7, 0.3]][seed % 3]
        expected = cell_history(real, path, waits)
        assert cell_history(ours, path, waits) == expected, seed
        lines += len(expected[0])
    assert lines > 2000
