"""Three machines in a line. A machine that finds the next buffer full is blocked."""

from devs import Simulator
from devs.blocks import Exponential, Network, Source, Station

pallets = Source("pallets", every=0, limit=10)  # they go round, so that cut never lacks work
cut = Station("cut", Exponential(mean=1))
drill = Station("drill", Exponential(mean=1), capacity=3, when_full="block")  # a buffer of 2
polish = Station("polish", Exponential(mean=1), capacity=3, when_full="block")
line = Network("line", pallets, cut, drill, polish, cut)
Simulator(line, seed=1).run(until=30_000)
print(f"{polish.throughput:.3f} parts a minute, cut blocked {cut.blocked.mean:.1%} of the time")
