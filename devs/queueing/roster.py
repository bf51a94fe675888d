"""The number of servers by the time of day."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from devs.checks import number
from devs.queueing._timetable import Timetable


class Roster:
    """A shift schedule: the number of servers over time.

    Give it to a `Station` as ``servers``, or to `ProcessModel.resource` as ``capacity``. When
    the number falls, the services under way finish as overtime, unless there is pre-emption.

    Parameters
    ----------
    table : iterable of (from, servers), dict, Series or DataFrame
        Rows in rising order of time. Each gives the number of servers, which may be 0, from its
        time until the next row. A Series or DataFrame is read as for `Rates`.
    period : float, optional
        The table repeats after this time, and its last row lasts until the first row of the next
        period. Without a period, it must start at 0, and its last row lasts for ever.

    Raises
    ------
    TypeError
        If the rows are not pairs of numbers.
    ValueError
        If a number of servers is negative or not whole, or the times do not rise or do not fit
        the period.

    Examples
    --------
    Three nurses work from 7 to 19, and one through the night.

    >>> from devs.blocks import Roster, Station
    >>> nurses = Roster([(7, 3), (19, 1)], period=24)
    >>> nurses.at(12), nurses.at(24 + 3)
    (3, 1)
    >>> ward = Station("ward", service=0.5, servers=nurses)
    """

    def __init__(
        self, table: Iterable[Any] | Mapping[Any, Any], *, period: float | None = None
    ) -> None:
        self._table = Timetable("Roster", table, period, _checked_servers)
        self._most = max(self._table.values)

    def at(self, time: float) -> int:
        """Return the number of servers that are scheduled at a time.

        Parameters
        ----------
        time : float
            Simulated time, from 0 up. It may lie in any period.

        Returns
        -------
        int
            The scheduled number, without overtime. At the time of a change, it is the new one.

        Raises
        ------
        ValueError
            If the time is negative or not finite.
        """
        servers, change = self._table.at(time), self._change_before(time)
        while (coming := self._change(change))[0] <= time:  # as a run rounds the times of changes
            servers, change = coming[1], change + 1
        return int(servers)

    def __repr__(self) -> str:
        return f"Roster({self._table})"

    # The changes are numbered from 0, the one at time 0, through all the periods.

    def _change(self, change: int) -> tuple[float, float]:
        """Its time, and the new number of servers."""
        table = self._table
        periods, row = divmod(change, len(table.times))
        if periods and (table.period is None or len(table.times) == 1):
            return math.inf, table.values[-1]
        return periods * (table.period or 0.0) + table.times[row], table.values[row]

    def _change_before(self, time: float) -> int:
        """A change that is surely no later than this time, however it is rounded."""
        periods, row, _ = self._table.locate(time)
        count = len(self._table.times)
        return max(periods * count + row - 1, 0) if count > 1 else 0


def _checked_servers(value: Any) -> int:
    servers = number("Roster: a number of servers", value)
    if not 0 <= servers <= 1e15 or not servers.is_integer():
        raise ValueError(f"Roster: servers must be a whole number from 0 up, not {value}")
    return int(servers)
