"""The trace as XML: an ``event`` for each transition."""

import os
import re
from typing import Any, TextIO
from xml.sax.saxutils import escape, quoteattr

from devs.compat.pypdevs.DEVS import AtomicDEVS, Port, Time
from devs.compat.pypdevs.tracers._files import TransitionTracer, file_name, open_text
from devs.compat.pypdevs.util import toStr
from devs.files import StrPath

END = "</trace>"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class XMLTracer(TransitionTracer):
    _file: TextIO

    def __init__(self, uid: int, server: Any, filename: StrPath) -> None:
        super().__init__(uid, server)
        self._name = file_name(filename)
        self._end = 0  # the file offset of the closing tag

    def startTracer(self, recover: bool) -> None:
        appends = recover and os.path.isfile(self._name) and os.path.getsize(self._name) > self._end
        if appends:
            os.truncate(self._name, self._end)
        self._file = open_text(self._name, appends)
        if not appends:
            self._file.write('<?xml version="1.0" encoding="utf-8"?>\n<trace>\n')

    def stopTracer(self) -> None:
        with self._file:
            self._end = self._file.tell() if self._file.seekable() else 0
            self._file.write(f"{END}\n")

    def trace(self, event: str) -> None:
        self._file.write(_NOT_XML.sub("\ufffd", event))

    def note(self, kind: str, model: AtomicDEVS, time: Time) -> None:
        if kind in ("internal", "confluent"):
            self._add(model, time, "IN", _ports("O", model.OPorts, model.my_output))
        if kind != "internal":
            inputs = "" if kind == "initial" else _ports("I", model.IPorts, model.my_input)
            self._add(model, time, "EX", inputs)

    def _add(self, model: AtomicDEVS, time: Time, kind: str, ports: str) -> None:
        name, state = model.getModelFullName(), model.state
        own = state.toXML() if hasattr(state, "toXML") else ""
        text = str(state).replace("]]>", "]]]]><![CDATA[>")
        event = (
            f"<event>\n<model>{escape(name)}</model>\n"
            f"<time>{time[0]}</time>\n<kind>{kind}</kind>\n{ports}"
            f"<state>{own}<![CDATA[{text}]]></state>\n</event>\n"
        )
        self.server.hold(self.uid, f"{toStr(name)},{kind}", [event])


def _ports(category: str, ports: list[Port], bags: dict[Port, list[Any]]) -> str:
    text = ""
    for port in ports:
        text += f'<port name={quoteattr(str(port.getPortName()))} category="{category}">\n'
        text += "".join(f"<message>{escape(str(item))}</message>\n" for item in bags.get(port, ()))
        text += "</port>\n"
    return text
