"""What calls the hooks of PythonPDEVS's tracers, and orders their ``trace`` calls."""

from collections.abc import Callable
from contextlib import ExitStack
from operator import itemgetter
from typing import Any

from devs.compat.pypdevs.tracers._verbose import VerboseTracer


class Server:
    """Holds a simulator's tracers, each of which knows it as its ``server``."""

    _is_live = False
    _waiting = 0  # how many of the held calls are from earlier steps

    def __init__(self) -> None:
        self.tracers: list[Any] = []
        self._known = 0  # how many tracers have ever been started
        self._open = 0  # how many are started now
        self._held: list[tuple[tuple[int, str], list[object]]] = []

    def getName(self) -> int:
        return 0

    def add(self, kind: Callable[..., object], *arguments: object) -> None:
        self.tracers.append(kind(len(self.tracers), self, *arguments))

    def hold(self, uid: int, text: str, arguments: list[object]) -> None:
        """Keep a call of a tracer's ``trace`` for the step's end, to be sorted by ``text``."""
        self._held.append(((uid, text), arguments))

    def end_step(self) -> None:
        """Make the calls. Between runs a tracer's file may be closed, so they wait for the next."""
        held, self._held = self._held, []
        held[self._waiting :] = sorted(held[self._waiting :], key=itemgetter(0))
        for (uid, text), arguments in held:
            if uid < self._open:
                self.tracers[uid].trace(*arguments)
            else:
                self.hold(uid, text, arguments)
        self._waiting = len(self._held)
        if self._is_live:
            for tracer in self.tracers[: self._open]:
                if isinstance(tracer, VerboseTracer):
                    tracer.flush()

    def tell(self, hook: str, *arguments: object) -> None:
        for tracer in self.tracers:
            if hasattr(tracer, hook):
                getattr(tracer, hook)(*arguments)

    def open(self, is_live: bool) -> None:
        """Start the tracers. A live trace, as in real time, is flushed after each step."""
        self._is_live = is_live
        for uid, tracer in enumerate(self.tracers):
            if hasattr(tracer, "startTracer"):
                tracer.startTracer(uid < self._known)
            self._open = uid + 1
            self._known = max(self._known, self._open)
        self.end_step()

    def close(self) -> None:
        with ExitStack() as calls:
            calls.callback(setattr, self, "_open", 0)
            for tracer in reversed(self.tracers[: self._open]):
                if hasattr(tracer, "stopTracer"):
                    calls.callback(tracer.stopTracer)
            calls.callback(self.end_step)  # of a step that an error has broken off
