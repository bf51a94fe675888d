"""Collect each step's transitions and messages for transducers and output handlers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from devs import Event, Model
from devs.compat.xdevs._network import Network
from devs.compat.xdevs._xdevs_ports import Port
from devs.compat.xdevs.models import Atomic


class StepLog:
    """A tracer that gathers one step: who made a transition, and what ``ports`` carried."""

    def __init__(self, network: Network, ports: Iterable[Port[Any]]) -> None:
        self._layout = layout = network.layout
        self._origin_of: dict[object, Port[Any]] = {
            natives[0]: port for port, natives in (network.inlets | network.outlets).items()
        }
        self._reached: dict[Port[Any], list[Port[Any]]] = defaultdict(list)
        for port in ports:
            for origin in layout.origins.get(port, ()):
                self._reached[origin].append(port)
            self._reached[port].append(port)  # for input injected straight into it
        in_order = [port for part in layout.components for port in part.in_ports + part.out_ports]
        self._ranks = {port: rank for rank, port in enumerate(in_order)}
        self._moved: list[Model] = []
        self._sent: dict[Port[Any], list[Any]] = {}
        self.has_step = False

    def trace(self, event: Event) -> None:
        if event.kind in ("input", "output"):
            for native, values in event.values.items():
                if native in self._origin_of:
                    self._sent[self._origin_of[native]] = values
        elif event.kind == "start":
            return
        else:
            self._moved.append(event.model)
        self.has_step = True

    def take(self) -> tuple[list[Atomic], dict[Port[Any], list[Any]]]:
        """The models and the bags of the step, both in the order of xdevs."""
        moved, sent = self._moved, self._sent
        self._moved, self._sent, self.has_step = [], {}, False
        bags = {}
        used = {port for origin in sent for port in self._reached.get(origin, ())}
        for port in sorted(used, key=self._ranks.__getitem__):
            origins = self._layout.origins[port]
            origins = origins if port in origins else [port, *origins]
            bags[port] = [value for origin in origins for value in sent.get(origin, ())]
        return [adapter.source for adapter in moved], bags  # type: ignore[attr-defined]
