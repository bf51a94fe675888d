import copy
from pathlib import Path

import numpy as np
import pytest

from devs import Coupled, ModelError, Simulator
from devs.blocks import (
    Assign,
    Choice,
    Delay,
    Exponential,
    Network,
    Replay,
    Roster,
    Router,
    Sink,
    Source,
    Station,
)
from devs.explain import explain

WAYS = [{}, {"engine": "reference"}, {"formalism": "classic"}, {"resolution": 0.5}]


def machine(name, service, capacity=1, **options):
    return Station(name, service, capacity=capacity, when_full="block", **options)


def rows(network, block, *columns):
    log = network.log.to_pandas()
    return [tuple(row) for row in log[log.block == block][list(columns)].to_numpy()]


@pytest.mark.parametrize("seed", range(24))
def test_a_line_full_of_ties_follows_the_recurrence(seed):
    """Job j leaves machine m when it is served, and the job that frees its place has left m + 1."""
    rng = np.random.default_rng(seed)
    arrivals, work = np.cumsum(rng.integers(0, 3, 40)), rng.integers(0, 4, (40, 4))
    capacities = [None, *rng.integers(1, 4, 3)]
    left = np.zeros((40, 4))
    for j, m in np.ndindex(left.shape):
        start = max(left[j, m - 1] if m else arrivals[j], left[j - 1, m] if j else 0)
        ahead = j - capacities[m + 1] if m < 3 else -1
        left[j, m] = max(start + work[j, m], left[ahead, m + 1] if ahead >= 0 else 0)

    machines = [machine(str(m), lambda job, m=m: job.value[m], capacities[m]) for m in range(4)]
    line = Network("line", log=True)
    for place in rng.permutation(4):
        line.add(machines[place])
    door = Replay("door", list(zip(arrivals, work.tolist(), strict=True)))
    line.chain(door, *machines[:2], Assign("stamp", {}), *machines[2:], Sink("end"))
    Simulator(line, **WAYS[seed % 4]).run()
    for m in range(4):
        assert rows(line, str(m), "job", "departure") == list(enumerate(left[:, m], 1))
    assert line["end"].arrived == line["stamp"].arrived == 40


def test_blocked_time_is_a_figure_of_its_own(start):
    first, second = Station("first", 1), machine("second", 4)
    line = Network("line", Source("door", 0, limit=3), first, second, Sink("end"), log=True)
    start(line).run()
    assert rows(line, "first", "start", "end", "departure") == [(0, 1, 1), (1, 2, 5), (5, 6, 9)]
    assert (first.blocked.total, first.busy.total, second.blocked.total) == (6, 3, 0)
    assert line.figures()["first.blocked"] == pytest.approx(6 / 13)
    assert not any("connected" in note for note in line.report().notes)


def test_jobs_move_in_the_order_in_which_they_were_blocked(start):
    end = machine("end", 10, capacity=2, servers=2)
    line = Network("line", log=True)
    for name, times in [("a", [0, 4]), ("b", [0, 3])]:
        jobs = Replay(f"to {name}", [(time, {"by": name}) for time in times])
        line.chain(jobs, Delay(name, 1), end)
    start(line).run()
    assert rows(line, "end", "arrival", "by") == [(1, "a"), (1, "b"), (11, "b"), (11, "a")]


def test_the_way_is_chosen_once(start):
    asked = []
    router = Router("router", ["slow", "away"], by=lambda job: asked.append(job.number) or "slow")
    inner = Network("inner")
    inner.chain(inner.in_port("inp"), router)
    inner.chain(router["slow"], slow := machine("slow", 5))
    line = Network("line", Source("door", 1, limit=3), Station("first", 1), inner)
    start(line).run()
    assert (asked, router.sent["slow"], slow.departed, slow.lost) == ([1, 2, 3], 3, 3, 0)


@pytest.mark.parametrize("way", WAYS)
def test_the_release_runs_upstream_before_a_job_arrives_or_reneges(way):
    first = machine("first", 1, capacity=2, patience=lambda job: 9 if job.number == 4 else 99)
    line = Network("line", Replay("door", [0, 1, 2, 3, 12]), log=True)
    line.chain(line["door"], first, machine("second", 1), machine("third", 10))
    Simulator(line, **way).run()
    assert rows(line, "first", "start", "outcome")[3:] == [(12, "served"), (22, "served")]


def test_a_job_that_reneges_makes_room(start):
    second = machine("second", 10, capacity=2, patience=3)
    line = Network("line", Source("door", 0, limit=3), Station("first", 1), second, log=True)
    start(line).run()
    assert rows(line, "first", "departure") == [(1,), (2,), (5,)]
    assert second.abandoned == 2


def test_a_source_is_not_blocked(start):
    line = Network("line", Source("door", 1, limit=3), full := machine("full", 9), Sink("end"))
    start(line).run()
    assert full.lost == 2
    assert "can hold up only a station or a delay" in line.report().notes[0]


def test_a_blocked_server_stays_on_as_overtime(start):
    first = Station("first", 1, servers=Roster([(0, 1), (3, 0)]))
    start(Network("line", Source("door", 0, limit=2), first, machine("second", 9))).run()
    assert first.on_duty.total == pytest.approx(10)
    assert first.utilisation == pytest.approx(0.2)


def test_a_deadlock_is_reported_with_its_cycle(start):
    a, b = machine("a", 1), machine("b", 2)
    loop = Network("loop", Source("door", 1), Station("feed", 0), a, b, a)
    with pytest.raises(ModelError, match=r"deadlock at time 4: loop.(a -> loop.b -> loop.a|b -> )"):
        start(loop).run(100)


def test_a_full_loop_with_a_way_out_is_no_deadlock(start):
    a, b = machine("a", lambda job: job.value, capacity=2, servers=2), machine("b", 1)
    router = Router("router", ["on", "out"], by=lambda job: "out" if job.value == 9 else "on")
    loop = Network("loop", Replay("door", [(0, 9), (0, 1), (1, 1)]), a, router)
    loop.chain(router["on"], b, Assign("done", {"value": 9}), a)
    loop.chain(router["out"], end := Sink("end"))
    start(loop).run()
    assert end.arrived + a.lost == 3


def test_roads_that_cannot_block_are_refused():
    first = Station("first", 1)
    fork = Network("fork", first, machine("a", 1))
    fork.chain(first, machine("b", 1))
    with pytest.raises(ModelError, match="only one station that blocks"):
        Simulator(fork)
    root = Coupled("root")
    root.connect(root.add(Station("first", 1)).out, root.add(machine("a", 1)).inp, str)
    with pytest.raises(ModelError, match="cannot pass a transform"):
        Simulator(root)


def test_changes_of_structure_that_would_lose_a_job_are_refused():
    def blocked():
        line = Network("line", Source("door", 1), Station("first", 1), machine("a", 9))
        (sim := Simulator(line)).run(5)
        return sim, line

    sim, line = blocked()
    with pytest.raises(ModelError, match="cannot be removed"):
        line.remove(line["a"])
    sim, line = blocked()
    line.disconnect(line["first"].out, line["a"].inp)
    with pytest.raises(ModelError, match="couplings were changed"):
        sim.run(20)
    (sim := Simulator(line := Network("line", Source("door", 1), Station("first", 1)))).run(5)
    line.chain(line["first"], machine("a", 9))
    with pytest.raises(ModelError, match="Connect them before the run"):
        sim.run(20)


def busy_works():
    kinds = {"priority": Choice([1, 2])}
    desk = Station(
        "desk",
        Exponential(mean=1),
        servers=Roster({0: 1, 5: 3}, period=9),
        patience=Exponential(mean=4),
        discipline="priority",
        preempt="resume",
    )
    router = Router("router", {"a": 0.5, "b": 0.5})
    door = Source("door", Exponential(mean=0.6), attributes=kinds)
    works = Network("works", door, desk, router, log=True, classes={"priority": [1, 2]})
    for way in "ab":
        works.chain(router[way], machine(way, Exponential(mean=1.5), 2), Sink(f"after {way}"))
    return works


def test_checkpoints_forks_and_tracers_change_no_result(start, tmp_path):
    whole, paused = start(busy_works()), start(busy_works())
    whole.run(90)
    assert "blocked" in repr(explain(paused, until=40))
    paused.save(tmp_path / "saved")
    for sim in (copy.deepcopy(paused), Simulator.load(tmp_path / "saved"), paused):
        sim.run(90)
        assert sim.model.figures() == whole.model.figures()
        assert sim.model.log.to_pandas().equals(whole.model.log.to_pandas())


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("discipline", ["priority", "lifo"])
def test_a_station_that_never_fills_gives_the_same_whether_it_would_block(way, discipline):
    def log(when_full):
        door = Source("door", Choice([1, 2, 3]), attributes={"priority": Choice([1, 2])})
        rules = {"servers": Roster({0: 1, 4: 0, 6: 2}, period=9), "patience": 5}
        desk = Station("desk", 2, capacity=99, discipline=discipline, when_full=when_full, **rules)
        line = Network("line", door, Station("first", Choice([1, 2])), desk, log=True)
        Simulator(line, seed=1, **way).run(300)
        return line.log.to_pandas().sort_values(["job", "block"], ignore_index=True)

    assert log("block").equals(log("reject"))


@pytest.mark.filterwarnings("ignore:the checkpoint .* was made with")
def test_a_stored_checkpoint_with_every_rule_goes_on():
    """The sample is ``busy_works()`` with seed 1, saved at time 12."""
    stored = Simulator.load(Path(__file__).parent / "samples/operations-1.checkpoint")
    whole = Simulator(busy_works(), seed=1)
    for sim in (stored, whole):
        sim.run(60)
    assert stored.model.figures() == whole.model.figures()
    assert stored.model.log.to_pandas().equals(whole.model.log.to_pandas())
