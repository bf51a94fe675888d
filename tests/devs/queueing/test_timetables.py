import numpy as np
import pandas as pd
import pytest

from devs import ModelError, Simulator
from devs.blocks import Rates, Roster, Source, Station

ROWS = [(6, 2), (18, 1)]


@pytest.mark.parametrize("kind", [Roster, Rates])
@pytest.mark.parametrize(
    "table", [ROWS, dict(ROWS), np.array(ROWS, float), pd.DataFrame(ROWS), pd.Series(dict(ROWS))]
)
def test_a_table_in_any_form_wraps_round_its_period(kind, table):
    assert [kind(table, period=24).at(time) for time in (0, 6, 17.9, 18, 30)] == [1, 2, 2, 1, 2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Roster([1, 2, 3]), "enumerate"),
        (lambda: Roster(ROWS), "must be from time 0"),
        (lambda: Roster(ROWS[::-1], period=24), "must rise"),
        (lambda: Roster(ROWS, period=18), "below the period"),
        (lambda: Roster([(0, 1.5)]), "whole number"),
        (lambda: Roster([("8:00", 1)]), "must be a number"),
        (lambda: Rates([(0, -1)]), "0 or more"),
        (lambda: Rates([(0, np.nan)]), "finite"),
        (lambda: Rates(abs), "needs bound"),
        (lambda: Rates(abs, bound=1).at(2), "from 0 to the bound"),
        (lambda: Station("s", 1, servers=ROWS), "give Roster"),
        (lambda: Station("s", 1, servers=Roster(ROWS, period=24), capacity=1), "capacity=3"),
        (lambda: Station("s", 1, preempt="resume"), "discipline='priority'"),
        (lambda: Station("s", 1, preempt=True), "'resume', 'restart'"),
        (lambda: Station("s", 1, when_full="wait"), "'reject' or 'block'"),
        (lambda: Station("s", 1, patience=-1), "patience"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError, ModelError), match=message):
        make()


def times_of(rates, until):
    sim = Simulator(door := Source("door", rates), seed=1)
    sent = sim.watch(door.out)
    sim.run(until)
    return np.array(sent.times)


def test_a_rate_that_stays_zero_sends_no_more():
    for rates, until in [
        (Rates([(0, 0), (2, 50), (4, 0)]), np.inf),
        (Rates(lambda time: 50 * (2 <= time < 4), bound=50), 30),
    ]:
        times = times_of(rates, until)
        assert 2 <= times.min() < times.max() <= 4
        assert abs(times.size - 100) < 40
    assert times_of(Rates([(0, 0)], period=5), np.inf).size == 0


def test_rates_from_a_log_are_counts_over_exposure():
    times = times_of(Rates([(0, 1), (8, 10), (18, 0)], period=24), 24 * 9 + 9)
    rates = Rates.from_log(pd.Series(times), width=2, period=24, until=24 * 9 + 9)
    for hour, exposure in [(0, 20), (8, 19), (10, 18), (20, 18)]:
        assert rates.at(hour) == pytest.approx((times % 24 // 2 == hour // 2).sum() / exposure)
    plain = Rates.from_log([(0.5, {}), (2.5, {}), (2.6, {})], width=1)
    assert [plain.at(time) for time in range(4)] == [1, 0, 2, 0]


def test_a_log_with_a_hole_or_a_ragged_end_is_refused():
    times = times_of(Rates([(0, 10)]), 24 * 5 + 9)
    with pytest.raises(ValueError, match="give start= or until="):
        Rates.from_log(times, width=1, period=24)
    with pytest.raises(ValueError, match="no arrival from 47"):
        Rates.from_log(times[times // 24 != 2], width=1, period=24, until=24 * 5 + 9)
    with pytest.raises(ValueError, match="read_events"):
        Rates.from_log(pd.to_datetime(["2024-01-01"]), width=1)


@pytest.mark.parametrize("rates", [Rates([(0, 5)]), Rates(lambda time: 5, bound=8)])
def test_coarse_ticks_bias_no_count(rates):
    Simulator(door := Source("door", rates), seed=1, resolution=1).run(2_000)
    assert abs(door.departed - 10_000) < 400


def test_the_times_of_a_frame_are_found_by_name_or_not_guessed():
    frame = pd.DataFrame({"nurses": [1, 2, 3], "Hour": [0, 8, 18]})
    assert Roster(frame, period=24).at(9) == 2
    with pytest.raises(ValueError, match="which of"):
        Roster(frame.rename(columns={"Hour": "shift"}), period=24)
    by_hour = pd.Series(5, index=range(8, 18))
    with pytest.raises(ValueError, match="from 17 would last 15"):
        Rates(by_hour, period=24)
    assert Rates(by_hour.reindex(range(24), fill_value=0), period=24).at(20) == 0
