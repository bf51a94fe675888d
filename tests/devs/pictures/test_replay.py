import json
import random
import re
import sys
from itertools import combinations, pairwise
from pathlib import Path

import pytest

from devs import Coupled, Simulator
from devs.bench import models
from devs.bench.workloads import OurKit, Workload
from devs.cli import main
from devs.pictures import PictureError, ReplayTracer
from devs.tracers import Filter


def recorded(model, until=100, **options):
    replay = ReplayTracer(**options)
    Simulator(model, seed=1, tracers=[replay]).run(until)
    return replay


def data_of(html):
    return json.loads(re.search(r'application/json">(.*?)</script>', html)[1])


def test_stepping_shows_messages_and_states(play, line):
    page = play(recorded(line))
    assert page.texts("#position, .wire.live") == ["step 0, time 0"]
    page.press("ArrowRight")
    assert page.texts("#position") == ["step 1, time 1"]
    assert (len(page.texts(".wire.live")), page.texts(".message")) == (2, ["'a'"])
    assert page.texts("#events .kind") == ["output", "internal", "external"]
    assert "held = ['a']" in page.texts("text.changed")
    page.press("End", "ArrowRight")
    assert page.texts("#position") == ["step 4, time 3"]
    assert "held = ['b']" in page.texts("#states")[0]
    page.click("#back")
    page.click("#back")
    assert "held = ['a']" in page.texts("#states")[0]
    page.click(".closed")
    assert page.texts("#states .path") == ["source"]
    page.press("Home", "ArrowLeft")
    assert "held" not in page.texts("#structure")[0]


def test_playing_pausing_and_scrubbing(play, script):
    page = play(recorded(script("clock", *[(1, [])] * 100)))
    page.click("#scrub")
    assert page.texts("#position") == ["step 50, time 50"]
    page.press("PageDown", " ")
    page.wait_for("scrub.value > 61")
    page.click("#play")
    paused = page.texts("#position")
    page.value("new Promise(done => setTimeout(done, 700))")
    assert page.texts("#play, #position") == ["Play", *paused]
    page.value("speed.value = 16")
    page.press("PageDown", "PageDown", "PageDown", " ")
    page.wait_for("play.textContent === 'Play'")
    assert page.texts("#position") == ["step 100, time 100"]


def test_names_stay_text(play, odd, odd_names):
    replay = recorded(odd)
    page = play(replay)
    assert page.texts("title, h1") == [f"Replay of {odd.name}"] * 2
    assert page.texts("#states .path") == odd_names
    assert page.texts("svg .name") == [odd.name, *odd_names]
    page.press("ArrowRight", "ArrowRight")
    assert page.texts(".message") == ["'</script>'"]
    assert page.value("document.scripts.length") == 2
    assert replay._repr_html_().count("<") == 2


def test_changing_structure(play, script):
    class Boss(script):
        def internal(self):
            super().internal()
            if self.now == 1:
                self.hand = root.add(script("hand"))
                root.connect(self.out, self.hand.inp)
            elif self.now == 3:
                root.remove(self.hand)

    root = Coupled("firm")
    root.add(Boss("boss", (1, []), (1, ["work"]), (1, [])))
    page = play(recorded(root))
    seen = []
    for _ in range(4):
        seen.append((page.texts(".absent .name"), page.texts(".message")))
        page.press("ArrowRight")
    assert seen == [(["hand"], []), ([], []), ([], ["'work'"]), (["hand"], [])]


def test_a_large_array_is_one_box(play, ring):
    replay = ReplayTracer()
    sim = Simulator(root := ring(3_000), tracers=[replay])
    sim.inject(root.children[-1].inp, "baton")
    sim.run(max_steps=3)
    page = play(replay)
    page.press("End")
    assert len(page.texts(".closed")) == 1
    assert page.texts("#events .path") == ["m0", "m0", "m1"]
    assert len(page.texts(".cell.moved")) == 2


def test_input_to_a_coupled_model_and_closed_boxes(play):
    replay = ReplayTracer()
    sim = Simulator(root := OurKit(models).build(Workload("HO", 8, 1)), tracers=[replay])
    sim.inject(root.port("in1"), "go")
    sim.run()
    page = play(replay)
    page.press("ArrowRight")
    assert page.texts(".message") == ["'go'"]
    assert len(page.texts(".cell")) == 50
    assert len(page.texts(".cell.moved")) == 49  # all but the core, which in0 feeds


def test_limits_keep_whole_steps(script):
    def clock():
        return script("clock", *[(1, ["<" * 50])] * 100)

    replay = recorded(clock(), max_steps=7)
    assert (replay.steps, len(data_of(replay.html)["frames"])) == (7, 8)
    assert "stops at time 7, at its limit of 7 steps" in replay.html
    assert recorded(clock(), max_steps=100).cut is None
    replay = recorded(clock(), max_bytes=9_000)
    frames = data_of(replay.html)["frames"]
    assert "9,000 bytes" in replay.cut
    assert {len(events) for _, _, events in frames[1:]} == {2}
    size = len(re.search(r'"frames":(.*?)</script>', replay.html)[1])
    assert 9_000 - 2 * size / len(frames) < size <= 9_000


def test_a_late_start_knows_the_states(start, script):
    def clock():
        return script("clock", *[(2, [])] * 4)

    late = ReplayTracer()
    sim = start(clock())
    sim.run(max_steps=2)
    sim.add_tracer(late)
    sim.run()
    frames = data_of(late.html)["frames"]
    assert frames == data_of(recorded(clock(), only=Filter(since=5)).html)["frames"]
    state = [["plan", "[(2, []), (2, [])]"], ["bags", "[]"], ["sigma", "2"]]
    assert frames[0] == [2, "4", [[0, "start", [], "next event at 6", state]]]


@pytest.mark.parametrize("seed", range(20))
def test_nothing_overlaps_in_the_layout(seed, relay):
    draws = random.Random(seed)
    root = Coupled("root")
    parts = [root.add(relay("x" * (1 + 3 * number))) for number in range(draws.randint(1, 8))]
    sources = [root.in_port("in"), *(part.out for part in parts)]
    for _ in range(12):
        root.connect(draws.choice(sources), draws.choice(parts).inp)
    root.connect(draws.choice(parts).out, root.out_port("out"))
    layout = data_of(recorded(root).html)["layout"]
    outer, *boxes = [
        (b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"]) for b in layout["boxes"]
    ]

    def meet(a, b):
        return a[0] + 1 < b[2] and b[0] + 1 < a[2] and a[1] + 1 < b[3] and b[1] + 1 < a[3]

    assert not any(meet(a, b) for a, b in combinations(boxes, 2))
    for points in layout["wires"]:  # a curve stays within the hull of its points
        assert all(outer[1] < y < outer[3] for _, y in points)
        for (x1, y1), (x2, y2) in pairwise(points):
            span = min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)
            assert not any(meet(span, box) for box in boxes)
            # Nor does a wire run along the top or the bottom of a box.
            assert not any(meet(span, (a, b - 10, c, d + 10)) for a, b, c, d in boxes)


HIDDEN_TEXTS = """(() => {
  const areas = (selector) => [...document.querySelectorAll(selector)]
    .map((element) => [element.textContent, element.getBoundingClientRect()]);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const bubbles = areas(".bubble");
  return bubbles.flatMap(([, bubble], number) =>
    [...areas("#structure text:not(.message)"), ...bubbles.slice(0, number)]
      .filter(([, area]) => meet(area, bubble)).map(([text]) => text));
})()"""


@pytest.mark.parametrize("value", [3.0, "a rather long message"])
def test_a_message_hides_no_text(play, script, relay, value):
    shop = Coupled("shop")
    door, till = shop.add(script("door", *[(1, [value])] * 2)), shop.add(relay("till"))
    shop.connect(door.out, till.inp)
    shop.connect(till.out, shop.out_port("served"))
    shop.connect(door.out, shop.out_port("counted"), delay=0.5)
    page, messages = play(recorded(shop)), 0
    for _ in range(6):
        page.press("ArrowRight")
        messages += len(page.texts(".message"))
        assert page.value(HIDDEN_TEXTS) == []
    assert messages >= 4


def test_misuse(line, tmp_path):
    with pytest.raises(PictureError, match="nothing was recorded"):
        ReplayTracer().save(tmp_path / "a.html")
    replay = recorded(line)
    with pytest.raises(PictureError, match=r"end the name in \.html"):
        replay.save(tmp_path / "a.png")
    with pytest.raises(PictureError, match="one simulator"):
        Simulator(Coupled("other"), tracers=[replay])
    assert list(tmp_path.iterdir()) == []


CLOCK = """
from devs import Atomic
class Clock(Atomic):
    def __init__(self):
        super().__init__("clock")
        self.sigma = 1
    def internal(self):
        self.sigma = 1 if self.now < 5 else -1
"""


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("clock.py").write_text(CLOCK)

    def call(name, options="", status=0):
        monkeypatch.setattr(sys, "argv", ["devs", name, "clock.py:Clock", *options.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == status
        return "".join(capsys.readouterr())

    return call


def test_run_writes_a_replay(command):
    def times():
        return [time for _, time, _ in data_of(Path("a.html").read_text("utf-8"))["frames"]]

    command("run", "--until 3 --since 2 --replay a.html")
    assert "add --overwrite" in command("run", "--replay a.html", status=2)
    assert "end the name in .html" in command("run", "--replay a.txt", status=2)
    assert times() == ["1", "2", "3"]
    assert "Wrote a.html" in command("run", "--replay a.html --overwrite", status=2)
    assert times() == ["0", "1", "2", "3", "4"]  # up to the model's fault


def test_draw(command):
    command("draw", "-o a.dot")
    assert command("draw") == Path("a.dot").read_text("utf-8")
    assert "add --overwrite" in command("draw", "-o a.dot", status=2)
    command("draw", "-o a.svg")
    assert "<svg" in Path("a.svg").read_text("utf-8")
