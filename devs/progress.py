"""Progress on standard error: a bar on a terminal or in a notebook, and plain lines in a log.

The bar is one line, rewritten after a carriage return. Rich's bars need ipywidgets in a notebook.
"""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from threading import Event, RLock, Thread
from time import monotonic
from typing import Any, NamedTuple, Self

from devs._aliases import keep_old_names

QUIET_SECONDS = 2.0
SECONDS_BETWEEN_LINES = 5.0
SECONDS_BETWEEN_FRAMES = 0.2
WIDTH = 30

# Standard error may be None, closed or a broken pipe. None of that is to end the work.
_NO_STREAM = (AttributeError, OSError, ValueError)


class Status(NamedTuple):
    """How far some work has come. ``total`` is None if its end is not known."""

    text: str
    done: float = 0
    total: float | None = None


class Progress:
    """A context manager that shows ``read()``, polled by a thread so the work is not slowed.

    Work that ends within ``QUIET_SECONDS`` shows nothing, unless ``at_once``. The last status
    stays on the screen and ends the log. If ``transient``, the bar instead shows at once and
    is wiped at the end, and only long work leaves lines in a log.
    """

    def __init__(
        self, read: Callable[[], Status], *, at_once: bool = False, transient: bool = False
    ) -> None:
        self._read = read
        self._at_once = at_once
        self._transient = transient

    def __enter__(self) -> Self:
        self._stream = sys.stderr
        self._is_live = "ipykernel" in sys.modules
        with suppress(*_NO_STREAM):
            self._is_live |= self._stream.isatty() and os.environ.get("TERM") != "dumb"
        self._start = monotonic()
        is_prompt = self._is_live and (self._at_once or self._transient)
        self._due = self._start + (0 if is_prompt else QUIET_SECONDS)
        self._shown = ""
        self._drawing, self._over = RLock(), Event()
        self._is_mid_line = False  # of other output, which the bar must not overwrite
        self._redirects = ExitStack()
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            with suppress(*_NO_STREAM):
                if self._is_live and stream.isatty():
                    self._redirects.enter_context(redirect(_AboveBar(stream, self)))
        self._thread = Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self._redirects.close()
        if self._is_mid_line:
            self._write("\n")
        if self._transient:
            if self._is_live:
                self._draw()
                self._wipe()
        elif self._shown or self._at_once:
            self._draw()
            self._write("\n" if self._is_live else "")

    def refresh(self) -> None:
        """Draw now, if a frame or a line is due."""
        with self._drawing:
            if (now := monotonic()) >= self._due and not self._is_mid_line:
                pause = SECONDS_BETWEEN_FRAMES if self._is_live else SECONDS_BETWEEN_LINES
                self._due = now + pause
                self._draw()

    def _keep_drawing(self) -> None:
        self.refresh()
        while not self._over.wait(SECONDS_BETWEEN_FRAMES / 2):
            self.refresh()

    def _draw(self) -> None:
        status = self._read()
        if self._is_live:
            seconds = monotonic() - self._start
            line = f"[{_bar(status, seconds)}] {duration(seconds)} {status.text}"
            self._shown = line.ljust(len(self._shown))[: self._columns() - 1]
            self._write(f"\r{self._shown}")
        elif status.text and status.text != self._shown:
            self._shown = status.text
            self._write(f"{status.text}\n")

    def _wipe(self) -> None:
        self._write(f"\r{' ' * len(self._shown)}\r")

    def _make_way(self, stream: Any, text: str) -> int:
        """Write other output in the bar's place. The next frame draws the bar below it."""
        with self._drawing:
            if text and self._shown.strip():
                self._wipe()
                self._shown = " "
            written: int = stream.write(text)
            if text:
                self._is_mid_line = not text.endswith("\n")
            return written

    def _columns(self) -> int:
        """The terminal's width. The bar must fit, since a wrapped line cannot be rewritten."""
        with suppress(*_NO_STREAM):
            return os.get_terminal_size(self._stream.fileno()).columns or sys.maxsize
        return sys.maxsize

    def _write(self, text: str) -> None:
        with suppress(*_NO_STREAM):
            self._stream.write(text)
            self._stream.flush()


class _AboveBar:
    """Stands for a standard stream while a bar shares its terminal."""

    def __init__(self, stream: Any, bar: Progress) -> None:
        self._stream, self._bar = stream, bar

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._bar._make_way(self._stream, text)


def duration(seconds: float) -> str:
    """As hours, minutes and seconds, such as ``0:01:05``."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _bar(status: Status, seconds: float) -> str:
    if status.total is None:  # a mark that keeps moving
        return ("-" * (int(seconds / SECONDS_BETWEEN_FRAMES) % WIDTH) + "#").ljust(WIDTH, "-")
    share = min(status.done / status.total, 1) if status.total else 0
    return ("#" * int(WIDTH * share)).ljust(WIDTH, "-")


keep_old_names(__name__)
