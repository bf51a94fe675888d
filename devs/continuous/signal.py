"""``Signal``: the piecewise-linear value that continuous blocks exchange."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.checks import finite
from devs.kernel.record import Record
from devs.model._ports import InPort


class Signal(NamedTuple):
    """A straight line through ``value`` at ``time``. It holds until the next one is sent."""

    value: float
    slope: float = 0.0
    time: float = 0.0

    def at(self, time: float) -> float:
        return self.value + self.slope * (time - self.time)

    def _delayed_by(self, wait: float) -> "Signal":
        """The kernel calls this at a coupling with a delay, which moves the whole line."""
        return self._replace(time=self.time + wait)


def latest(port: InPort) -> Signal:
    """The last value in a port's bag, as a signal. A plain number is a constant one."""
    value = port.values[-1]
    if type(value) is Signal:
        return value
    return Signal(finite(port.owner, f"input on {port.name!r}, unless a Signal,", value))


def sample(record: Record, times: ArrayLike) -> NDArray[np.float64]:
    """The watched signal, or held number, at each of ``times``; NaN before the first."""
    lines = [value if isinstance(value, Signal) else Signal(value) for value in record.values]
    table = np.array([Signal(np.nan), *lines], dtype=float)
    wanted = np.asarray(times, dtype=float)
    rows = table[np.searchsorted(record.times, wanted, side="right")]
    return np.asarray(rows[..., 0] + rows[..., 1] * (wanted - rows[..., 2]))
