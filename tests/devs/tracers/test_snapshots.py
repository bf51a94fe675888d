import enum
import itertools
import json
import math
import random
from collections import deque, namedtuple
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devs import INFINITY, Atomic, ModelError, Simulator
from devs.continuous import ODE, QSS1
from devs.experiment import Tally, TimeWeighted
from devs.tracers import plain, show, snapshot, to_json


@dataclass
class Job:
    id: int


class Bare:
    __slots__ = ("set", "unset")

    def __init__(self):
        self.set = 1


class Broken:
    def __repr__(self):
        raise RuntimeError


class Addressed:
    def __repr__(self):
        return object.__repr__(self).replace(__name__, "here")


def test_a_snapshot_has_attributes_and_slots_but_no_wiring():
    class Till(Atomic):
        __slots__ = ("__dict__", "slot", "unset")

    till, other = Till("till"), Atomic("other")
    till.slot, till._queue, till.friend = 1, deque([Job(1)]), other
    till.inp, till.outs = till.in_port("in"), {"a": till.out_port("a")}
    till.dice = random.Random()
    state = snapshot(till)
    till._queue[0].id = 2
    assert state == {
        "slot": 1,
        "_queue": [{"id": 1}],
        "friend": "<Atomic other>",
        "sigma": INFINITY,
    }


def test_a_model_chooses_its_state():
    class Chooser(Atomic):
        def traced_state(self):
            return self.choice

    model = Chooser("c")
    with pytest.raises(AttributeError) as caught:
        snapshot(model)
    assert "in traced_state() of c" in caught.value.__notes__[0]
    model.choice = {"busy": np.True_}
    assert snapshot(model) == {"busy": True}
    model.choice = 3
    with pytest.raises(ModelError, match=r"c: traced_state.. must return a dict, not int"):
        snapshot(model)


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (Job(1), "Job(id=1)"),
        (Bare(), "Bare(set=1)"),
        (namedtuple("Point", "x y")(1, (2,)), "Point(x=1, y=(2,))"),
        (enum.IntEnum("Phase", "IDLE").IDLE, "IDLE"),
        ({"b", 10, "a", 9}, "[9, 10, 'a', 'b']"),
        ({1: "a", (2, 3): None, "k": 1.0}, "{1: 'a', (2, 3): None, 'k': 1.0}"),
        (np.eye(2, dtype=np.int8), "[[1, 0], [0, 1]]"),
        (np.array(2.5), "2.5"),
        ([Broken(), 1], "[<Broken: showing it raised RuntimeError>, 1]"),
        (Addressed(), "<here.Addressed object>"),
        (math.sin, "<sin>"),
        (1 << 100_000, "<int of 100001 bits>"),
        ("a\n\x1b", r"'a\n\x1b'"),
        (0.1 + 0.2, "0.30000000000000004"),
        (math.pi, "3.141592654"),
    ],
    ids=itertools.count(),
)
def test_values_are_shown(value, shown):
    assert show(plain(value)) == shown


def test_size_is_bounded():
    ring, wide, deep = [], [0], []
    ring.append(ring)
    for _ in range(5_000):
        wide, deep = [wide] * 50, [deep]
    assert plain(ring) == ["..."]
    assert plain(range(10**12), 2) == [0, 1, "... 999,999,999,998 more"]
    assert plain({1: 1, "1": 2, 3: 3}, 2) == {"1": 1, "1'": 2, "...": "... 1 more"}
    for value in (wide, deep, "x" * 10**6, b"x" * 10**6, np.zeros((999, 999)), set(range(10**5))):
        assert len(to_json(plain(value))) < 2_000


def test_continuous_models_show_their_state_and_not_their_solver():
    ode, integrator = ODE("fall", [0.0], lambda t, state: [-2.0]), QSS1("level", 3.0, quantum=1.0)
    ode.note = "mine"
    Simulator(ode).run(1.5)
    state = snapshot(ode)
    assert list(state) == ["state", "note", "sigma"]
    assert state["state"] == pytest.approx([-3.0])
    assert snapshot(integrator)["value"] == 3.0


def test_an_iterator_is_not_used_up():
    numbers = (n for n in range(3))
    plain(numbers)
    assert list(numbers) == [0, 1, 2]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.text() | st.floats(-1e300, 1e300),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
        max_leaves=10,
    )
)
def test_plain_data_survives_as_one_line_of_json(value):
    (line,) = to_json(plain(value)).splitlines()
    assert json.loads(line) == value


def test_a_statistic_is_shown_by_its_present_figures():
    waits = Tally()
    waits.add(4)
    assert show(plain(waits)) == "Tally(count=1, mean=4.0)"
    assert show(plain(TimeWeighted(value=3))) == "TimeWeighted(value=3.0)"
