"""A seed gives the same universe as in version 0.1.0, and after a pause or a checkpoint."""

import gc
import pickle
import subprocess
import sys

import numpy as np
import pytest

from devs import Simulator
from ecology.errors import EcologyError
from ecology.huffaker.catalog import load_scenario
from ecology.huffaker.patch import Patch
from ecology.huffaker.patch.dynamics import Course, Dynamics, State
from ecology.huffaker.patch.messages import Departure, Mite
from ecology.huffaker.scenario import Scenario
from ecology.huffaker.universe import Universe, simulate
from ecology.huffaker.universe._migration import Migration

READINGS = [
    'readings.edges="lose"',
    'readings.replaced_mites="migrate"',
    'readings.searching_predators="always_at_risk"',
    "readings.settling_delay=0.5",
    "small_populations.death=0.1",
]
EATING = [
    'readings.searching_predators="never_at_risk"',
    "small_populations.eaten=0.5",
    "patch.prey_birth_rate=0.6",
]
# From version 0.1.0: transitions, landings, and the sums over the days of prey, predators,
# prey cells and predator cells.
RECORDED = [
    ("huffaker-1958", [], 0, (47845, 11900, 258668.808618, 4332.213329, 8613, 3964)),
    ("huffaker-1958", [], 1, (47163, 12976, 348402.290396, 1908.46141, 12468, 1756)),
    ("huffaker-1958", READINGS, 2, (61326, 17655, 470072.520101, 0, 17628, 0)),
    ("huffaker-1958", EATING, 3, (71655, 18158, 275021.574982, 3281.974002, 9631, 3388)),
    ("huffaker-1963", ["days=120"], 1, (108214, 26791, 201390.002103, 4894.736728, 13816, 9133)),
    ("huffaker-simple", ["days=100"], 0, (252042, 58134, 2945.783945, 10509.623973, 28, 339)),
    ("huffaker-prey-only", ["days=100"], 1, (213025, 55913, 267305.441874, 0, 329, 0)),
]


@pytest.mark.parametrize(("name", "settings", "seed", "expected"), RECORDED)
def test_a_seed_gives_the_run_that_it_always_gave(name, settings, seed, expected):
    run = simulate(load_scenario(name, settings), seed)
    sums = [run.census[key].sum() for key in ("prey", "predators", "prey_cells", "predator_cells")]
    assert (run.transitions, run.landings, *sums) == pytest.approx(expected, rel=1e-8)


def test_pausing_each_day_changes_nothing():
    days = []
    paused = simulate(Scenario(), 0, on_day=days.append)
    np.testing.assert_equal(paused.census, simulate(Scenario(), 0).census)
    assert days == list(range(1, 211))


def test_the_garbage_collector_is_on_again_after_a_run_that_fails():
    with pytest.raises(EcologyError):
        simulate(load_scenario("huffaker-1958", ["limits.landings=20"]), 0)
    assert gc.isenabled()


@pytest.mark.parametrize(("model", "pause", "days"), [("lumped", 70.5, 120), ("base", 30, 33)])
def test_a_universe_goes_on_from_a_checkpoint(model, pause, days, tmp_path):
    few = ["introductions.prey.oranges=6", "introductions.predators.oranges=6"]
    scenario = load_scenario("huffaker-1963", [f"days={days}", *few])
    whole = Simulator(Universe(scenario, [10, days], model=model), seed=1)
    whole.run(until=pause)
    assert any(patch.course.start.predators for patch in whole.model.patches)
    whole.save(tmp_path / "saved")
    copies = [Simulator.load(tmp_path / "saved"), pickle.loads(pickle.dumps(whole))]
    for simulator in (whole, *copies):
        simulator.run(until=days)
    for copy in copies:
        assert copy.transitions == whole.transitions
        np.testing.assert_equal(copy.model.census.table(), whole.model.census.table())
        np.testing.assert_equal(copy.model.census.maps(), whole.model.census.maps())


def test_a_course_alone_unpickles_in_a_new_process():
    course = Dynamics(Scenario().patch, 0.9, 0.6).course(0, State(1, 1000, 1))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).at(1))"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(course))
    assert printed.decode().strip() == str(course.at(1))
    assert len(pickle.dumps(course)) < 50_000  # the rows of its table stay behind


def test_python_subclasses_extend_the_compiled_classes():
    class Steady(Course):
        def _after(self, days):
            return self.start._replace(prey=self.start.prey + days)

    class Linear(Dynamics):
        def course(self, day, state):
            return Steady(day, state)

    class Counting(Patch):
        seen = 0

        def external(self, elapsed):
            self.seen += len(self.landings.values)
            super().external(elapsed)

    patch = Counting(0, 1.0, Scenario(), Linear(Scenario().patch, 0.9, 0.6))
    simulator = Simulator(patch)
    for day in (2, 5):
        simulator.inject(patch.landings, Mite.PREY, at=day)
    simulator.run()
    assert (patch.seen, patch.course.at(6)) == (2, (1, 8, 0))


def test_migrants_land_by_day_and_then_in_the_order_that_they_left():
    migration = Migration(Scenario())
    simulator = Simulator(migration)
    delays = np.random.default_rng(0).integers(1, 20, size=120).tolist()
    for cell, delay in enumerate(delays):
        simulator.inject(migration.departures, Departure(cell, Mite.PREY, 1, delay))
    simulator.step()
    simulator = pickle.loads(pickle.dumps(simulator))
    records = [simulator.watch(port) for port in simulator.model.to_cell]
    order = []
    while simulator.step():
        order += [cell for cell, record in enumerate(records) if record and cell not in order]
    assert order == sorted(range(120), key=delays.__getitem__)


@pytest.mark.parametrize(
    ("departure", "error"),
    [
        (Departure(120, Mite.PREY, 1), IndexError),
        (Departure(-1, Mite.PREY, 1, 0.0), IndexError),
        (Departure(0, "prey", 1), TypeError),
    ],
)
def test_a_bad_departure_is_refused(departure, error):
    simulator = Simulator(Migration(Scenario()))
    simulator.inject(simulator.model.departures, departure)
    with pytest.raises(error, match="a Departure needs"):
        simulator.run()
