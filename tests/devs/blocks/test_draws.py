"""Which numbers a block draws: in C as in Python, and from which stream."""

import copy
import sys
from hashlib import blake2b
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from devs import Atomic, Coupled, Simulator
from devs.blocks import (
    Beta,
    Choice,
    Delay,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Network,
    Router,
    Sink,
    Source,
    Station,
    Triangular,
    Uniform,
    Weibull,
)
from devs.blocks._block import Timer
from devs.distributions import fit
from devs.distributions.families import Adjusted
from devs.experiment import replicate
from devs.storage._first_fingerprint import canonical


def started(given):
    block = Simulator(Sink("block"), seed=1).model
    return block, Timer(block, "time", given)


@pytest.mark.parametrize(
    "given",
    [
        Gamma(mean=2, sd=3),
        Erlang(3, mean=2),
        LogNormal(mean=2, sd=1),
        Triangular(0.1, 0.7, 3.3),
        Weibull(shape=0.7, scale=3),
        Beta(0.5, 2, 1, 4),
        Choice({0: 0.2, 1.5: 0, 2: 0.3, 7.5: 0.5}),
        Empirical([5, 0.1, 3]),
        1 + Exponential(mean=2),
        Adjusted(0.5 + Uniform(1, 2), zeros=0.3),
        fit([2.5] * 10),
    ],
    ids=repr,
)
def test_a_timer_draws_what_a_call_gives_without_the_interpreter(given):
    (block, timer), (twin, _) = started(given), started(given)
    found, calls = [timer.draw(block, None)], []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
    try:
        for _ in range(500):
            found.append(timer.draw(block, None))
    finally:
        sys.setprofile(None)
    assert found == [given(twin.rng) for _ in found] and calls == []
    assert canonical(block.rng) == canonical(twin.rng)


def test_a_timer_follows_changes_to_its_distribution():
    gamma, choice = Gamma(mean=2, sd=1), Choice([1])
    (block, shifted), (_, picked) = started(1 + gamma), started(choice)
    assert shifted.draw(block, None) < 100 and picked.draw(block, None) == 1
    gamma.mean, choice.values[0] = 1000, 5
    assert shifted.draw(block, None) > 900 and picked.draw(block, None) == 5
    gamma.mean = -1
    with pytest.raises(ValueError, match="scale < 0"):
        shifted.draw(block, None)


def test_a_timer_has_the_first_releases_fingerprint():
    assert canonical(started(Gamma(mean=2, sd=1))[1]) == (
        "Timer[[Timer, 29312253, None], [0.0, Rule[[Rule], {'_by_name': [], '_by_place': ['rng'], "
        "'argument': 'time', 'given': Gamma[[Gamma], {'mean': 2.0, 'variance': 1.0}, None, None]}, "
        "None, None], 0.0, 0]]"
    )


def numpys(key):
    digest = int.from_bytes(blake2b(key.encode(), digest_size=16).digest(), "big")
    return np.random.default_rng(np.random.SeedSequence(1, spawn_key=(digest,)))


def test_a_substream_follows_from_the_seed_the_path_and_the_name():
    rng = Simulator(Atomic("pump"), seed=1).model.rng
    assert rng.substream("life") is rng.substream("life")
    assert rng.substream("life").random() == numpys("4:pump/4:life").random()
    assert rng.substream("a").substream("b").random() == numpys("4:pump/1:a/1:b").random()
    assert rng.random() == numpys("4:pump").random()
    with pytest.raises(TypeError, match="must be text"):
        rng.substream(1)


@pytest.mark.parametrize(
    "every",
    [Exponential(mean=1), stats.expon(), lambda rng: rng.exponential(), Weibull(shape=1, scale=1)],
)
def test_each_argument_has_its_stream(every, anyhow):
    attributes = {"size": Uniform(0, 1), "age": lambda rng, now: rng.random()}
    door = Source("door", every, limit=20, attributes=attributes)
    sim = anyhow(Network("n", door, Sink("exit"), separate_streams=True))
    seen = sim.watch(door.out)
    sim.run()
    times = np.cumsum(numpys("1:n4:door/5:every").exponential(size=20))
    assert [time for time, _ in seen] == pytest.approx(times, abs=1e-4)
    for name, key in ("size", "18:the attribute size"), ("age", "17:the attribute age"):
        expected = numpys(f"1:n4:door/{key}").random(20).tolist()
        assert [getattr(job, name) for job in seen.values] == expected


def works(discipline="random", **options):
    till = Station("till", Gamma(mean=0.9, sd=0.5), discipline=discipline)
    check = Router("check", {"a": 0.5, "b": 0.5})
    top = Network("works", Source("door", Exponential(mean=1)), till, check, **options)
    top.chain(check["a"], Delay("walk", Uniform(1, 2)), Sink("exit"))
    top.chain(check["b"], top["exit"])
    return top


def test_a_router_has_its_stream():
    Simulator(model := works(separate_streams=True), seed=1).run(50)
    sent = model["check"].sent
    assert sent["a"] == sum(numpys("5:works5:check/4:ways").random(sum(sent.values())) < 0.5)


def test_the_nearest_network_decides_and_the_discipline_has_its_stream():
    def is_separate(outer, inner):
        totals = set()
        for discipline in ("fifo", "random"):
            middle = Coupled("middle")
            model = middle.add(works(discipline, separate_streams=inner))
            Simulator(Network("top", middle, separate_streams=outer), seed=1).run(200)
            totals.add(model["till"].number_inside.total)
        return len(totals) == 1

    assert is_separate(True, None) and is_separate(False, True)
    assert not is_separate(True, False) and not is_separate(None, None)


def test_separate_streams_survive_forks_and_checkpoints(tmp_path):
    """The sample is this simulation at time 50."""
    sim = Simulator(works(separate_streams=True), seed=1)
    sim.run(50)
    sim.save(tmp_path / "saved")
    copies = [copy.deepcopy(sim), Simulator.load(tmp_path / "saved")]
    stored = Simulator.load(Path(__file__).parent / "samples/substreams-1.checkpoint")
    for each in (sim, stored, *copies):
        each.run(200)
    assert [each.model.figures() for each in copies] == [sim.model.figures()] * 2
    assert stored.model.figures() == pytest.approx(sim.model.figures())


def test_an_ignored_seed_is_noticed_in_substreams():
    def run(seed):
        Simulator(model := works(separate_streams=True), seed=1).run(20)
        return {"arrived": model["exit"].arrived}

    with pytest.warns(RuntimeWarning, match="ignores its seed"):
        replicate(run, runs=3, jobs=1)
