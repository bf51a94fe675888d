"""The classes in the stored coordinator."""

from devs.compat.xdevs.abc import Transducer
from devs.compat.xdevs.models import Atomic, Coupled, Port
from devs.compat.xdevs.sim import Coordinator


class Bell(Atomic):
    def __init__(self, name, wait):
        super().__init__(name)
        self.sigma = self.wait = wait
        self.add_in_port(Port(name="in"))
        self.add_out_port(Port(name="out"))

    def initialize(self): ...
    def exit(self): ...

    def lambdaf(self):
        self.output["out"].add(self.name)

    def deltint(self):
        self.hold_in("rung", self.wait)

    def deltext(self, e):
        self.hold_in(f"heard {list(self.input['in'].values)} after {e}", self.sigma - e)


class Rows(Transducer):
    def create_known_data_types_map(self):
        return [str, float]

    def initialize(self):
        self.rows = []

    def exit(self): ...

    def bulk_data(self, sim_time):
        self.rows += self._iterate_state_inserts(sim_time)


def paused():
    top, inner, fast, slow = Coupled("top"), Coupled("inner"), Bell("fast", 2), Bell("slow", 7)
    inner.add_in_port(Port(name="in"))
    inner.add_component(slow)
    inner.add_component(Coupled("empty"))
    inner.add_coupling(inner.input["in"], slow.input["in"])
    top.add_component(fast)
    top.add_component(inner)
    top.add_coupling(fast.output["out"], inner.input["in"])
    coordinator, rows = Coordinator(top), Rows(transducer_id="rows")
    rows.add_target_component(top)
    coordinator.add_transducer(rows)
    coordinator.initialize()
    coordinator.simulate(2)
    return coordinator, rows
