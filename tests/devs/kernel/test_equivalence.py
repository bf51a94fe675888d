"""Random nested models give one trace, on either engine, however the run is split or copied."""

import pickle
from itertools import count
from random import Random
from zlib import crc32

import cloudpickle
from hypothesis import given, settings
from hypothesis import strategies as st

from devs import INFINITY, Atomic, Coupled, Simulator, Tracer
from devs.structure import couplings, depth_first, parent

END = 8.0
WAITS = [0, 0.0, 1e-30, 0.1, 0.2, 0.3, 0.5, 1, 1.0, 1.0, 2.0, INFINITY]
DELAYS = [0, 0, 0, 1e-30, 0.1, 0.5, 1, 1.0]
TIMES = st.sampled_from([0.0, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, END])


class Erratic(Atomic):
    """Acts at random and logs every call. Its energy runs out, so every loop ends."""

    def __init__(self, name, trace):
        super().__init__(name)
        self.trace = trace
        self.energy = 12

    def log(self, *what):
        # The lists themselves go in, so one that the kernel reuses would show.
        bags = [port.values if self.energy % 2 else port.values[:] for port in self.inputs]
        self.trace.append((self.now, self.path, *what, self.sigma, bags))

    def wait(self):
        self.energy -= 1
        self.sigma = self.rng.choice(WAITS) if self.energy > 0 else INFINITY

    def initialize(self):
        self.wait()

    def output(self):
        self.log("output")
        for serial in range(self.rng.integers(4)):
            self.rng.choice(self.outputs).send(f"{self.name}/{self.energy}/{serial}")

    def internal(self):
        self.log("internal")
        self.wait()

    def external(self, elapsed):
        self.log("external", elapsed)
        if self.rng.random() < 0.5:
            self.resume()
        if self.rng.random() < 0.5:
            self.wait()


class InputFirst(Erratic):
    def confluent(self):
        self.log("confluent")
        self.external(0.0)
        self.internal()


class Slow(Erratic):
    def time_advance(self):
        self.trace.append((self.now, self.path, "time_advance"))
        return 2 * self.sigma


class Deaf(Erratic):
    external = Atomic.external


class Builder(Erratic):
    """Adds, removes, moves and rewires its siblings, and may remove itself."""

    def internal(self):
        super().internal()
        home, draw = parent(self), self.rng.choice
        if home is None:
            return
        other = draw(home.children)
        action = draw(["add", "add", "remove", "move", "connect", "disconnect"])
        if action == "add" and len(self.name) < 9:
            shape = draw([Erratic, Slow, Builder, [Erratic, [Deaf], InputFirst]])
            name = f"{self.name}+{self.energy}"
            if name not in [child.name for child in home.children]:
                other, _ = build(shape, self.energy, self.trace, name)
                home.add(other)
                couple(home, draw(other.outputs), draw(self.inputs))
                couple(home, draw(self.outputs), draw(other.inputs))
        elif action == "remove":
            home.remove(other)
        elif action == "move" and other is not self and home.last_change != self.now:
            home.last_change = self.now
            home.remove(other)
            home.add(other)
            couple(home, draw(other.outputs), home.outputs[0], tagged)
        elif action == "connect":
            couple(home, draw(other.outputs), draw(self.inputs))
        elif action == "disconnect" and couplings(home) and home.last_change != self.now:
            home.last_change = self.now
            home.disconnect(*draw(couplings(home))[:2])


class Picky(Coupled):
    last_change = None

    def select(self, due):
        self.trace.append((self.now, self.path, "select", [child.name for child in due]))
        return due[len(self.name + due[0].name) % len(due)]


class Log(Tracer):
    def __init__(self, trace):
        self.entries = trace

    def trace(self, event):
        values = [(port.path, bag) for port, bag in event.values.items()]
        self.entries.append(event._replace(model=event.model.path, values=values))


def tagged(value):
    return f"<{value}>"


def couple(model, source, target, transform=None):
    """The delay follows from the names, so that a coupling that is made again has the same."""
    name = source.owner.name + source.name + target.owner.name + target.name
    model.connect(source, target, transform, delay=model.delays[crc32(name.encode()) % 8])


def build(shape, wiring, trace, prefix="m"):
    """The model of a shape, in which a list is a coupled model, and all its parts."""
    random, numbers, parts = Random(wiring), count(), []

    def make(shape):
        name = f"{prefix}{next(numbers) or ''}"
        model = Picky(name) if isinstance(shape, list) else shape(name, trace)
        model.trace, model.delays = trace, DELAYS if wiring % 2 else [0] * 8
        model.inputs = [model.in_port(port) for port in "ab"]
        model.outputs = [model.out_port(port) for port in "yz"]
        parts.append(model)
        if isinstance(shape, list) and shape:
            children = [model.add(make(child)) for child in shape]
            sources = [port for child in children for port in child.outputs]
            targets = [port for child in children for port in child.inputs]
            for _ in range(3 * len(children) + 2):
                ends = [(sources, targets), (model.inputs, targets), (sources, model.outputs)]
                source, target = map(random.choice, random.choice(ends))
                # Builders repeat only couplings between children, so those stay plain.
                outer = model in (source.owner, target.owner)
                couple(model, source, target, tagged if outer and target.name in "ay" else None)
        return model

    return make(shape), parts


def observe(engine, shape, wiring, seed, injections, watches, options, splits=()):
    trace = []
    root, parts = build(shape, wiring, trace)
    inputs = [port for part in parts for port in part.inputs]
    ports = inputs + [port for part in parts for port in part.outputs]
    formalism, resolution, traced = options
    tracers = [Log(trace)] if traced else []
    sim = Simulator(
        root, seed=seed, engine=engine, formalism=formalism, resolution=resolution, tracers=tracers
    )
    for serial, (place, time) in enumerate(injections):
        sim.inject(inputs[place % len(inputs)], serial, at=time)
    records = [sim.watch(ports[place % len(ports)]) for place in watches]
    for kind, amount in splits:
        if kind == "until":
            sim.run(max(sim.now, amount))
        elif kind == "steps":
            sim.run(END, max_steps=amount)
        elif kind == "stop":
            sim.run(END, stop=lambda sim, enough=amount: sim.transitions >= enough)
        elif kind == "copy":
            sim, trace, records = pickle.loads(cloudpickle.dumps((sim, trace, records)))
            if traced:
                sim.add_tracer(Log(trace))
        elif sim.next_time <= END:
            sim.step()
    sim.run(END)
    # Watches and input that come late, when routes have been flattened already.
    for part in depth_first(sim.model):
        records += [sim.watch(port) for port in part.inputs + part.outputs]
        sim.inject(part.inputs[0], "late")
    sim.run()
    return trace, [list(record) for record in records], sim.transitions, sim.now


atomics = st.sampled_from([Erratic, InputFirst, Slow, Deaf, Builder])
shapes = st.one_of(
    st.recursive(atomics, lambda inner: st.lists(inner, max_size=4), max_leaves=14),
    st.lists(st.lists(atomics | st.lists(atomics, max_size=3), max_size=4), min_size=2, max_size=8),
)
cases = st.tuples(
    shapes,
    st.integers(0, 2**32),
    st.integers(0, 2**32),
    st.lists(st.tuples(st.integers(0, 200), TIMES), max_size=8),
    st.lists(st.integers(0, 400), max_size=8),
    st.tuples(
        st.sampled_from(["parallel", "classic"]), st.sampled_from([None, 1e-9, 0.25]), st.booleans()
    ),
)
splits = st.lists(
    st.tuples(st.just("until"), TIMES | st.floats(0, END))
    | st.tuples(st.sampled_from(["steps", "stop", "step", "copy"]), st.integers(0, 30)),
    max_size=8,
)


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(cases, splits)
def test_engines_and_splits_give_the_same_trace(case, splits):
    expected = observe("reference", *case)
    assert observe("compiled", *case) == expected
    assert observe("compiled", *case, splits) == expected
    assert observe("reference", *case, splits) == expected


def test_a_wide_model_gives_the_same_trace():
    case = ([[Erratic, InputFirst, [Slow, Deaf] * 5] * 5] * 5, 1, 1, [(0, 1.0)], range(50))
    case += (("parallel", None, False),)
    expected = observe("reference", *case)
    assert observe("compiled", *case) == expected
    calls = {entry[2] for entry in expected[0]}
    assert calls == {"output", "internal", "external", "confluent", "time_advance"}
