"""Crowded spaces, which take the compiled loops, against NumPy over the whole grid."""

import copy
import dataclasses
import operator
import pickle

import numpy as np
import pytest

from devs import Simulator
from devs.cells import ArrayCellSpace, DelayBuffer, moore, space
from devs.cells._pending import add_arrays, first_arrays
from devs.cells._rows import Rows, with_quick_sums

DTYPES = ["?", "i1", "u1", "i2", ">i2", "u4", "f4", "i8", "f8", "c16", "O"]


class Recorder(ArrayCellSpace):
    """Changes some of its cells at random, and keeps what it was given."""

    def rule(self, cells):
        self.given.append(copy.deepcopy(dataclasses.replace(cells)))
        other = self.rng.integers(3, size=len(cells)).astype(cells.state.dtype)
        values = np.where(self.rng.random(len(cells)) < self.chance, other, cells.state)
        self.next[cells.positions] = values
        cells.planned[:] = values  # which must not hide the change
        return values


def shifted(state, offset, wrapped, border):
    for axis, (step, wraps) in enumerate(zip(offset, wrapped, strict=True)):
        state = np.roll(state, -step, axis)
        if not wraps:
            at = np.arange(state.shape[axis]) + step
            np.moveaxis(state, axis, 0)[(at < 0) | (at >= state.shape[axis])] = border
    return state


@pytest.mark.parametrize("seed", range(44))
def test_a_rule_is_given_the_cells_near_a_change_in_order_and_in_full_batches(seed, monkeypatch):
    monkeypatch.setattr(space, "BATCH", 5000)
    rng = np.random.default_rng(seed)
    shape = [(2500,), (3, 1100), (37, 61), (90, 2), (5, 6, 40), (1, 70)][seed % 6]
    wrapped = tuple(rng.random(len(shape)) < 0.5)
    offsets = rng.integers(-4, 5, (rng.integers(1, 20), len(shape))).tolist()
    offsets = offsets if seed % 5 else moore(len(shape))
    state = rng.integers(3, size=shape).astype(DTYPES[seed % len(DTYPES)])
    model = Recorder("space", state, neighbourhood=offsets, wrapped=wrapped, border=1)
    model.given, model.next, model.chance = [], state.copy(), rng.choice([0.002, 0.05, 0.9])
    sim, active = Simulator(model, seed=seed), np.ones(shape, bool)
    batch = 5000 // (len(offsets) + 1)
    for time in range(4):
        sim.run(until=time)
        assert np.array_equal(model.state, state)
        around = np.stack([shifted(state, offset, wrapped, 1) for offset in offsets], axis=-1)
        expected = np.flatnonzero(active)
        for cells, start in zip(model.given, range(0, len(expected), batch), strict=True):
            at = np.unravel_index(expected[start : start + batch], shape)
            assert np.array_equal(cells.positions, at)
            assert np.array_equal([cells.state, cells.planned], [state[at]] * 2)
            assert np.array_equal(cells.neighbours, around[at])
            assert cells.neighbours.dtype == state.dtype
            assert cells.neighbours.flags.c_contiguous
        changed, state, model.given = state != model.next, model.next.copy(), []
        active = changed | np.any([shifted(changed, by, wrapped, False) for by in offsets], axis=0)


def test_a_misspelt_attribute_names_the_documented_class():
    class American(ArrayCellSpace):
        def rule(self, cells):
            return cells.neighbors.any(axis=1)

    with pytest.raises(AttributeError, match="'Cells' object has no attribute 'neighbors'"):
        Simulator(American("space", [True]))


@pytest.mark.parametrize("width", [1, 4, 8, 19])
@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "q"])
def test_neighbours_compute_as_a_plain_array_does(dtype, width):
    rng = np.random.default_rng(width)
    plain = np.frombuffer(rng.bytes(300 * width * np.dtype(dtype).itemsize), dtype)
    plain, weights = plain.reshape(300, width).copy(), rng.random(width)
    plain[::7] = 0
    rows = with_quick_sums(plain)
    assert type(rows) is type(rows == 1) is Rows
    for use in (
        lambda x: x.sum(axis=1),
        lambda x: x.sum(-1, keepdims=True),
        lambda x: x.sum(axis=1, dtype="i1"),
        lambda x: x.sum(axis=0),
        lambda x: x.sum(),
        lambda x: x.max(),
        lambda x: x.mean(axis=1),
        lambda x: x.any(axis=1),
        lambda x: x[:, ::2].sum(axis=1),
        lambda x: x[0].sum(axis=-1),
        lambda x: np.any(x > 100, axis=1),
        lambda x: np.sum(x > 0, axis=1),
        lambda x: np.count_nonzero(x, axis=1),
        lambda x: (x * weights).sum(axis=1),
        lambda x: x @ weights,
        lambda x: pickle.loads(pickle.dumps(x)),
    ):
        found, expected = use(rows), use(plain)
        assert (type(found), found.dtype.char) == (type(expected), expected.dtype.char)
        assert np.array_equal(found, expected)
    assert repr(rows) == repr(plain)


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "floordiv", "pow", "eq", "lt"])
def test_neighbours_leave_an_operator_to_a_masked_array_or_a_matrix(name):
    plain, apply = np.arange(900).reshape(300, 3) % 5, getattr(operator, name)
    others = [np.ma.masked_equal([0, 1, 2], 1), np.array([1, 2, 3]), 2]
    for other in [*others, np.matrix(np.ones((3, 3)))] if name == "mul" else others:
        found, expected = apply(with_quick_sums(plain), other), apply(plain, other)
        assert isinstance(found, type(expected))
        assert np.array_equal(np.ma.getmask(found), np.ma.getmask(expected))
        assert np.array_equal(np.asarray(found), np.asarray(expected))


@pytest.mark.parametrize("kind", ["transport", "inertial", "hybrid"])
def test_changes_kept_as_arrays_come_due_as_those_in_dicts_do(kind):
    rng, mixed, plain = np.random.default_rng(1), DelayBuffer(kind), DelayBuffer(kind)
    for _ in range(300):
        time, cells = rng.choice([1, 2, 3, np.inf]), np.unique(rng.integers(12, size=3))
        values = rng.integers(99, size=len(cells))
        pairs = dict(zip(cells.tolist(), values.tolist(), strict=True))
        plain.add(time, pairs)
        add_arrays(mixed, time, cells, values) if rng.random() < 0.6 else mixed.add(time, pairs)
        if rng.random() < 0.3:
            assert mixed.next_time == plain.next_time
            due = zip(*first_arrays(mixed, values.dtype), strict=True)
            assert list(due) == sorted(plain.pop().items())
            mixed.pop()
