"""The tournament tree against a dict."""

from random import Random

import pytest

from devs.kernel._schedule import Schedule
from devs.model._clock import NEVER


@pytest.mark.parametrize("capacity", [1, 2, 7, 300])
@pytest.mark.parametrize("distinct_times", [2, 10, 10**6])
def test_stress(capacity, distinct_times):
    random, schedule, times = Random(0), Schedule(capacity // 3), {}

    def put(item, time):
        schedule._put(item, time)
        schedule._check()
        times[item] = time
        first = min(times.values())
        items = sorted(item for item in times if times[item] == first < NEVER)
        assert schedule._first() == (first, items)
        return items

    for _ in range(3000):
        time = NEVER if random.random() < 0.2 else random.randrange(distinct_times)
        items = put(random.randrange(capacity), time)
    while items:
        items = put(random.choice(items), NEVER)


def test_an_empty_schedule():
    assert Schedule(0)._first() == (NEVER, [])
