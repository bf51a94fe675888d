import csv
import gc
import io
import json
import math
import tracemalloc
from pathlib import Path

import pytest

from devs import Atomic, Coupled, Simulator
from devs.tracers import CsvTracer, Filter, JsonLinesTracer, MemoryTracer, TextTracer, VcdTracer

each_format = pytest.mark.parametrize("kind", [TextTracer, CsvTracer, JsonLinesTracer, VcdTracer])


class Clock(Atomic):
    def __init__(self, name, period=1.0, value="tick", fails_at=None):
        super().__init__(name)
        self.out, self.inp = self.out_port("out"), self.in_port("in")
        self.sigma, self.value, self.fails_at, self.count = period, value, fails_at, 0

    def output(self):
        self.out.send(self.value)

    def internal(self):
        if self.now == self.fails_at:
            raise ZeroDivisionError
        self.count += 1

    def traced_state(self):
        return {"count": self.count}


def shop():
    top = Coupled("top")
    inner = top.add(Coupled("in[1]"))
    clock, idle = inner.add(Clock("a")), top.add(Clock("in1", math.inf))
    inner.connect(clock.out, inner.out_port("out"))
    top.connect(inner.port("out"), idle.inp)
    return top


def traced(kind, model, until=1, **options):
    file = io.StringIO()
    with Simulator(model, seed=1, tracers=[kind(file, **options)]) as sim:
        sim.run(until)
    return file.getvalue()


def test_memory_keeps_each_state_as_it_was(start):
    memory, recent = MemoryTracer(), MemoryTracer(last=2, states=False)
    start(Clock("a"), tracers=[memory, recent]).run(2)
    assert [(e.step, e.time, e.kind, e.path, e.values, e.state) for e in memory] == [
        (0, 0, "start", "a", {}, {"count": 0}),
        (1, 1, "output", "a", {"out": ["tick"]}, None),
        (1, 1, "internal", "a", {}, {"count": 1}),
        (2, 2, "output", "a", {"out": ["tick"]}, None),
        (2, 2, "internal", "a", {}, {"count": 2}),
    ]
    assert recent[:] == [entry._replace(state=None) for entry in memory[-2:]]
    assert recent.dropped == 3


@pytest.mark.parametrize(
    ("only", "expected"),
    [
        (Filter("top.in[1]", "internal"), "1a 2a 3a"),
        (Filter("in[1].a", "start"), "0a"),
        (Filter("in", "start"), ""),
        (Filter([], "start"), ""),
        (Filter(["*.a", "in?"], "start"), "0a 0in1"),
        (Filter(kinds=["external", "output"], since=2, until=2), "2a 2in1"),
        (lambda event: event.next_time == 3, "2a"),
    ],
)
def test_filters(only, expected):
    memory = MemoryTracer(only=only)
    Simulator(shop(), tracers=[memory]).run(3)
    assert [f"{entry.time:g}{entry.names[-1]}" for entry in memory] == expected.split()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Filter(kinds="intern"), "no kind of event is named 'intern'; use start, "),
        (lambda: Filter(paths=Atomic("a")), "paths takes text"),
        (lambda: Filter(since=2, until=1), "no time is both"),
        (lambda: Filter(since=math.nan), "no time is both"),
        (lambda: MemoryTracer(only="a"), "only takes a Filter"),
        (lambda: MemoryTracer(items=-1), "items must be"),
        (lambda: TextTracer(3), "a path or an open text file"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_text(capsys):
    Simulator(shop(), tracers=[TextTracer(only=Filter(since=1))]).run(1)
    assert capsys.readouterr().out.splitlines() == [
        "1           output    top.in[1].a: out sent 'tick'",
        "1           internal  top.in[1].a: count=1; next event at 2",
        "1           external  top.in1: in got 'tick'; count=0; passive",
    ]


def test_text_cannot_steer_a_terminal():
    lines = traced(TextTracer, Clock("a\n\x1b[2J", value="\x07\r")).splitlines()
    assert len(lines) == 3
    assert all(line.isprintable() for line in lines)


@pytest.mark.parametrize(
    ("value", "cell"),
    [("=1+1", "'=1+1"), ('a,"b"\nc', 'a,"b"\nc'), (-2, "-2"), (-0.1, "-0.1"), ([None], "[null]")],
)
def test_csv(value, cell):
    rows = list(csv.DictReader(io.StringIO(traced(CsvTracer, Clock("@a", value=value)))))
    assert [list(row.values()) for row in rows[1:]] == [
        ["1", "1.0", "output", "'@a", "out", cell, "", "", ""],
        ["1", "1.0", "internal", "'@a", "", "", "1.0", "2.0", '{"count": 1}'],
    ]


def test_json_is_strict(tmp_path):
    path = tmp_path / "new" / "trace.jsonl"
    clock = Clock("é\ud800\u2028", value=[math.nan, -math.inf])
    with Simulator(clock, tracers=[JsonLinesTracer(path)]) as sim:
        sim.run(1)
    lines = path.read_text("utf-8").splitlines()
    head, _, sent, _ = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert (head["version"], head["seed"], sent["model"]) == (1, sim.seed, clock.name)
    assert sent["values"] == {"out": [["NaN", "-Infinity"]]}


@pytest.mark.parametrize(
    ("kind", "suffix"), [(CsvTracer, "csv"), (JsonLinesTracer, "jsonl"), (VcdTracer, "vcd")]
)
def test_format_1_stays_as_it_is(kind, suffix):
    sample = Path(__file__).with_name("samples") / f"format-1.{suffix}"
    assert traced(kind, shop()) == sample.read_text()


@each_format
def test_a_file_is_replaced_only_if_asked(kind, tmp_path):
    path = tmp_path / "trace"
    early = kind(path)
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        kind(path)
    with pytest.raises(FileExistsError):
        Simulator(shop(), tracers=[early])
    with pytest.raises(IsADirectoryError):
        kind(tmp_path, overwrite=True)
    assert path.read_text() == "mine"
    tracer = kind(path, overwrite=True)
    Simulator(shop(), tracers=[tracer]).close()
    with pytest.raises(ValueError, match="serves one simulator"):
        Simulator(shop(), tracers=[tracer])
    assert "start" in path.read_text()


@each_format
def test_an_error_closes_the_file_with_the_trace_so_far(kind, start, tmp_path):
    tracer = kind(tmp_path / "trace")
    with pytest.raises(ZeroDivisionError):
        start(Clock("a", value="last words", fails_at=1), tracers=[tracer]).run()
    assert tracer.file.closed
    assert "words" in (tmp_path / "trace").read_text()


@each_format
def test_a_simulator_that_is_dropped_leaves_a_whole_file(kind, tmp_path):
    Simulator(shop(), seed=1, tracers=[kind(tmp_path / "trace")]).run(1)
    gc.collect()
    assert (tmp_path / "trace").read_text() == traced(kind, shop())


@each_format
def test_a_long_run_does_not_fill_memory(kind, tmp_path):
    with Simulator(Clock("a"), tracers=[kind(tmp_path / "trace")]) as sim:
        tracemalloc.start()
        try:
            sim.run(1_000)
            gc.collect()
            held = tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()
    assert held < 30_000  # the entries would take 700 kB
