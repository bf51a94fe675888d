"""Trace events, and their dispatch from an engine to the tracers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal, NamedTuple

from devs.model import Coupled, Model
from devs.model._context import Context
from devs.model._ports import InPort, Port

Kind = Literal["start", "arrival", "input", "output", "internal", "external", "confluent", "remove"]
# The kinds of event that start values along their routes.
SENDING = ("arrival", "input", "output")


class Event(NamedTuple):
    """One thing that happened to a model, as a `Tracer` receives it.

    Attributes
    ----------
    step : int
        The number of the step, from 1. The models' first starts are step 0.
    time : float
        The simulated time.
    kind : str
        "start", "arrival", "input", "output", "internal", "external", "confluent" or "remove".
    model : Model
        The model itself, in its state after the event.
    values : dict
        For each port, the list of what came off a coupling with a delay ("arrival"), or was
        injected ("input"), sent ("output") or received ("external" and "confluent").
    elapsed : float or None
        For a transition, the time since the model's last one.
    next_time : float or None
        For a start or a transition, the time of the model's next event.
    """

    step: int
    time: float
    kind: Kind
    model: Model
    values: dict[Port, list[Any]]
    elapsed: float | None
    next_time: float | None


class Dispatcher:
    """Turns what an engine does into events, and hands them to each tracer."""

    def __init__(self, context: Context) -> None:
        self.tracers: list[Any] = []  # any object with a trace method
        self._context = context
        self._inputs: dict[int, dict[Port, list[Any]]] = {}  # by the model's id

    def started(self, model: Model, due: int) -> None:
        self._emit("start", model, {}, None, due)

    def removed(self, model: Model) -> None:
        if not isinstance(model, Coupled):
            self._emit("remove", model, {})

    def delayed(self, outbox: Sequence[Any]) -> None:
        self._emit_by_port("arrival", outbox)

    def injected(self, outbox: Sequence[Any]) -> None:
        self._emit_by_port("input", outbox)

    def sent(self, model: Model, outbox: Sequence[Any]) -> None:
        self._emit("output", model, _by_port(outbox))

    def arrived(self, ports: Iterable[InPort]) -> None:
        """Copy the bags before the transitions, which may change them."""
        for port in ports:
            self._inputs.setdefault(id(port.owner), {})[port] = port.values.copy()

    def moved(self, model: Model, kind: Kind, elapsed: float, due: int) -> None:
        self._emit(kind, model, self._inputs.pop(id(model), {}), elapsed, due)

    def call(self, method: Literal["flush", "close"]) -> None:
        """Call each tracer that has the method, even if one of them raises."""
        with ExitStack() as calls:
            for tracer in reversed(self.tracers):
                if hasattr(tracer, method):
                    calls.callback(getattr(tracer, method))

    def _emit_by_port(self, kind: Kind, outbox: Sequence[Any]) -> None:
        """Emit one event for each consecutive group of values on a port, to keep their order."""
        for port, pairs in groupby(zip(outbox[::2], outbox[1::2], strict=True), itemgetter(0)):
            self._emit(kind, port.owner, {port: [value for _, value in pairs]})

    def _emit(
        self,
        kind: Kind,
        model: Model,
        values: dict[Port, list[Any]],
        elapsed: float | None = None,
        due: int | None = None,
    ) -> None:
        context = self._context
        next_time = None if due is None else context.time_of(due)
        event = Event(context.steps, context.now, kind, model, values, elapsed, next_time)
        for tracer in self.tracers:
            tracer.trace(event)


def _by_port(outbox: Sequence[Any]) -> dict[Port, list[Any]]:
    values: dict[Port, list[Any]] = {}
    for port, value in zip(outbox[::2], outbox[1::2], strict=True):
        values.setdefault(port, []).append(value)
    return values


def listed_tracers(tracers: Any) -> list[Any]:
    """One tracer or several, as a list. A tracer may itself iterate, over what it has recorded."""
    is_one = hasattr(tracers, "trace") or not isinstance(tracers, Iterable)
    return [tracers] if is_one else list(tracers)
