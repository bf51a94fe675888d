"""One system from given jobs, as blocks and as processes. Each returns its log by job."""

import numpy as np
import pytest

from devs import INFINITY, Simulator
from devs.blocks import Network, Replay, Station
from devs.process import Interrupt, ProcessModel


class Desk(ProcessModel):
    """Written as a user would, with a new request after each pre-emption."""

    def __init__(self, name, servers, preempt):
        super().__init__(name)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.staff, self.preempt = self.resource("staff", servers, bool(preempt)), preempt

    def main(self):
        while True:
            self.start(self.visit((yield self.receive(self.inp))))

    def visit(self, job):
        left, patience = job.work, getattr(job, "patience", INFINITY)
        while True:
            with self.staff.request(getattr(job, "priority", 0)) as turn:
                yield turn | self.wait(patience)
                if not turn.granted:
                    return
                try:
                    patience = INFINITY
                    yield (work := self.wait(left))
                    break
                except Interrupt:
                    left = work.remaining if self.preempt == "resume" else job.work
        self.emit(self.out, job)


def station(name, servers, preempt):
    return Station(
        name,
        lambda job: job.work,
        servers=servers,
        preempt=preempt,
        discipline=lambda job: getattr(job, "priority", 0),
        patience=lambda job: getattr(job, "patience", INFINITY),
    )


class Style:
    def __init__(self, make):
        self.make = make

    def network(self, source, servers=1, preempt=None, **options):
        network = Network("net", source, desk := self.make("desk", servers, preempt), **options)
        return network, getattr(desk, "staff", desk)

    def run(self, jobs, servers=1, preempt=None, until=INFINITY, **options):
        """``jobs`` are (time, attributes). Gives the rows (start, departure, outcome), and more."""
        network, desk = self.network(Replay("door", jobs), servers, preempt, log=True)
        Simulator(network, seed=1, **options).run(until)
        log = network.log.columns()
        assert log["job"] == list(range(1, len(log["job"]) + 1))
        starts = [None if np.isnan(start) else start for start in log["start"]]
        return list(zip(starts, log["departure"], log["outcome"], strict=True)), desk


@pytest.fixture
def blocks():
    return Style(station)


@pytest.fixture
def processes():
    return Style(Desk)


@pytest.fixture(params=["blocks", "processes"])
def style(request):
    return request.getfixturevalue(request.param)
