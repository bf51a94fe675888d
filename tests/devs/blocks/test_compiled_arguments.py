"""What a block passes to a compiled class or method that is given as a function."""

from functools import partial

import pytest

from devs import Atomic, ModelError, Simulator
from devs.blocks import Job, Meter, Network, Replay, Sampler, Sink, Source


class Patient(Job):
    pass


class Signed:
    """Signed(size=1)\n--\n\nA base whose signature is written as a compiled class's is."""


class Complaint(Exception, Signed):
    """As a user's Cython subclass: a compiled ``__init__``, and only a base has a signature."""


def first_sent(source, *others):
    sim = Simulator(Network("net", source, *others))
    sent = sim.watch(source.out)
    sim.run(until=4)
    return sent.values[0]


@pytest.mark.parametrize("make", [Job, Patient, partial(Job, size=3)])
@pytest.mark.parametrize("source", [partial(Source, every=4), partial(Replay, events=[4])])
def test_a_job_class_that_would_lose_the_number_and_time_is_refused(source, make):
    with pytest.raises(ModelError, match=r"make would .* \w+\(job.number, job.created\)"):
        source("door", make=make)


def test_a_job_class_with_its_own_parameters_gets_what_they_ask_for():
    class Guest(Job):
        def __init__(self, job, now):
            super().__init__(job.number, now)

    guest = first_sent(Source("door", 4, make=Guest))
    assert (type(guest), guest.number, guest.created) == (Guest, 1, 4)


@pytest.mark.parametrize("make", [Complaint, partial(Complaint, "late")])
def test_a_compiled_class_is_not_judged_by_the_signature_of_its_base(make):
    assert first_sent(Source("door", 4, make=make)).args[-1].created == 4


def test_a_compiled_class_with_its_own_signature_is_judged_by_it():
    assert first_sent(Source("door", 4, attributes={"notes": list})).notes == []


def test_a_compiled_method_gets_the_job_if_it_asks_for_it():
    class Gate(Atomic):
        def __init__(self, name):
            super().__init__(name)
            self.inp, self.meter = self.in_port("inp"), Meter(self)

        def external(self, elapsed):
            pass

    gate = Gate("gate")
    assert first_sent(Source("door", 4, make=gate.meter.arrive), gate).job.created == 4


def test_a_compiled_method_without_parameters_gets_nothing():
    sink = Sink("exit")
    assert first_sent(Source("door", 4, make=sink.figures), sink)["arrived"] == 0
    sink = Sink("exit")
    assert first_sent(Sampler("look", 4, read=sink.figures), sink)["arrived"] == 0
