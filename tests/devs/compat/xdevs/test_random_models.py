"""Seeded random models give the same history on the real xdevs and on the layer."""

import json
import math
from dataclasses import dataclass
from fractions import Fraction
from random import Random

import numpy as np
import pytest

WAITS = [
    [0, 1, 1, 2, 3, math.inf],
    [0, 0.125, 0.25, 0.75, math.inf],
    [0.0, 1, 1.0, 2, 0.5],
    [0.1, 0.2, 0.3, 0.7, 1.1, 2.9],  # sums that round, which makes empty steps and splits ties
    [0.1, 0.3, 0.7, 1.7, 3.1, 7.3],
    [0, Fraction(1, 3), Fraction(1, 7), Fraction(1, 3) + Fraction(1, 10**30), 1],
    [np.float64(0.1), np.float64(0.7), np.int64(2), 0.3],
]


def random_model(x, seed, clock, log, *, self_loops=True, strays=False):
    dice = Random(seed)
    waits = WAITS[seed % len(WAITS)]
    atomics = []

    class Noisy(x.Atomic):
        def __init__(self, name):
            super().__init__(name)
            self.dice, self.sent = Random(dice.random()), 0

        def note(self, *what):
            bags = [list(port.values) for port in self.in_ports]
            log.append(repr((self.name, clock.time, *what, bags)))  # so 1 is not 1.0
            if strays and self.dice.random() < 0.2:
                self.stray()

        def stray(self):
            """Read, fill or empty any port near by, in spite of the couplings."""
            owner = self.dice.choice([self, self.parent, *self.parent.components])
            port = self.dice.choice(owner.in_ports + owner.out_ports)
            log.append((bool(port), len(port)))
            if self.dice.random() < 0.8:
                port.add("stray")
            else:
                port.clear()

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
    # A float clock would never meet a fraction, and xdevs would make empty steps for ever.
    number = Fraction if Fraction(1, 3) in WAITS[seed % len(WAITS)] else lambda time: time
    clock = x.SimulationClock(number([0, -3, 0.0, 7, 0.3][seed % 5]))
    # In flattening, xdevs loses the couplings of a coupled model to itself.
    model = random_model(x, seed, clock, log, self_loops=not flatten, strays=seed % 4 == 0)
    coordinator = x.start(model, clock=clock, flatten=flatten)
    log.append([part.name for part in model.components])
    for turn in range(12):
        draw, e = dice.random(), number(dice.choice([0, 0.25, 1, 5]))
        if draw < 0.25:
            coordinator.simulate(dice.randrange(6))
        elif draw < 0.4:
            coordinator.simulate_time(dice.choice([0, 0.375, 1, 2]))
        elif draw < 0.75:
            step_by_hand(
                coordinator, dice, log, min(coordinator.time_last + e, coordinator.time_next)
            )
        elif not is_near(coordinator.time_last + e, coordinator):  # there xdevs loses outputs
            values = dice.choice([f"in{turn}", [f"in{turn}", "more"], []])
            port = dice.choice(dice.choice([model, model.components[0]]).in_ports)
            log.append(coordinator.inject(port, values, e))
        log.append(repr((clock.time, processor_times(coordinator))))
        if coordinator.time_next == math.inf:
            break
    coordinator.exit()
    return log


def is_near(time, coordinator):
    return math.isclose(time, coordinator.time_next)


def step_by_hand(coordinator, dice, log, time):
    model = coordinator.model
    coordinator.clock.time = time
    log.append([processor.model.name for processor in coordinator.imminent_processors])
    for call in (coordinator.lambdaf, coordinator.deltfcn, coordinator.clear):
        if dice.random() < 0.3:
            dice.choice(model.in_ports).add("by hand")
        if call == coordinator.deltfcn or dice.random() < 0.95:
            call()
        ports = [p for part in (model, *model.components) for p in part.in_ports + part.out_ports]
        log.append([list(port.values) for port in ports])
    coordinator.clear()


def processor_times(processor):
    below = [processor_times(child) for child in getattr(processor, "processors", ())]
    return processor.model.name, processor.time_last, processor.time_next, below


@pytest.mark.parametrize("flatten", [False, True])
def test_histories_agree(real, ours, flatten):
    lines = 0
    for seed in range(56):
        expected = history(real, seed, flatten)
        assert history(ours, seed, flatten) == expected, seed
        lines += len(expected)
    assert lines > 4000


def test_rounding_makes_the_same_empty_steps_and_splits_the_same_ties(real, ours):
    def steps(x, seed):
        dice, log, clock = Random(seed), [], x.SimulationClock()
        late = dice.randrange(10, 99) / 10
        plans = [[(dice.randrange(1, 20) / 10, [0]), (late, [])], [(late, [1])], [(late, [2])]]
        a, b, c = (x.Script(name, *plan, log=log) for name, plan in zip("abc", plans, strict=True))
        inner = x.box("inner", a, b, links=[(b, None)])
        coordinator = x.start(x.box("top", inner, c, links=[(inner, c)]), clock=clock)
        history = []
        while coordinator.time_next < math.inf:
            log.clear()
            coordinator.simulate(1)
            history.append((coordinator.time_last, log.copy()))
        return history

    histories = [steps(real, seed) for seed in range(150)]
    assert [steps(ours, seed) for seed in range(150)] == histories
    assert any(not calls for history in histories for _, calls in history)
    times = [[time for time, _ in history] for history in histories]
    assert any(each != sorted(each) for each in times)


def nested_history(x, seed):
    """An atomic model steps a coordinator of its own, on the clock of the outer one."""
    clock, log = x.SimulationClock(), []

    class Shell(x.Script):
        def initialize(self):
            self.core = x.start(random_model(x, seed, clock, log), clock=clock)
            self.sigma = max(self.core.ta(), 0)

        def lambdaf(self):
            self.core.lambdaf()
            self.out.extend(self.core.model.out_ports[0].values)

        def deltint(self):
            self.core.model.in_ports[0].extend(self.inp.values)
            self.core.deltfcn()
            self.core.clear()
            self.sigma = max(self.core.ta(), 0)

        def deltext(self, e):
            self.deltint()

        deltcon = deltint

    shell, peer = Shell("shell"), x.Script("peer", *[(0.7, ["from outside"])] * 5)
    x.start(x.box("top", shell, peer, links=[(shell, peer), (peer, shell)]), clock=clock).simulate(
        12
    )
    return log, repr(peer.bags)


def test_nested_coordinators_agree(real, ours):
    for seed in range(21):
        assert nested_history(ours, seed) == nested_history(real, seed), seed


def rows(x, seed):
    clock = x.SimulationClock()
    model = random_model(x, seed, clock, [])
    transducer = x.Rows()
    transducer.add_target_component(model)
    for part in model.components:
        transducer.add_target_ports_by_component(part)
    coordinator = x.start(model, transducer, clock=clock)
    for switch in (transducer.pause, transducer.resume, coordinator.exit):
        coordinator.simulate(4)
        if coordinator.time_next < math.inf:
            clock.time = coordinator.time_next
            coordinator.lambdaf()
            coordinator.deltfcn()
            if seed % 2:  # or else its models are reported with the next step's
                transducer.trigger(clock.time)
            coordinator.clear()
        switch()
    return repr((transducer.calls, transducer.states)), transducer.events


def test_transducers_agree(real, ours):
    events = 0
    for seed in range(40):
        expected = rows(real, seed)
        assert rows(ours, seed) == expected, seed
        events += len(expected[1])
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
