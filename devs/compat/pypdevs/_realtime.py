"""The real-time part of ``Simulator``."""

from collections.abc import Callable
from typing import Any

from devs import INFINITY
from devs.compat.pypdevs._base import BaseSimulator, peer_errors
from devs.compat.pypdevs._checks import as_time, fault
from devs.compat.pypdevs._pacing import Pacer, parse_input, read_inputs
from devs.compat.pypdevs._peer_run import Listener
from devs.compat.pypdevs.DEVS import BaseDEVS, Port, lineage
from devs.compat.pypdevs.util import DEVSException
from devs.compat.running import Kernel
from devs.files import StrPath


class RealTimeSimulator(BaseSimulator):
    def __init__(self, model: BaseDEVS) -> None:
        super().__init__(model)
        self._scale: float | None = None  # None at full speed
        self._drive: Callable[[Pacer], None] = Pacer.in_thread
        self._named: dict[str, Port] = {}
        self._input_file: StrPath | None = None
        self._new_listeners: list[tuple[Port, Listener]] = []
        self._pacer: Pacer | None = None

    def setRealTime(self, realtime: bool = True, scale: float = 1.0) -> None:
        """Have ``simulate`` return at once, and a unit of time take ``scale`` seconds."""
        seconds = as_time(scale)
        if realtime and (not seconds or seconds == INFINITY):
            raise DEVSException(f"scale must be a finite number of seconds above 0, not {scale!r}")
        self._scale = seconds if realtime else None

    def setRealTimePlatformThreads(self) -> None:
        self._drive = Pacer.in_thread

    def setRealTimePlatformTk(self, tk: Any) -> None:
        if not hasattr(tk, "after"):
            raise DEVSException(f"setRealTimePlatformTk() takes a Tk widget, not {tk!r}")
        self._drive = lambda pacer: pacer.in_tk(tk)

    def setRealTimePlatformGameLoop(self) -> None:
        self._drive = lambda pacer: None

    def setRealTimePorts(self, ports: dict[str, Port]) -> None:
        """Name the ports that ``realtime_interrupt`` and the input file may feed."""
        if not isinstance(ports, dict):
            raise DEVSException(f"setRealTimePorts() takes a dict of ports by name, not {ports!r}")
        for port in ports.values():
            self._require_port(port, "setRealTimePorts()")
        self._named = dict(ports)

    def setRealTimeInputFile(self, generator_file: StrPath | None) -> None:
        """In real time, replay the file's lines of ``time name value``."""
        self._input_file = generator_file

    def setListenPorts(self, port: Port, function: Listener) -> None:
        """After each step, call ``function`` with the bag that has gone through ``port``."""
        self._require_port(port, "setListenPorts()")
        if not callable(function):
            raise DEVSException(f"setListenPorts() takes a function of a bag, not {function!r}")
        self._new_listeners.append((port, function))
        if self._pacer is not None:
            with self._pacer.lock:
                self._attach_listeners()

    def realtime_interrupt(self, string: str) -> None:
        """From any thread: deliver ``"name value"`` now. After the run's end, nothing happens."""
        pacer = self._paced("realtime_interrupt()")
        port, message = parse_input(string, self._named)
        if not pacer.over.is_set():
            pacer.realtime.inject(pacer.realtime.simulator.model.inp, (self._live(port), message))

    def realtime_loop_call(self) -> None:
        """In a game loop: make the steps that are due by now."""
        self._paced("realtime_loop_call()").tick()

    def realtime_wait(self, timeout: float | None = None) -> bool:
        """Wait for the end of the run, and tell whether it came. Not in PythonPDEVS."""
        is_over = self._paced("realtime_wait()").over.wait(timeout)
        self._paced("realtime_wait()")
        return is_over

    def _paced(self, caller: str) -> Pacer:
        if self._pacer is None:
            raise DEVSException(f"{caller} needs a run in real time: setRealTime(), simulate()")
        if (error := self._pacer.error) is not None:
            raise DEVSException(f"the run in real time has failed: {error!r}") from error
        return self._pacer

    def _pace(self, kernel: Kernel, scale: float, finish: Callable[[], None]) -> None:
        if self._input_file is not None:
            with peer_errors():
                for time, port, message in read_inputs(self._input_file, self._named):
                    kernel.inject(kernel.model.inp, (self._live(port), message), at=time)
            self._input_file = None
        until = max(self._until, kernel.now)
        condition, kernel.is_over = kernel.is_over, None
        self._pacer = pacer = Pacer(kernel, scale, until, bool(self._named), finish)
        asked_after = -1

        def is_over() -> bool:
            """Evaluate the condition once a step, though the pacer runs the kernel more often."""
            nonlocal asked_after
            if condition is None or asked_after == kernel.steps:
                return False
            asked_after = kernel.steps
            if is_met := bool(condition()):
                kernel.is_over = lambda: True
                pacer.stop()
            return is_met

        kernel.is_over = is_over
        self._drive(pacer)

    def _attach_listeners(self) -> None:
        for port, function in self._new_listeners:
            self._run.listen(self._live(port), function)
        self._new_listeners = []

    def _require_port(self, port: Port, taker: str) -> None:
        is_own = isinstance(port, Port) and any(m is self.model for m in lineage(port.host_DEVS))
        if not is_own:
            raise fault(self.model, f"{taker} takes ports of this model or its parts, not {port!r}")

    def _live(self, port: Port) -> Port:
        if port.host_DEVS._devs_twin is None or port not in port.host_DEVS.ports:
            raise DEVSException(f"{port.getPortFullName()}: the port has been removed")
        return port
