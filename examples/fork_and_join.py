"""Each order is picked and billed side by side, and is done when both are."""

from devs import Simulator
from devs.blocks import Exponential, Network, Sink, Source, Station
from devs.process import ProcessModel


class Join(ProcessModel):
    def __init__(self, name):
        super().__init__(name)
        self.goods, self.bills = self.in_port("goods"), self.in_port("bills")
        self.out = self.out_port("out")

    def main(self):
        while True:  # neither station lets an order overtake, so the two halves match
            order, _ = yield self.receive(self.goods) & self.receive(self.bills)
            self.emit(self.out, order)


orders, join, done = Source("orders", Exponential(rate=0.5)), Join("join"), Sink("done")
depot = Network("depot", orders, Station("pick", Exponential(mean=1)), join.goods, done)
depot.chain(orders, Station("bill", Exponential(mean=1)), join.bills)
Simulator(depot, seed=1).run(until=100_000)
print(f"an order takes {done.time_in_system.mean:.3f} minutes")
