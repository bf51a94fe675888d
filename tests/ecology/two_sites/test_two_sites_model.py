import cloudpickle
import numpy as np
import pytest

from devs import Simulator
from ecology.errors import EcologyError
from ecology.two_sites import Scenario, TwoSites, simulate
from ecology.two_sites.scenario import TYPES

X1, X2, X3, X4 = STATE = (1.5, 0.5, 2.5, 3.0)
K1, K2, K3, K4 = K = (0.1, 0.2, 0.3, 0.4)
OUTFLOWS = {
    "I": (K1 * X1, K2 * X2, K3 * X3, K4 * X4),
    "II": (K1 * 0.5, 0, K3 * 1.5, K4 * 2),
    "III": (K1 * X1 * X4 / 3.5, K2 * X2 * X1 / 4, K3 * X3 * X2 / 3.5, K4 * X4 * X3 / 4),
    "IV": (X1 * K1**X2, X2 * (1 - 0.8**X1), X3 * K3**X4, X4 * (1 - 0.6**X3)),
    "V": (X1 * (1 - 0.9**X1), X2 * (1 - 0.8**X2), X3 * (1 - 0.7**X3), X4 * (1 - 0.6**X4)),
    "VI": (K1 * X1 * X4, K2 * X2 * X1, K3 * X3 * X2, K4 * X4 * X3),
    "VII": (K1 * X1**2, K2 * X2**2, K3 * X3**2, K4 * X4**2),
}


@pytest.mark.parametrize("variant", ["none", "R", "S", "A", "B", "D"])
@pytest.mark.parametrize("dispersal", TYPES)
def test_rates_are_the_papers_equations(dispersal, variant):
    d1, d2, d3, d4 = OUTFLOWS[dispersal]
    if variant == "D":  # site 2 has more of both, so predators go there and prey come away
        d2 = d3 = 0
    a2 = {"A": 0.8, "B": 1.2}.get(variant, 1)
    births, meetings = variant != "S", X3 * X4 * (variant not in "RS")
    expected = [
        -X1 + X1 * X2 - d1 + d3,
        a2 * X2 - X1 * X2 - d2 + d4,
        -X3 * births + meetings - d3 + d1,
        X4 * births - meetings - d4 + d2,
    ]
    equations = Scenario(dispersal=dispersal, k=K, variant=variant).equations()
    assert equations.rates(0, np.array(STATE)) == pytest.approx(expected)
    assert equations.net_flows(np.array([STATE]))[0] == pytest.approx([d1 - d3, d2 - d4])


def test_edge_cases_of_the_outflows():
    def outflow(*arguments, **keys):
        return Scenario(**keys).equations().outflow(*arguments)

    assert outflow(0, 2, 0, 0, dispersal="III") == 0.5
    assert outflow(0, 2, 0, 0, dispersal="IV", k="set3") == 0
    assert outflow(0, 2, 1, 1, variant="D") == outflow(1, 2, 1, 1, variant="D") == 0


def test_readings_of_type_iv():
    def refuge(k, start, reading):
        return simulate(dispersal="IV", variant="R", k=k, start=start, reading=reading).stability

    assert refuge("set3", "r4", "exact") == "stable"
    assert refuge("set2", "r2", "printed") == "neutral"
    assert refuge("set3", "r4", "printed") == "stable"
    assert simulate(dispersal="IV", reading="printed").gpq[-1] == pytest.approx(3.91, abs=0.005)


def test_each_isolated_site_conserves_its_own_quantity():
    run = simulate(k=[0] * 4, start=STATE, a=[-0.5, 2, -1, 0.7], b=[0.3, -1.5, 2, -0.4])
    assert max(np.ptp(run.g12), np.ptp(run.g34), np.ptp(run.g)) < 1e-5
    assert np.ptp(run.gpq) > 0.1


def test_small_cycles_have_the_period_of_the_linearised_equations():
    run = simulate(start=[1.01, 1, 1.01, 1], a=[-1, 4, -1, 4], b=[1, -4, 1, -4])
    assert run.period == pytest.approx(np.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("dispersal", "variant"), [*zip(TYPES, ["none", "A", "none", "B", "S", "R", "R"], strict=True)]
)
def test_devs_and_runge_kutta_agree_with_scipy(dispersal, variant):
    scenario = Scenario(dispersal=dispersal, variant=variant, k=K, start=STATE, duration=7)
    exact = simulate(scenario, model="scipy").states
    assert simulate(scenario).states == pytest.approx(exact, rel=1e-4)
    assert simulate(scenario, model="qss2").states == pytest.approx(exact, rel=0.005)


def test_the_solvers_agree_where_flows_switch_on_and_off():
    scenario = Scenario(dispersal="VI", k="set5", variant="D", duration=3, step=0.002)
    for model in ("scipy", "qss2"):
        assert simulate(scenario, model=model).states == pytest.approx(
            simulate(scenario).states, abs=0.02
        )


@pytest.mark.parametrize(
    ("model", "key", "sizes", "order"),
    [
        ("rk4", "step", (0.05, 0.025), 4),
        ("qss1", "quantum", (1e-2, 2.5e-3), 1),
        ("qss2", "quantum", (1e-3, 1e-4), 1),
    ],
)
def test_errors_fall_as_theory_says(model, key, sizes, order):
    scenario = Scenario(dispersal="III", k=K, start=STATE, duration=5)
    exact = simulate(scenario, model="scipy", tolerance=1e-13).states
    coarse, fine = (
        abs(simulate(scenario, model=model, **{key: size}).states - exact).max() for size in sizes
    )
    assert np.log(coarse / fine) / np.log(sizes[0] / sizes[1]) == pytest.approx(order, abs=0.2)


def test_both_engines_and_a_copy_give_the_same_run():
    scenario = Scenario(dispersal="III", k="set4", quantum=0.01)
    sims = [Simulator(TwoSites(scenario), engine=engine) for engine in ("reference", "compiled")]
    sims[1].run(until=0.7)
    sims.append(cloudpickle.loads(cloudpickle.dumps(sims[1])))
    for sim in sims:
        sim.run(until=2)
    assert sims[0].model.state == sims[1].model.state == sims[2].model.state != list(scenario.start)


@pytest.mark.parametrize("model", ["rk4", "scipy", "qss1", "qss2"])
def test_a_divergent_run_ends_at_the_first_sample_past_the_limit(model):
    run = simulate(model=model, k=[0] * 4, start=[0, 1, 0, 1])  # e^t passes 100 at 4.605
    assert (run.times[-1], run.stability) == (4.65, "unstable")
    assert np.isnan(run.ratio)


def test_scipy_follows_a_population_that_rests_on_the_threshold_of_type_ii():
    run = simulate(model="scipy", dispersal="II", k="set2", variant="R", start="r2")
    assert run.states[-1] == pytest.approx([1, 1, 0, 0], abs=1e-3)


def test_qss1_does_not_call_its_own_drift_instability():
    run = simulate(model="qss1", k=[0] * 4, start="b", duration=100, quantum=0.05)
    assert run.ratio > 1.005
    assert run.stability == "undecided"


@pytest.mark.parametrize("keys", [{"duration": 50}, {"sample_every": 7}, {"start": [1] * 4}])
def test_stability_is_undecided_without_evidence(keys):
    assert simulate(**keys).stability == "undecided"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dispersal": "VIII"}, "dispersal must be one of I, II"),
        ({"dispersal": "V", "k": [2, 0, 0, 0]}, "k must be at most 1 for type V"),
        ({"k": "set6"}, "k must be a list of four numbers .* set5, set9"),
        ({"k": [1, 1, 1, True]}, "k must be a list of four"),
        ({"start": [1, 1, 1, -1]}, "start must be a list of four"),
        ({"start": [1, 1, 1, float("nan")]}, "start must be a list of four"),
        ({"start": [1, 1, 1, 101]}, "already above limit"),
        ({"variant": "C"}, "class C is k = set9"),
        ({"model": "euler"}, "model must be"),
        ({"durations": 1}, "Did you mean duration"),
        ({"duration": 1e5}, "duration / sample_every must be at most"),
        ({"step": 1e-6}, "duration / step must be at most"),
        ({"model": "qss1", "quantum": 1e-9}, "duration / quantum must be at most"),
        ({"k": [100] * 4, "step": 0.05}, "rk4 breaks down by time 0.05.* lower step"),
        ({"variant": "R", "k": [0] * 4, "duration": 800}, "rk4 breaks down by time 70"),
        ({"a": [1] * 4, "b": [1] * 4, "model": "scipy"}, "scipy stalls at time"),
        ({"a": [100] * 4, "b": [1] * 4, "model": "qss2", "quantum": 0.1}, "qss2 stalls at time"),
    ],
)
def test_bad_input_and_failed_solvers_are_named(keys, message):
    with pytest.raises(EcologyError, match=message):
        simulate(**keys)
