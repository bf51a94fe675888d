"""Value Change Dumps, for waveform viewers such as GTKWave."""

import math
import pickle
import re
import tempfile
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import IO, Any, TextIO

from vcd import VCDWriter

from devs.kernel.simulator import Simulator
from devs.kernel.tracing import SENDING
from devs.tracers.entries import Entry, Filter
from devs.tracers.formats import FORMAT, FileTracer
from devs.tracers.showing import printable, show

UNITS = ("s", "ms", "us", "ns", "ps", "fs", "as", "zs")
# The types of signal, each able to hold the values of those before it, and their blanks.
TYPES = ("wire", "integer", "real", "string")
BLANKS = ("x", "x", math.nan, "")
_SUFFIXES = {"input": "_injected", "arrival": "_delayed"}


class VcdTracer(FileTracer):
    """Writes a Value Change Dump, for a waveform viewer such as GTKWave.

    The format declares every signal first. So the changes wait in a temporary file, and the dump is
    written only when the tracer is closed.

    Parameters
    ----------
    target : str, path-like or file, optional
        A path, an open text file, which is left open, or nothing for standard output.
    overwrite : bool, default False
        Whether an existing file may be replaced.
    **options
        ``only``, ``states`` and ``items``, as for `EntryTracer`.

    Raises
    ------
    FileExistsError
        If the file exists, and may not be replaced.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Source
    >>> from devs.tracers import VcdTracer
    >>> with Simulator(Source("door", every=2), tracers=VcdTracer("door.vcd")) as sim:
    ...     sim.run(until=3)
    >>> import pathlib
    >>> "$scope module door $end" in pathlib.Path("door.vcd").read_text()
    True
    """

    def open(self, simulator: Simulator) -> None:
        super().open(simulator)
        spool = self._ending.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._dump = Dump(spool, simulator.resolution is not None, resolution=simulator.resolution)
        self._ending.callback(self._dump.write, self.file, simulator.seed)
        self._clock = simulator._context

    def write(self, entry: Entry) -> None:
        self._dump.add(entry)

    def flush(self) -> None:
        if hasattr(self, "_dump") and self._end.alive:
            until = self.only.until if isinstance(self.only, Filter) else math.inf
            self._dump.reach(min(self._clock.now, until))
        super().flush()


@dataclass(slots=True)
class Signal:
    number: int
    type: int = 0  # an index into TYPES
    value: Any = None


class Dump:
    """Gathers the changes of signals in ``spool``, then writes them as VCD.

    Times are whole ticks of ``resolution``. Without one, ``exact`` times keep all their digits.
    """

    def __init__(self, spool: IO[bytes], exact: bool, *, resolution: float | None = None) -> None:
        self.spool = spool
        self.exact = exact
        self._tick = None if resolution is None else Decimal(f"{resolution:.15g}")
        self.models: dict[tuple[str, ...], dict[tuple[str, str], Signal]] = {}
        self.signals = self.batches = self.decimals = 0
        self.first: float | None = None
        self.last = 0.0

    def add(self, entry: Entry) -> None:
        signals = self.models.setdefault(entry.names, {})
        values: dict[tuple[str, str], Any] = {}
        if entry.kind == "remove":
            values = {key: None for key in signals if key[0] != "count"}
        if entry.state is not None:
            values = {key: None for key in signals if key[0] == "field"}
            values |= {("field", name): value for name, value in entry.state.items()}
        for port, bag in entry.values.items():
            name = port + _SUFFIXES.get(entry.kind, "")
            count = signals.get(("count", f"{name}_count"))
            values["port", name] = bag[0] if len(bag) == 1 else bag
            values["count", f"{name}_count"] = len(bag) + (count.value if count else 0)
        if entry.kind not in SENDING:
            values["kind", "last_event"] = entry.kind
        changes = []
        for key, value in values.items():
            if (signal := signals.get(key)) is None:
                signal = signals[key] = Signal(self.signals)
                self.signals += 1
            if value != signal.value:
                signal.value, signal.type = value, max(signal.type, _type_for(value))
                changes.append((signal.number, value))
        self.reach(entry.time)
        if self.first is None:
            self.first = entry.time
        if changes:
            pickle.dump((entry.time, changes), self.spool)
            self.batches += 1

    def reach(self, time: float) -> None:
        if time > self.last:
            self.last = time
            self.decimals = max(self.decimals, -int(self._decimal(time).as_tuple().exponent))

    def write(self, file: TextIO, seed: int) -> None:
        # The coarsest unit that holds every time, if viewers' 64 bits and units allow it.
        # IEEE 1364 ends at fs, so only ticks that need them get the units that some viewers add.
        is_tiny = self.exact if self._tick is None else self._tick < Decimal("1e-12")
        decimals = min(self.decimals, 21 if is_tiny else 15)
        while decimals and self.last * 10**decimals >= 2**63:
            decimals -= 1

        def stamp(time: float) -> int:
            return round(self._decimal(time).scaleb(decimals))

        writer = VCDWriter(
            file,
            timescale=(10 ** (-decimals % 3), UNITS[math.ceil(decimals / 3)]),
            date="",
            version=f"devs trace {FORMAT}",
            comment=f"seed {seed}; one unit of simulated time is 1 s",
            init_timestamp=stamp(self.first or 0.0),
        )
        variables = {
            signal.number: (
                writer.register_var(
                    scope, name, TYPES[signal.type], None if signal.type else 1, BLANKS[signal.type]
                ),
                signal.type,
            )
            for scope, name, signal in self._named_signals()
        }
        writer.flush()  # or else only the last change at the first instant would be kept
        self.spool.seek(0)
        for _ in range(self.batches):
            time, changes = pickle.load(self.spool)
            now = stamp(time)
            for number, value in changes:
                variable, kind = variables[number]
                writer.change(variable, now, _as_type(value, kind))
        writer.close(stamp(self.last))

    def _decimal(self, time: float) -> Decimal:
        """The time without its rounding errors: the digits past a tick's, or past 15."""
        if self._tick is None:
            return Decimal(repr(time) if self.exact else f"{time:.15g}").normalize()
        places = -int(self._tick.normalize().as_tuple().exponent)
        return Decimal(round(Decimal(repr(time)).scaleb(places))).scaleb(-places).normalize()

    def _named_signals(self) -> Iterator[tuple[list[str], str, Signal]]:
        given: dict[tuple[Hashable, Hashable], str] = {}
        uses: dict[tuple[Hashable, str], int] = {}

        def identifier(scope: tuple[str, ...], key: Hashable, text: str) -> str:
            if (scope, key) not in given:
                name = stem = _identifier(text)
                while (scope, name) in uses:
                    uses[scope, stem] += 1
                    name = f"{stem}_{uses[scope, stem]}"
                given[scope, key], uses[scope, name] = name, 1
            return given[scope, key]

        for names, signals in self.models.items():
            scope = [identifier(names[:depth], name, name) for depth, name in enumerate(names)]
            for key, signal in signals.items():
                yield scope, identifier(names, key, key[1]), signal


def _identifier(text: str) -> str:
    name = re.sub(r"[^\0-\x7f]", lambda char: f"u{ord(char[0]):04x}", text)
    name = re.sub(r"\W", "_", name)
    return name if name and not name[0].isdigit() else f"_{name}"


def _type_for(value: object) -> int:
    if value is None or isinstance(value, bool):
        return 0
    if isinstance(value, int):
        return 1 if 0 <= value < 2**63 else 2  # viewers show vectors as unsigned
    return 2 if isinstance(value, float) else 3


def _as_type(value: Any, kind: int) -> Any:
    if value is None:
        return BLANKS[kind]
    if TYPES[kind] == "string":
        text = printable(value) if isinstance(value, str) else show(value)
        return text.encode("ascii", "backslashreplace").decode()
    return (bool, int, float)[kind](value)
