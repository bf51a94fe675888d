"""The trace for reading: a banner for each step, and a block for each model in it."""

import sys
from typing import Any, TextIO

from devs.compat.pypdevs.DEVS import AtomicDEVS, Port, Time
from devs.compat.pypdevs.tracers._files import TransitionTracer, file_name, open_text
from devs.files import StrPath

# In the order shown.
HEADINGS = {
    "external": "EXTERNAL TRANSITION",
    "internal": "INTERNAL TRANSITION",
    "confluent": "CONFLUENT TRANSITION",
    "initial": "INITIAL CONDITIONS",
    "user": "USER CHANGE",
}


class VerboseTracer(TransitionTracer):
    def __init__(self, uid: int, server: Any, filename: StrPath | None) -> None:
        super().__init__(uid, server)
        self._name = None if filename is None else file_name(filename)
        self._file: TextIO | None = None
        self._is_started = False
        self._steps: dict[Time, list[tuple[int, str, str]]] = {}  # the blocks not yet written

    def startTracer(self, recover: bool) -> None:
        self._file = None if self._name is None else open_text(self._name, recover)
        self._is_started = True
        self._write()

    def stopTracer(self) -> None:
        self.flush()
        self._is_started = False
        if self._file is not None:
            self._file.close()

    def flush(self) -> None:
        self._write()
        (self._file or sys.stdout).flush()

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
        if time not in self._steps and self._is_started:
            self._write()
        name = model.getModelFullName()
        lines.append(f"Next scheduled internal transition at time {model.time_next[0]:.6f}")
        text = f"\n\t{HEADINGS[kind]} in model <{name}>\n" + "".join(f"\t\t{x}\n" for x in lines)
        self._steps.setdefault(time, []).append((list(HEADINGS).index(kind), name, text))

    def _write(self) -> None:
        file = self._file or sys.stdout
        steps, self._steps = self._steps, {}
        for (time, _), blocks in steps.items():
            file.write(f"\n__  Current Time: {time:10.6f} {'_' * 42}\n")
            file.writelines(text for _, _, text in sorted(blocks, key=lambda block: block[:2]))


def _ports(side: str, ports: list[Port], bags: dict[Port, list[Any]]) -> list[str]:
    lines = [f"{side} Port Configuration:"]
    for port in ports:
        lines.append(f"\tport <{port.getPortName()}>:")
        lines += [f"\t\t{message!s}" for message in bags.get(port, ())]
    return lines
