"""Statistics of one run, repeated runs with confidence intervals, and experimental frames."""

from devs._aliases import keep_old_names
from devs.experiment.errors import ExperimentError, RunError, StoreError
from devs.experiment.frame_models import Acceptor, Counts, Generator, Transducer, WorkingFrame
from devs.experiment.frames import Frame, FrameData, FrameOrder
from devs.experiment.plan import run_seed
from devs.experiment.replication import Precision, replicate, sweep
from devs.experiment.results import Replications, Sweep
from devs.experiment.runs import Runs, collect, collect_sweep
from devs.experiment.store import Store
from devs.experiment.variables import Variable, aggregate, coarsen, count
from devs.experiment.warm_up import WarmUp, suggest_warm_up
from devs.experiment.workers import Workers
from devs.stats import (
    BatchMeans,
    Histogram,
    Interval,
    Table,
    Tally,
    TimeWeighted,
    batch_means,
    t_interval,
    wilson_interval,
)

__all__ = [
    "Acceptor",
    "BatchMeans",
    "Counts",
    "ExperimentError",
    "Frame",
    "FrameData",
    "FrameOrder",
    "Generator",
    "Histogram",
    "Interval",
    "Precision",
    "Replications",
    "RunError",
    "Runs",
    "Store",
    "StoreError",
    "Sweep",
    "Table",
    "Tally",
    "TimeWeighted",
    "Transducer",
    "Variable",
    "WarmUp",
    "Workers",
    "WorkingFrame",
    "aggregate",
    "batch_means",
    "coarsen",
    "collect",
    "collect_sweep",
    "count",
    "replicate",
    "run_seed",
    "suggest_warm_up",
    "sweep",
    "t_interval",
    "wilson_interval",
]

keep_old_names(__name__)
