"""The verbose, XML, VCD, cell and custom tracers."""

import re
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from vcd.reader import TokenKind, tokenize

from devs.compat.pypdevs.simulator import Simulator
from devs.compat.pypdevs.tracers.tracerBase import BaseTracer
from devs.compat.pypdevs.util import DEVSException, runTraceAtController, toStr


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def go_on(sim, until):
    sim.setTerminationTime(until)
    sim.simulate()


VERBOSE = """
__  Current Time:   0.000000 __________________________________________\x20


    INITIAL CONDITIONS in model <root.a>
        Initial State: []
        Next scheduled internal transition at time inf


    INITIAL CONDITIONS in model <root.b>
        Initial State: 0
        Next scheduled internal transition at time 1.000000


__  Current Time:   1.000000 __________________________________________\x20


    EXTERNAL TRANSITION in model <root.a>
        Input Port Configuration:
            port <in>:
                0
        New State: []
        Next scheduled internal transition at time inf


    INTERNAL TRANSITION in model <root.b>
        New State: 1
        Output Port Configuration:
            port <out>:
                0
        Next scheduled internal transition at time 2.000000

""".replace("    ", "\t")


def test_verbose_tracers_add_up(kit, capsys, tmp_path):
    sim = Simulator(kit.line(kit.Clock("b"), sink := kit.Script("a")))
    sim.setVerbose()
    sim.setVerbose("trace.txt")
    go_on(sim, 1)
    assert capsys.readouterr().out == VERBOSE
    sim.setModelState(sink, [(1, ["own"])])
    go_on(sim, 2)
    more = capsys.readouterr().out
    assert (tmp_path / "trace.txt").read_text() == VERBOSE + more
    assert "USER CHANGE in model <root.a>" in more
    assert "CONFLUENT TRANSITION in model <root.a>" in more
    sim.setRemoveTracers()
    go_on(sim, 3)
    assert not capsys.readouterr().out


def test_a_failed_run_leaves_its_trace(kit, tmp_path):
    with pytest.raises(DEVSException):
        kit.run(kit.Script("m", (1, []), (1, []), (-1, [])), Verbose="v.txt", XML="t.xml")
    assert "Time:   1.000000" in (tmp_path / "v.txt").read_text()
    assert len(ElementTree.parse("t.xml").getroot()) == 2


def test_xml_stays_whole_over_two_runs(kit):
    class State(list):
        def toXML(self):
            return "<size>1</size>"

        def __str__(self):
            return "a]]>b\0"

    odd = '<é & "x">'
    source, sink = kit.Script(odd, (1, [odd])), kit.Script("sink", (1, ["own"]))
    sink.state = State(sink.state)
    go_on(kit.run(kit.line(source, sink), XML="t.xml", TerminationTime=0.5), 1)
    trace = ElementTree.parse("t.xml").getroot()
    events = [
        (
            *(event.findtext(tag) for tag in ("model", "time", "kind")),
            *((*port.attrib.values(), port.findtext("message")) for port in event.iter("port")),
        )
        for event in trace
    ]
    assert (trace.tag, trace[0].tag) == ("trace", "event")
    assert events == [
        (f"root.{odd}", "0.0", "EX"),
        ("root.sink", "0.0", "EX"),
        (f"root.{odd}", "1.0", "IN", ("out", "O", odd)),
        ("root.sink", "1.0", "EX", ("in", "I", odd)),
        ("root.sink", "1.0", "IN", ("out", "O", "own")),
    ]
    assert list(trace[1].find("state").itertext()) == ["1", "a]]>b\ufffd"]


def test_vcd(kit):
    source = kit.Script("a source", (1, ["b01"]), (0.5, ["bxE"]))
    go_on(kit.run(kit.line(source, kit.Script("sink")), VCD="t.vcd", TerminationTime=1), 2)
    names, changes = {}, []
    with open("t.vcd", "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.TIMESCALE:
                assert str(token.data) == "1 ms"
            elif token.kind is TokenKind.SCOPE:
                scope = token.data.ident
            elif token.kind is TokenKind.VAR:
                names[token.data.id_code] = f"{scope}.{token.data.reference}"
            elif token.kind is TokenKind.CHANGE_TIME:
                time = token.data
            elif token.kind is TokenKind.CHANGE_VECTOR and time:
                changes.append((time, names[token.data.id_code], token.data.value))
    assert len(names) == 4
    assert changes == [
        (time, name, value)
        for time, value in ((1000, 1), (1500, "zx"))
        for name in ("a_source.out", "sink.in")
    ]
    with pytest.raises(DEVSException, match=r"clock.out: under setVCD"):
        kit.run(kit.Clock(), VCD="t.vcd")


def test_cells(kit, tmp_path):
    class Count(int):
        def toCellState(self):
            return float(self)

    class Cell(kit.Clock):
        def __init__(self, x, y):
            super().__init__("cell", period=1 + x)
            self.x, self.y, self.state = x, y, Count(y)

        def intTransition(self):
            return Count(self.state + 1)

    cells = [Cell(x, y) for x in range(2) for y in range(3)]
    sim = Simulator(kit.Box("root", kit.Clock(), *cells))
    sim.setCell(2, 3)
    sim.setCell(2, 3, cell_file="frame%02d", multifile=True)
    go_on(sim, 2)
    frames = ["0.0 1.0 2.0\n0.0 1.0 2.0\n", "1.0 2.0 3.0\n0.0 1.0 2.0\n"]
    assert (tmp_path / "celltrace").read_text() == "\n".join([*frames, ""])
    assert {path.name: path.read_text() for path in tmp_path.glob("frame*")} == dict(
        zip(("frame01", "frame02"), frames, strict=True)
    )
    for arguments in ((0, 1), (2.5, 1), (1, 1, "plain", True)):
        with pytest.raises(DEVSException, match="needs"):
            sim.setCell(*arguments)
    sim = Simulator(Cell(5, 0))
    sim.setCell(2, 3)
    with pytest.raises(DEVSException, match="lies outside"):
        sim.simulate()


class Custom(BaseTracer):
    def __init__(self, uid, server, log):
        super().__init__(uid, server)
        self.log = log
        log.append((uid, server.getName()))

    def startTracer(self, recover):
        self.log.append(("start", recover))

    def stopTracer(self):
        self.log.append("stop")

    def trace(self, *arguments):
        self.log.append(arguments)

    def tell(self, model, *arguments):
        runTraceAtController(self.server, self.uid, model, [toStr(model.name), *arguments])

    def traceInit(self, aDEVS, t):
        self.tell(aDEVS, t, "\"1 + '1'\"")

    def traceInternal(self, aDEVS):
        self.tell(aDEVS, aDEVS.time_last, aDEVS.my_output[aDEVS.out])

    def traceExternal(self, aDEVS):
        self.tell(aDEVS, aDEVS.time_last, aDEVS.my_input[aDEVS.inp])

    def traceUser(self, time, aDEVS, variable, value):
        self.tell(aDEVS, time, toStr(variable), value)


@pytest.mark.parametrize("classic", [False, True])
def test_a_custom_tracer(kit, monkeypatch, classic):
    monkeypatch.setitem(sys.modules, "my_tracer", SimpleNamespace(Custom=Custom))
    log, source = [], kit.Script("a", (1, "m" if classic else ["m"]))
    sim = Simulator(kit.line(source, kit.Script("b")))
    sim.setClassicDEVS(classic)
    sim.setVerbose("other.txt")
    sim.setCustomTracer("my_tracer", "Custom", [log])
    go_on(sim, 1)
    sim.setModelAttribute(source, "colour", 5)
    go_on(sim, 2)
    assert log == [
        *[(1, 0), ("start", False), ("a", (0, 0), "1 + '1'"), ("b", (0, 0), "1 + '1'")],
        *[("a", (1, 1), ["m"]), ("b", (1, 1), ["m"]), "stop"],
        *[("start", True), ("a", (1, 1), "colour", 5), "stop"],
    ]
    with pytest.raises(DEVSException, match="cannot get 'Missing'"):
        sim.setCustomTracer("my_tracer", "Missing", [])


def test_verbose_blocks_are_sorted_by_text_under_a_banner_for_each_step(kit, capsys):
    class Adds(kit.Script):
        def modelTransition(self, state):
            if not state:
                state["added"] = root.addSubModel(kit.Script("new"))

    source, both = Adds("m1", (1, ["m"]), (0, [])), kit.Script("z", (1, []))
    root = kit.Box("root", source, kit.Script("m10", (1, [])), both, sink := kit.Script("y"))
    for model in (both, sink):
        root.connectPorts(source.out, model.inp)
    kit.run(root, Verbose=None, DSDEVS=True)
    steps = capsys.readouterr().out.split("Current Time")[2:]
    assert [re.findall(r"\t(\w{3}).* in model <root.(\w+)>", step) for step in steps] == [
        [("CON", "z"), ("EXT", "y"), ("INI", "new"), ("INT", "m10"), ("INT", "m1")],
        [("EXT", "y"), ("EXT", "z"), ("INT", "m1")],
    ]


def test_trace_calls_wait_for_the_end_of_the_step_and_read_only_literals(kit, monkeypatch):
    class Texts(Custom):
        def traceInit(self, aDEVS, t):
            self.tell(aDEVS, held := [1], "(1.5, 2)", "print(1)", '"a\\tb\n"', "'it's'")
            held.clear()

    monkeypatch.setitem(sys.modules, "my_tracer", SimpleNamespace(Texts=Texts))
    sim = Simulator(kit.Box("root", kit.Script("b"), kit.Script("a")))
    sim.setCustomTracer("my_tracer", "Texts", [log := []])
    sim.simulate()
    assert log[2:-1] == [(name, [1], (1.5, 2), "print(1)", "a\tb\n", "it's") for name in "ab"]
