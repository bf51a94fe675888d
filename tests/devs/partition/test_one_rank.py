"""What needs no second process: parts, placement, the summary, and what is not offered."""

import copy
import subprocess
import sys
from collections import Counter
from itertools import product
from random import Random

import numpy as np
import pytest

from devs import Atomic, Coupled, ModelError, Simulator
from devs.blocks import Job
from devs.partition import Part, SplitError, SplitSimulator, Summary
from devs.partition._objects import shared_among
from devs.partition._placement import automatic
from devs.tracers import MemoryTracer


def graph(count, edges):
    """A root with a coupling for each ``(one, other, delay)``."""
    root = Coupled("root")
    nodes = [root.add(Atomic(f"m{number}")) for number in range(count)]
    for number, (one, other, delay) in enumerate(edges):
        source, target = nodes[one].out_port(f"o{number}"), nodes[other].in_port(f"i{number}")
        root.connect(source, target, delay=delay)
    return root


def placed(count, edges, size, resolution=None):
    """The children on each rank, and the delays of the couplings that are cut."""
    ranks = automatic(graph(count, edges), size, resolution)
    cut = [delay for one, other, delay in edges if ranks[one] != ranks[other]]
    return [Counter(ranks)[rank] for rank in range(size)], cut


@pytest.mark.parametrize(("size", "fewest"), [(2, 24), (3, 40), (4, 48)])
def test_a_shuffled_grid_is_cut_nearly_as_straight_lines_cut_it(size, fewest):
    cells = list(product(range(24), repeat=2))
    Random(1).shuffle(cells)
    number = {cell: place for place, cell in enumerate(cells)}
    neighbours = [((x, y), other) for x, y in cells for other in ((x + 1, y), (x, y + 1))]
    edges = [(number[a], number[b], 1.0) for a, b in neighbours if b in number]
    loads, cut = placed(len(cells), edges, size)
    assert max(loads) <= 1.05 * len(cells) / size
    assert len(cut) <= 1.3 * fewest


def test_clusters_are_found_whatever_their_order():
    random, members = Random(1), [list(range(first, 300, 3)) for first in range(3)]
    edges = [(one, random.choice(own), 1.0) for own in members for one in own * 5]
    assert placed(300, [*edges, (0, 1, 1.0), (1, 2, 1.0)], 3) == ([100] * 3, [1.0] * 2)


def test_what_is_coupled_without_delay_stays_together():
    chain = [(number, number + 1, 0 if number < 6 else 1.0) for number in range(9)]
    loads, cut = placed(10, chain, 2)
    assert (sorted(loads), cut) == ([3, 7], [1.0])
    assert placed(2, [(0, 1, 0.01)], 2, resolution=1)[1] == []


def test_long_delays_are_cut_rather_than_short_ones():
    ring = [(n, (n + 1) % 20, 5.0 if n in (3, 13) else 0.01) for n in range(20)]
    assert placed(20, ring, 2) == ([10, 10], [5.0, 5.0])


def test_the_load_counts_atomic_models_and_the_sizes_of_parts():
    root = graph(6, [])
    root.add(Part("large", Atomic, size=10))
    root.add(graph(4, []))
    ranks = automatic(root, 2, None)
    assert ranks.count(ranks[6]) == 1
    assert sorted(placed(2, [], 3)[0]) == [0, 1, 1]


def test_a_part_gives_way_to_its_model(script, start):
    def merging(name):
        model = Coupled(name)
        inner = model.add(script("inner"))
        model.connect(model.in_port("first"), inner.inp, str)
        model.connect(model.in_port("second"), inner.inp)
        return model

    root = Coupled("root")
    part = root.add(Part("part", merging, inputs=["first", "second"]))
    sender = root.add(script("sender", (1, [7])))
    root.connect(sender.out, part.port("second"), delay=2)
    root.connect(sender.out, part.port("first"), delay=2)
    declared = part.port("first")
    sim = start(root)
    seen = sim.watch(declared)
    late = root.add(Part("late", script, inputs="in"))
    root.connect(sender.out, late.port("in"))
    sim.run()
    assert root.children == [part.model, sender, late.model]
    assert part.model.children[0].bags == [(3, [7, "7"])]
    assert list(seen) == [(3, 7)]
    assert late.model.bags == [(1, [7])]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda name: None, "root.part: its function must return an Atomic or Coupled"),
        (lambda name: Atomic("other"), "must return a new model named 'part', not other"),
        (Atomic, "has no input port named 'in'"),
    ],
)
def test_a_part_must_build_what_it_declares(build, message):
    root = Coupled("root")
    root.add(Part("part", build, inputs=["in"]))
    with pytest.raises(ModelError, match=message):
        Simulator(root)


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("formalism", lambda _: SplitSimulator(Coupled("a"), formalism="classic")),
        ("engine", lambda _: SplitSimulator(Coupled("a"), engine="reference")),
        ("tracers", lambda _: SplitSimulator(Coupled("a"), tracers=MemoryTracer())),
        ("stop", lambda sim: sim.run(stop=lambda: True)),
        ("max_steps", lambda sim: sim.run(max_steps=0)),
        ("progress", lambda sim: sim.run(progress=True)),
        ("step", lambda sim: sim.step()),
        ("save", lambda sim: sim.save("run")),
        ("load", lambda _: SplitSimulator.load("run")),
        ("add_tracer", lambda sim: sim.add_tracer(MemoryTracer())),
        ("copying", copy.deepcopy),
        ("add", lambda sim: sim.model.add(Atomic("new"))),
    ],
)
def test_what_is_not_offered_is_refused_by_name(name, use):
    with pytest.raises(SplitError, match=f"a split run does not offer {name}"):
        use(SplitSimulator(Coupled("root"), formalism="parallel", tracers=()))


def test_one_rank_needs_no_mpi():
    code = (
        "import sys; sys.modules['mpi4py'] = None\n"
        "from devs import Coupled; from devs.partition import SplitSimulator\n"
        "sim = SplitSimulator(Coupled('root')); sim.run(2); print(sim.size, sim.now)\n"
        "import os; os.environ['PMI_SIZE'] = '2'; SplitSimulator(Coupled('root'))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "1 2.0\n"
    assert "SplitError: a split run on several processes needs mpi4py" in done.stderr


def test_only_values_that_others_hold_and_that_can_change_are_watched():
    held, array, fixed = [1], np.zeros(3), (1, ("a", None), np.float32(2))
    alone = [1.5, fixed, [[1], {"a": fixed}], np.zeros(2), Job(1, colour="red"), Atomic]
    assert shared_among(alone) == []
    shared = [held, (1, held), {"a": [array]}, array[:2], Job(1, log=held), Atomic("a").rng]
    assert shared_among(shared) == list(range(6))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"windows": 10**6, "waiting": (3, 3)}, "too few events"),
        ({"computing": (1, 9), "waiting": (8, 0)}, "rank 1 did 90% of the computing"),
        ({"packing": (3, 3)}, "Packing is costly"),
        ({"children": (8, 0)}, "1 of the ranks had no child"),
        ({"waiting": (3, 3)}, "not within each window"),
        ({"computing": (0.001, 0.002), "waiting": (0.002, 0.001)}, "too short to tell"),
        ({}, "computed for 100% of the time, and waited for 0%.\n"),
    ],
)
def test_the_summary_names_what_holds_a_run_back(changes, reason):
    even = {"children": (4, 4), "transitions": (10**6, 10**6), "computing": (5, 5), "windows": 10}
    idle = {"packing": (0, 0), "waiting": (0, 0)}
    summary = Summary(lookahead=1, cut=2, delayed=50, crossed=5, **even | idle | changes)
    assert reason in f"{summary}\n"
    assert summary.crossing_share == 0.1
