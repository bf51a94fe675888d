"""Real time: the three back ends, input and listeners."""

import threading
from types import SimpleNamespace

import pytest

from devs.compat.pypdevs.simulator import Simulator
from devs.compat.pypdevs.util import DEVSException
from devs.realtime import ManualClock


@pytest.fixture
def wall(monkeypatch):
    monkeypatch.setattr("devs.realtime.WallClock", lambda: clock)
    clock = ManualClock()
    return clock


def game(model, ports=(), scale=1.0):
    sim = Simulator(model)
    sim.setRealTime(scale=scale)
    sim.setRealTimePlatformGameLoop()
    sim.setRealTimePorts(dict(ports))
    return sim


def play(sim, wall, seconds):
    wall.advance(seconds)
    sim.realtime_loop_call()


def test_a_game_loop_follows_the_scale_to_the_termination_time(kit, wall):
    sim = game(clock := kit.Clock(), scale=2.0)
    sim.setTerminationTime(3)
    sim.registerState("ticks", clock)
    sim.simulate()
    for seconds, ticks in ((1.9, 0), (0.2, 1), (2, 2), (50, 3)):
        assert not sim.realtime_wait(0)
        play(sim, wall, seconds)
        assert clock.state == ticks
    assert (sim.realtime_wait(0), sim.ticks) == (True, 3)
    sim.setTerminationTime(4)
    sim.simulate()
    play(sim, wall, 2)
    assert clock.state == 4


@pytest.mark.parametrize("classic", [False, True])
def test_interrupts_are_text_or_literals_and_never_code(kit, wall, classic, capsys):
    root = kit.Box("root", sink := kit.Script("sink"))
    root.connectPorts(root.inp, sink.inp)
    sim = game(root, {"outer": root.inp, "inner": sink.inp})
    sim.setClassicDEVS(classic)
    sim.setTerminationTime(9)
    sim.setVerbose()
    with pytest.raises(DEVSException, match="needs a run in real time"):
        sim.realtime_interrupt("outer early")
    sim.simulate()
    for text in ("outer two  words", "inner 5", "inner [1, 'a']", "inner [print(1)]"):
        play(sim, wall, 1)
        sim.realtime_interrupt(text)
    for text, rule in (("other x", "no real-time port is named 'other'"), ("outer", "name value")):
        with pytest.raises(DEVSException, match=rule):
            sim.realtime_interrupt(text)
    play(sim, wall, 9)
    messages = ["two  words", "5", [1, "a"], "[print(1)]"]
    assert sink.got == [(t, m if classic else [m]) for t, m in enumerate(messages, 1)]
    assert capsys.readouterr().out.count("EXTERNAL TRANSITION") == 4


def test_a_condition_is_asked_once_for_each_step(kit, wall):
    seen = []
    sim = game(model := kit.Script("m", (1, []), (1, []), (0, [])))
    sim.setTerminationCondition(lambda time, root: seen.append(time) or time[0] >= 2)
    sim.simulate()
    for _ in range(8):
        play(sim, wall, 0.5)
    assert (seen, model.fired) == ([(0, 0), (1, 1), (2, 1)], [1, 2])
    assert sim.realtime_wait(0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_input_file(kit, wall, tmp_path, encoding):
    (path := tmp_path / "in.txt").write_bytes("2.5\tp  é b\r\n\r\n1 p a\r\n".encode(encoding))
    sink = kit.Script("sink")
    sim = game(sink, {"p": sink.inp})
    sim.setTerminationTime(3)
    sim.setRealTimeInputFile(path)
    sim.simulate()
    play(sim, wall, 3)
    assert sink.got == [(1, ["a"]), (2.5, ["é b"])]


@pytest.mark.parametrize("line", ["soon p a", "-1 p a", "nan p a", "1 p", "1 q a"])
def test_a_bad_line_is_named(kit, tmp_path, line):
    (path := tmp_path / "in.txt").write_text(f"1 p a\n{line}\n")
    sink = kit.Script("sink")
    sim = game(sink, {"p": sink.inp})
    sim.setRealTimeInputFile(path)
    with pytest.raises(DEVSException, match=r"in.txt, line 2: "):
        sim.simulate()


def test_a_missing_file_is_named(kit, tmp_path):
    sim = game(kit.Clock())
    sim.setRealTimeInputFile(tmp_path / "none.txt")
    with pytest.raises(DEVSException, match=r"none.txt: cannot be read"):
        sim.simulate()


def test_listeners_get_one_bag_for_each_step(kit):
    a, b, bags = kit.Script("a", (1, [1, 2]), (0, [4])), kit.Script("b", (1, [3])), []
    root = kit.Box("root", a, b)
    for child in (a, b):
        root.connectPorts(child.out, root.out)
    sim = Simulator(root)
    sim.setListenPorts(root.out, bags.append)
    sim.simulate()
    assert bags == [[1, 2, 3], [4]]


def test_tk_is_asked_to_call_back(kit, wall):
    calls = []
    sim = Simulator(model := kit.Script("m", (0.1, [])))
    sim.setRealTime()
    sim.setRealTimePlatformTk(SimpleNamespace(after=lambda *call: calls.append(call)))
    sim.simulate()
    while calls:
        milliseconds, function = calls.pop()
        wall.advance(milliseconds / 1000)
        function()
    assert model.fired == [0.1]
    assert 0.1 <= wall.now() < 0.102


def test_a_thread_runs_while_the_caller_goes_on(kit):
    class Echo(kit.Script):
        def extTransition(self, inputs):
            return [(1, inputs[self.inp])]

    root, heard = kit.Box("root", echo := Echo("echo")), []
    root.connectPorts(echo.out, root.out)
    sim = Simulator(root)
    sim.setRealTime(True, 0.01)
    sim.setRealTimePlatformThreads()
    sim.setRealTimePorts({"say": echo.inp})
    sim.setListenPorts(root.out, lambda bag: heard.append((bag, threading.current_thread())))
    sim.setTerminationCondition(lambda time, model: heard)
    sim.simulate()
    with pytest.raises(DEVSException, match="is running"):
        sim.simulate()
    sim.realtime_interrupt("say hello")
    assert sim.realtime_wait(30)
    [(bag, thread)] = heard
    assert (bag, thread is threading.current_thread()) == (["hello"], False)


def test_a_failure_is_raised_again_for_the_caller(kit, wall):
    sim = game(kit.Script("m", (1, []), (-1, [])))
    sim.simulate()
    with pytest.raises(DEVSException, match="timeAdvance"):
        play(sim, wall, 1)
    with pytest.raises(DEVSException, match="has failed"):
        sim.realtime_wait()


def test_bad_settings(kit):
    sim = Simulator(model := kit.Script("m"))
    for call in (
        lambda: sim.setRealTime(True, 0),
        lambda: sim.setRealTimePorts({"p": kit.Script("stranger").inp}),
        lambda: sim.setListenPorts(model.out, None),
        lambda: sim.setRealTimePlatformTk(None),
    ):
        with pytest.raises(DEVSException):
            call()
    sim.setRealTimeInputFile("in.txt")
    with pytest.warns(UserWarning, match="only after setRealTime"):
        sim.simulate()


@pytest.mark.parametrize("classic", [False, True])
def test_input_is_on_the_rounded_clock_and_may_enter_at_an_output_port(kit, wall, classic):
    source, sink = kit.Script("source"), kit.Script("sink", (0, []))
    sim = game(kit.line(source, sink), {"out": source.out})
    sim.setClassicDEVS(classic)
    sim.simulate()
    for seconds in (1 / 3, 1e-8, 1 / 3):
        play(sim, wall, seconds)
        sink.state = [(0, [])]
        sim.realtime_interrupt("out m")
        play(sim, wall, 0)
    play(sim, wall, 1e-6)
    assert sink.fired == [0, 0.333333, 0.333333, 0.666667]
    assert [time for time, _ in sink.got] == sink.fired[1:]
