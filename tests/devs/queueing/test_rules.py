"""The rules for servers, on small cases worked out by hand, for stations and resources alike."""

import numpy as np
import pytest

from devs import Simulator
from devs.blocks import Network, Replay, Roster, Source, Station


def jobs(*rows, names=("work", "priority", "patience")):
    return [(time, dict(zip(names, rest, strict=False))) for time, *rest in rows]


def ends(rows):
    return [end for _, end, _ in rows]


@pytest.mark.parametrize(("preempt", "end"), [("resume", 10), ("restart", 12)])
def test_an_urgent_job_cuts_in(style, preempt, end):
    rows, desk = style.run(jobs((1, 5, 2), (3, 4, 1)), preempt=preempt)
    assert rows == [(1, end, "served"), (3, 7, "served")]
    assert (desk.arrived, desk.departed, desk.preempted) == (2, 2, 1)
    assert desk.time_inside.total == end - 1 + 4
    assert (desk.wait.count, desk.queue_length.total) == (2, 4)


def test_resample_draws_again():
    times = iter([5, 4, 0.5])
    desk = Station("desk", lambda: next(times), discipline="priority", preempt="resample")
    sim = Simulator(Network("net", Replay("door", jobs((1, 0, 2), (3, 0, 1))), desk))
    sim.run()
    assert sim.now == 7.5


def test_an_equal_does_not_preempt_and_the_victim_keeps_its_place(style):
    rows, _ = style.run(jobs((0, 5, 2), (1, 1, 2), (2, 1, 1)), preempt="resume")
    assert ends(rows) == [6, 7, 3]


def test_the_victim_is_the_least_urgent_and_then_the_last_to_start(style):
    given = jobs((0, 10, 3), (1, 10, 3), (2, 10, 2), (3, 1, 1))
    assert ends(style.run(given, servers=3, preempt="resume")[0]) == [10, 12, 12, 4]


def test_a_service_that_ends_just_then_is_not_cut_off(style):
    assert ends(style.run(jobs((0, 3, 2), (3, 1, 1)), preempt="restart")[0]) == [3, 4]


def test_a_server_that_frees_at_the_very_deadline_wins(style):
    given = jobs((0, 2, 0, 9), (0.5, 2, 0, 9), (1, 1, 0, 3), (1, 1, 0, 3))
    rows, desk = style.run(given)
    assert rows[2:] == [(4, 5, "served"), (None, 4, "reneged")]
    assert (desk.abandoned, desk.abandonment, desk.wait.count) == (1, 0.25, 3)


def test_patience_counts_only_until_service_first_begins(style):
    rows, _ = style.run(jobs((0, 2, 2, 1), (1, 9, 1, 0)), preempt="resume")
    assert rows == [(0, 11, "served"), (1, 10, "served")]


def test_a_rise_starts_waiting_jobs_at_once(style):
    rows, desk = style.run(jobs((1, 2), (2, 2), (3, 2)), Roster([(0, 0), (8, 2)]))
    assert rows == [(8, 10, "served"), (8, 10, "served"), (10, 12, "served")]
    assert desk.utilisation == pytest.approx(6 / 8)


def test_after_a_fall_services_finish_and_none_starts_until_fewer_are_busy(style):
    rows, desk = style.run(jobs((0, 6), (0, 9), (1, 1)), Roster([(0, 2), (5, 1)]))
    assert rows[2] == (9, 10, "served")
    assert desk.on_duty.total == pytest.approx(2 * 6 + 4)
    assert desk.utilisation == pytest.approx(1)


def test_a_server_that_frees_as_its_shift_ends_takes_no_more(style):
    rows, _ = style.run(jobs((0, 5), (1, 1)), Roster([(0, 1), (5, 0)], period=8))
    assert ends(rows) == [5, 9]


def test_with_preemption_a_fall_cuts_off_the_excess(style):
    roster = Roster([(0, 2), (5, 1)], period=20)
    rows, _ = style.run(jobs((0, 6), (1, 9), (2, 1)), roster, "resume")
    assert ends(rows) == [6, 11, 12]


def test_an_idle_roster_makes_no_events_but_counts(style):
    network, desk = style.network(Replay("door", jobs((1, 2))), Roster({0: 1, 6: 3}, period=12))
    sim = Simulator(network)
    sim.run()
    assert sim.now == 3
    sim.run(until=120)
    assert desk.utilisation == pytest.approx(2 / 240)


def test_a_roster_in_exact_time(style):
    roster = Roster([(0, 0), (0.1, 1), (0.2, 0)], period=0.3)
    rows, _ = style.run(jobs(*[(0, 0.1)] * 4), roster, resolution=0.1)
    assert ends(rows) == [0.2, 0.5, 0.8, 1.1]


@pytest.mark.parametrize("seed", range(40))
def test_stations_and_resources_agree_amid_ties(blocks, processes, seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(1, 3, 60))
    given = jobs(*zip(times, *rng.integers([1, 0, 0], [8, 3, 9], (60, 3)).T, strict=True))
    roster = Roster(enumerate(np.repeat([*rng.integers(0, 4, 3), 2], 4)), period=16)
    servers, preempt = [2, roster][seed % 2], [None, "resume", "restart"][seed % 3]
    how = [{}, {"engine": "reference"}, {"resolution": 0.5}, {"formalism": "classic"}][seed // 10]
    one, station = blocks.run(given, servers, preempt, 1e4, **how)
    other, resource = processes.run(given, servers, preempt, 1e4, **how)
    assert one == other
    figures = station.figures()
    assert resource.figures() == pytest.approx({name: figures[name] for name in resource.figures()})


def test_reading_the_figures_changes_no_result(style):
    def figures(pauses):
        source = Source("door", lambda rng: rng.exponential(9), attributes={"work": 4})
        network, _ = style.network(source, Roster({0: 1, 3: 0, 5: 2}, period=7), warm_up=11)
        sim = Simulator(network, seed=2)
        for until in [*pauses, 500]:
            sim.run(until)
            result = network.figures()
        return result

    assert figures(np.arange(0.5, 500, 1.7)) == figures([])
