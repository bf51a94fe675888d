"""What the kernel tells a tracer, and ``end_run``."""

import pytest

from devs import INFINITY, Atomic, Coupled, Tracer


class Log(Tracer):
    def __init__(self):
        self.calls = []

    def trace(self, event):
        values = {port.name: bag for port, bag in event.values.items()}
        self.calls.append(tuple(event._replace(model=event.model.name, values=values)))

    def flush(self):
        self.calls.append("flush")

    def close(self):
        self.calls.append("close")


def test_the_events_of_a_run(start, script):
    top, log = Coupled("top"), Log()
    a, b = top.add(script("a", (1, "xy"))), top.add(script("b", (3, "")))
    top.connect(a.out, b.inp)
    with start(top, tracers=[log]) as sim:
        sim.inject(b.inp, "z", at=3)
        sim.run()
        top.remove(a)
    assert log.calls == [
        (0, 0, "start", "a", {}, None, 1),
        (0, 0, "start", "b", {}, None, 3),
        (1, 1, "output", "a", {"out": ["x", "y"]}, None, None),
        (1, 1, "internal", "a", {}, 1, INFINITY),
        (1, 1, "external", "b", {"in": ["x", "y"]}, 1, 3),
        (2, 3, "input", "b", {"in": ["z"]}, None, None),
        (2, 3, "output", "b", {}, None, None),
        (2, 3, "confluent", "b", {"in": ["z"]}, 2, INFINITY),
        "flush",
        (2, 3, "remove", "a", {}, None, None),
        "close",
    ]


@pytest.mark.parametrize("plan", [[(-1, "")], [(1, ""), (-1, "")]])
def test_an_error_closes_every_tracer_once(start, script, plan):
    logs = [Log(), Log()]
    with (
        pytest.raises(Exception, match="time advance"),
        start(script("a", *plan), tracers=logs) as sim,
    ):
        sim.run()
    assert [log.calls.count("close") for log in logs] == [1, 1]


def test_what_is_no_tracer_is_refused(start):
    with pytest.raises(TypeError, match="a tracer is an object with a trace"):
        start(Atomic("a"), tracers=[Log])


def test_end_run_ends_one_call_after_a_whole_step(start, script):
    class Judge(Atomic):
        def internal(self):
            self.sigma = INFINITY
            self.end_run()

    top = Coupled("top")
    top.add(Judge("judge")).sigma = 1
    top.add(script("other", (1, ""), (0, ""), (1, "")))
    sim = start(top)
    sim.run(10)
    assert (sim.now, sim.transitions, sim.ended) == (1, 2, True)
    sim.run(10)
    assert (sim.now, sim.transitions, sim.ended) == (10, 4, False)


def test_input_events_keep_the_order_injected(start, script):
    model, log = script("m"), Log()
    other = model.in_port("other")
    sim = start(model, tracers=[log])
    for port, value in [(model.inp, 1), (model.inp, 2), (other, 3), (model.inp, 4)]:
        sim.inject(port, value)
    sim.step()
    assert [call[4] for call in log.calls[1:4]] == [{"in": [1, 2]}, {"other": [3]}, {"in": [4]}]
