"""``Signal``: the piecewise-linear value that continuous blocks exchange."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devs.checks import finite
from devs.kernel.record import Record
from devs.model._ports import InPort


class Signal(NamedTuple):
    """The value that continuous blocks exchange: a straight line, which holds until the next.

    It is a named tuple. Where a block expects a signal, a plain number is a constant one.

    Parameters
    ----------
    value : float
        The value at ``time``.
    slope : float, default 0.0
        The change per unit of time.
    time : float, default 0.0
        The time at which the line has ``value``.

    Examples
    --------
    >>> from devs.continuous import Signal
    >>> Signal(10.0, slope=2.0, time=1.0).at(4)
    16.0
    """

    value: float
    slope: float = 0.0
    time: float = 0.0

    def at(self, time: float) -> float:
        """Evaluate the line.

        Parameters
        ----------
        time : float
            Any time, before or after the signal's own.

        Returns
        -------
        float
        """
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
    """Evaluate what a port has sent at any times, as for a plot.

    Parameters
    ----------
    record : Record
        What `Simulator.watch` returned for a port that sends signals or plain numbers. Each holds
        until the next, and the last for ever.
    times : array_like
        The times at which to read it, in any order.

    Returns
    -------
    numpy.ndarray
        A value for each time, in the shape of ``times``. It is NaN before the first message.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.continuous import Function, sample
    >>> ramp = Function("ramp", lambda t: 2 * t)
    >>> sim = Simulator(ramp)
    >>> record = sim.watch(ramp.out)
    >>> sim.run(until=10)
    >>> sample(record, [-1, 0.5, 4]).round(6).tolist()
    [nan, 1.0, 8.0]
    """
    lines = [value if isinstance(value, Signal) else Signal(value) for value in record.values]
    table = np.array([Signal(np.nan), *lines], dtype=float)
    wanted = np.asarray(times, dtype=float)
    rows = table[np.searchsorted(record.times, wanted, side="right")]
    return np.asarray(rows[..., 0] + rows[..., 1] * (wanted - rows[..., 2]))
