"""Replays of blocks and processes: gauges, counts and rounded numbers."""

import re

import pytest

from devs import Atomic, Simulator
from devs.blocks import (
    Batch,
    Delay,
    Exponential,
    Meter,
    Network,
    Queue,
    Roster,
    Sink,
    Source,
    Station,
)
from devs.pictures import ReplayTracer
from devs.pictures.rounding import Clock, rounded_within
from devs.process import ProcessModel
from devs.tracers import Filter


@pytest.fixture
def at_end(play):
    def show_last_step(model, until, **options):
        replay = ReplayTracer(**options)
        Simulator(model, seed=1, tracers=[replay]).run(until)
        page = play(replay)
        page.press("End")
        return page

    return show_last_step


def burst(jobs):
    return Source("door", every=1, limit=jobs, at_once=jobs)


def shapes(page):
    """For each gauge, the classes of its squares or bars."""
    parts = "[...it.querySelectorAll(':not(.track)')].map(part => part.getAttribute('class'))"
    return page.value(f"[...document.querySelectorAll('.gauge')].map(it => {parts}.join(' '))")


def test_waiting_busy_and_blocked(at_end):
    desk = Station("desk", lambda job: job.number, servers=3)
    xray = Station("xray", 10, capacity=1, when_full="block")
    page = at_end(Network("ward", burst(6), desk, xray, Sink("home")), until=3.5)
    # Job 1 has gone on to the X-ray at 2, job 2 is blocked since 3, and jobs 3 and 4 are served.
    assert page.texts(".reading") == ["2 waiting", "2 of 3 busy, 1 blocked", "1 of 1 busy"]
    assert shapes(page) == ["taken taken", "taken taken blocked", "taken"]
    page.press("Home", "ArrowRight")
    assert page.texts(".message") == ["6 jobs"]
    assert "Job(" not in page.texts("#view")[0]


def test_a_roster_is_followed_though_its_station_has_no_event(at_end):
    desk = Station("desk", 10, servers=Roster([(0, 3), (2, 1)]))
    network = Network("ward", burst(2), desk)
    network.add(Source("clock", every=3))
    page = at_end(network, until=3)
    assert page.texts(".reading") == ["0 waiting", "2 busy, 1 on duty"]
    assert shapes(page) == ["", "taken overtime"]
    page.press("ArrowLeft")
    assert page.texts(".reading")[1] == "2 busy, 3 on duty"
    assert shapes(page)[1] == "taken taken free"


def test_long_queues_and_many_servers_are_bars(at_end):
    page = at_end(Network("centre", burst(2_400), Station("desks", 1, servers=600)), until=2)
    assert page.texts(".reading") == ["1,200 waiting", "600 of 600 busy"]
    assert shapes(page) == ["taken", "taken"]
    line, servers = page.value(
        "[...document.querySelectorAll('.taken')].map(bar => bar.getBBox().width)"
    )
    assert line / servers == pytest.approx(1_200 / 1_800)  # of its peak


def test_delays_batches_and_queues(at_end):
    blocks = Delay("van", 2.5), Batch("box", 3), Queue("rack", capacity=4, requests=0)
    page = at_end(Network("depot", Source("door", every=1), *blocks), until=9.75)
    assert page.texts(".reading") == ["2 inside", "1 of 3 gathered", "2 waiting (max 4)"]
    assert page.texts(".message") == ["job 7"]


@pytest.mark.parametrize("since", [0, 8])
def test_ports_count_through_the_warm_up(at_end, since):
    network = Network("post", Source("door", 1), Delay("van", 2.5), Sink("exit"), warm_up=100)
    page = at_end(network, until=10, only=Filter(since=since))
    assert page.texts(".count") == ["10", "10", "7", "7"]


def test_a_late_tracer_says_from_when_it_counts(play):
    sim = Simulator(sink := Sink("exit"))
    sim.inject(sink.inp, "early")
    sim.run(until=5)
    sim.add_tracer(replay := ReplayTracer())
    sim.inject(sink.inp, "late")
    sim.run(until=6)
    page = play(replay)
    page.press("End")
    assert page.texts(".count") == ["1"]
    assert "The ports count from time 5." in page.texts("#about")[0]


class Garage(ProcessModel):
    def main(self):
        self.pumps = self.resource("<b>pumps", capacity=2)
        self.tank = self.level("</script>", capacity=200, initial=100 / 3)
        shelf = self.store("shelf", capacity=1)
        for _ in range(300):
            self.start(self.car())
        yield shelf.put("oil") & shelf.put("map")

    def car(self):
        with self.pumps.request() as turn:
            yield turn
            yield self.tank.get(20)
            yield self.wait(10 / 3)


def test_resources_stores_and_levels(at_end):
    page = at_end(Garage("garage"), until=1)
    assert page.texts(".reading") == [
        "<b>pumps: 298 waiting",
        "<b>pumps: 2 of 2 busy",
        "</script>: 13.33 of 200, 1 waiting to get",
        "shelf: 1 of 1, 1 waiting to put",
    ]
    assert page.value("[document.scripts.length, document.querySelector('b')]") == [2, None]
    (box,), (table,) = page.texts("#structure"), page.texts("#states")
    assert "processes = 301" in box
    assert ("waits for" in box, table.count("waits for")) == (False, 8)
    assert "Resource" not in table


def test_users_meters_and_states(at_end):
    class Quay(Atomic):
        def __init__(self, name):
            super().__init__(name)
            self.inp, self.meter, self.waiting = self.in_port("inp"), Meter(self), []

        def external(self, elapsed):
            self.waiting += map(self.meter.arrive, self.inp.values)

    class Till(Station):
        def traced_state(self):
            return {"takings": 2.5 * self.departed}

    page = at_end(Network("port", burst(3), Till("till", 1), Quay("quay")), until=3)
    assert page.texts(".reading") == ["0 waiting", "1 of 1 busy", "2 waiting", "0 busy"]
    assert "takings = 5.0" in page.texts("#structure")[0]
    assert "Job(" not in page.texts("#structure")[0]


def test_a_replay_changes_no_result_and_has_no_long_numbers():
    def run(*tracers):
        door = Source("door", Exponential(mean=1), attributes={"size": Exponential(mean=3)})
        desk = Station("desk", Exponential(mean=1), servers=Roster([(0, 1), (5, 3)], period=9))
        Simulator(shop := Network("shop", door, desk), seed=1, tracers=tracers).run(100)
        return shop.figures()

    replay = ReplayTracer()
    assert run(replay) == run()
    frames = re.search(r'"frames":(.*?)</script>', replay.html)[1]
    assert "size=" in frames
    assert not re.search(r"[1-9]\d*\.\d{4}|\.0*[1-9]\d{4}", frames)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("[0.30000000000000004, -12.345678, 123456.789]", "[0.3, -12.35, 123456.79]"),
        ("(1.2345678e-09, 1.2345678e+20, inf, 1234567)", "(1.235e-09, 1.235e+20, inf, 1234567)"),
        ("Job(1, code='1.234567', size=1.234567)", "Job(1, code='1.234567', size=1.235)"),
        ('''["it's 1.234567", v1.234567, 1.234567.8, 08:30:15.123456]''', None),
    ],
)
def test_only_numbers_are_rounded(text, shown):
    assert rounded_within(text) == (shown or text)


@pytest.mark.parametrize(
    ("start", "gap", "shown"),
    [(0, 1 / 3, "0.6667"), (1e6, 1 / 3_000, "1000000.00067"), (0, 1e5 / 3, "66667"), (7, 0, "7")],
)
def test_times_have_the_digits_that_the_run_needs(start, gap, shown):
    times = [start + gap * step for step in range(3)]
    assert Clock(times).time(times[-1]) == shown
