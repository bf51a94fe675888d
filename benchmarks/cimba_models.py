"""M/M/1 in cimba: two processes and a store. Its own draws are faster here than its inputs."""

import cimba

from devs.bench.workloads import LOAD

MEAN_GAP = 1 / LOAD


class Shop(cimba.Model):
    line: cimba.Store[float]
    served: cimba.Output[float]
    total: cimba.Output[float]

    @cimba.process
    def door(self) -> None:
        while True:
            cimba.hold(cimba.random.exponential(MEAN_GAP))
            self.line.put(cimba.now())

    @cimba.process
    def till(self) -> None:
        self.served = 0.0
        self.total = 0.0
        while True:
            created = self.line.get()
            cimba.hold(cimba.random.exponential(1.0))
            self.served += 1
            self.total += cimba.now() - created


def shop(seed: int, length: float) -> tuple[int, float]:
    """The customers served, and their mean time in the system."""
    model, window = Shop(), cimba.Window(duration=length)
    found = cimba.Experiment(model, replications=1, window=window, seed=seed).run(workers=1)[model]
    served = found.served.values.item()
    return int(served), found.total.values.item() / served
