import pytest

from devs import INFINITY, Atomic, Coupled, ModelError
from devs.testing import drive


class Server(Atomic):
    def __init__(self):
        super().__init__("server")
        self.jobs, self.done, self.queue = self.in_port("jobs", str), self.out_port("done"), []

    def output(self):
        self.done.send(self.queue[0])

    def internal(self):
        del self.queue[0]
        self.sigma = 2 if self.queue else INFINITY

    def external(self, elapsed):
        if self.queue:
            self.resume()
        else:
            self.sigma = 2
        self.queue += self.jobs.values


class Walker(Atomic):
    def initialize(self):
        self.sigma = self.rng.random()


@pytest.mark.parametrize("engine", ["compiled", "reference"])
def test_outputs_and_states(engine):
    server = Server()
    inputs = [(3, server.jobs, "c"), (1, "jobs", "a"), (1, "jobs", "b")]
    seen = drive(server, inputs, engine=engine)
    assert seen.outputs == [(3, "done", "a"), (5, "done", "b"), (7, "done", "c")]
    assert seen.sent("done") == seen.sent(server.done) == [(3, "a"), (5, "b"), (7, "c")]
    assert seen.transitions == [(1, "external"), (3, "confluent"), (5, "internal"), (7, "internal")]
    assert seen.history("sigma") == [(0, INFINITY), (1, 2), (7, INFINITY)]
    assert seen.state_at(3) == seen.state_at(4) == {"queue": ["b", "c"], "sigma": 2}
    assert (len(seen.states), seen.next_time) == (5, INFINITY)


def test_until_and_seed():
    seen = drive(Server(), [(1, "jobs", "a")], until=2)
    assert (seen.outputs, seen.next_time) == ([], 3)
    first, again, other = (
        drive(Walker("w"), until=0, **s).next_time for s in ({}, {}, {"seed": 2})
    )
    assert first == again != other


def spinner():
    model = Atomic("spinner")
    model.sigma = 0
    return model


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: drive(Walker("w")), "still active after 1,000 steps.*give drive.. an until"),
        (lambda: drive(spinner()), "is its sigma left at 0"),
        (lambda: drive(Coupled("c")), "takes an atomic model"),
        (lambda: drive(Server), "takes an Atomic or Coupled instance"),
        (lambda: drive(Server(), [(1, "a")]), r"must be \(time, port, value\)"),
        (lambda: drive(Server(), [(1, "job", "a")]), "no port is named 'job'; its ports: jobs"),
        (lambda: drive(Server(), [(1, "jobs", 7)]), "the port's type is str"),
        (lambda: drive(Server()).sent("jobs"), "needs an output port"),
        (lambda: drive(Server()).sent(Server().done), "no part of the tested model"),
        (lambda: drive(Server()).history("q"), "no field named 'q'; its fields: queue, sigma"),
        (lambda: drive(Server()).state_at(-1), "no state at time -1"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises((ModelError, TypeError), match=message):
        mistake()
