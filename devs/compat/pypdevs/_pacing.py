"""Real time: three ways to drive ``devs.realtime.RealTime``, and input as text."""

import atexit
import math
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from devs import INFINITY
from devs.compat.pypdevs._base import peer_errors
from devs.compat.pypdevs._literals import literal
from devs.compat.pypdevs.DEVS import Port
from devs.compat.pypdevs.util import DEVSException
from devs.compat.running import Kernel
from devs.files import StrPath
from devs.realtime import RealTime
from devs.text import TextError, read_text

# Tk may only be called from its own thread, so it looks for input from others this often.
TK_SECONDS = 0.01
MAX_LITERAL = 100_000


class Pacer:
    """A run in real time. ``lock`` is held while the simulation advances."""

    def __init__(
        self, kernel: Kernel, scale: float, until: float, waits: bool, finish: Callable[[], None]
    ) -> None:
        self.realtime = RealTime(kernel, scale=scale)
        self.lock = threading.RLock()
        self.over = threading.Event()
        self.error: BaseException | None = None
        self._kernel, self._until, self._waits, self._finish = kernel, until, waits, finish
        self._is_stopped = False
        self.realtime.start()
        atexit.register(self._abandon)

    def stop(self) -> None:
        """End the run after the step under way."""
        self._is_stopped = True
        self.realtime.stop()

    def tick(self) -> float | None:
        """Make the steps that are due. Returns the seconds to wait, or None at the end."""
        with self.lock:
            if self.over.is_set():
                return None
            try:
                with peer_errors():
                    wait = self.realtime.poll(self._until)
            except BaseException as error:
                self.error = error
                self._end()
                raise
            wait = min(wait, (self._until - self._kernel.now) * self.realtime.scale)
            due = self._kernel.next_time
            is_past_end = self._kernel.now >= self._until and due > self._until
            if self._is_stopped or is_past_end or (due == INFINITY and not self._waits):
                self._end()
                return None
            return wait

    def in_thread(self) -> None:
        def drive() -> None:
            clock = self.realtime.clock
            while (wait := self.tick()) is not None:
                clock.sleep_until(clock.now() + wait)

        threading.Thread(target=drive, name="pypdevs real time", daemon=True).start()

    def in_tk(self, tk: Any) -> None:
        def drive() -> None:
            if (wait := self.tick()) is not None:
                tk.after(math.ceil(min(wait, TK_SECONDS) * 1000), drive)

        tk.after(0, drive)

    def _end(self) -> None:
        atexit.unregister(self._abandon)
        try:
            self._finish()
        finally:
            self.over.set()

    def _abandon(self) -> None:
        """At interpreter exit, stop the run and finish it, so that trace files are complete."""
        self.stop()
        if self.lock.acquire(timeout=1.0):
            try:
                if not self.over.is_set():
                    self._end()
            finally:
                self.lock.release()


def parse_input(text: str, ports: dict[str, Port]) -> tuple[Port, object]:
    """The port and the message of ``"name value"``. A value in brackets may be a literal."""
    name, space, value = text.partition(" ") if isinstance(text, str) else ("", "", "")
    if not space:
        raise DEVSException(f"real-time input must read 'name value', not {text!r}")
    if name not in ports:
        known = ", ".join(map(str, ports)) or "none"
        raise DEVSException(f"no real-time port is named {name!r}; setRealTimePorts() gave {known}")
    if value.startswith("[") and value.endswith("]"):
        if len(value) > MAX_LITERAL:
            raise DEVSException(f"real-time input in brackets takes {MAX_LITERAL:,} characters")
        return ports[name], literal(value, value)
    return ports[name], value


def read_inputs(path: StrPath, ports: dict[str, Port]) -> list[tuple[float, Port, object]]:
    """The time, port and message of each line ``time name value``."""
    try:
        text = read_text(Path(path))
    except TextError as error:
        raise DEVSException(f"{path}: {error}") from error
    inputs = []
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        fields = line.strip().split(maxsplit=2)
        if not fields:
            continue
        try:
            if len(fields) < 3 or not 0 <= (time := float(fields[0])) < INFINITY:
                raise ValueError
            inputs.append((time, *parse_input(" ".join(fields[1:]), ports)))
        except ValueError:
            rule = f"expected 'time name value', with a time from 0 up, not {line[:80]!r}"
            raise DEVSException(f"{path}, line {number}: {rule}") from None
        except DEVSException as error:
            raise DEVSException(f"{path}, line {number}: {error}") from None
    return inputs
