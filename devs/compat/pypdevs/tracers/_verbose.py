"""The trace for reading: a banner for each step, and a block for each model in it."""

import sys
from typing import Any, TextIO

from devs.compat.pypdevs.DEVS import AtomicDEVS, Port, Time
from devs.compat.pypdevs.tracers._files import TransitionTracer, file_name, open_text
from devs.files import StrPath

RULE = "_" * 42
HEADINGS = {
    "external": "EXTERNAL TRANSITION",
    "internal": "INTERNAL TRANSITION",
    "confluent": "CONFLUENT TRANSITION",
    "initial": "INITIAL CONDITIONS",
    "user": "USER CHANGE",
}


class VerboseTracer(TransitionTracer):
    _time: Time | None = None  # of the last banner

    def __init__(self, uid: int, server: Any, filename: StrPath | None) -> None:
        super().__init__(uid, server)
        self._name = None if filename is None else file_name(filename)
        self._file: TextIO | None = None

    def startTracer(self, recover: bool) -> None:
        self._file = None if self._name is None else open_text(self._name, recover)

    def stopTracer(self) -> None:
        self.flush()
        if self._file is not None:
            self._file.close()

    def flush(self) -> None:
        (self._file or sys.stdout).flush()

    def trace(self, time: Time, block: str) -> None:
        banner = "" if time == self._time else f"\n__  Current Time: {time[0]:10.6f} {RULE} \n\n"
        self._time = time
        (self._file or sys.stdout).write(f"{banner}{block}\n")

    def note(self, kind: str, model: AtomicDEVS, time: Time) -> None:
        lines = []
        if kind in ("external", "confluent"):
            lines += _ports("Input", model.IPorts, model.my_input)
        lines.append(f"{'Initial' if kind == 'initial' else 'New'} State: {model.state!s}")
        if kind in ("internal", "confluent"):
            lines += _ports("Output", model.OPorts, model.my_output)
        self._add(kind, model, time, lines)

    def traceUser(self, time: Time, aDEVS: AtomicDEVS, variable: str, value: object) -> None:
        self._add("user", aDEVS, time, [f"Attribute <{variable}> set to <{value!s}>"])

    def _add(self, kind: str, model: AtomicDEVS, time: Time, lines: list[str]) -> None:
        name = model.getModelFullName()
        lines.append(f"Next scheduled internal transition at time {model.time_next[0]:.6f}")
        text = f"\n\t{HEADINGS[kind]} in model <{name}>\n" + "".join(f"\t\t{x}\n" for x in lines)
        self.server.hold(self.uid, text, [time, text])


def _ports(side: str, ports: list[Port], bags: dict[Port, list[Any]]) -> list[str]:
    lines = [f"{side} Port Configuration:"]
    for port in ports:
        lines.append(f"\tport <{port.getPortName()}>:")
        lines += [f"\t\t{message!s}" for message in bags.get(port, ())]
    return lines
