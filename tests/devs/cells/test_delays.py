"""The delays, against a plain model with one atomic for each cell."""

import math

import numpy as np
import pytest

from devs import INFINITY, Atomic, Coupled
from devs.cells import ArrayCellSpace, CellSpace, DelayBuffer

SHAPE = (4, 5)
OFFSETS = [(0, 1), (-1, 0), (1, -2)]  # not symmetric
KINDS = ["transport", "inertial", "hybrid"]


def next_value(state, neighbours, pushed):
    return (state + neighbours[0] + 2 * neighbours[1] + neighbours[2] ** 2 + pushed) % 4


def delay_of(row, column, value, unit):
    return unit * (1 + (row + 2 * column + 3 * value) % 5)


class OneByOne(CellSpace):
    def rule(self, cell):
        value = next_value(cell.state, cell.neighbours, sum(cell.inputs))
        cell.delay = delay_of(*cell.position, value, self.delay)
        return value


class AllAtOnce(ArrayCellSpace):
    def rule(self, cells):
        pushed = np.array([sum(cells.inputs.get(row, ())) for row in range(len(cells))])
        values = next_value(cells.state, cells.neighbours.T, pushed)
        cells.delay = delay_of(*cells.positions, values, self.delay)
        return values


class PlainCell(Atomic):
    def __init__(self, position, start, around, kind, unit):
        super().__init__(str(position))
        self.heard, self.pushed = self.in_port("heard"), self.in_port("pushed")
        self.out = self.out_port("out")
        self.position, self.around, self.kind, self.unit = position, around, kind, unit
        self.known = {cell: start[cell] for cell in [position, *around] if cell}
        self.planned = start[position]
        self.queue = {}

    def initialize(self):
        self.external(0.0)

    def output(self):
        value = self.queue[min(self.queue)]
        if value != self.known[self.position]:
            self.out.send((self.position, value))

    def internal(self):
        del self.queue[min(self.queue)]
        self.sigma = min(self.queue, default=INFINITY) - self.now

    def external(self, elapsed):
        self.known.update(self.heard.values)
        neighbours = [self.known.get(cell, 0) for cell in self.around]
        value = next_value(self.known[self.position], neighbours, sum(self.pushed.values))
        if value != self.planned:
            self.planned = value
            due = self.now + delay_of(*self.position, value, self.unit)
            kept = {"transport": INFINITY, "hybrid": due, "inertial": 0}[self.kind]
            self.queue = {time: old for time, old in self.queue.items() if time < kept}
            self.queue[due] = value
        self.sigma = min(self.queue, default=INFINITY) - self.now


def plain_model(start, wrapped, kind, unit):
    root, cells = Coupled("plain"), {}
    for row, column in np.ndindex(SHAPE):
        around = [(row + down, column + right) for down, right in OFFSETS]
        folded = [(r % SHAPE[0], c % SHAPE[1]) for r, c in around]
        around = [f if wrapped or f == a else None for a, f in zip(around, folded, strict=True)]
        cells[row, column] = root.add(PlainCell((row, column), start, around, kind, unit))
    out = root.out_port("out")
    for cell in cells.values():
        root.connect(cell.out, out)
        for position in cell.known:
            root.connect(cells[position].out, cell.heard)
    return root, cells


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("space_type", [OneByOne, AllAtOnce])
def test_a_space_makes_the_changes_of_one_atomic_for_each_cell(start, space_type, kind, wrapped):
    rng = np.random.default_rng(1)
    state = rng.integers(4, size=SHAPE)
    space = space_type(
        "space", state, neighbourhood=OFFSETS, wrapped=wrapped, delay=0.25, delay_kind=kind
    )
    root, cells = plain_model(state, wrapped, kind, 0.25)
    ours, plain = start(space), start(root)
    found, expected = ours.watch(space.changes), plain.watch(root.port("out"))
    for eighths in rng.integers(1, 120, size=40).tolist():  # between events, and at them
        position = tuple(rng.integers(SHAPE).tolist())
        ours.inject(space.inputs, (position, 1), at=eighths / 8)
        plain.inject(cells[position].pushed, 1, at=eighths / 8)
    ours.run(until=15)
    plain.run(until=15)
    assert len(expected) > 100
    assert [(time, change) for time, changes in found for change in changes] == list(expected)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("transport", [(1, "a"), (2, "d"), (3, "b")]),
        ("hybrid", [(1, "a"), (2, "d")]),
        ("inertial", [(2, "d")]),
    ],
)
def test_what_each_kind_keeps(kind, expected):
    buffer = DelayBuffer(kind)
    for time, value in [(1, "a"), (3, "b"), (2, "c"), (2, "d")]:
        buffer.add(time, {"cell": value})
    found = []
    while buffer:
        found.append((buffer.next_time, buffer.pop()["cell"]))
    assert found == expected
    assert (buffer.next_time, buffer.peek(), buffer.pop()) == (math.inf, {}, {})
    assert buffer._times == {}


def test_an_infinite_inertial_delay_only_cancels():
    buffer = DelayBuffer("inertial")
    buffer.add(1.0, {"cell": "a"})
    buffer.add(math.inf, {"cell": "b"})
    assert not buffer


def test_a_time_that_is_nan_is_refused():
    with pytest.raises(ValueError, match="cannot be NaN"):
        DelayBuffer("transport").add(float("nan"), {"a": 1})
