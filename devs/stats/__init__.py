"""Statistics of a run, confidence intervals, and results as tables and plots.

Users import these from ``devs.experiment``. They are defined in this lower layer because
``devs.blocks`` uses them too.
"""

from devs.stats.accumulators import BatchMeans, Tally, TimeWeighted, batch_means
from devs.stats.frequencies import Histogram
from devs.stats.intervals import Interval, t_interval, wilson_interval
from devs.stats.tabular import Table

__all__ = [
    "BatchMeans",
    "Histogram",
    "Interval",
    "Table",
    "Tally",
    "TimeWeighted",
    "batch_means",
    "t_interval",
    "wilson_interval",
]
