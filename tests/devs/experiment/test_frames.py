"""The frame algebra, on a row of four cells with prey and predators."""

import pickle
from itertools import product

import numpy as np
import pytest

from devs.experiment import Frame, FrameOrder, Variable, aggregate, coarsen, count

X, Y = [f"x{i}" for i in range(4)], [f"y{i}" for i in range(4)]
PREY, PREDATORS = aggregate("prey", X), aggregate("predators", Y)


def state(x, y):
    return np.where(y > 0, 2, np.where(x > 0, 1, 0))


STATES = [coarsen(f"state{i}", [X[i], Y[i]], state) for i in range(4)]
COUNTS = [count(f"in{value}", STATES, value) for value in range(3)]
GLOBAL = Frame("global", X + Y)
LOCAL = Frame("local", [*X[:2], *Y[:2]], control=[*X[2:], *Y[2:]])
TOTAL = Frame("total", [PREY, PREDATORS])
LOCAL_TOTAL = Frame("local total", aggregate("left", X[:2]), control=LOCAL.control)
PREY_ONLY = Frame("prey only", PREY, control=PREDATORS)
OCCUPANCY = Frame("occupancy", STATES)
OCCUPANCY_TOTAL = Frame("occupancy total", COUNTS)
FRAMES = [GLOBAL, LOCAL, TOTAL, LOCAL_TOTAL, PREY_ONLY, OCCUPANCY, OCCUPANCY_TOTAL]


@pytest.fixture
def cells():
    rng = np.random.default_rng(1)
    x, y = rng.integers(0, 3, (2, 4, 12))
    y[:, :7] = x[2:, :4] = 0
    x[2, 4] = y[0, 7] = 1
    return x, y, GLOBAL.observe(range(12), dict(zip(X + Y, [*x, *y], strict=True)))


def test_the_order_and_its_planes():
    order = FrameOrder(FRAMES)
    assert {(a.name, b.name) for a, b in order.edges} == {
        ("global", "local"),
        ("global", "total"),
        ("global", "occupancy"),
        ("local", "local total"),
        ("total", "prey only"),
        ("occupancy", "occupancy total"),
    }
    assert order.top is GLOBAL
    assert order.planes[:2] == [[GLOBAL, LOCAL], [TOTAL, PREY_ONLY]]
    assert FrameOrder([TOTAL, OCCUPANCY]).top is None


def test_derivability_is_a_partial_order():
    for a, b, c in product(FRAMES, repeat=3):
        assert (a.derivable_from(b) and b.derivable_from(a)) == (a is b)
        if a.derivable_from(b) and b.derivable_from(c):
            assert a.derivable_from(c)


def test_degrees():
    assert [frame.degree(GLOBAL) for frame in FRAMES] == [0, 0, 1, 1, 1, 1, 2]
    assert OCCUPANCY_TOTAL.degree(OCCUPANCY) == 1
    assert Frame("mites", aggregate("mites", [PREY, PREDATORS])).degree(GLOBAL) == 1
    assert Frame("one of each", [PREY, STATES[0]]).degree(GLOBAL) == 2


def test_applicability():
    assert all(frame.applies_to(X + Y) for frame in FRAMES)
    assert [f for f in FRAMES if f.applies_to(STATES)] == [OCCUPANCY, OCCUPANCY_TOTAL]
    assert [f for f in FRAMES if f.applies_to(COUNTS)] == [OCCUPANCY_TOTAL]
    assert not PREY_ONLY.applies_to(X)


def test_derived_data(cells):
    x, y, data = cells
    assert TOTAL.derive(data)["prey"].tolist() == x.sum(axis=0).tolist()
    assert OCCUPANCY_TOTAL.derive(data)["in2"].tolist() == (y > 0).sum(axis=0).tolist()
    assert TOTAL.derive(data).cut_at is None


def test_data_end_for_good_when_a_control_variable_leaves_zero(cells):
    *_, data = cells
    assert (PREY_ONLY.derive(data).cut_at, len(PREY_ONLY.derive(data))) == (7, 7)
    assert LOCAL_TOTAL.derive(LOCAL.derive(data)).cut_at == 4
    blip = PREY_ONLY.observe([0, 1, 2], {"prey": [5, 6, 7], "predators": [0, 1, 0]})
    assert blip["prey"].tolist() == [5]


def test_every_route_gives_the_same_data(cells):
    *_, data = cells
    for middle, end in FrameOrder(FRAMES).edges:
        direct, stepwise = end.derive(data), end.derive(middle.derive(data))
        assert np.array_equal(direct.to_numpy(), stepwise.to_numpy())


def test_totals_follow_from_subtotals_that_do_not_overlap(cells):
    x, y, data = cells
    overlapping = [aggregate("a", X[:2]), aggregate("b", X[1:3])]
    prey = Frame("prey", PREY)
    assert not prey.derivable_from(Frame("pairs", [*overlapping, X[3]]))
    for extra in ([aggregate("c", X[2:])], X[2:]):
        parts = Frame("parts", overlapping + extra).derive(data)
        assert prey.derive(parts)["prey"].tolist() == x.sum(axis=0).tolist()
    halves = Frame("halves", [count("left", STATES[:3], 2), STATES[3]]).derive(data)
    assert Frame("all", COUNTS[2]).derive(halves)["in2"].tolist() == (y > 0).sum(axis=0).tolist()


def test_coarse_levels_follow_from_finer_ones():
    fine, coarse = (Frame("f", coarsen("level", "x", cuts)) for cuts in ([0, 10, 50], [10]))
    data = fine.observe(range(5), {"x": [0, 1, 10, 11, 99]})
    assert data["level"].tolist() == [0, 1, 1, 2, 3]
    assert coarse.derive(data)["level"].tolist() == [0, 0, 0, 1, 1]
    assert not fine.derivable_from(coarse)
    assert not Frame("other", coarsen("level", "x", [20])).derivable_from(fine)


def test_frames_pickle():
    assert pickle.loads(pickle.dumps(TOTAL)).derivable_from(TOTAL)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: TOTAL.degree(OCCUPANCY), "nothing there gives prey"),
        (lambda: Frame("free", X[0]).degree(LOCAL), "lacks the control variable x2"),
        (lambda: TOTAL.observe([0], {"prey": [1]}), "nothing gives predators"),
        (lambda: TOTAL.observe([0], {"prey": [1, 2]}), "prey needs a value for each"),
        (lambda: TOTAL.observe([1, 0], {}), "never falls"),
        (lambda: Frame("f", [PREY, Variable("prey")]), "two different variables"),
        (lambda: aggregate("twice", [PREY, X[0]]), "no part twice"),
        (lambda: coarsen("c", "x", [2, 1]), "rising"),
        (lambda: Frame("f", coarsen("c", "x", len)).observe([0], {"x": [1]}), "rule of c"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_pictures(cells, ax):
    FrameOrder(FRAMES).plot(ax=ax)
    labels = [text.get_text() for text in ax.texts]
    assert "occupancy total\n(degree 2)" in labels
    assert labels.count("") == 6  # the arrows
    data = PREY_ONLY.derive(cells[2])
    assert data.plot(ax=ax).lines[0].get_ydata().tolist() == data["prey"].tolist()
