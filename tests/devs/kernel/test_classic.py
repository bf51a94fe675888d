"""Classic DEVS: one due model a step, picked by ``select``."""

import pytest

from devs import Atomic, Coupled, ModelError, Simulator


class Last(Coupled):
    def __init__(self, name, asked):
        super().__init__(name)
        self.asked = asked

    def select(self, due):
        self.asked.append((self.name, [child.name for child in due]))
        return due.pop()


def test_select_is_asked_from_the_root_down(start, script):
    asked = []
    top = Last("top", asked)
    a = top.add(script("a", (1, "a")))
    inner = top.add(Last("inner", asked))
    b, c = inner.add(script("b", (1, "b"))), inner.add(script("c", (1, "c")))
    top.add(script("later", (2, "z")))
    top.connect(a.out, top.out_port("out"))
    top.connect(inner.out_port("out"), top.port("out"))
    for child in (b, c):
        inner.connect(child.out, inner.port("out"))
    sim = start(top, formalism="classic")
    sent = sim.watch(top.port("out"))
    sim.run(1)
    assert (sent.values, sim.steps) == (["c", "b", "a"], 3)
    assert asked == [("top", ["a", "inner"]), ("inner", ["b", "c"]), ("top", ["a", "inner"])]


@pytest.mark.parametrize(("resumes", "fired"), [(True, [1, 2]), (False, [2])])
def test_a_due_receiver_gets_an_external_transition(start, script, resumes, fired):
    class Timer(Atomic):
        def initialize(self):
            self.sigma, self.log = 1, []

        def internal(self):
            self.log.append(self.now)
            self.sigma = 1

        def external(self, elapsed):
            assert elapsed == 1
            if resumes:
                self.resume()

    top = Coupled("top")
    sender, timer = top.add(script("sender", (1, "x"))), top.add(Timer("timer"))
    top.connect(sender.out, timer.in_port("in"))
    start(top, formalism="classic").run(2)
    assert timer.log == fired


def test_outside_input_goes_before_the_due_models(start, script):
    model = script("a", (1, "x"))
    sim = start(model, formalism="classic")
    sent = sim.watch(model.out)
    sim.inject(model.inp, "in", at=1)
    sim.step()
    assert (model.bags, list(sent)) == ([(1, ["in"])], [])
    sim.step()
    assert list(sent) == [(1, "x")]


def test_thousands_of_ties(script):
    top = Coupled("top")
    out = top.out_port("out")
    for number in range(20_000):
        top.connect(top.add(script(f"m{number}", (1, [number]))).out, out)
    sim = Simulator(top, formalism="classic")
    sent = sim.watch(out)
    sim.run()
    assert sent.values == list(range(20_000))


@pytest.mark.parametrize("answer", [lambda top: None, lambda top: "a", lambda top: top.children[2]])
def test_select_must_pick_a_due_child(start, script, answer):
    top = Coupled("top")
    top.select = lambda due: answer(top)
    for name, wait in [("a", 1), ("b", 1), ("c", 2)]:
        top.add(script(name, (wait, "")))
    with pytest.raises(ModelError, match=r"^top: select\(\) must return one of the children"):
        start(top, formalism="classic").run()
