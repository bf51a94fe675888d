"""Handlers carry messages into and out of a real-time run, each in a thread of its own."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from devs.compat.errors import missing_from_module

__all__ = ["Connector", "InputHandler", "OutputHandler"]
__getattr__ = missing_from_module(__name__)

_log = logging.getLogger(__name__)


class Connector:
    """Renames ports."""

    def __init__(self, connections: dict[str, str]) -> None:
        self.connections = connections

    def input_handler(self, port: str) -> str:
        return self.connections.get(port, port)


class Handler(ABC):
    """Its thread calls ``initialize`` and then ``run``."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self.event_parser: Any = kwargs.get("event_parser")
        self.msg_parsers: dict[str, Callable[[Any], Any]] = kwargs.get("msg_parsers") or {}

    def initialize(self) -> None:  # noqa: B027
        """Runs before ``run``."""

    def exit(self) -> None:  # noqa: B027
        """Runs only if ``run`` raises, as in xdevs."""

    @abstractmethod
    def run(self) -> None:
        """The handler's work."""

    def _open(self) -> None:  # noqa: B027
        """Runs in the simulation's thread before the start, where an error stops the run."""

    def _close(self) -> None:  # noqa: B027
        """Runs in the simulation's thread at the end."""


class InputHandler(Handler):
    """Puts ``(port name, message)`` into ``queue``. What cannot be parsed is logged and dropped."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if kwargs.get("queue") is None:
            raise ValueError("an input handler needs a queue: use the manager's add_input_handler")
        self.queue = kwargs["queue"]
        self.connections: dict[str, str] = kwargs.get("connections") or {}
        self.connector = Connector(self.connections)

    def push_event(self, event: Any) -> None:
        """Deliver what ``event_parser`` splits into a port's name and a message."""
        try:
            port, msg = self.event_parser(event)
        except Exception as error:
            _log.warning("the input %r is left out: %r", event, error)
        else:
            self.push_msg(port, msg)

    def push_msg(self, port: str, msg: Any) -> None:
        port = self.connector.input_handler(port)
        try:
            msg = self.msg_parsers[port](msg) if port in self.msg_parsers else msg
        except Exception as error:
            _log.warning("the input %r for port %r is left out: %r", msg, port, error)
        else:
            self.queue.put((port, msg))


class OutputHandler(Handler):
    """Gets ``(port name, message)`` in ``queue`` for each output of the root."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.queue: SimpleQueue[Any] = SimpleQueue()

    def pop_event(self) -> Any:
        """Wait for an output, and give what ``event_parser`` makes of its port and text."""
        if self.event_parser is None:
            raise ValueError("pop_event() needs the keyword event_parser")
        while True:
            port, msg = self.pop_msg()
            try:
                return self.event_parser(port, msg)
            except Exception as error:
                _log.warning("the output %r of port %r is left out: %r", msg, port, error)

    def pop_msg(self) -> tuple[str, Any]:
        """Wait for an output, and give its port's name and its text."""
        while True:
            if (parsed := self._parsed(*self.queue.get())) is not None:
                return parsed

    def _parsed(self, port: str, msg: Any) -> tuple[str, Any] | None:
        try:
            return port, self.msg_parsers.get(port, str)(msg)
        except Exception as error:
            _log.warning("the output %r of port %r is left out: %r", msg, port, error)
            return None
