"""Random models on the layer, against the rules of a step written out with no kernel."""

from random import Random

import pytest

from devs.compat.pypdevs.DEVS import AtomicDEVS, CoupledDEVS
from devs.compat.pypdevs.infinity import INFINITY
from devs.compat.pypdevs.simulator import Simulator


class Erratic(AtomicDEVS):
    """Its state is a number that depends on all that it has seen."""

    def __init__(self, name, seed, log, classic):
        super().__init__(name)
        self.state, self.log, self.classic = seed, log, classic
        self.elapsed = -0.5 * (seed % 2)

    def move(self, kind, inputs):
        seen = sorted((port.name, bag) for port, bag in inputs.items())
        self.log.append((self.getModelFullName(), kind, self.elapsed, self.time_last, seen))
        return Random(repr((self.state, seen))).randrange(10**6)

    def intTransition(self):
        return self.move("int", {})

    def extTransition(self, inputs):
        return self.move("ext", inputs)

    def timeAdvance(self):
        return (0, 0.5, 1, 1, 1, 2, 2.5, INFINITY)[self.state % 8]

    def outputFnc(self):
        port = self.OPorts[self.state % 2]
        return {port: self.state if self.classic else [self.state] * (self.state % 3)}


class Group(CoupledDEVS):
    def __init__(self, name, random, depth, log, classic):
        super().__init__(name)
        self.log, self.links = log, {}
        with_ports(self)
        for name in random.sample("abcdef", random.randint(2, 3)):
            if depth and random.random() < 0.4:
                self.addSubModel(Group(name, random, depth - 1, log, classic))
            else:
                self.addSubModel(with_ports(Erratic(name, random.randrange(999), log, classic)))
        sources = self.IPorts + [port for child in self.component_set for port in child.OPorts]
        targets = self.OPorts + [port for child in self.component_set for port in child.IPorts]
        for _ in range(8):
            source, target = random.choice(sources), random.choice(targets)
            if source.host_DEVS is not target.host_DEVS and (source, target) not in self.links:
                z = random.choice([None, None, lambda x: x + 1, lambda x: 2 * x])
                self.links[source, target] = z
                self.connectPorts(source, target, z)
        if random.random() < 0.7:
            self.select = self.logged_select

    def logged_select(self, imm_children):
        self.log.append((self.getModelFullName(), [child.name for child in imm_children]))
        return imm_children[-1]


def with_ports(model):
    for add in (model.addInPort, model.addOutPort) * 2:
        add()
    return model


def leaves(model):
    children = getattr(model, "component_set", None)
    return [model] if children is None else [leaf for child in children for leaf in leaves(child)]


def deliver(port, bag, inputs):
    host = port.host_DEVS
    if isinstance(host, Erratic) and port.is_input:
        inputs.setdefault(host, {}).setdefault(port, []).extend(bag)
    elif (holder := host if port.is_input else host.parent) is not None:
        for (source, target), z in holder.links.items():
            if source is port:
                deliver(target, list(map(z, bag)) if z else bag, inputs)


def by_the_rules(root, classic, steps):
    models, clock = leaves(root), (0.0, 0)
    for model in models:
        model.time_last = (-model.elapsed, 0)
        model.time_next = (model.timeAdvance() - model.elapsed, 1)
    for _ in range(steps):
        time = min(model.time_next[0] for model in models)
        if time == INFINITY:
            return
        clock = time, clock[1] + 1 if time == clock[0] else 1
        due, chosen, inputs = [m for m in models if m.time_next[0] == time], root, {}
        while classic and isinstance(chosen, Group):
            children = [child for child in chosen.component_set if set(leaves(child)) & set(due)]
            chosen = chosen.select(sorted(children, key=lambda child: child.getModelFullName()))
        due = [chosen] if classic else due
        for model in due:
            for port, bag in model.outputFnc().items():
                deliver(port, [bag] if classic else bag, inputs)
        for model in models:
            bags = {
                port: bag[-1] if classic else bag for port, bag in inputs.get(model, {}).items()
            }
            if model in due:
                model.elapsed = 0.0 if bags else None
                model.state = model.confTransition(bags) if bags else model.intTransition()
            elif bags:
                model.elapsed = time - model.time_last[0]
                model.state = model.extTransition(bags)
            else:
                continue
            wait = model.timeAdvance()
            model.time_last, model.time_next = clock, (time + wait, 1 if wait else clock[1] + 1)


@pytest.mark.parametrize("classic", [False, True])
def test_random_models_follow_the_rules(classic):
    events = 0
    for seed in range(40):
        expected, log = [], []
        oracle, root = (Group("root", Random(seed), 2, own, classic) for own in (expected, log))
        by_the_rules(oracle, classic, 30)
        sim, asked = Simulator(root), iter(range(99))
        sim.setClassicDEVS(classic)
        sim.setTerminationCondition(lambda time, model, asked=asked: next(asked) == 30)
        sim.simulate()
        assert log == expected, seed
        for ours, theirs in zip(leaves(root), leaves(oracle), strict=True):
            assert (ours.state, ours.time_next) == (theirs.state, theirs.time_next)
        events += len(log)
    assert events > 1500


def test_many_classic_ties_go_by_name_and_are_no_endless_loop(kit):
    sink = kit.Script("sink")
    root = kit.Box("root", sink)
    for number in reversed(range(1100)):
        root.connectPorts(root.addSubModel(kit.Script(f"{number:04}", (1, number))).out, sink.inp)
    kit.run(root, ClassicDEVS=True)
    assert sink.got == [(1, number) for number in range(1100)]


def test_a_due_classic_receiver_starts_its_time_advance_anew(kit):
    first, second = kit.Script("a", (2, "m")), kit.Script("b", (2, "n"))
    kit.run(kit.line(first, second), ClassicDEVS=True)
    assert (second.got, second.fired) == ([(2, "m")], [4])


def test_select_must_return_a_due_child(kit):
    root = kit.Box("root", kit.Clock(), idle := kit.Script("idle"))
    root.select = lambda imm_children: idle
    with pytest.raises(Exception, match=r"root: select\(\) must return one of imm_children"):
        kit.run(root, ClassicDEVS=True)


def test_close_events_stay_apart_and_the_clock_is_not_rounded(kit):
    first, second = kit.Script("a", (1 / 3, ["m"])), kit.Script("b", (1 / 3 + 1e-9, []))
    kit.run(kit.line(first, second))
    assert (second.got, second.fired) == ([(1 / 3, ["m"])], [1 / 3 + (1 / 3 + 1e-9)])
