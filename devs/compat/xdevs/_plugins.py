"""What the factories make by default: the CSV transducer, handlers and delays."""

import os
import threading
import time
from collections.abc import Collection
from typing import Any, ClassVar

from devs.cells import DelayBuffer
from devs.cells.delays import DelayKind
from devs.compat.errors import Lacking
from devs.compat.xdevs._files import CsvFile, read_inputs
from devs.compat.xdevs.abc import DelayedOutput, InputHandler, OutputHandler, Transducer


class CSVTransducer(Transducer):
    """Writes ``<id>_states.csv`` and ``<id>_events.csv``, each only if it has targets."""

    state_csv_file = Lacking("the file is open only while rows are written; see state_filename")
    event_csv_file = Lacking("the file is open only while rows are written; see event_filename")
    state_csv_writer = Lacking("change the rows in _iterate_state_inserts")
    event_csv_writer = Lacking("change the rows in _iterate_event_inserts")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.delimiter: str = kwargs.get("delimiter", ",")
        stem = os.path.join(kwargs.get("output_dir", "."), str(self.transducer_id))
        self.state_filename = f"{stem}_states.csv"
        self.event_filename = f"{stem}_events.csv"
        names = [self.model_name_id, self.port_name_id] if self.include_names else []
        self.state_header = [self.sim_time_id, *names[:1]]
        self.event_header = [self.sim_time_id, *names]
        self._states: CsvFile | None = None
        self._events: CsvFile | None = None

    def create_known_data_types_map(self) -> Collection[type]:
        return [str, int, float, bool]

    def initialize(self) -> None:
        self.state_header, self.event_header = self._state_columns(), self._event_columns()
        if self.target_components:
            self._states = CsvFile(self.state_filename, self.state_header, self.delimiter)
        if self.target_ports:
            self._events = CsvFile(self.event_filename, self.event_header, self.delimiter)

    def bulk_data(self, sim_time: float) -> None:
        if self._states is not None:
            for row in self._iterate_state_inserts(sim_time):
                self._states.add(map(row.get, self.state_header))
        if self._events is not None:
            for row in self._iterate_event_inserts(sim_time):
                self._events.add(map(row.get, self.event_header))
        if not self._is_buffered:
            self._flush()

    def exit(self) -> None:
        self._flush()

    def _flush(self) -> None:
        for file in (self._states, self._events):
            if file is not None:
                file.flush()


class FunctionInputHandler(InputHandler):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.function: Any = kwargs.get("function")
        if not callable(self.function):
            raise ValueError("a 'function' handler needs the keyword function")
        self.args = kwargs.get("f_args", [])
        self.kwargs = kwargs.get("f_kwargs", {})

    def run(self) -> None:
        self.function(self.queue, *self.args, **self.kwargs)


class CSVInputHandler(InputHandler):
    """Replays rows of delay, port and message. A delay is in seconds since the row before."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if kwargs.get("file") is None:
            raise ValueError("a 'csv' input handler needs the keyword file")
        self.file = kwargs["file"]
        self.delimiter: str | None = kwargs.get("delimiter")

    def _open(self) -> None:
        self._rows = read_inputs(self.file, self.delimiter)
        self._closed = threading.Event()

    def run(self) -> None:
        closed, due = self._closed, time.perf_counter()
        for delay, port, message in self._rows:
            due += delay
            if closed.wait(min(max(due - time.perf_counter(), 0), threading.TIMEOUT_MAX)):
                return
            self.push_msg(port, message)

    def _close(self) -> None:
        self._closed.set()


class CSVOutputHandler(OutputHandler):
    """Writes rows of seconds since the start, port and message."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.file = kwargs.get("file", "output.csv")
        self.delimiter: str = kwargs.get("delimiter", ",")

    def _open(self) -> None:
        self._file = CsvFile(self.file, ("t", "port", "msg"), self.delimiter)

    def run(self) -> None:
        start = time.perf_counter()
        while (output := self.queue.get()) is not None:
            if (parsed := self._parsed(*output)) is not None:
                self._file.add((time.perf_counter() - start, *parsed))
            if self.queue.empty():
                self._file.flush()
        self._file.flush()

    def _close(self) -> None:
        self.queue.put(None)


class BufferedOutput(DelayedOutput[Any, Any]):
    kind: ClassVar[DelayKind]

    def __init__(self, cell_id: Any, serve: bool = False) -> None:
        super().__init__(cell_id, serve)
        self.last_state: Any = None
        self._buffer: DelayBuffer[None, Any] = DelayBuffer(self.kind)

    def add_to_buffer(self, when: float, state: Any) -> None:
        self._buffer.add(when, {None: state})

    def next_time(self) -> float:
        return self._buffer.next_time

    def next_state(self) -> Any:
        return self._buffer.peek().get(None, self.last_state)

    def pop_state(self) -> None:
        self.last_state = self._buffer.pop().get(None, self.last_state)


class InertialOutput(BufferedOutput):
    kind = "inertial"

    @property
    def next_t(self) -> float:
        return self.next_time()


class TransportOutput(BufferedOutput):
    kind = "transport"
    schedule = Lacking("use next_time(), next_state() and pop_state()")
    next_states = Lacking("use next_time(), next_state() and pop_state()")


class HybridOutput(BufferedOutput):
    kind = "hybrid"
    next_states = Lacking("use next_time(), next_state() and pop_state()")
