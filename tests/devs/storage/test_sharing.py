"""What is one thing in a simulation stays one in a fork and in a checkpoint."""

import copy
import subprocess
import sys
import weakref
from types import MappingProxyType

import numpy as np
import pytest

from devs import Atomic, Coupled, Simulator
from devs.cells import CellSpace

IDLE = object()


class Reader(Atomic):
    BUSY = object()

    def __init__(self, name, read=lambda self: None, **attributes):
        super().__init__(name)
        vars(self).update(attributes)
        self.read, self.seen, self.sigma = read, [], 1

    def internal(self):
        self.seen.append(self.read(self))


class Counting(CellSpace):
    def rule(self, cell):
        return cell.state + 1


@pytest.fixture(params=["fork", "checkpoint"])
def branch(request, tmp_path):
    """Run to time 2 and duplicate, twice over. Run the duplicate to time 4, and give its model."""

    def duplicate(sim):
        if request.param == "fork":
            return copy.deepcopy(sim)
        sim.save(tmp_path / "saved")
        return Simulator.load(tmp_path / "saved")

    def run(model):
        sim = Simulator(model)
        sim.run(until=2)
        other = duplicate(duplicate(sim))
        other.run(until=4)
        return other.model

    return run


def test_closures_share_their_variable(branch):
    count = 0

    def tick():
        nonlocal count
        count += 1

    assert branch(Reader("r", lambda self: tick() or count)).seen == [1, 2, 3, 4]
    assert count == 2


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "cut",
    [lambda a: a[1], lambda a: a[:, 1], lambda a: a[::-1, ::-2], np.transpose],
    ids=["row", "column", "reversed", "transposed"],
)
def test_a_view_follows_its_array(branch, cut, order):
    def read(self):
        self.whole += 1

    whole = np.arange(12.0).reshape(3, 4).copy(order)
    other = branch(Reader("r", read, whole=whole, part=cut(whole)))
    np.testing.assert_array_equal(other.part, cut(whole) + 2)
    assert not np.shares_memory(other.part, whole)


@pytest.mark.parametrize("dtype", [int, object])
def test_a_view_of_a_cell_space_follows_the_run(branch, dtype):
    top = Coupled("top")
    state = top.add(Counting("space", np.zeros((2, 2), dtype), delay=0.9)).state
    top.add(Reader("r", lambda self: (state[1, 1], self.kept[1, 1]), kept=state))
    reader = branch(top).children[1]
    assert reader.seen == [(k, k) for k in (1, 2, 3, 4)]
    assert not reader.kept.flags.writeable


def test_views_that_do_not_overlap_leave_their_owner_behind(tmp_path):
    table = np.zeros((1000, 100))
    Simulator(Reader("r", one=table[0], other=table[1])).save(tmp_path / "saved")
    assert (tmp_path / "saved").stat().st_size < table.nbytes / 10


def test_tables_that_share_memory_until_a_write_stay_apart(branch):
    pd = pytest.importorskip("pandas", minversion="3")
    table = pd.DataFrame({"x": [1.0, 2.0]})
    other = branch(Reader("r", table=table, column=table["x"]))
    other.table.loc[0, "x"] = 5
    assert other.column[0] == 1


@pytest.mark.parametrize("view", [dict.keys, dict.values, dict.items, MappingProxyType])
def test_a_view_follows_its_dict(branch, view):
    def read(self):
        self.whole[self.now] = 0
        return len(self.view)

    whole = {}
    assert branch(Reader("r", read, whole=whole, view=view(whole))).seen == [1, 2, 3, 4]


def test_a_weak_proxy_leads_to_the_duplicate(branch):
    reader = Reader("r", lambda self: self.proxy.count, count=0)
    reader.proxy = weakref.proxy(reader)
    other = branch(reader)
    other.count = 7
    assert other.proxy.count == 7


def test_markers_keep_their_identity(branch):
    other = branch(Reader("r", idle=IDLE, busy=Reader.BUSY, nameless=[object()] * 2))
    assert other.idle is IDLE
    assert other.busy is Reader.BUSY
    assert other.nameless[0] is other.nameless[1]


def test_a_scripts_marker_holds_in_other_processes(tmp_path):
    define = """
from devs import Atomic, Simulator
IDLE = object()
class Machine(Atomic):
    def initialize(self):
        self.phase = IDLE
    def is_idle(self):
        return self.phase is IDLE
"""
    load = "from devs import Simulator\nassert Simulator.load('saved').model.is_idle()"
    for program in (define + "Simulator(Machine('m')).save('saved')\n" + load, define + load, load):
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
