"""Progress through an experiment's runs, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 10.0
WIDTH = 30

Count = Callable[[], tuple[int, int]]


@contextmanager
def shown(count: Count, *, at_once: bool) -> Iterator[None]:
    """Show ``count()``, the runs done and wanted, once the block has lasted a while.

    A terminal or a notebook gets a bar that moves, and a log gets a line now and then. A
    thread of its own does the drawing, so runs cost no more.
    """
    over = Event()
    thread = Thread(target=_draw, args=(count, over, at_once), daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _draw(count: Count, over: Event, at_once: bool) -> None:
    start, stream = monotonic(), sys.stderr
    over.wait(0.1)
    before, _ = count()  # Runs read from a store say nothing of the pace.
    if stream is None or (not at_once and over.wait(QUIET_SECONDS)):
        return
    # One line, rewritten after a carriage return: Rich's bars need ipywidgets in a notebook.
    live = stream.isatty() or "ipykernel" in sys.modules
    while True:
        last = over.is_set()
        done, total = count()
        seconds = monotonic() - start
        filled = WIDTH * done // max(total, 1)
        line = f"[{'#' * filled:-<{WIDTH}}] {done:,}/{total:,} runs, {_clock(seconds)}"
        if before < done < total and not last:
            line += f", {_clock(seconds * (total - done) / (done - before))} left"
        text = f"\r{line:<79}" if live else line
        print(text, end="" if live and not last else "\n", file=stream, flush=True)
        if last:
            return
        over.wait(0.2 if live else SECONDS_BETWEEN_LINES)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
