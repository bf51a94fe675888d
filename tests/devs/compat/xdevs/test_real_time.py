"""Real time. No test depends on how fast the machine is."""

import queue
import threading
import time

import pytest

from devs.realtime import ManualClock


def paced(x, *plan, **options):
    model = x.Script("a", *plan)
    manager = x.RealTimeManager(**options)
    top = x.box("top", model, links=[(None, model), (model, None)])
    return model, manager, x.RealTimeCoordinator(top, manager)


def test_a_run_initialises_ends_when_passive_and_exits(x):
    model, _, coordinator = paced(x, (1, []), (2, []), time_scale=0.01)
    start = time.perf_counter()
    coordinator.simulate_rt()
    assert time.perf_counter() - start >= 0.029
    assert (model.log[0], model.log[-1], model.plan) == (("initialize", "a"), ("exit", "a"), [])


def test_a_run_ends_with_one_step_at_its_absolute_time(x):
    model, _, coordinator = paced(x, (1, []), (1, []), (0, []), (5, []), time_scale=0.005)
    coordinator.simulate_rt(2)
    assert (len(model.plan), coordinator.time_last, coordinator.clock.time) == (2, 2, 2)


def test_a_run_that_ends_between_events_has_an_empty_last_step(x):
    model, _, coordinator = paced(x, (1, []), (5, []), time_scale=0.005)
    coordinator.add_transducer(rows := x.Rows())
    rows.add_target_component(model)
    coordinator.simulate_rt(1.5)
    assert rows.calls == ["initialize", 1, 1.5, "exit"]
    assert (coordinator.time_last, coordinator.time_next, coordinator.clock.time) == (1.5, 6, 1.5)


def test_without_an_input_handler_a_passive_model_does_not_wait(x):
    model, _, coordinator = paced(x, (1, []), time_scale=0.005)
    coordinator.simulate_rt(1e9)
    assert model.plan == []


def test_lateness_raises(x):
    model, _, coordinator = paced(x, (1, []), (1, []), time_scale=0.001, max_jitter=0.01)
    model.lambdaf = lambda: time.sleep(0.03)
    with pytest.raises(RuntimeError):
        coordinator.simulate_rt(5)


@pytest.mark.parametrize("option", [{"max_jitter": -1}, {"time_scale": 0}, {"event_window": -1}])
def test_bad_settings(x, option):
    with pytest.raises(ValueError):
        x.RealTimeManager(**option)


def test_the_parsers_of_handlers(x):
    class In(x.InputHandler):
        def run(self): ...

    class Out(x.OutputHandler):
        def run(self): ...

    inbox = queue.SimpleQueue()
    reader = In(
        queue=inbox, msg_parsers={"n": int}, event_parser=str.split, connections={"old": "new"}
    )
    for event in ("n 3", "n three", "unsplit", "old 4"):
        reader.push_event(event)
    assert [inbox.get() for _ in range(inbox.qsize())] == [("n", 3), ("new", "4")]
    writer = Out(msg_parsers={"n": hex}, event_parser="{}={}".format)
    for output in [("n", 255), ("other", 1)]:
        writer.queue.put(output)
    assert (writer.pop_event(), writer.pop_msg()) == ("n=0xff", ("other", "1"))


def test_a_handler_runs_in_a_thread_of_its_own(x, request, monkeypatch):
    calls, done = [], threading.Event()

    class Handler(x.InputHandler):
        def initialize(self):
            calls.append("initialize")

        def run(self):
            calls.append(threading.current_thread() is threading.main_thread())
            raise OSError

        def exit(self):
            calls.append("exit")

    monkeypatch.setattr(threading, "excepthook", lambda _: done.set())
    x.InputHandlers.add_plugin(request.node.name, Handler)
    _, manager, coordinator = paced(x)
    manager.add_input_handler(request.node.name)
    coordinator.simulate_rt(0.01)
    assert done.wait(10) and calls == ["initialize", False, "exit"]


def test_a_function_feeds_ports_by_name_and_a_window_joins_inputs(ours, caplog):
    clock, inboxes = ManualClock(), queue.SimpleQueue()
    model, manager, coordinator = paced(ours, time_scale=2, event_window=1, clock=clock)
    manager.add_input_handler(
        "function", function=lambda *a, **k: inboxes.put((a, k)), f_args=[1], f_kwargs={"k": 2}
    )

    def feed():
        (inbox, argument), keywords = inboxes.get(timeout=10)
        inbox.put(("in", [argument]))
        inbox.put(("nowhere", 0))
        clock.call_at(3.5, lambda: inbox.put(("in", keywords)))
        clock.call_at(7, lambda: inbox.put(("in", "alone")))

    clock.call_at(3, feed)
    coordinator.simulate_rt(10)
    assert model.bags == [(2, [[1], {"k": 2}]), (2, ["alone"])]
    assert clock.now() == 20 and "no input port 'nowhere'" in caplog.text


def replayed(ours, tmp_path, data, count):
    """The messages that a file gives, once ``count`` of them have come."""
    (path := tmp_path / "in.csv").write_bytes(data)
    model, manager, coordinator = paced(ours)
    manager.add_input_handler("csv", file=path, msg_parsers={"in": str.upper})
    heard = []

    def deltext(e):
        heard.extend(model.inp.values)
        if len(heard) == count:
            raise EOFError

    model.deltext = deltext
    with pytest.raises(EOFError):
        coordinator.simulate_rt(30)
    return heard, coordinator.clock.time


@pytest.mark.parametrize(
    "data",
    [
        b't,port,msg\n0.01,in,"a, b"\n0.02,in,NA\n',
        b'when,where,what,note\n0.01,in,"a, b",first\n0.02,in,NA,\n',
        b'0.01,in,"a, b"\n\n0.02, in,NA',
        "Title\r\n\r\nT;Port;Msg\r\n0,01;in;a, b\r\n0,02;in;NA\r\n;;\r\n".encode("utf-16"),
        b"\xef\xbb\xbf0.01\tin\ta, b\t\n2e-2\tin\tNA\t\n",
    ],
)
def test_csv_input(ours, tmp_path, data):
    heard, last = replayed(ours, tmp_path, data, 2)
    assert heard == ["A, B", "NA"] and last >= 0.029


@pytest.mark.parametrize(
    "data",
    [
        b"0,in,a\nsoon,in,b",
        b"t,port,msg\n-1,in,a",
        b"t\n1,in\n",
        b"a\nb",
        b"\n1,in,a,b",
        b"t,port,msg\nn/a,in,a\n1,in,b",
        b"\nn/a,in,a\n1,in,b",
        b"\nmsg,port,t\n1,in,2",
    ],
)
def test_a_bad_row_is_reported_before_the_start(ours, tmp_path, data):
    with pytest.raises(ValueError, match=r"in\.csv, line 2: expected a delay"):
        replayed(ours, tmp_path, data, 1)


def test_outputs_reach_every_handler_and_transducer(ours, tmp_path):
    heard = queue.SimpleQueue()

    class Listener(ours.OutputHandler):
        def run(self):
            for _ in range(3):
                heard.put(self.pop_msg())

    ours.OutputHandlers.add_plugin("listener", Listener)
    model, manager, coordinator = paced(ours, (1, [1, 2]), (1, [3]), clock=ManualClock())
    manager.add_output_handler("listener")
    manager.add_output_handler("csv", file=tmp_path / "out.csv", msg_parsers={"out": bin})
    coordinator.add_transducer(rows := ours.Rows())
    rows.add_target_component(model)
    coordinator.simulate_rt()
    lines = [line.split(",")[1:] for line in (tmp_path / "out.csv").read_text().splitlines()]
    assert lines == [["port", "msg"], ["out", "0b1"], ["out", "0b10"], ["out", "0b11"]]
    assert [heard.get(timeout=10)[1] for _ in range(3)] == ["1", "2", "3"]
    assert rows.calls == ["initialize", 1, 2, "exit"]


def test_time_runs_before_the_first_handler_does(ours, tmp_path, monkeypatch):
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (start(self), time.sleep(0.05)))
    assert replayed(ours, tmp_path, b"0.02,in,late", 1)[1] >= 0.02
