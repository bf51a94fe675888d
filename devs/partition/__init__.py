"""One run on several processes, over MPI, with the results of ``Simulator``."""

from devs.partition._job import join_if_launched
from devs.partition.errors import SplitError
from devs.partition.part import Part
from devs.partition.simulator import SplitSimulator
from devs.partition.summary import Summary

__all__ = ["Part", "SplitError", "SplitSimulator", "Summary"]

# Until a process has started MPI, its launcher does not notice if it fails, and the others wait
# for ever. So start before the script builds its model.
join_if_launched()
