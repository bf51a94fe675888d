"""The trace as waveforms: a wire for each port of each atomic model."""

import re
from collections import defaultdict
from typing import Any

from vcd import VCDWriter

from devs.compat.adapting import Names
from devs.compat.pypdevs.DEVS import AtomicDEVS, Port, Time, lineage
from devs.compat.pypdevs.tracers._files import TransitionTracer, file_name, open_text
from devs.compat.pypdevs.util import DEVSException
from devs.files import StrPath

# A unit of simulated time shows as a second, in the coarsest of these that loses nothing.
TICKS = {"1 s": 1, "1 ms": 10**3, "1 us": 10**6, "1 ns": 10**9}
_MESSAGE = re.compile("b[01xE]+")
_LEVELS = str.maketrans("xE", "zx")


class VCDTracer(TransitionTracer):
    """Keeps the changes until the run ends, since the header needs each wire's width."""

    def __init__(self, uid: int, server: Any, filename: StrPath) -> None:
        super().__init__(uid, server)
        self._name = file_name(filename)
        self._scopes: dict[Port, tuple[str, ...]] = {}
        self._widths: dict[Port, int] = {}
        self._changes: list[tuple[float, Port, str]] = []

    def startTracer(self, recover: bool) -> None:
        open_text(self._name, recover).close()  # a bad name fails before the run

    def note(self, kind: str, model: AtomicDEVS, time: Time) -> None:
        for port in model.ports:
            if port not in self._scopes:
                self._scopes[port] = tuple(_identifier(part.name) for part in lineage(model))[::-1]
        bags = {} if kind == "initial" else {**model.my_output, **model.my_input}
        for port, bag in bags.items():
            for message in bag:
                if not isinstance(message, str) or not _MESSAGE.fullmatch(message):
                    raise DEVSException(
                        f"{port.getPortFullName()}: under setVCD(), a message must be 'b' "
                        f"followed by 0, 1, x (floating) or E (unknown), not {message!r}"
                    )
                self._widths[port] = max(self._widths.get(port, 1), len(message) - 1)
                self._changes.append((time[0], port, message[1:].translate(_LEVELS)))

    def stopTracer(self) -> None:
        times = {round(time * TICKS["1 ns"]) for time, _, _ in self._changes}
        unit = next(
            unit
            for unit, rate in TICKS.items()
            if not any(time % (TICKS["1 ns"] // rate) for time in times)
        )
        names: defaultdict[tuple[str, ...], Names] = defaultdict(Names)
        with open_text(self._name) as file, VCDWriter(file, timescale=unit, date="") as writer:
            wires = {
                port: writer.register_var(
                    scope,
                    names[scope].take(_identifier(port.name)),
                    "wire",
                    self._widths.get(port, 1),
                )
                for port, scope in self._scopes.items()
            }
            for time, port, levels in self._changes:
                writer.change(wires[port], round(time * TICKS[unit]), levels)


def _identifier(name: object) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", str(name)) or "_"
