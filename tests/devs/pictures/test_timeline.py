from xml.etree import ElementTree

import pytest

from devs import Coupled, Simulator
from devs.blocks import Job
from devs.pictures import PictureError, Timeline
from devs.tracers import MemoryTracer


def traced(model, until=100):
    trace = MemoryTracer()
    Simulator(model, tracers=[trace]).run(until)
    return trace


def arrows(timeline):
    messages = timeline._chart.messages
    return [(time, a and a[-1], b and b[-1], text) for time, a, b, text in messages]


def test_messages_follow_the_routes(line):
    trace = traced(line)
    first = [(1, "source", "hop", "a"), (1, "hop", None, "a")]
    assert arrows(Timeline(trace, until=2)) == arrows(Timeline(list(trace), until=2)) == first
    assert arrows(Timeline(trace, paths="inner", since=2)) == [
        (3, None, "hop", "b"),
        (3, "hop", None, "b"),
    ]


def test_equal_values_at_one_instant_are_told_apart(script):
    root = Coupled("root")
    a, b = (root.add(script(name, (1, [0]))) for name in "ab")
    x, y = (root.add(script(name)) for name in "xy")
    root.connect(a.out, y.inp)
    root.connect(b.out, x.inp)
    assert arrows(Timeline(traced(root))) == [(1, "a", "y", "0"), (1, "b", "x", "0")]


def test_fields(script):
    trace = traced(script("long", *[(1, [])] * 150), until=2)
    (row,) = Timeline(trace)._chart.lanes[0].rows
    assert row == ("len(plan)", [0, 1, 2], [150, 149, 148], True)
    (row,) = Timeline(trace, since=1.5, fields="plan")._chart.lanes[0].rows
    assert row.values == [149, 148]
    with pytest.raises(PictureError, match="no model here has a field 'pan'; the fields: plan"):
        Timeline(trace, fields="pan")


def test_names_stay_text(odd, odd_names, tmp_path):
    timeline = Timeline(traced(odd), fields=[])
    timeline.save(tmp_path / "odd.svg")
    shown = [text.text for text in ElementTree.parse(tmp_path / "odd.svg").findall(".//{*}text")]
    assert [shown.count(name) for name in odd_names] == [2] * len(odd_names)


def test_awkward_states_are_drawn(script, tmp_path):
    class Moody(script):
        def traced_state(self):
            left = len(self.plan)
            return {
                "size": [1e308, -1e308, float("inf"), None][left],
                "mood": ["", 1, "$", ()][left],
            }

    timeline = Timeline(traced(Moody("m", (0, []), (1, []), (1, []))))
    timeline.save(tmp_path / "m.png")
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    labels = timeline.figure.axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["m", "size", "mood"]


def test_refusals(ring, line):
    with pytest.raises(PictureError, match="30 models at most, not 31; pick some with paths"):
        Timeline(traced(ring(31)))
    with pytest.raises(PictureError, match="no event to draw"):
        Timeline(MemoryTracer())
    with pytest.raises(TypeError, match="takes a MemoryTracer"):
        Timeline(line)


def test_no_transition_hides_another(line):
    def legend(**options):
        return [text.get_text() for text in Timeline(trace, **options).figure.legends[0].texts]

    trace = traced(line)
    assert legend(paths="inner")[:-2] == ["both in turn"]
    assert legend(paths="source")[:-2] == ["internal"]


def test_a_long_message_is_cut_between_its_items(script):
    trace = traced(script("door", (1, [Job(12, 1.234567)])))
    assert "Job(12, …)" in [text.get_text() for text in Timeline(trace).figure.axes[0].texts]
