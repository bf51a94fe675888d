"""Ports, components and couplings, and the order of things in a step."""

import copy
import logging
from fractions import Fraction

import pytest

from devs import ModelError, ModelWarning, Simulator
from devs.compat import NotOfferedError, native


def test_constants(x):
    values = x.INFINITY, x.PHASE_ACTIVE, x.PHASE_PASSIVE
    assert values == (float("inf"), "active", "passive")


def test_a_logger_is_mute_without_a_level(x, capsys, request):
    loud = x.get_logger(f"loud {request.node.name}", logging.INFO)
    loud.info("heard")
    loud.debug("too low")
    x.get_logger(f"mute {request.node.name}").error("unheard")
    assert capsys.readouterr().out == "heard\n"


def test_a_port_by_itself(x):
    port = x.Port[int](int)
    assert (port.name, port.p_type, port.parent, repr(port)) == ("Port", int, None, "Port<int>")
    assert not port and port.empty()
    with pytest.raises(StopIteration):
        port.get()
    port.add(1)
    port.extend(iter([2, 3]))
    with pytest.raises(TypeError):
        port.add(1.5)
    assert port and (len(port), port.get(), next(port.values)) == (3, 1, 1)
    assert list(port.values) == list(port.values) == [1, 2, 3]
    port.clear()
    assert list(port.values) == []


def test_a_port_can_be_subclassed_and_copied(x):
    class Doubling(x.Port[x.T]):
        def add(self, val):
            super().add(2 * val)

    port = Doubling(int, "twice")
    port.note = "mine"
    port.extend([1, 2])
    twin = copy.deepcopy(port)
    twin.add(3)
    assert (list(port.values), list(twin.values), twin.note) == ([2, 4], [2, 4, 6], "mine")


def test_a_component_and_its_ports(x):
    model = x.Script()
    assert (model.name, model.parent, str(model)) == ("Script", None, "Script(passive, inf)")
    assert (model.in_ports, model.output) == ([model.inp], {"out": model.out})
    assert model.get_in_port("in") is model.inp and model.get_out_port("in") is None
    assert model.inp.parent is model and model.in_empty() and model.out_empty()
    with pytest.raises(NameError):
        model.add_in_port(x.Port(name="in"))
    with pytest.raises(ValueError):
        model.add_out_port(x.Port(name="out"))
    model.inp.add(1)
    assert (list(model.used_in_ports), list(model.used_out_ports)) == ([model.inp], [])
    model.deltext(0)  # as in a user's unit test, without a coordinator
    assert model.bags == [(0, [1])]
    with pytest.raises(TypeError, match="abstract"):
        x.Atomic()


def test_phase_and_sigma(x):
    model = x.Script()
    model.hold_in("busy", 5)
    model.continuef(2)
    assert (model.phase, model.sigma, model.ta()) == ("busy", 3, 3)
    model.activate()
    assert (model.phase, model.sigma) == ("active", 0)
    model.passivate("done")
    assert (model.phase, model.sigma) == ("done", x.INFINITY)


def test_the_tables_of_couplings(x):
    a, b = x.Script("a"), x.Script("b")
    top = x.box("top", a, b, links=[(None, a), (a, b), (a, b), (b, None)])
    assert a.parent is top and top.components == [a, b]
    assert (list(top.eic[top.inp]), list(top.eoc[b.out])) == ([a.inp], [top.out])
    [coupling] = top.ic[a.out].values()
    assert coupling.port_from is a.out and coupling.port_to is b.inp
    top.remove_coupling(coupling)
    assert top.ic == {}
    with pytest.raises(ValueError):
        top.remove_coupling(coupling)
    for source, target in [(top.inp, top.out), (x.Script("stranger").out, a.inp)]:
        with pytest.raises(ValueError):
            top.add_coupling(source, target)


def test_coupled_children_come_first_and_outputs_before_transitions(x):
    log = []
    a, b, c = (x.Script(name, (1, []), log=log) for name in "abc")
    inner = x.box("inner", b)
    inner.initialize = inner.exit = lambda: log.append("never")
    coordinator = x.start(x.box("top", a, inner, c))
    coordinator.simulate()
    coordinator.exit()
    calls = "initialize", "lambdaf", "deltint", "exit"
    assert log == [(call, name) for call in calls for name in "bac"]


def test_a_bag_has_siblings_first_and_shares_its_messages(x):
    message = ["shared"]
    outer, sibling = x.Script("outer", (1, [message])), x.Script("sibling", (1, [1, 2]))
    sink = x.Script("sink")
    first = x.box("first", outer, links=[(outer, None)])
    second = x.box("second", sink, sibling, links=[(None, sink), (sibling, sink)])
    x.start(x.box("top", first, second, links=[(first, second)])).simulate()
    assert sink.bags == [(1, [1, 2, message])] and sink.bags[0][1][2] is message
    assert not sink.inp and not sibling.out


def test_a_child_may_feed_itself_and_the_confluent_default(x):
    model = x.Script("loop", (1, ["back"]))
    x.start(x.box("top", model, links=[(model, model)])).simulate()
    assert [call for call, _ in model.log[2:]] == ["deltint", "deltext"]
    assert model.bags == [(0, ["back"])]


def test_a_transition_that_leaves_sigma_restarts_the_delay(x):
    poke, model = x.Script("poke", (2, [0])), x.Script("model", (3, []))
    model.deltext = lambda e: None
    model.clock = model.state = model.now = model.path = "the user's own"
    coordinator = x.start(x.box("top", poke, model, links=[(poke, model)]))
    coordinator.simulate(1)
    assert (coordinator.time_next, model.sigma) == (5, 3)


@pytest.mark.parametrize(("wait", "bag"), [(1, ["early", "usual"]), (2, ["usual"])])
def test_output_from_initialize_leaves_in_the_first_step_or_never(x, wait, bag):
    source, sink = x.Script("source", (wait, ["usual"])), x.Script("sink")
    source.initialize = lambda: (source.out.add("early"), source.wait())
    x.start(
        x.box("top", source, sink, x.Script("tick", (1, [])), links=[(source, sink)])
    ).simulate()
    assert sink.bags == [(wait, bag)]


def test_output_from_a_transition_is_dropped(x):
    source, sink = x.Script("source", (1, []), (1, ["usual"])), x.Script("sink")
    usual = source.deltint
    source.deltint = lambda: (len(source.plan) == 2 and source.out.add("lost"), usual())
    x.start(x.box("top", source, sink, links=[(source, sink)])).simulate()
    assert sink.bags == [(2, ["usual"])]


def test_flattening_keeps_a_coupled_model_that_feeds_itself(ours):
    model = ours.Script("loop", (1, ["back"]))
    inner = ours.box("inner", model, links=[(None, model), (model, None)])
    top = ours.box("top", inner, links=[(inner, inner)])
    ours.start(top, flatten=True).simulate()
    assert (top.components, model.parent, model.bags) == ([model], top, [(0, ["back"])])


def test_deep_nesting(ours):
    model = sink = ours.Script("sink")
    for level in range(3000):
        model = ours.box(f"level{level}", model, links=[(None, model)])
    assert ours.start(model).inject(model.inp, "down")
    assert sink.bags == [(0, ["down"])]


def test_too_many_routes_are_refused(ours, monkeypatch):
    monkeypatch.setattr("devs.compat.xdevs._network.MAX_ROUTES", 10_000)
    model = ours.Script("source")
    for _ in range(40):
        inner, model = model, ours.box("box", model)
        model.add_out_port(ours.Port(name="second"))
        for source in inner.out_ports:
            for target in model.out_ports:
                model.add_coupling(source, target)
    with pytest.raises(ModelError, match="too many routes"):
        ours.start(model)


def test_wrong_directions_and_clashing_types_are_reported(ours):
    a, b = ours.Script("a"), ours.Script("b")
    inner = ours.box("inner", b, links=[(None, b)])
    top = ours.box("top", a, inner, links=[(a, inner)])
    for pair in [(a.inp, inner.inp), (a.out, inner.out), (top.out, a.inp), (a.out, top.inp)]:
        with pytest.raises(ValueError, match="wrong direction"):
            top.add_coupling(*pair)
    a.out.p_type = int
    for fitting in (object, bool, float):
        top.out.p_type = fitting
        top.add_coupling(a.out, top.out)
    a.inp.p_type = b.inp.p_type = str
    with pytest.warns(ModelWarning, match="types clash"):
        top.add_coupling(a.out, a.inp)
    a.plan = [(1, [7])]
    with pytest.warns(ModelWarning, match="from port out<int> of a to port in<str> of b") as caught:
        ours.start(top).simulate()
    assert len(caught) == 1 and b.bags == [(1, [7])]


@pytest.mark.parametrize("wait", [-1, -0.5, float("nan"), None, "soon"])
def test_a_bad_time_advance_is_reported(ours, wait):
    with pytest.raises(ModelError, match=r"top\.inner\.a: the time advance"):
        ours.start(ours.box("top", ours.box("inner", ours.Script("a", (wait, [])))))


def test_a_time_advance_that_rounding_puts_just_below_zero_passes(x):
    coordinator = x.start(x.box("top", x.Script("a", (0.1, []), (0.3 - 0.1 - 0.2, []))))
    coordinator.simulate()
    assert coordinator.time_last == 0.1 + (0.3 - 0.1 - 0.2) < 0.1


def test_under_native_an_exact_time_that_a_float_would_round_is_refused(ours):
    assert Simulator(native(ours.Script("a", (Fraction(1, 4), [])))).next_time == 0.25
    with pytest.raises(NotOfferedError, match="exact time advance"):
        Simulator(native(ours.Script("a", (Fraction(1, 3), []))))


def test_a_model_may_be_in_the_tree_only_once(ours):
    model = ours.Script("a")
    top = ours.box("top", model, model)
    with pytest.raises(ModelError, match="a is in the model twice"):
        ours.start(top)
    top.components = [top]
    with pytest.raises(ModelError, match="top is in the model twice"):
        ours.start(top)


@pytest.mark.parametrize(
    ("method", "trick", "words"),
    [
        ("deltint", lambda a, b: a.out.add(0), "outside that model's lambdaf"),
        ("lambdaf", lambda a, b: b.out.add(0), "outside that model's lambdaf"),
        ("lambdaf", lambda a, b: b.inp.add(0), "adding a value to port in<None> of b"),
        ("lambdaf", lambda a, b: a.parent.out.add(0), "adding a value to port out<None> of top"),
        ("deltint", lambda a, b: len(a.parent.inp), "reading port in<None> of top"),
    ],
)
def test_under_native_ways_around_the_couplings_are_refused(ours, method, trick, words):
    a, b = ours.Script("a", (1, [0])), ours.Script("b")
    setattr(a, method, lambda: trick(a, b))
    with pytest.raises(NotOfferedError, match=words):
        Simulator(native(ours.box("top", a, b)), hints=False).run()


def test_ports_and_couplings_may_change_under_a_coordinator(x):
    a, b = x.Script("a", (1, [0]), (1, [1]), (1, [2])), x.Script("b")
    top = x.box("top", a, b)
    coordinator = x.start(top)
    coordinator.simulate(1)
    b.inp = x.Port(name="late")
    b.add_in_port(b.inp)
    top.add_coupling(a.out, b.inp)
    coordinator.simulate(1)
    top.remove_coupling(top.ic[a.out][b.inp])
    coordinator.simulate()
    assert b.bags == [(2, [1])] and not b.inp


def test_the_components_cannot(ours):
    a = ours.Script("a", (1, []))
    top = ours.box("top", a)
    a.deltint = lambda: (top.add_component(ours.Script("late")), a.passivate())
    with pytest.raises(ModelError, match="the structure of top changed"):
        ours.start(top).simulate()
    coordinator = ours.start(top)
    coordinator.simulators.pop()
    with pytest.raises(NotOfferedError, match="changing a Coordinator's processors"):
        coordinator.simulate()


def test_a_port_in_its_own_bag_is_reported(ours):
    port = ours.Port()
    port.add(1)
    port.add_to_bag(port)
    with pytest.raises(RecursionError, match="in its own bag"):
        len(port)


def test_thousands_of_siblings(x):
    models = [x.Script(f"m{number}") for number in range(4200)]
    receivers = [models[number] for number in (0, 63, 64, 4095, 4096, 4199)]
    models[70].plan = [(1, ["all"])]
    x.start(x.box("top", *models, links=[(models[70], each) for each in receivers])).simulate()
    assert [model for model in models if model.bags] == receivers
    assert all(model.in_empty() for model in receivers)
