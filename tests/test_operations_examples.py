"""Five examples are no longer than the same models in SimPy, and print what they should."""

import re
import runpy
from math import perm
from pathlib import Path

import numpy as np
import pytest
import simpy

from devs import Atomic, Simulator
from devs.blocks import Network, Source

EXAMPLES = Path(__file__).parents[1] / "examples"
SIMPY_LINES = {
    "emergency_department": 36,
    "machine_shop": 29,
    "transfer_line": 13,
    "filling_station": 23,
    "fork_and_join": 18,
}


@pytest.fixture
def run(capsys):
    """Gives the numbers that an example prints, and its variables."""

    def run_example(name):
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        return list(map(float, re.findall(r"\d+\.?\d*", capsys.readouterr().out))), variables

    return run_example


@pytest.mark.parametrize(("name", "most"), SIMPY_LINES.items())
def test_the_whole_file_is_no_longer_than_simpys(name, most):
    lines = (EXAMPLES / f"{name}.py").read_text("utf-8").splitlines()
    assert sum(bool(line.strip()) for line in lines) <= most


# Against theory, each bound is four standard deviations of the figure over 100 seeds.


def test_machine_shop_against_the_machine_repair_formula(run):
    (parts, chores), _ = run("machine_shop")
    free = 1 / sum(perm(10, broken) * (30 / 300) ** broken for broken in range(11))
    running = (1 - free) * 300 / 30  # machines break down as often as they are mended
    assert parts == pytest.approx(running * 60 / 10, abs=1.24)
    assert chores == pytest.approx(free * 60 / 30, abs=0.058)


def test_transfer_line_against_its_markov_chain(run):
    (throughput, blocked), _ = run("transfer_line")
    assert throughput == pytest.approx(0.73402, abs=0.013)
    assert blocked == pytest.approx(100 * (1 - 0.73402), abs=1.6)  # it is never starved


def test_fork_and_join_against_nelson_and_tantawi(run):
    (stay,), _ = run("fork_and_join")
    assert stay == pytest.approx((12 - 0.5) / (8 * (1 - 0.5)), abs=0.13)


# The twins in SimPy get the same random numbers, so they must agree to the last printed digit.


def test_emergency_department_against_simpy(run):
    printed, example = run("emergency_department")
    door = Source("door", example["ARRIVALS"], attributes=example["PATIENT"])
    sim = Simulator(Network("hospital", door), seed=1)
    patients = sim.watch(door.out)
    sim.run(until=24 * 50)
    env = simpy.Environment()
    nurses, left, stays = simpy.PriorityResource(env, 2), [], []

    def shifts():
        while True:
            for hours, number in [(8, 2), (12, 5), (4, 3)]:
                nurses._capacity = number  # SimPy has no public way to change it
                for _ in range(number):
                    nurses._trigger_put(None)
                yield env.timeout(hours)

    def visit(patient):
        yield env.timeout(patient.created)
        with nurses.request(2) as turn:
            if turn not in (yield turn | env.timeout(patient.patience)):
                left.append(patient)
                return
            yield env.timeout(patient.triage)
        with nurses.request(patient.priority) as turn:
            yield turn
            yield env.timeout(patient.treatment)
        stays.append(env.now - patient.created)

    env.process(shifts())
    for patient in patients.values:
        env.process(visit(patient))
    env.run(24 * 50)
    assert left
    assert printed == pytest.approx([len(left), len(patients), np.mean(stays)], abs=0.0005)


def test_filling_station_against_simpy(run):
    (wait, stock), _ = run("filling_station")
    Simulator(namesake := Atomic("garage"), seed=1)
    env, rng = simpy.Environment(), namesake.rng
    pumps, tank = simpy.Resource(env, 2), simpy.Container(env, 1_000, init=1_000)
    lorries, waits, moves = [], [], [(0, 1_000)]

    def cars():
        while True:
            yield env.timeout(rng.exponential(3))
            env.process(car(env.now, rng.uniform(20, 60)))

    def car(came, litres):
        with pumps.request() as turn:
            yield turn
            waits.append(env.now - came)
            yield tank.get(litres)
            moves.append((env.now, -litres))
            if tank.level < 250 and not any(each.is_alive for each in lorries[-1:]):
                lorries.append(env.process(lorry()))
            yield env.timeout(litres / 15)

    def lorry():
        yield env.timeout(20)
        moves.append((env.now, 1_000 - tank.level))
        yield tank.put(1_000 - tank.level)

    env.process(cars())
    env.run(20_000)
    assert wait == pytest.approx(np.mean(waits), abs=0.0005)
    assert stock == pytest.approx(sum(a * (1 - time / 20_000) for time, a in moves), abs=0.05)
