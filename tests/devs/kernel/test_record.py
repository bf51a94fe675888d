"""A record gives each value as it was when it passed."""

import dataclasses

import numpy as np
import pytest

from devs import Atomic, Simulator


class Sender(Atomic):
    def __init__(self, value, change):
        super().__init__("sender")
        self.out, self.sigma = self.out_port("out"), 1
        self.value, self.change = value, change

    def output(self):
        self.out.send(self.value)

    def internal(self):
        self.change(self.value)


def watched(value, change=id):
    sim = Simulator(Sender(value, change))
    record = sim.watch(sim.model.out)
    sim.run(until=3)
    return record.values


@dataclasses.dataclass(unsafe_hash=True)
class Job:
    visits: int = dataclasses.field(default=0, compare=False)


@dataclasses.dataclass(frozen=True)
class Report:
    items: object


def visit(job):
    job.visits += 1


def count(row):
    row["n"] += 1


def rotate(order):
    key = next(iter(order))
    order[key] = order.pop(key)


def hide(array):
    array[array.mask.sum()] = np.ma.masked


def test_a_change_that_equality_overlooks_or_a_hash_hides():
    counts = {"n": 0}
    for value, change, read in [
        (Job(), visit, lambda job: job.visits),
        (Report([]), lambda report: report.items.append(1), lambda report: len(report.items)),
        (np.zeros(1, [("n", int)])[0], count, lambda row: row["n"]),
        (counts.values(), lambda _: count(counts), sum),
        (dict.fromkeys(range(4)), rotate, lambda order: next(iter(order))),
        (np.ma.array([1, 2, 3, 4], mask=False), hide, lambda array: array.mask.sum()),
    ]:
        assert list(map(read, watched(value, change))) == [0, 1, 2]


@pytest.mark.parametrize(
    "value", [Job(), Report(1), Report([Job()]), np.ones((3, 3, 2)).T[:, :2], {0, 8, 16, 24} - {0}]
)
def test_an_unchanged_value_is_that_very_object(value):
    assert all(each is value for each in watched(value))


@pytest.mark.parametrize("wrap", [lambda x: [x], lambda x: (x,), lambda x: {0: x}])
def test_a_deeply_nested_value(wrap):
    nested = job = Job()
    for _ in range(1200):
        nested = wrap(nested)
    values = watched(nested, lambda _: visit(job))
    for _ in range(1200):
        values = [value[0] for value in values]
    assert [job.visits for job in values] == [0, 1, 2]


def test_a_data_frame_is_itself_until_it_changes():
    frame = pytest.importorskip("pandas").DataFrame({"n": [0], "name": ["a"]})
    assert watched(frame)[0] is frame
    assert [each.n[0] for each in watched(frame, count)] == [0, 1, 2]


def test_a_thing_is_not_taken_for_its_twin():
    class Thing:
        pass

    things = [Thing() for _ in range(4)]
    rest = iter(things[1:])
    values = watched(things[:1], lambda held: held.__setitem__(0, next(rest)))
    assert [held[0] for held in values] == things[:3]


def test_the_cells_and_labels_of_a_table_are_as_they_passed():
    pd = pytest.importorskip("pandas")

    def rename(labelled):
        labelled.name += 1

    for value, change, read in [
        (pd.DataFrame({"n": [1], "q": [[]]}), lambda t: t.q[0].append(1), lambda t: len(t.q[0])),
        (pd.Series({"n": 1, "q": {"n": 0}}), lambda t: count(t.q), lambda t: t.q["n"]),
        (pd.Series([1], name=0), rename, lambda t: t.name),
        (pd.Series([1]).rename_axis(0), lambda t: rename(t.index), lambda t: t.index.name),
    ]:
        assert watched(value)[0] is value
        assert list(map(read, watched(value, change))) == [0, 1, 2]


def test_a_thing_in_an_array_is_that_very_object():
    class Thing:
        pass

    array = np.array([thing := Thing(), []], dtype=object)
    values = watched(array, lambda _: array[1].append(1))
    assert [tuple(each) for each in values] == [(thing, []), (thing, [1]), (thing, [1, 1])]


def test_the_sign_of_a_zero_is_as_it_passed():
    values = watched([0.0], lambda held: held.append(-held.pop()))
    assert str(values) == "[[0.0], [-0.0], [0.0]]"
