"""A coordinator's native simulator, and how its tracers and records hear of each step."""

from typing import Any

import devs
from devs.compat.xdevs._network import Network
from devs.compat.xdevs._processors import Engine, Processor
from devs.compat.xdevs._xdevs_ports import Port
from devs.kernel.extension import EngineSimulator, dispatcher, record


class NativeSimulator(EngineSimulator):
    """Runs a coordinator's processors. Steps are reported only once somebody listens."""

    def __init__(self, engine: Engine, loop_limit: int | None) -> None:
        self._processors = engine
        super().__init__(engine.network, engine.attach, seed=0, loop_limit=loop_limit, hints=False)

    def add_tracer(self, tracer: Any) -> None:
        super().add_tracer(tracer)
        self._start_log()

    def watch(self, port: Any) -> devs.Record:
        self._start_log()
        return super().watch(port)

    def _start_log(self) -> None:
        if self._processors.log is None:
            self._processors.log = StepLog(self.model)


class StepLog:
    """Reports what the processors do, as the events of the native models that stand for them."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._senders: list[Processor] = []
        self._transition: tuple[Any, float] = ("internal", 0.0)

    def sent(self, processor: Processor) -> None:
        """Outputs are reported with the transitions, since by hand no step is open before."""
        self._senders.append(processor)

    def begin(self) -> None:
        network, trace = self._network, dispatcher(self._network)
        senders, self._senders = self._senders, []
        injected = _pairs(self._recorded(network.source.in_ports, network.inlets))
        if trace is not None:
            trace.injected(injected)
        for sender in senders:
            sent = _pairs(self._recorded(sender.model.out_ports, network.outlets))
            if trace is not None:
                trace.sent(sender.twin, sent)
        self._recorded(network.source.out_ports, network.outlets)

    def moving(self, processor: Processor, is_due: bool) -> None:
        bags = self._recorded(processor.model.in_ports, self._network.inlets)
        kind = "internal" if not bags else "confluent" if is_due else "external"
        self._transition = kind, float(processor.now - processor.time_last)
        if (trace := dispatcher(self._network)) is not None:
            for native, values in bags.items():
                native.values = values
            trace.arrived(bags)
            for native in bags:
                native.values = []

    def moved(self, processor: Processor, due: int) -> None:
        if (trace := dispatcher(self._network)) is not None:
            trace.moved(processor.twin, *self._transition, due)

    @staticmethod
    def _recorded(ports: list[Port[Any]], natives: dict[Port[Any], Any]) -> dict[Any, list[Any]]:
        """The values of the ports in use, by native port, once those who watch have seen them."""
        bags = {natives[port][0]: list(port.values) for port in ports if port and port in natives}
        for native, values in bags.items():
            for value in values:
                record(native, value)
        return bags


def _pairs(bags: dict[Any, list[Any]]) -> list[Any]:
    return [item for port, values in bags.items() for value in values for item in (port, value)]
