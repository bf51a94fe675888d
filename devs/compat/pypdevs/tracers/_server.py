"""The native tracer that calls the hooks of PythonPDEVS's tracers."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from devs import Event
from devs.compat.pypdevs._pypdevs import Adapter
from devs.compat.pypdevs.tracers._verbose import VerboseTracer

HOOKS = {"internal": "traceInternal", "external": "traceExternal", "confluent": "traceConfluent"}


class Server:
    """Holds a simulator's tracers, each of which knows it as its ``server``."""

    def __init__(self) -> None:
        self.tracers: list[Any] = []
        self._known = 0  # how many tracers have ever been started
        self._open = 0  # how many are started now
        self._held: list[tuple[int, list[object]]] = []

    def getName(self) -> int:
        return 0

    def add(self, kind: Callable[..., object], *arguments: object) -> None:
        self.tracers.append(kind(len(self.tracers), self, *arguments))

    def deliver(self, uid: int, arguments: list[object]) -> None:
        """Call a tracer's ``trace``. Between runs its file may be closed, so the call waits."""
        if uid < self._open:
            self.tracers[uid].trace(*arguments)
        else:
            self._held.append((uid, arguments))

    def tell(self, hook: str, *arguments: object) -> None:
        for tracer in self.tracers:
            if hasattr(tracer, hook):
                getattr(tracer, hook)(*arguments)

    def open(self, simulator: object) -> None:
        try:
            for uid, tracer in enumerate(self.tracers):
                if hasattr(tracer, "startTracer"):
                    tracer.startTracer(uid < self._known)
                self._open = uid + 1
                self._known = max(self._known, self._open)
            held, self._held = self._held, []
            for call in held:
                self.deliver(*call)
        except BaseException:
            self.close()
            raise

    def trace(self, event: Event) -> None:
        adapter = event.model
        if not isinstance(adapter, Adapter):  # input to a coupled model
            return
        if event.kind == "start":
            self.tell("traceInit", adapter.model, (event.time, adapter.time_last[1]))
        elif event.kind in HOOKS:
            self.tell(HOOKS[event.kind], adapter.model)

    def flush(self) -> None:
        for tracer in self.tracers:
            if isinstance(tracer, VerboseTracer):
                tracer.flush()

    def close(self) -> None:
        with ExitStack() as calls:
            calls.callback(setattr, self, "_open", 0)
            for tracer in reversed(self.tracers[: self._open]):
                if hasattr(tracer, "stopTracer"):
                    calls.callback(tracer.stopTracer)
