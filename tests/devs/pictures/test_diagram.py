import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from devs import Atomic, Coupled, Simulator
from devs.bench import models
from devs.bench.workloads import OurKit, Workload
from devs.pictures import Diagram, PictureError
from devs.pictures.outline import Outline, Survey
from devs.structure import couplings, depth_first


def by_graphviz(diagram):
    if not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    done = subprocess.run(["dot", "-Tsvg"], input=diagram.dot.encode(), capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def wires(model, **options):
    found = Outline(Survey(model), **options).wires
    return {(a.box.label, a.label, b.box.label, b.label): n for (a, b), n in found.items()}


def test_every_coupling_is_a_wire(line):
    assert wires(line) == {
        ("source", "out", "inner", "in"): 1,
        ("inner", "in", "hop", "in"): 1,
        ("hop", "out", "inner", "out"): 1,
        ("inner", "out", "line", "done"): 1,
    }
    assert Diagram(line).dot.count("->") == 4
    assert "1 atomic model inside" in Diagram(line, depth=1).dot


def test_a_transform_is_dashed(line):
    assert "dashed" not in Diagram(line).dot
    line.connect(line.children[0].out, line.port("done"), transform=str)
    assert Diagram(line).dot.count("dashed") == 1


def test_like_models_fold_past_the_threshold(ring):
    assert len(wires(ring(6))) == 6
    assert wires(ring(7)) == {("m0 … m6", "out", "m0 … m6", "in"): 7}
    assert len(wires(ring(7), fold=None)) == 7
    assert list(wires(ring(10_000)).values()) == [10_000]


def test_a_crowd_folds_whatever_its_names(ring):
    assert len(wires(ring(24, lambda n: "x" * (n + 1)))) == 24
    assert list(wires(ring(25, lambda n: "x" * (n + 1))).values()) == [25]


def test_an_array_of_coupled_models_shows_one_inside(relay):
    root = Coupled("bank")
    for number in range(10):
        desk = root.add(Coupled(f"desk{number}"))
        desk.connect(desk.in_port("in"), desk.add(relay("clerk")).inp)
        root.connect(root.in_port(f"to{number}"), desk.port("in"))
    assert wires(root) == {
        ("bank", "to0 … to9", "desk0 … desk9", "in"): 10,
        ("desk0 … desk9", "in", "clerk", "in"): 10,
    }


@pytest.mark.parametrize("shape", ["LI", "HI", "HO", "HOmod"])
def test_devstone_keeps_every_model_and_coupling(shape):
    work = Workload(shape, 9, 1)
    root = OurKit(models).build(work)
    made = sum(len(couplings(part)) for part in depth_first(root) if isinstance(part, Coupled))
    assert Outline(Survey(root), depth=9).wires.total() == made
    boxes = Outline(Survey(root)).boxes
    assert len(boxes) == 11
    assert sum(box.hidden or box.count for box in boxes if not box.children) == work.atomics


def test_limits(ring):
    with pytest.raises(PictureError, match=r"500 boxes.*601"):
        Diagram(ring(600), fold=None)
    deep = OurKit(models).build(Workload("LI", 1, 1))
    for _ in range(2_000):
        (outer := Coupled("level")).add(deep)
        deep = outer
    assert Diagram(deep).dot.count("subgraph") == 5
    with pytest.raises(PictureError, match="50 levels"):
        Diagram(deep, depth=10**9)
    with pytest.raises(PictureError, match="depth must be a whole number"):
        Diagram(deep, depth=-1)
    with pytest.raises(TypeError, match="instance"):
        Diagram(Coupled)


@pytest.mark.parametrize("draw", [lambda it: it.svg, by_graphviz], ids=["ours", "graphviz"])
def test_names_stay_text(odd, odd_names, relay, draw):
    odd.add(relay("two\nlines\0"))
    svg = draw(Diagram(odd))
    assert "<script" not in svg + Diagram(odd).dot
    shown = words(svg)
    assert [shown.count(name) for name in odd_names] == [2] * len(odd_names)
    assert {odd.name, "two\\nlines\\x00"} <= set(shown)


def test_files(line, tmp_path):
    starts = {"a.dot": b"digraph", "a.SVG": b"<?xml", "a.png": b"\x89PNG", "a.pdf": b"%PDF"}
    for name, start in starts.items():
        Diagram(line).save(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(FileExistsError):
        Diagram(line).save(tmp_path / "a.dot")
    with pytest.raises(PictureError, match=r"end the name in \.dot"):
        Diagram(line).save(tmp_path / "a.txt")
    assert "hop" in words(line._repr_mimebundle_(include=None)["image/svg+xml"])


def test_drawing_needs_no_other_program(line, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert {"source", "inner", "hop", "done"} <= set(words(Diagram(line).svg))


def test_wires_tell_their_number_and_delay(ring):
    root = ring(7)
    root.connect(root.children[0].out, root.out_port("late"), delay=2.5)
    assert {"\N{MULTIPLICATION SIGN}7", "delay 2.5"} <= set(words(Diagram(root).svg))


def test_too_many_wires_are_refused_at_once(ring, tmp_path):
    root = ring(80)
    for source in root.children:
        for target in root.children:
            root.connect(source.out, target.inp)
    with pytest.raises(PictureError, match="6,400 wires in ring are too many"):
        Diagram(root, fold=None).save(tmp_path / "a.svg")
    assert list(tmp_path.iterdir()) == []
    assert "too many" in Diagram(root, fold=None)._repr_mimebundle_()["text/plain"]


def test_a_long_note_stays_inside_the_picture():
    root = Coupled("ring")
    nodes = [root.add(Atomic(f"n{i}")) for i in range(20)]
    ends = [(node.out_port("out"), node.in_port("in")) for node in nodes]
    for i, (out, _) in enumerate(ends):
        root.connect(out, ends[i - 1][1], delay=i + 1)
    figure = Diagram(root)._draw()
    for text in figure.axes[0].texts:
        extent = text.get_window_extent()
        assert 0 <= extent.x0 < extent.x1 <= figure.bbox.width, text
        assert 0 <= extent.y0 < extent.y1 <= figure.bbox.height, text


def test_reprs(line, ring):
    assert repr(line) == "<Coupled line: children source, inner; outputs done>"
    assert repr(line.children[0]) == "<Script line.source: inputs in; outputs out>"
    assert repr(ring(9)) == "<Coupled ring: children m0, m1, m2, m3 and 5 more>"
    sim = Simulator(line, seed=7)
    done = sim.watch(line.port("done"))
    sim.run(until=5)
    assert repr(sim) == "<Simulator of line at time 5.0: 4 steps, 6 transitions, seed 7>"
    assert repr(done) == "<Record of line.done: 2 values, the last 'b' at time 3.0>"


def test_notebook_tables_hold_text(odd):
    sim = Simulator(odd)
    record = sim.watch(odd.port("<script>"))
    card = odd.children[0]._repr_mimebundle_()["text/html"]
    sim.run()
    for table in (card, sim._repr_html_(), record._repr_html_()):
        assert set(re.findall(r"<(\w+)", table)) <= {"table", "caption", "tr", "th", "td"}
        assert "&lt;script&gt;" in table
    assert "<td>1</td><td>&#x27;&lt;script&gt;&#x27;</td>" in record._repr_html_()
