"""The trace of a grid: a matrix of the cells' states whenever time moves on."""

from numbers import Integral
from typing import Any, TextIO

from devs.compat.pypdevs._checks import fault
from devs.compat.pypdevs.DEVS import AtomicDEVS, Time
from devs.compat.pypdevs.tracers._files import TransitionTracer, file_name, open_text
from devs.compat.pypdevs.util import DEVSException
from devs.files import StrPath

MAX_CELLS = 100_000_000


class CellTracer(TransitionTracer):
    def __init__(
        self, uid: int, server: Any, x_size: int, y_size: int, name: StrPath, multifile: bool
    ) -> None:
        super().__init__(uid, server)
        are_whole = all(isinstance(size, Integral) and size > 0 for size in (x_size, y_size))
        if not are_whole or x_size * y_size > MAX_CELLS:
            raise DEVSException(
                f"setCell() needs two whole sizes above 0, for at most {MAX_CELLS:,} cells, "
                f"not {x_size!r} and {y_size!r}"
            )
        self._name, self._multifile = file_name(name), multifile
        if multifile:
            try:
                self._name % 1
            except (TypeError, ValueError):
                raise DEVSException(
                    f"with multifile, cell_file needs one place for the frame's number, "
                    f"as in 'cells-%05d', and {self._name!r} has not"
                ) from None
        self._rows = [["0.0"] * y_size for _ in range(x_size)]
        self._file: TextIO | None = None
        self._time: float | None = None
        self._frames = 0

    def startTracer(self, recover: bool) -> None:
        self._file = None if self._multifile else open_text(self._name, recover)

    def stopTracer(self) -> None:
        if self._file is not None:
            self._file.close()

    def note(self, kind: str, model: AtomicDEVS, time: Time) -> None:
        if self._time is not None and time[0] > self._time:
            self._write()
        self._time = time[0]
        self._read(model)

    def traceUser(self, time: Time, aDEVS: AtomicDEVS, variable: str, value: object) -> None:
        self._read(aDEVS)

    def _read(self, model: Any) -> None:
        if not (hasattr(model, "x") and hasattr(model, "y")):
            return
        x_size, y_size = len(self._rows), len(self._rows[0])
        if model.x not in range(x_size) or model.y not in range(y_size):
            place = f"({model.x!r}, {model.y!r})"
            raise fault(model, f"its cell {place} lies outside setCell({x_size}, {y_size})")
        self._rows[int(model.x)][int(model.y)] = str(model.state.toCellState())

    def _write(self) -> None:
        self._frames += 1
        text = "".join(" ".join(row) + "\n" for row in self._rows)
        if self._file is not None:
            self._file.write(text + "\n")
            return
        with open_text(self._name % self._frames) as file:
            file.write(text)
