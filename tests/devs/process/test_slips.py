import warnings

import pytest

from devs import ModelError, ModelWarning, Simulator
from devs.blocks import Exponential
from devs.process import Interrupt, ProcessModel


def wait_not_yielded(self):
    self.wait(5)
    yield self.wait(1)


def last_wait_not_yielded(self):
    yield self.wait(1)
    self.wait(5)


def loop_without_yield(self):
    while True:
        self.wait(5)


def request_not_yielded(self):
    with self.resource("desk").request():
        yield self.wait(1)


def get_not_yielded(self):
    self.item = self.store("shelf").get()
    yield self.wait(1)


def either_not_yielded(self):
    self.store("shelf").get() | self.wait(2)
    yield self.wait(1)


def no_generator(self):
    self.count = 1


def start_no_generator(self):
    yield self.start(no_generator(self))


def start_uncalled(self):
    yield self.start(self.main)


async def asynchronous(self):
    pass


def started_twice(self):
    life = last_wait_not_yielded(self)
    yield self.start(life) & self.start(life)


def never_released(self):
    yield self.resource("desk").request()


def asks_again(self):
    desk = self.resource("desk")
    while True:
        yield desk.request()


def withdrawn_again(self):
    get = self.store("shelf").get()
    yield get | self.wait(1)
    yield get


def zero_loop(self):
    while True:
        yield self.wait(0)


def crossing(self):
    a, b = self.resource("a"), self.resource("b")

    def job(first, second):
        with first.request() as one:
            yield one
            yield self.wait(1)
            with second.request() as other:
                yield other

    self.jobs = self.start(job(a, b)), self.start(job(b, a))
    while True:
        yield self.wait(10)


def joining(self):
    def job():
        yield self._main

    yield self.start(job())


def yielding(make):
    def main(self):
        yield make(self)

    return main


@pytest.mark.parametrize(
    ("main", "message"),
    [
        (wait_not_yielded, r"yield is missing.*test_slips.py:\d+.*yield self.wait"),
        (last_wait_not_yielded, "yield is missing.*a wait until 6"),
        (loop_without_yield, "yield is missing"),
        (request_not_yielded, "yield is missing.*a request for desk"),
        (get_not_yielded, "yield is missing.*a get from shelf"),
        (either_not_yielded, "yield is missing"),
        (no_generator, "no yield, so it is no generator"),
        (start_no_generator, "no yield, so it is no generator"),
        (start_uncalled, "call it"),
        (asynchronous, "not an async def"),
        (started_twice, "under way already"),
        (never_released, "never released a request for desk"),
        (asks_again, "deadlock.*held by itself, and never released"),
        (withdrawn_again, "Make a new one"),
        (zero_loop, "endless loop at time 0"),
        (crossing, r"deadlock at time 1: job 2 .* for b, held by job 3; job 3 .* held by job 2"),
        (joining, "deadlock at time 0"),
        (yielding(lambda self: 5), r"yield self.wait\(5\)"),
        (yielding(lambda self: None), "need no yield"),
        (yielding(zero_loop), "yield from"),
        (yielding(lambda self: self.in_port("in")), "self.receive"),
        (yielding(lambda self: self.resource("desk")), "resource.request"),
        (yielding(lambda self: ProcessModel("other").signal()), "belongs to other"),
        (yielding(lambda self: self.wait(-1)), "negative wait"),
        (yielding(lambda self: self.wait(float("nan"))), "must be a time"),
        (yielding(lambda self: self.wait(Exponential(mean=1))), r"distribution\(self.rng\)"),
        (yielding(lambda self: self.receive(self.out_port("out"))), "own input ports"),
        (yielding(lambda self: self.level("tank", 5).get(6)), "more than its capacity"),
        (yielding(lambda self: self.level("tank").put(-1)), "from 0 up"),
        (yielding(lambda self: self.store("shelf").get(2)), "gives one item"),
        (yielding(lambda self: self.resource(2)), "takes a name first"),
        (yielding(lambda self: self.resource("desk", 0)), "capacity of desk"),
        (yielding(lambda self: self.resource("desk").request("high")), "priority is a number"),
        (yielding(lambda self: [self.store("a"), self.level("a")]), "repeated name"),
    ],
)
def test_a_slip_gets_a_message_that_teaches(play, main, message):
    with pytest.raises(ModelError, match=message):
        play(main, until=100, loop_limit=1_000)


def test_or_is_not_a_way_to_join_waits(play):
    with pytest.raises(TypeError, match="not with or"):
        play(yielding(lambda self: self.wait(1) or self.wait(2)))


def test_a_generator_that_is_only_called():
    class Shop(ProcessModel):
        def main(self):
            self.serve(1).close()
            self.start(self.serve(2))
            self.serve(3 if self.now else 4)
            yield self.wait(1)

        def serve(self, time):
            yield self.wait(time)

    line = Shop.main.__code__.co_firstlineno + 3
    with pytest.raises(ModelError, match=rf"calls serve\(\) at line {line}.*yield from"):
        Simulator(Shop("shop"))


def test_a_process_cannot_take_the_name_of_a_transition():
    with pytest.raises(TypeError, match="hides a method"):
        type("Shop", (ProcessModel,), {"output": zero_loop})


def test_an_uncaught_interrupt_has_a_hint(play):
    def main(self):
        self.start(yielding(lambda self: self.wait(5))(self)).interrupt()

    with pytest.raises(Interrupt) as caught:
        play(main)
    assert "try/except Interrupt" in caught.value.__notes__[1]


def test_a_deadlock_that_an_interrupt_may_end_is_only_warned_of(play):
    def main(self):
        self.start(crossing(self))
        yield self.wait(5)
        self.jobs[0].interrupt()

    with pytest.warns(ModelWarning, match="deadlock at time 1"), pytest.raises(Interrupt):
        play(main)


def test_processes_that_wait_for_each_others_items(play):
    def main(self):
        a, b = self.store("a"), self.store("b")

        def swap(mine, theirs):
            yield theirs.put((yield mine.get()))

        self.start(swap(a, b))
        self.start(swap(b, a))

    with pytest.warns(ModelWarning, match=r"deadlock.*swap 2 \(at .*\) waits for a get from a"):
        play(main)


def test_a_worker_left_waiting_when_the_supply_ends_is_no_deadlock(play):
    def main(self):
        raw, done = self.store("raw"), self.store("done")

        def supply():
            yield raw.put(1)

        def work():
            while True:
                yield done.put((yield raw.get()))

        self.start(supply())
        self.start(work())
        while True:
            self.tell((yield done.get()))

    with warnings.catch_warnings(action="error"):
        assert play(main).told == [(0, 1)]


def test_a_generator_of_a_base_class_or_of_the_module_that_is_only_called():
    class Base(ProcessModel):
        main = zero_loop

    class Child(Base):
        def main(self):
            super().main()

    class Other(ProcessModel):
        def main(self):
            zero_loop(self)

    for kind, advice in [(Child, r"super\(\).main"), (Other, "zero_loop")]:
        with pytest.raises(ModelError, match=f"yield from {advice}"):
            Simulator(kind("model"))


def test_a_process_may_be_kept_under_the_name_of_its_method():
    class Car(ProcessModel):
        def main(self):
            self.drive = self.start(self.drive())
            yield self.wait(1)
            self.drive.interrupt()

        def drive(self):
            with pytest.raises(Interrupt):
                yield self.wait(5)

    Simulator(car := Car("car")).run()
    assert (car.drive.done, car.now) == (True, 1)


def test_cards_that_another_process_releases_are_no_deadlock(play):
    def main(self):
        cards, bin = self.resource("cards", 2), self.store("bin")

        def consumer():
            while True:
                yield self.wait(5)
                (yield bin.get()).release()

        self.start(consumer())
        while True:
            yield (card := cards.request())
            self.tell()
            yield bin.put(card)

    assert play(main, until=10).told == [(0,), (0,), (5,), (10,)]


def abort(process):
    process.interrupt()


def test_an_interrupt_in_a_helper_may_end_a_deadlock_too(play):
    def main(self):
        self.start(crossing(self))
        yield self.wait(5)
        abort(self.jobs[0])

    with pytest.warns(ModelWarning, match="deadlock at time 1"), pytest.raises(Interrupt):
        play(main)


def test_clerks_asleep_after_the_last_call_are_no_deadlock(play):
    def main(self):
        bells = [self.signal(), self.signal()]

        def clerk(number):
            yield bells[number]
            self.tell(number)
            yield self.signal()

        for number in range(2):
            self.start(clerk(number))
        yield self.wait(1)
        bells[0].fire()

    with warnings.catch_warnings(action="error"):
        assert play(main).told == [(1, 0)]


def test_sigma_cannot_be_taken_for_a_standard_deviation():
    with pytest.raises(AttributeError, match="another name"):
        ProcessModel("model").sigma = 0.25
