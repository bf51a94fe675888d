"""Changing structure during a run."""

import gc
import tracemalloc
import weakref

import pytest

from devs import INFINITY, Atomic, CompiledAtomic, Coupled, ModelError, Simulator
from devs.structure import couplings, parent, removed_at


class Does(Atomic):
    """Calls a function in one internal transition."""

    def __init__(self, name, wait, action):
        super().__init__(name)
        self.sigma, self.action = wait, action

    def internal(self):
        self.sigma = INFINITY
        self.action()


def test_a_subtree_starts_at_the_end_of_the_step(start, script):
    top, team = Coupled("top"), Coupled("team")
    sink = top.add(script("sink"))
    team.connect(team.add(script("new", (0, "a"), (2, "b"))).out, team.out_port("out"))

    def grow():
        top.connect(top.add(team).port("out"), sink.inp)
        assert team not in top.children

    top.add(Does("grower", 5, grow))
    start(top).run()
    assert sink.bags == [(5, ["a"]), (7, ["b"])]
    assert team.children[0].path == "top.team.new"


def test_an_added_model_takes_its_depth_first_place(start, script):
    top = Coupled("top")
    early, other = top.add(Coupled("early")), top.add(script("other", (2, ["other"])))
    sink = top.add(script("sink"))
    top.connect(early.out_port("out"), sink.inp)
    top.connect(other.out, sink.inp)
    sim = start(top)
    sim.run(1)
    early.connect(early.add(script("new", (1, ["new"]))).out, early.port("out"))
    sim.run()
    assert sink.bags == [(2, ["new", "other"])]


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
@pytest.mark.parametrize("wait", [0, 1])
def test_a_removed_subtree_never_fires_again_and_is_freed(start, script, formalism, wait):
    top = Coupled("top")
    top.add(Does("remover", 1, lambda: [top.remove(top.children[2]) for _ in range(2)]))
    source, team = top.add(script("source", (0.5, "x"))), top.add(Coupled("team"))
    member = team.add(script("member", (1, "a"), (wait, "b")))
    team.connect(team.in_port("in"), member.inp)
    team.connect(member.out, team.out_port("out"))
    top.connect(source.out, team.port("in"))
    top.connect(team.port("out"), top.out_port("out"))
    sim = start(top, formalism=formalism)
    sim.inject(member.inp, "too late", at=3)
    sent, alive = sim.watch(top.port("out")), weakref.ref(member)
    del member, team
    sim.run()
    gc.collect()
    # In Parallel DEVS it shares the step that removes it.
    assert sent.values == (["a"] if formalism == "parallel" else [])
    assert (sim.now, alive(), couplings(top)) == (1, None, [])


def test_rewiring_holds_from_the_next_step(start, script):
    top = Coupled("top")
    a, b = top.add(script("a")), top.add(script("b"))
    source = top.add(script("source", (1, "1"), (1, "2"), (0, "3")))
    top.connect(source.out, a.inp)
    rewire = lambda: (top.disconnect(source.out, a.inp), top.connect(source.out, b.inp))  # noqa: E731
    top.add(Does("switch", 2, rewire))
    start(top).run()
    assert (a.bags, b.bags) == ([(1, ["1"]), (2, ["2"])], [(2, ["3"])])


def test_a_model_moves_with_its_state_and_a_new_port(start, script):
    top = Coupled("top")
    here, there = top.add(Coupled("here")), top.add(Coupled("there"))
    walker = here.add(script("walker", (5, "x")))
    top.add(Does("mover", 1, lambda: (here.remove(walker), there.add(walker))))
    sim = start(top)
    sim.run(2)
    there.connect(walker.out, there.out_port("out"))
    sent = sim.watch(there.port("out"))
    sim.run()
    assert (parent(walker), list(sent)) == (there, [(6, "x")])


def test_endless_turnover_takes_no_more_memory():
    class Heir(Atomic):
        def initialize(self):
            self.sigma = self.rng.exponential()

        def internal(self):
            top.remove(self)
            top.add(Heir(f"heir {self.now}"))

    top = Coupled("top")
    top.add(Heir("first"))
    sim = Simulator(top, seed=1)
    sizes = []
    tracemalloc.start()
    for _ in range(2):
        sim.run(max_steps=2000)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sim.transitions == 4000
    assert sizes[1] - sizes[0] < 2000  # under a byte for each model that has gone


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda top, a: top.add(a), "added twice"),
        (lambda top, a: top.add(Atomic("a")), "repeated name"),
        (lambda top, a: top.add(top), "inside itself"),
        (lambda top, a: top.remove(Atomic("stranger")), "one of its children"),
        (lambda top, a: top.remove("a"), "one of its children"),
        (lambda top, a: top.disconnect(a.out, a.inp), "not connected"),
        (lambda top, a: top.connect(a.inp, a.out), "wrong direction"),
    ],
)
def test_faults(start, script, change, message):
    top = Coupled("top")
    a = top.add(script("a"))
    top.add(Does("changer", 1, lambda: change(top, a)))
    sim = start(top)
    with pytest.raises(ModelError, match=message):
        change(top, a)
    sim.run(0.5)  # between steps, a refused change does no harm
    with pytest.raises(ModelError, match=message):
        sim.run()


def test_endless_growth_is_refused(start):
    class Breeder(Atomic):
        def initialize(self):
            parent(self).add(Breeder(f"{int(self.name) + 1}"))

    top = Coupled("top")
    top.add(Breeder("0"))
    with pytest.raises(ModelError, match=r"^top: endless growth"):
        start(top)


def test_injected_input_goes_with_its_model(start, script):
    top = Coupled("top")
    stays, returns, leaves = (top.add(script(name)) for name in "abc")
    sim = start(top)
    for time, model in enumerate([stays, returns, leaves], 1):
        sim.inject(model.inp, "x", at=time)
    top.remove(returns)
    top.add(returns)
    top.remove(leaves)
    left = weakref.ref(leaves)
    del leaves, model
    gc.collect()
    assert left() is None
    sim.run()
    assert (stays.bags, returns.bags, sim.now) == ([(1, ["x"])], [], 1)


@pytest.mark.parametrize("kind", [Atomic, CompiledAtomic, Coupled])
def test_time_stops_for_a_removed_model(start, kind):
    top = Coupled("top")
    model = top.add(kind("model"))
    sim = start(top)
    sim.run(2)
    assert removed_at(model) is None
    top.remove(model)
    sim.run(5)
    assert model.now == removed_at(model) == 2


def test_input_that_is_dropped_with_its_model_leaves_the_queue():
    top = Coupled("top")
    office = top.add(Atomic("office"))
    sim = Simulator(top, hints=False)
    closed = sim.watch(door := office.in_port("door"))
    sim.inject(door, "close", at=5)
    for number in range(100):
        caller = top.add(Atomic(f"caller {number}"))
        sim.inject(caller.in_port("inp"), "expire", at=9)
        top.remove(caller)
    assert len(sim._inputs._heap) <= 2
    sim.run()
    assert (list(closed), sim.now) == ([(5, "close")], 5)
