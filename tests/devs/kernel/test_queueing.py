"""M/M/1 against queueing theory."""

from collections import deque

import numpy as np
from scipy import stats

from devs import INFINITY, Atomic, Coupled

ARRIVAL_RATE, SERVICE_RATE = 1.0, 2.0


class Arrivals(Atomic):
    def __init__(self, name):
        super().__init__(name)
        self.out = self.out_port("out", float)

    def internal(self):
        self.sigma = self.rng.exponential(1 / ARRIVAL_RATE)

    initialize = internal

    def output(self):
        self.out.send(self.now)


class Server(Atomic):
    def __init__(self, name):
        super().__init__(name)
        self.jobs = self.in_port("jobs", float)
        self.done = self.out_port("done", float)
        self.queue = deque()
        self.services = []

    def serve(self):
        self.sigma = self.rng.exponential(1 / SERVICE_RATE)
        self.services.append(self.sigma)

    def external(self, elapsed):
        if self.queue:
            self.resume()
        else:
            self.serve()
        self.queue.extend(self.jobs.values)

    def output(self):
        self.done.send(self.queue[0])

    def internal(self):
        self.queue.popleft()
        self.sigma = INFINITY
        if self.queue:
            self.serve()


def test_mm1(start):
    shop = Coupled("shop")
    arrivals, server = shop.add(Arrivals("arrivals")), shop.add(Server("server"))
    shop.connect(arrivals.out, server.jobs)
    sim = start(shop)
    done = sim.watch(server.done)
    sim.run(until=40_000)

    # Lindley's recursion gives each departure exactly.
    free = 0.0
    for (left, came), service in zip(done, server.services, strict=False):
        free = max(free, came) + service
        assert left == free

    # The time in the system is exponential, with rate mu - lambda. Batches of 1,000
    # customers are nearly independent; allow four standard errors.
    stays = (np.array(done.times) - done.values)[:39_000].reshape(39, -1)
    mean = 1 / (SERVICE_RATE - ARRIVAL_RATE)
    for observed, expected in [(stays, mean), (stays > 2 * mean, np.exp(-2))]:
        batches = observed.mean(axis=1)
        assert abs(batches.mean() - expected) < 4 * stats.sem(batches) < 0.15 * expected

    # Burke's theorem: the departures are a Poisson stream.
    assert stats.kstest(np.diff(done.times), "expon", (0, 1 / ARRIVAL_RATE)).pvalue > 1e-3
