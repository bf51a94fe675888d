"""``x`` is the real xdevs and the layer in turn, so the real one vouches for each rule tested."""

from functools import cache
from importlib import import_module
from types import SimpleNamespace

import pytest

MODULES = ["", ".models", ".sim", ".factory", ".rt", ".abc", ".abc.transducer"]
MODULES += [f".celldevs.{name}" for name in ("inout", "cell", "grid", "coupled")]


@cache
def names_of(package):
    x = SimpleNamespace()
    for module in MODULES:
        public = vars(import_module(package + module)).items()
        vars(x).update({name: value for name, value in public if not name.startswith("_")})

    class Script(x.Atomic):
        """Sends the values of each ``(wait, values)`` in turn, and logs its transitions."""

        def __init__(self, name=None, *plan, log=None):
            super().__init__(name)
            self.inp, self.out = x.Port(name="in"), x.Port(name="out")
            self.add_in_port(self.inp)
            self.add_out_port(self.out)
            self.plan, self.bags = list(plan), []
            self.log = [] if log is None else log

        def initialize(self):
            self.log.append(("initialize", self.name))
            self.wait()

        def wait(self):
            if self.plan:
                self.hold_in("waiting", self.plan[0][0])
            else:
                self.passivate()

        def exit(self):
            self.log.append(("exit", self.name))

        def lambdaf(self):
            self.log.append(("lambdaf", self.name))
            self.out.extend(self.plan[0][1])

        def deltint(self):
            self.log.append(("deltint", self.name))
            del self.plan[0]
            self.wait()

        def deltext(self, e):
            self.log.append(("deltext", self.name))
            self.bags.append((e, list(self.inp.values)))
            self.continuef(e)

    def box(name, *parts, links=()):
        """A coupled model with the ports ``inp`` and ``out``. In a link, None is the box."""
        model = x.Coupled(name)
        model.inp, model.out = x.Port(name="in"), x.Port(name="out")
        model.add_in_port(model.inp)
        model.add_out_port(model.out)
        for part in parts:
            model.add_component(part)
        for source, target in links:
            model.add_coupling(
                model.inp if source is None else source.out,
                model.out if target is None else target.inp,
            )
        return model

    def start(model, *transducers, **options):
        coordinator = x.Coordinator(model, **options)
        for transducer in transducers:
            coordinator.add_transducer(transducer)
        coordinator.initialize()
        return coordinator

    class Rows(x.Transducer):
        def __init__(self, **options):
            super().__init__(transducer_id="rows", **options)
            self.states, self.events, self.calls = [], [], []

        def create_known_data_types_map(self):
            return [str, int, float]

        def initialize(self):
            self.calls.append("initialize")

        def exit(self):
            self.calls.append("exit")

        def bulk_data(self, sim_time):
            self.calls.append(sim_time)
            self.states += self._iterate_state_inserts(sim_time)
            self.events += self._iterate_event_inserts(sim_time)

    x.Script, x.box, x.start, x.Rows = Script, box, start, Rows
    return x


@pytest.fixture
def real():
    return names_of("xdevs")


@pytest.fixture
def ours():
    return names_of("devs.compat.xdevs")


@pytest.fixture(params=["real", "ours"])
def x(request):
    return request.getfixturevalue(request.param)
