"""Real time: handlers in threads, around ``devs.realtime``."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from devs.compat.errors import Lacking, missing_attribute, missing_from_module, not_offered
from devs.compat.xdevs import INFINITY
from devs.compat.xdevs.abc.handler import Handler, InputHandler, OutputHandler
from devs.compat.xdevs.factory import InputHandlers, OutputHandlers
from devs.compat.xdevs.models import Coupled, Port
from devs.compat.xdevs.sim import Coordinator
from devs.realtime import Clock, RealTime

__all__ = ["RealTimeCoordinator", "RealTimeManager", "run_handler"]
__getattr__ = missing_from_module(__name__)

_GRACE_SECONDS = 1.0  # seconds that the end of a run waits for an output handler that is stuck
_PACING = "simulate_rt() keeps the pace; for a loop of your own, see devs.realtime.RealTime.poll"

_log = logging.getLogger(__name__)


class _Inbox:
    """The queue that input handlers get. Items put before a run starts are buffered."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._waiting: list[tuple[str, Any]] = []
        self._deliver: Callable[[str, Any], None] | None = None

    def put(self, item: tuple[str, Any], block: bool = True, timeout: object = None) -> None:
        port, message = item
        with self._lock:
            if self._deliver is None:
                self._waiting.append((port, message))
            else:
                self._deliver(port, message)

    put_nowait = put

    def lead_to(self, deliver: Callable[[str, Any], None]) -> None:
        with self._lock:
            waiting, self._waiting, self._deliver = self._waiting, [], deliver
            for item in waiting:
                self.put(item)


class RealTimeManager:
    """The pace of a run, and its handlers. ``time_scale`` is the seconds in a unit of time.

    ``clock`` is that of ``devs.realtime.RealTime``.
    """

    __getattr__ = missing_attribute
    initialize = Lacking(_PACING)
    wait_until = Lacking(_PACING)
    exit = Lacking(_PACING)
    initial_r_time = Lacking("note time.time() before simulate_rt()")
    last_r_time = Lacking("use time.time()")
    last_v_time = Lacking("use the coordinator's time_last")

    def __init__(
        self,
        max_jitter: float | None = None,
        time_scale: float = 1,
        event_window: float = 0,
        *,
        clock: Clock | None = None,
    ) -> None:
        if max_jitter is not None and not max_jitter >= 0:
            raise ValueError(f"max_jitter must be 0 or more, not {max_jitter!r}")
        if not 0 < time_scale < INFINITY:
            raise ValueError(f"time_scale must be finite and above 0, not {time_scale!r}")
        if not 0 <= event_window < INFINITY:
            raise ValueError(f"event_window must be finite and 0 or more, not {event_window!r}")
        self.max_jitter = max_jitter
        self.time_scale = time_scale
        self.event_window = event_window
        self.input_queue = _Inbox()
        self.input_handlers: list[InputHandler] = []
        self.output_handlers: list[OutputHandler] = []
        self._clock = clock
        self._threads: list[tuple[Handler, threading.Thread]] = []

    def add_input_handler(self, handler_id: str, *args: Any, **kwargs: Any) -> None:
        create = InputHandlers.create_input_handler
        self.input_handlers.append(create(handler_id, *args, **kwargs, queue=self.input_queue))

    def add_output_handler(self, handler_id: str, *args: Any, **kwargs: Any) -> None:
        create = OutputHandlers.create_output_handler
        self.output_handlers.append(create(handler_id, *args, **kwargs))

    @property
    def threads(self) -> list[threading.Thread]:
        return [thread for _, thread in self._threads]

    def propagate_output(self, port: Port[Any]) -> None:
        """Give a port's values to the output handlers."""
        for message in port.values:
            for handler in self.output_handlers:
                handler.queue.put((port.name, message))

    def _start(self, pacer: RealTime) -> None:
        for name in ("initialize", "wait_until", "exit"):
            if not isinstance(getattr(type(self), name), Lacking):
                raise not_offered(f"overriding RealTimeManager.{name}()", _PACING)
        handlers = [*self.input_handlers, *self.output_handlers]
        for handler in handlers:
            handler._open()
        pacer.start()  # before any handler counts its delays, or its input would come early
        for handler in handlers:
            thread = threading.Thread(target=run_handler, args=(handler,), daemon=True)
            self._threads.append((handler, thread))
            thread.start()

    def _stop(self) -> None:
        """Let the output handlers drain their queues. A user's thread may never end."""
        threads, self._threads = self._threads, []
        for handler, thread in threads:
            handler._close()
            if not isinstance(handler, OutputHandler):
                continue
            left, since = handler.queue.qsize(), time.perf_counter()
            while left and thread.is_alive() and time.perf_counter() < since + _GRACE_SECONDS:
                thread.join(0.005)
                if handler.queue.qsize() < left:
                    left, since = handler.queue.qsize(), time.perf_counter()
            thread.join(_GRACE_SECONDS if type(handler)._close is not Handler._close else 0.005)


def run_handler(handler: Handler) -> None:
    """What a handler's thread does."""
    handler.initialize()
    try:
        handler.run()
    except Exception:
        handler.exit()
        raise


class RealTimeCoordinator(Coordinator):
    def __init__(self, model: Coupled, manager: RealTimeManager) -> None:
        super().__init__(model)
        self.manager = manager
        self._pacer: RealTime | None = None
        self._until = INFINITY

    def simulate_rt(self, time_interv: float = INFINITY) -> None:
        """Initialise, run by the wall clock until that time, and exit.

        Without an input handler, the run also ends once all models are passive.
        """
        manager = self.manager
        self.initialize()
        pacer = RealTime(
            self.simulator,
            scale=manager.time_scale,
            window=manager.event_window,
            max_lateness=None if manager.max_jitter == INFINITY else manager.max_jitter,
            clock=manager._clock,
        )
        try:
            self._pacer, self._until = pacer, time_interv
            manager.input_queue.lead_to(self._receive)
            manager._start(pacer)
            with self._running():
                if not self._is_over():
                    pacer.run(time_interv, wait_for_input=bool(manager.input_handlers))
                if self.time_last < time_interv == self.simulator.now and not self.simulator.ended:
                    self._pacer = None
                    self._processor.engine.make_step(time_interv, True)  # an empty one
        finally:
            self._pacer = None
            manager._stop()
        self.clock.time = self.time_last
        self.exit()

    def _is_over(self) -> bool:
        is_idle = self.simulator.next_time == INFINITY and not self.manager.input_handlers
        return is_idle or self.simulator.now >= self._until

    def _receive(self, name: str, message: Any) -> None:
        """In a handler's thread. A bad input must not end a live run."""
        pacer, port = self._pacer, self.model.get_in_port(name)
        if port is None:
            _log.warning("an input is left out: %s has no input port %r", self.model.name, name)
        elif port.p_type is not None and not isinstance(message, port.p_type):
            _log.warning("the input %r is left out: it does not fit %s", message, port._path)
        elif pacer is not None:
            pacer.inject(self._processor.engine.network.inlets[port][0], message)

    def _execute_transducers(self) -> None:
        super()._execute_transducers()
        if self._pacer is not None:
            for port in self.model.used_out_ports:
                self.manager.propagate_output(port)
            if self._is_over():
                self._processor.engine.end_run()
