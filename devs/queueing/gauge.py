"""What a replay draws in place of a list of jobs.

A block, a process model, a meter, a store and a level each have a method ``_pictured()``. It
changes nothing, and returns a dict of gauges and other fields.
"""

import math
from typing import Literal, NamedTuple

from devs.queueing.roster import Roster


class Gauge(NamedTuple):
    """So many jobs, servers or items, or an amount, out of ``limit``."""

    kind: Literal["waiting", "gathered", "busy", "inside", "items", "amount"]
    amount: float
    limit: float = math.inf
    # Finished jobs that keep their places. They are not in ``amount``.
    blocked: int = 0
    # It gives the limit, which then changes with no transition of the model.
    roster: Roster | None = None
    # The transfers that wait at a store or a level.
    gets: int = 0
    puts: int = 0
