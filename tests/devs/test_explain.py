import copy
import itertools
import math
import random

import pytest

from devs import INFINITY, Atomic, Coupled, Simulator
from devs.bench.workloads import COMPILED, standard
from devs.explain import UNSET, Explainer, Hop, explain
from devs.structure import depth_first, ports


def double(value):
    return 2 * value


@pytest.fixture
def nested(script, relay):
    top = Coupled("top")
    source, inner = top.add(script("source", (1, [3]), (1, [4]))), top.add(Coupled("inner"))
    echo = inner.add(relay("echo"))
    top.connect(source.out, inner.in_port("in"), double)
    top.connect(source.out, inner.in_port("spare"))
    inner.connect(inner.port("in"), echo.inp, str)
    inner.connect(echo.out, inner.out_port("out"))
    top.connect(inner.port("out"), top.out_port("out"))
    return top


def test_the_story(start, nested):
    assert str(explain(start(nested), steps=2)) == (
        """\
At time 0
  top.source: plan=[(1, [3]), (1, [4])], bags=[], sigma=1; next event at 1
  top.inner.echo: sigma=inf; passive

Step 1, at time 1
  imminent: top.source
  sent 3: top.source.out -> [double gives 6] -> top.inner.in -> [str gives '6'] -> top.inner.echo.in
  sent 3: top.source.out -> top.inner.spare (lost: no coupling leads on from this port)
  top.source: internal transition (due), elapsed 1
    plan: [(1, [3]), (1, [4])] -> [(1, [4])]
    next event at 2
  top.inner.echo: external transition (input), elapsed 1
    got on in: '6'
    sigma: inf -> 0.0
    held: (unset) -> ['6']
    next event at 1

Step 2, at time 1
  imminent: top.inner.echo
  sent '6': top.inner.echo.out -> top.inner.out -> top.out (an output of the whole model)
  top.inner.echo: internal transition (due), elapsed 0
    sigma: 0.0 -> inf
    passive"""
    )


def test_it_joins_a_run_and_leaves_no_mark(start, nested):
    sim = start(nested)
    record = sim.watch(nested.port("out"))
    sim.run(1.5)
    found, step, _ = explain(sim, 2)
    assert (found.time, [each.next_time for each in found.started]) == (1.5, [2, INFINITY])
    assert step.transitions[1].changes == {"held": (["6"], ["8"]), "sigma": (INFINITY, 0)}
    assert record.values == ["6", "8"]
    assert [p._records for m in depth_first(nested) for p in ports(m) if p._records] == [[record]]
    assert sim._context.trace is None


def test_a_copy_made_between_steps_holds_no_explainer(start, nested):
    sim, copies = start(nested, tracers=[Explainer([].append)]), []
    sim.run(max_steps=1, stop=lambda: copies.append(copy.deepcopy(sim)))
    assert not any(p._records for m in depth_first(copies[-1].model) for p in ports(m))


class Scatter(Atomic):
    """Sends numbers through its ports in random order."""

    def __init__(self, name):
        super().__init__(name)
        self.inp, self.outs, self.sigma = self.in_port("in"), [*map(self.out_port, "pq")], 1

    def output(self):
        for _ in range(4):
            self.outs[self.rng.integers(2)].send(self.rng.integers(1000))


def tangle(seed):
    """Three levels, wired at random. Each transform counts its calls, so it cannot be redone."""
    draw = random.Random(seed)

    def level(name, depth):
        if not depth:
            return Scatter(name)
        top = Coupled(name)
        parts = [top.add(level(name, draw.randrange(depth))) for name in "abc"]
        inp, *outs = top.in_port("in"), top.out_port("p"), top.out_port("q")
        inputs = [part.port("in") for part in parts]
        pairs = [(inp, target) for target in inputs]
        pairs += itertools.product([p.port(n) for p in parts for n in "pq"], inputs + outs)
        for source, target in draw.sample(pairs, 14):
            calls = itertools.count()
            stamp = draw.choice([None, lambda value, calls=calls: value * 1000 + next(calls)])
            top.connect(source, target, stamp)
        return top

    return level("top", 3)


@pytest.mark.parametrize("formalism", ["parallel", "classic"])
@pytest.mark.parametrize("seed", range(4))
def test_routes_end_in_what_each_model_got(start, seed, formalism):
    sim, plain = (start(tangle(seed), formalism=formalism) for _ in range(2))
    records = [each.watch(each.model.port("p")) for each in (sim, plain)]
    for each in (sim, plain):
        for value in (1, 2):
            each.inject(each.model.port("in"), value, at=1)
    plain.run(1)
    steps = explain(sim, 1)[1:]
    assert any(hop.transform for step in steps for route in step.routes for hop in route.hops)
    for step in steps:
        ends = {}
        for route in step.routes:
            if route.fate == "delivered":
                ends.setdefault(route.hops[-1].port, []).append(route.hops[-1].value)
        assert ends == {f"{t.path}.in": t.inputs["in"] for t in step.transitions if t.inputs}
    assert records[0].values == records[1].values


def test_classic_ties_and_confluence(start, script):
    def steps(formalism):
        top = Coupled("top")
        a, b = top.add(script("a", (1, "x"))), top.add(script("b", (1, "")))
        top.connect(a.out, b.inp)
        return [
            (step.imminent, step.waiting, [each.kind for each in step.transitions])
            for step in explain(start(top, formalism=formalism))[1:]
        ]

    both = ["top.a", "top.b"]
    assert steps("parallel") == [(both, [], ["internal", "confluent"])]
    assert steps("classic") == [
        (both, ["top.b"], ["internal", "external"]),
        (["top.b"], [], ["internal"]),
    ]


def test_paths_keep_what_concerns_a_model(nested):
    _, step, *later = explain(nested, paths="source")
    assert [each.path for each in step.transitions] == ["top.source"]
    assert step.routes[0].hops[1] == Hop("top.inner.in", 6, "double")
    assert [step.number for step in later] == [3]


def test_changes_of_structure(start, script):
    top = Coupled("top")

    class Boss(Atomic):
        def internal(self):
            top.remove(self)
            top.add(Atomic("heir"))
            self.done = True

    boss = top.add(Boss("boss"))
    boss.sigma, boss.odd = 1, math.nan
    step = explain(start(top))[1]
    assert step.transitions[0].changes == {"done": (UNSET, True)}
    assert str(step).endswith("top.boss: removed\n  top.heir: added; sigma=inf; passive")


def test_an_exception_carries_the_step_that_it_broke(start, script):
    top = Coupled("top")
    top.connect(top.add(script("a", (1, [0]))).out, top.out_port("out"), lambda value: 1 / value)
    with pytest.raises(ZeroDivisionError) as caught:
        explain(start(top))
    assert "sent 0: top.a.out -> [lambda gives nothing]" in caught.value.__notes__[-1]
    assert caught.value.__notes__[-1].endswith("an exception broke off this step")


def test_compiled_models_show_their_public_fields(capsys):
    model = COMPILED.build(standard("ring", 2, 100))
    Simulator(model, seed=1, tracers=[Explainer()]).run(max_steps=1)
    assert "received: 0 -> 1" in capsys.readouterr().out


def test_an_endless_model_gets_twenty_steps():
    assert explain(Scatter("a"))[-1].number == 20
