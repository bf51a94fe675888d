"""A Python source feeds the compiled server. Build that first: see setup.py."""

from statistics import fmean

from fast_server import Server

from devs import Atomic, Coupled, Simulator


class Arrivals(Atomic):
    def __init__(self, name: str, rate: float) -> None:
        super().__init__(name)
        self.customers = self.out_port("customers")
        self.mean_gap = 1 / rate

    def initialize(self) -> None:
        self.internal()

    def output(self) -> None:
        self.customers.send(self.now)

    def internal(self) -> None:
        self.sigma = self.rng.exponential(self.mean_gap)


shop = Coupled("shop")
arrivals, server = shop.add(Arrivals("arrivals", 0.5)), shop.add(Server("server", 1.0))
shop.connect(arrivals.customers, server.customers)
sim = Simulator(shop, seed=1)
stays = sim.watch(server.stays)
sim.run(until=200_000)
print(f"{len(stays):,} customers served")
print(f"mean time in the system: {fmean(stays.values):.3f}")
