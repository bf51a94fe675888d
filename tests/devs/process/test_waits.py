import gc

import numpy as np
import pytest

from devs import INFINITY
from devs.blocks import Roster
from devs.process import Interrupt


def test_processes_go_on_in_the_order_in_which_they_began_to_wait(play):
    def main(self):
        bell = self.signal()

        def waiter(name, first, then):
            yield self.wait(first)
            yield bell if then is None else self.wait(then)
            self.tell(name)
            if name == "a":
                bell.fire()

        for row in [("d", 4, 1), ("c", 3, None), ("a", 1, 4), ("b", 2, 3)]:
            self.start(waiter(*row))

    assert play(main).told == [(5, name) for name in "abcd"]


def test_a_process_gives_its_result_now_or_later(play):
    def main(self):
        def child(time):
            yield self.wait(time)
            return time

        one, two = self.start(child(np.int64(1))), self.start(child(np.float32(2)))
        self.tell((yield one | two), one.done, two.done)
        self.tell((yield two & one & self.wait(0)), (yield one))

    assert play(main).told == [(1, 1, True, False), (2, [2, 1, None], 1)]


def test_no_dead_timer_moves_the_clock(play):
    def main(self):
        yield self.wait(1) | self.wait(100) | self.wait(INFINITY)

    assert play(main).now == 1


def test_a_timer_can_be_kept_as_a_deadline_and_shared(play):
    def main(self):
        closing = self.wait(2.5)

        def guest():
            while not closing.done:
                yield closing | self.wait(1)
                self.tell(closing.remaining)

        yield self.start(guest())
        yield closing

    model = play(main)
    assert (model.told, model.now) == ([(1, 1.5), (2, 0.5), (2.5, 0)], 2.5)


def test_of_two_gets_that_could_both_be_met_one_is(play):
    def main(self):
        a, b = self.store("a"), self.store("b")
        yield a.put(1) & b.put(2)
        self.tell((yield a.get() | b.get()), a.items, b.items)
        yield a.put(3) | b.put(3)
        self.tell(a.items, b.items)

    assert play(main).told == [(0, 1, (), (2,)), (0, (3,), (2,))]


def test_a_get_that_lost_swallows_no_later_item(play):
    def main(self):
        shelf = self.store("shelf")
        self.tell((yield shelf.get() | self.wait(1)))
        yield shelf.put("late")
        self.tell(shelf.items)

    assert play(main).told == [(1, None), (1, ("late",))]


def test_half_of_a_pair_that_lost_is_given_back(play):
    def main(self):
        shelf, tank, crane = self.store("shelf"), self.level("tank", 9, 5), self.resource("crane")
        yield shelf.put(1) & shelf.put(2) & shelf.put(3)
        with crane.request() as turn:
            parts = shelf.get(lambda item: item == 2) & shelf.get() & tank.get(4)
            yield (turn & parts & self.signal()) | self.wait(1)
            self.tell(shelf.items, tank.amount, turn.granted, crane.busy.value)

    assert play(main).told == [(1, (1, 2, 3), 5, False, 0)]


def test_a_withdrawn_get_lets_the_next_through_but_none_of_its_own(play):
    def main(self):
        tank = self.level("tank", initial=5)

        def small():
            yield tank.get(2)
            self.tell("small")

        self.start(small())
        yield tank.get(10) | tank.get(1) | self.wait(3)
        yield self.wait(1)
        self.tell(tank.amount)

    assert play(main).told == [(3, "small"), (4, 3)]


def test_a_tank_gives_what_was_put_in_despite_rounding(play):
    def main(self):
        tank = self.level("tank", capacity=0.3)
        for _ in range(3):
            yield tank.put(0.1)
        for _ in range(3):
            yield tank.get(0.1)
        self.tell(tank.amount)

    assert play(main).told == [(0, 0.0)]


def test_an_interrupt_withdraws_the_wait(play):
    def main(self):
        desk, shelf = self.resource("desk"), self.store("shelf")

        def victim():
            for make in (desk.request, shelf.get, lambda: self.wait(50)):
                try:
                    yield make()
                except Interrupt as interrupt:
                    self.tell(interrupt.cause)

        with desk.request() as turn:
            yield turn
            process = self.start(victim())
            for cause in "abc":
                yield self.wait(1)
                process.interrupt(cause)
        yield shelf.put("item")
        self.tell(desk.abandoned, desk.busy.value, shelf.items)

    model = play(main)
    assert model.told == [(1, "a"), (2, "b"), (3, "c"), (3, 1, 0, ("item",))]
    assert model.now == 3


def test_an_item_handed_to_an_interrupted_process_goes_back(play):
    def main(self):
        shelf = self.store("shelf")

        def taker():
            try:
                self.tell((yield shelf.get()))
            except Interrupt as interrupt:
                self.tell(interrupt.cause, shelf.items)

        def meddler():
            yield self.wait(1)
            process.interrupt("no")

        def giver():
            yield self.wait(1)
            yield shelf.put("item")

        self.start(giver())
        self.start(meddler())
        process = self.start(taker())

    assert play(main).told == [(1, "no", ("item",))]


def test_a_put_that_is_made_is_not_interrupted(play):
    def main(self):
        shelf = self.store("shelf", 1)

        def giver():
            yield self.wait(0.5)
            try:
                yield shelf.put(2)
                self.tell("put")
                yield self.wait(5)
            except Interrupt:
                self.tell("interrupted")

        def taker():
            yield self.wait(1)
            yield shelf.get()

        def meddler():
            yield self.wait(1)
            process.interrupt()

        yield shelf.put(1)
        self.start(taker())
        self.start(meddler())
        process = self.start(giver())

    assert play(main).told == [(1, "put"), (1, "interrupted")]


def test_each_interrupt_arrives_even_before_the_process_has_begun(play):
    def main(self):
        def victim():
            for _ in range(3):
                try:
                    yield self.wait(5)
                except Interrupt as interrupt:
                    self.tell(interrupt.cause)

        process = self.start(victim())
        process.interrupt(1)
        process.interrupt(2)

    model = play(main)
    assert (model.told, model.now) == ([(0, 1), (0, 2)], 5)


def test_a_preempted_request_may_be_yielded_again(play):
    def main(self):
        man = self.resource("man", preempt=True)

        def job(priority, left):
            with man.request(priority) as turn:
                while left:
                    try:
                        yield turn
                        yield (work := self.wait(left))
                        left = 0
                    except Interrupt as interrupt:
                        left = work.remaining
                        self.tell(turn.granted, interrupt.cause.by.number, interrupt.cause.since)
            self.tell(priority)

        self.start(job(2, 5))
        yield self.wait(2)
        self.start(job(1, 4))

    assert play(main).told == [(2, False, 3, 0), (6, 1), (9, 2)]


def test_an_exception_goes_to_the_process_that_waits(play):
    def child(self):
        yield self.wait(1)
        raise KeyError("lost")

    def main(self):
        try:
            yield self.start(child(self)) & self.wait(9)
        except KeyError:
            self.tell("caught")
        self.start(child(self))

    with pytest.raises(KeyError) as caught:
        play(main)
    assert caught.value.__notes__ == ["in the process child 3", "in internal() of play at time 2.0"]


def test_decimal_waits_tie_in_exact_time(play):
    def main(self):
        def steps():
            for _ in range(3):
                yield self.wait(0.1)

        self.tell((yield self.start(steps()) & self.wait(0.3)))

    assert play(main, resolution=0.1).told == [(0.3, [None, None])]


def test_each_wait_ends_at_exactly_its_float(play):
    lengths = np.random.default_rng(1).lognormal(0, 4, (20, 20)).tolist()

    def main(self):
        def steps(row):
            for length in row:
                due = self.now + length
                yield self.wait(length)
                self.tell(due)

        for row in lengths:
            self.start(steps(row))

    told = play(main).told
    assert len(told) == 400
    assert all(now == due for now, due in told)


def test_a_model_that_is_thrown_away_releases_nothing(play):
    served = []

    def main(self):
        desk = self.resource("desk")

        def job():
            turn = desk.request()
            try:
                yield turn
                served.append(self.now)
                yield self.wait(5)
            finally:
                turn.release()

        for _ in range(3):
            self.start(job())

    play(main, until=1)
    gc.collect()
    assert served == [0]


def test_a_deadline_that_has_passed_wins_at_once_and_can_be_polled(play):
    def main(self):
        shelf, shift, lunch = self.store("shelf"), self.wait(8), self.wait(11)
        for item in range(20):
            yield shelf.put(item)
        while (yield shift | shelf.get()) is not None:
            yield self.wait(1.5)
        self.tell(len(shelf.items))
        while not lunch.done:
            yield self.wait(1)
        self.tell()

    assert play(main).told == [(9, 14), (11,)]


def test_a_named_part_of_a_longer_combination_tells_what_it_got(play):
    def main(self):
        a, b = self.store("a"), self.store("b")
        yield b.put(1) & b.put(2) & b.put(3)
        either, both = a.get() | b.get(), b.get() & b.get()
        yield (either | self.wait(5)) & both & self.wait(1)
        self.tell(either.done, either.value, both.done, both.value)

    assert play(main).told == [(1, True, 1, True, [2, 3])]


@pytest.mark.parametrize("meddles", [False, True])
def test_a_request_just_after_a_release_competes_for_the_server(play, meddles):
    def main(self):
        desk = self.resource("desk")

        def other():
            with desk.request(2) as turn:
                yield turn
                yield self.wait(10)

        with desk.request() as turn:
            yield turn
            self.start(other())
            yield self.wait(1)
        if meddles:
            self.signal().fire()
        with desk.request(1) as turn:
            yield turn
            self.tell()

    assert play(main).told == [(1,)]


def test_a_failed_process_raises_in_those_that_wait_for_it_later_too(play):
    def main(self):
        def child():
            yield self.wait(1)
            raise KeyError

        process = self.start(child())
        for _ in range(2):
            with pytest.raises(KeyError):
                yield process | self.wait(5)
            self.tell()

    assert play(main).told == [(1,), (1,)]


def test_a_new_get_does_not_pass_one_that_waits(play):
    def main(self):
        shelf = self.store("shelf")

        def first():
            self.tell((yield shelf.get()))

        self.start(first())
        yield self.wait(1)
        yield (shelf.put("item") & shelf.get()) | self.wait(1)

    assert play(main).told == [(1, "item")]


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_the_capacity_is_the_new_one_as_a_shift_begins(play, resolution):
    roster = Roster([(0, 0), (8.1, 1), (17, 0)], period=24)

    def main(self):
        desk = self.resource("desk", roster)
        for _ in range(30):
            with desk.request() as turn:
                yield turn
                self.tell(desk.capacity, resolution or roster.at(self.now))
            yield self.wait(12)

    assert {each[1:] for each in play(main, resolution=resolution).told} == {(1, resolution or 1)}
