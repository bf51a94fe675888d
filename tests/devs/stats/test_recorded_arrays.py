"""Masked arrays, timedeltas and tables, where recorded numbers are expected."""

import math

import numpy as np
import pandas as pd
import pytest

from devs.distributions import Choice
from devs.experiment import Frame, Replications, TimeWeighted, WarmUp, t_interval

MASKED = np.ma.masked_equal([1, 2, 99], 99)


@pytest.mark.parametrize(
    "use",
    [
        t_interval,
        lambda waits: Replications({"wait": waits}, seed=1),
        lambda times: WarmUp(times, [4, 6] * 100),
        lambda times: Frame("all", "queue").observe(times, {"queue": [4, 6] * 100}),
    ],
)
def test_timedeltas_are_not_counted_in_their_own_unit(use):
    with pytest.raises(TypeError, match="unit of time"):
        use(np.arange(200).astype("m8[ns]"))


def test_t_interval_does_not_pool_the_columns_of_a_table():
    with pytest.raises(ValueError, match="one series"):
        t_interval(pd.DataFrame({"wait": [1, 2, 3], "cost": [100, 200, 300]}))
    assert t_interval(np.array([[1, 2], [3, 4]])) == t_interval([1, 2, 3, 4])  # as NumPy's mean
    assert t_interval([[1], [2], [3]]) == t_interval([1, 2, 3])


def test_a_masked_run_is_missing():
    assert math.isnan(Replications({"wait": MASKED}, seed=1).mean("wait"))


def test_series_with_masked_values_are_refused():
    with pytest.raises(ValueError, match="queue has masked values"):
        Frame("all", "queue").observe([0, 1, 2], {"queue": MASKED})
    with pytest.raises(ValueError, match="finite"):
        WarmUp(range(200), np.ma.masked_equal([99] * 20 + [4, 6] * 90, 99))


def test_choice_leaves_out_masked_values():
    assert Choice(MASKED).values == [1, 2]


def test_a_first_level_is_no_timedelta():
    with pytest.raises(TypeError, match="takes numbers"):
        TimeWeighted(value=np.timedelta64(5, "ns"))
