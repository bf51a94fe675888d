"""The one progress display, on a terminal and in a log."""

import io
import sys
import time

import pytest

from devs import progress
from devs.progress import Progress, Status


@pytest.fixture
def on_terminal(monkeypatch):
    def connect():
        terminal = io.StringIO()
        terminal.isatty = lambda: True
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stderr", terminal)
        return terminal

    return connect


def test_the_last_bar_stays_on_a_terminal(on_terminal):
    terminal, status = on_terminal(), Status("a long first text", 0, 3)
    with Progress(lambda: status, at_once=True) as bar:
        bar.refresh()
        status = Status("short", 2, 3)
    first, last = terminal.getvalue().split("\r")[1], terminal.getvalue().split("\r")[-1]
    assert last.startswith(f"[{'#' * 20}{'-' * 10}] 0:00:")
    assert last.endswith(f"{'short':<17}\n") and len(last) == len(first) + 1


def test_a_transient_bar_is_wiped(on_terminal):
    terminal = on_terminal()
    with Progress(lambda: Status("of no known length"), transient=True):
        pass
    *_, drawn, wiped, rest = terminal.getvalue().split("\r")
    assert drawn.endswith("of no known length") and drawn.count("#") == 1
    assert (wiped, rest) == (" " * len(drawn), "")


def test_a_log_gets_each_text_once(capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    text = ""
    with Progress(lambda: Status(text)) as bar:
        for text in "aab":  # noqa: B007
            bar.refresh()
        text = "c"
    assert capsys.readouterr() == ("", "a\nb\nc\n")


@pytest.mark.parametrize("is_closed", [False, True])
def test_the_work_goes_on_without_standard_error(monkeypatch, is_closed):
    stream = io.StringIO() if is_closed else None
    if is_closed:
        stream.close()
    monkeypatch.setattr(sys, "stderr", stream)
    reads = []
    with Progress(lambda: reads.append(1) or Status("text"), at_once=True):
        pass
    assert reads


def test_other_output_takes_the_bars_place(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_FRAMES", 1e-3)
    with Progress(lambda: Status("working", 1, 2), at_once=True) as bar:
        for words in ("a model", "says hello"):
            time.sleep(0.002)
            bar.refresh()
            print(words, end=" " if words == "a model" else "\n")
    shown = [line.rpartition("\r")[2] for line in terminal.getvalue().split("\n")]
    assert shown[0] == "a model says hello"
    assert shown[1].endswith("working")
    assert sys.stdout is terminal
