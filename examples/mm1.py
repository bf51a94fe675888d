"""An M/M/1 queue, beside what queueing theory says of it."""

from collections import deque
from statistics import fmean

from devs import INFINITY, Atomic, Coupled, Simulator

ARRIVAL_RATE = 0.5
SERVICE_RATE = 1.0
DURATION = 200_000


class Arrivals(Atomic):
    """A Poisson stream of customers. A customer is the time of its arrival."""

    def __init__(self, name: str, rate: float) -> None:
        super().__init__(name)
        self.customers = self.out_port("customers", float)
        self.mean_gap = 1 / rate

    def initialize(self) -> None:
        self.sigma = self.rng.exponential(self.mean_gap)

    def output(self) -> None:
        self.customers.send(self.now)

    def internal(self) -> None:
        self.sigma = self.rng.exponential(self.mean_gap)


class Server(Atomic):
    """Serves in order of arrival, and sends each customer's time in the system."""

    def __init__(self, name: str, rate: float) -> None:
        super().__init__(name)
        self.customers = self.in_port("customers", float)
        self.stays = self.out_port("stays", float)
        self.mean_service = 1 / rate
        self.queue: deque[float] = deque()

    def output(self) -> None:
        self.stays.send(self.now - self.queue[0])

    def internal(self) -> None:
        self.queue.popleft()
        self.sigma = self.rng.exponential(self.mean_service) if self.queue else INFINITY

    def external(self, elapsed: float) -> None:
        if self.queue:
            self.resume()
        else:
            self.sigma = self.rng.exponential(self.mean_service)
        self.queue.extend(self.customers.values)


def main() -> None:
    shop = Coupled("shop")
    arrivals = shop.add(Arrivals("arrivals", ARRIVAL_RATE))
    server = shop.add(Server("server", SERVICE_RATE))
    shop.connect(arrivals.customers, server.customers)

    sim = Simulator(shop, seed=1)
    stays = sim.watch(server.stays)
    sim.run(until=DURATION)

    print(f"{len(stays):,} customers served")
    print(f"mean time in the system: {fmean(stays.values):.3f}")
    print(f"queueing theory:         {1 / (SERVICE_RATE - ARRIVAL_RATE):.3f}")


if __name__ == "__main__":
    main()
