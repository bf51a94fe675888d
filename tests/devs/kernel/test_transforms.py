"""Transforms on couplings."""

import pytest

from devs import Coupled, ModelError


def test_each_route_sees_only_its_own_in_order(start, script):
    top = Coupled("top")
    left, right = top.add(Coupled("left")), top.add(Coupled("right"))
    source = left.add(script("source", (1, ["a", "b"])))
    plain, deep = top.add(script("plain")), right.add(script("deep"))
    left.connect(source.out, left.out_port("out"), lambda value: value + "1")
    top.connect(left.port("out"), right.in_port("in"), lambda value: value + "2")
    top.connect(left.port("out"), plain.inp)
    top.connect(left.port("out"), right.in_port("other"))
    right.connect(right.port("in"), deep.inp, lambda value: value + "3")
    right.connect(right.port("other"), deep.inp, str.upper)
    sim = start(top)
    between = sim.watch(right.port("in"))
    sim.inject(right.port("in"), "z", at=2)
    sim.run()
    assert plain.bags == [(1, ["a1", "b1"])]
    assert deep.bags == [(1, ["a123", "A1", "b123", "B1"]), (2, ["z3"])]
    assert between.values == ["a12", "b12", "z"]


def pair(script, transform):
    top = Coupled("top")
    a, b = top.add(script("a", (1, [7]), gives=int)), top.add(script("b", takes=str))
    top.connect(a.out, b.inp, transform)
    return top, a, b


def test_it_may_change_the_type_and_the_result_is_checked(start, script):
    top, _, b = pair(script, str)
    start(top).run()
    assert b.bags == [(1, ["7"])]
    with pytest.raises(ModelError, match=r"^top\.b\.in: .*type is str"):
        start(pair(script, float)[0]).run()


def test_its_exception_names_the_coupling(start, script):
    with pytest.raises(TypeError) as caught:
        start(pair(script, len)[0]).run()
    assert caught.value.__notes__ == ["in the transform from top.a.out to top.b.in at time 1.0"]


def test_a_coupling_has_one_transform(script):
    top, a, b = pair(script, str)
    top.connect(a.out, b.inp, str)
    with pytest.raises(ModelError, match="another transform"):
        top.connect(a.out, b.inp, repr)
    with pytest.raises(ModelError, match="must be a function"):
        top.connect(a.out, b.inp, "str")
