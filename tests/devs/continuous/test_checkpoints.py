"""An ODE goes on from a checkpoint or a copy as if nothing had happened."""

import copy
import json
import math
import pickletools

import pytest

from devs import Coupled, Simulator
from devs.continuous import ODE, QuantisedSystem, Repeating
from devs.continuous.ode import METHODS


def forced(t, x):
    return [x[1], 5 * (1 - x[0] ** 2) * x[1] - x[0] + (t % 4 < 1)]


def position(t, x):
    return x[0]


def pulses(t):
    return float(t % 4 >= 3.9)


def build(method, **options):
    top = Coupled("top")
    top.add(ODE("ode", [2, 0], forced, method=method, rtol=1e-4, **options)).event("zero", position)
    top.add(QuantisedSystem("qss", {"x": pulses}, {"x": 0}, quantum=1e-3))
    return Simulator(top, seed=1)


def end(sim, until=4.5):
    sim.run(until=until)
    return [*sim.model.children[0].state, sim.model.children[1].state["x"], sim.steps]


@pytest.mark.parametrize("method", METHODS)
def test_checkpoints_hold_no_code_and_change_no_bit(tmp_path, method):
    jumps = Repeating([0, 1], every=4) if method in METHODS[::2] else None
    sim, path = build(method, jumps=jumps), tmp_path / "saved"
    for until in (0, 1, 1, 3.3):
        sim.run(until=until)
        sim.save(path)
        sim = Simulator.load(path)
    _, header, payload = path.read_bytes().split(b"\n", 2)
    assert json.loads(header)["python"] is None
    names = [name for _, name, _ in pickletools.genops(payload) if isinstance(name, str)]
    assert not [name for name in names if name.startswith("scipy")]
    assert end(sim) == end(build(method, jumps=jumps))


@pytest.mark.parametrize("method", METHODS)
def test_a_deep_copy_has_a_solver_of_its_own(method):
    sim = build(method)
    sim.run(until=2)
    twin = copy.deepcopy(sim)
    assert end(twin, 3) == end(sim, 3)


@pytest.mark.parametrize("method", METHODS)
def test_another_scipy_goes_on_within_the_tolerance(tmp_path, monkeypatch, method):
    sim = Simulator(ODE("ode", [1], lambda t, x: -x, method=method))
    sim.run(until=1)
    sim.save(tmp_path / "saved")
    monkeypatch.setattr("scipy.__version__", "99.0.0")
    with pytest.warns(UserWarning, match="made with SciPy"):
        loaded = Simulator.load(tmp_path / "saved")
    assert loaded.model.state == pytest.approx(sim.model.state, rel=1e-12)
    loaded.run(until=2)
    assert loaded.model.state[0] == pytest.approx(math.exp(-2), rel=1e-4)


def test_two_lsoda_models_take_turns():
    top = Coupled("top")
    models = [top.add(ODE(f"m{k}", [1], lambda t, x, k=k: -k * x, method="LSODA")) for k in (1, 2)]
    Simulator(top).run(until=2)
    assert [m.state[0] for m in models] == pytest.approx([math.exp(-2), math.exp(-4)], rel=1e-4)
