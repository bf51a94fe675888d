"""Random models on the layer, against PythonPDEVS's rules written out in plain Python."""

import math
import pickle
from copy import deepcopy
from random import Random
from types import SimpleNamespace

import pytest

from devs.compat.pypdevs import minimal
from devs.compat.pypdevs._stepper import rounded
from devs.compat.pypdevs.DEVS import AtomicDEVS, CoupledDEVS, DEVSException
from devs.compat.pypdevs.infinity import INFINITY
from devs.compat.pypdevs.simulator import Simulator

SEEDS = 10
WAITS = (0, 0, 0.1, 0.1, 0.1, 0.2, 0.3, 1 / 3, 1e-7, 0.1 + 4e-7, 0.1 + 8e-7, 0.1 - 4e-7, INFINITY)


class Erratic(AtomicDEVS):
    """Draws from a generator that all share, and changes the messages that it has sent or got."""

    def __init__(self, name, world):
        super().__init__(name)
        self.world, self.state = world, [0]
        self.elapsed = -0.1 * world.random.randrange(2)

    def move(self, kind, inputs):
        seen = repr(inputs)
        self.world.log.append(
            (self.getModelFullName(), kind, self.elapsed, self.time_last, self.time_next, seen)
        )
        for bag in inputs.values():
            for message in [bag] if self.world.classic else bag:
                message.append("seen")
        self.state.append("late")
        return [self.world.random.randrange(1000)]

    def intTransition(self):
        return self.move("int", {})

    def extTransition(self, inputs):
        return self.move("ext", inputs)

    def timeAdvance(self):
        return self.world.random.choice(WAITS)

    def outputFnc(self):
        random = self.world.random
        return {
            port: self.state if self.world.classic else [self.state] * random.randrange(3)
            for port in random.sample(self.OPorts, random.randrange(3))
        }

    def modelTransition(self, state):
        return self.world.random.random() < 0.2


def marked(message):
    message.append("z")
    return message


def doubled(message):
    return message * 2


class Group(CoupledDEVS):
    """Keeps a record of its own, ``children`` and ``links``, for the oracle."""

    def __init__(self, name, world, depth):
        super().__init__(name)
        self.world, self.children, self.links = world, [], {}
        with_ports(self)
        for name in world.random.sample(["a", "a1", "a10", "b", "c"], world.random.randint(2, 4)):
            self.grow(name, depth)
        for _ in range(10):
            self.link()
        if world.random.random() < 0.7:
            self.select = self.logged_select

    def grow(self, name, depth):
        is_group = depth and self.world.random.random() < 0.4
        if is_group:
            child = Group(name, self.world, depth - 1)
        else:
            child = with_ports(Erratic(name, self.world))
        self.children.append(self.addSubModel(child))
        return child

    def link(self):
        random = self.world.random
        source = random.choice(self.IPorts + [p for child in self.children for p in child.OPorts])
        target = random.choice(self.OPorts + [p for child in self.children for p in child.IPorts])
        if source.host_DEVS is not target.host_DEVS:
            self.links[source, target] = z = random.choice([None, None, None, marked, doubled])
            self.connectPorts(source, target, z)

    def logged_select(self, imm_children):
        self.world.log.append((self.getModelFullName(), [child.name for child in imm_children]))
        return self.world.random.choice(imm_children)

    def modelTransition(self, state):
        random = self.world.random
        state["count"] = state.get("count", 0) + 1
        if len(self.children) > 2 and random.random() < 0.4:
            self.removeSubModel(gone := self.children.pop(random.randrange(len(self.children))))
            self.links = {k: z for k, z in self.links.items() if not set(k) & set(gone.ports)}
        else:
            child = self.grow(f"n{state['count']}", 1)
            if self.world.start:
                self.world.start(child)
        if self.links:
            self.disconnectPorts(*(pair := random.choice(list(self.links))))
            del self.links[pair]
        for _ in range(3):
            self.link()
        return random.random() < 0.5


def with_ports(model):
    for add in (model.addInPort, model.addOutPort) * 2:
        add()
    return model


def leaves(model):
    children = getattr(model, "children", None)
    return [model] if children is None else [leaf for child in children for leaf in leaves(child)]


def routes(source):
    reached = [(source, [])]
    for port, functions in reached:
        host = port.host_DEVS
        if isinstance(host, Erratic) and port.is_input:
            yield port, functions
        elif (holder := host if port.is_input else host.parent) is not None:
            for (start, target), z in holder.links.items():
                if start is port:
                    reached.append((target, [*functions, z] if z else functions))


class Oracle:
    """Looks at every model in every step."""

    def __init__(self, root, rounds, copies, dynamic):
        self.root, self.classic = root, root.world.classic
        self.rounds, self.copies, self.dynamic = rounds, copies, dynamic
        self.clock, self.count, self.shared = (0.0, 0), 0, {}
        root.world.start = self.start
        self.start(root)

    def start(self, top):
        now, age = self.clock
        for model in leaves(top):
            model.model_id, self.count = self.count, self.count + 1
            model.time_last = now - model.elapsed, 1
            time = model.time_last[0] + model.timeAdvance()
            model.time_next = time, age + 1 if time == now else 1

    def step(self):
        models = sorted(leaves(self.root), key=lambda model: (model.time_next, model.model_id))
        time, age = models[0].time_next
        if time == INFINITY:
            return
        self.clock = time, _ = round(time, 6) if self.rounds else time, age
        reach = 1e-6 if self.rounds else 5e-324
        due = [m for m in models if abs(m.time_next[0] - time) < reach and m.time_next[1] == age]
        if self.classic:
            due = self.selected(due)
        listed = {}
        for model in due:
            listed.setdefault(model, {})
            for port, sent in model.outputFnc().items():
                for target, functions in routes(port):
                    bag = [sent] if self.classic else sent
                    for z in functions:
                        bag = [z(deepcopy(message)) for message in bag]
                    listed.setdefault(target.host_DEVS, {}).setdefault(target, []).extend(bag)
        for model, bags in listed.items():
            self.transition(model, bags, model in due)
        if self.dynamic:
            self.restructure(list(listed))

    def selected(self, due):
        left, chosen = due, self.root
        while len(left) > 1:
            children = [child for child in chosen.children if set(leaves(child)) & set(left)]
            chosen = chosen.select(sorted(children, key=lambda child: child.getModelFullName()))
            left = [model for model in left if model in leaves(chosen)]
        for model in set(due) - set(left):
            model.time_next = model.time_next[0], model.time_next[1] + 1
        return left

    def transition(self, model, bags, is_due):
        time, age = self.clock
        bags = {port: deepcopy(bag) if self.copies else bag for port, bag in bags.items()}
        if self.classic:
            bags = {port: bag[-1] for port, bag in bags.items()}
        if is_due:
            model.elapsed = 0.0 if bags else None
            model.state = model.confTransition(bags) if bags else model.intTransition()
        else:
            model.elapsed = time - model.time_last[0]
            model.state = model.extTransition(bags)
        wait = model.timeAdvance()
        model.time_last, model.time_next = self.clock, (time + wait, 1 if wait else age + 1)

    def restructure(self, models):
        for model in models:
            parent = model.parent
            is_there = set(leaves(model)) <= set(leaves(self.root))
            if is_there and model.modelTransition(self.shared) and parent not in [None, *models]:
                models.append(parent)


def random_model(seed, classic):
    world = SimpleNamespace(random=Random(seed), log=[], classic=classic, start=None)
    return Group("root", world, 2)


def make_steps(sim, steps):
    asked = iter(range(steps + 1))
    sim.setTerminationCondition(lambda time, model: next(asked) == steps)
    sim.simulate()
    sim.setTerminationTime(0)


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize("variant", ["plain", "dynamic", "unrounded", "shared", "pickled"])
def test_random_models_follow_the_rules(classic, variant):
    events = 0
    for seed in range(SEEDS):
        rules = variant != "unrounded", variant != "shared", variant in ("dynamic", "pickled")
        oracle = Oracle(random_model(seed, classic), *rules)
        for _ in range(30):
            oracle.step()
        if variant == "shared" and not classic:
            sim = minimal.Simulator(random_model(seed, classic))
        else:
            sim = Simulator(random_model(seed, classic))
            sim.setClassicDEVS(classic)
            sim.setMessageCopy("pickle" if oracle.copies else "none")
            sim.setDSDEVS(oracle.dynamic)
        sim.setClockRounding(oracle.rounds)
        make_steps(sim, 13)
        if variant == "pickled":
            sim = pickle.loads(pickle.dumps(sim))
        make_steps(sim, 17)
        assert sim.model.world.log == oracle.root.world.log, seed
        for ours, theirs in zip(leaves(sim.model), leaves(oracle.root), strict=True):
            assert (ours.state, ours.time_next) == (theirs.state, theirs.time_next)
            assert ours.model_id == theirs.model_id
        assert set(sim.model.component_set) == set(leaves(sim.model))
        events += len(sim.model.world.log)
    assert events > 30 * SEEDS


def test_the_quick_rounding_is_pythons():
    random = Random(1)
    for digits in range(1, 19):
        for _ in range(300):
            half = (random.randrange(10**digits) + 0.5) / 1e6
            near = math.nextafter(half, 0), math.nextafter(half, INFINITY)
            for time in (half, *near, half * random.random()):
                assert rounded(time) == round(time, 6)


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
    root = kit.Box(
        "root", kit.Script("a", (1, 0)), kit.Script("b", (1, 0)), idle := kit.Script("idle")
    )
    root.select = lambda imm_children: idle
    with pytest.raises(DEVSException, match=r"root: select\(\) must return one of imm_children"):
        kit.run(root, ClassicDEVS=True)


def test_on_the_unrounded_clock_close_events_stay_apart(kit):
    first, second = kit.Script("a", (1 / 3, ["m"])), kit.Script("b", (1 / 3 + 1e-9, []))
    sim = kit.run(kit.line(first, second), ClockRounding=False)
    assert (second.got, second.fired) == ([(1 / 3, ["m"])], [1 / 3 + (1 / 3 + 1e-9)])
    with pytest.raises(DEVSException, match="before the first simulate"):
        sim.setClockRounding()


@pytest.mark.parametrize(("period", "until", "last"), [(1 / 3, 1.1, 0.999999), (0.1, 0.3, 0.3)])
def test_each_step_counts_from_the_rounded_time(kit, period, until, last):
    clock = kit.run(kit.Clock(period=period), TerminationTime=until).model
    assert (clock.state, clock.time_last, clock.time_next) == (3, (last, 1), (last + period, 1))


def test_waits_that_are_rounded_away_are_an_endless_loop_with_advice(kit, monkeypatch):
    monkeypatch.setattr("devs.kernel.simulator.LOOP_LIMIT", 100)
    with pytest.raises(DEVSException, match=r"clock: endless loop .* setClockRounding\(False\)"):
        kit.run(kit.Clock(period=1e-9), TerminationTime=1e-3)


def test_the_loop_limit_grows_with_the_model(kit, monkeypatch):
    monkeypatch.setattr("devs.kernel.simulator.LOOP_LIMIT", 0)
    root = kit.Box("root", *(kit.Script(number, *[(0, [])] * 30) for number in range(50)))
    kit.run(root)
    assert all(len(model.fired) == 30 for model in root.component_set)


def test_a_large_agenda_keeps_its_order_also_in_a_copy(kit):
    class Logged(kit.Script):
        def intTransition(self):
            self.parent.log.append((self.time_next[0], self.model_id))
            return self.state[1:]

    dice = Random(1)
    waits = [[dice.randrange(1, 4000) / 8 for _ in range(2)] for _ in range(1100)]
    root = kit.Box("root", *(Logged("m", (first, []), (second, [])) for first, second in waits))
    root.log = []
    sim = deepcopy(kit.run(root, TerminationTime=20))
    sim.setTerminationTime(1000)
    sim.simulate()
    events = [(time, n) for n, (a, b) in enumerate(waits) for time in (a, a + b)]
    assert sim.model.log == sorted(events)
