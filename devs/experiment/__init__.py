"""From a model to an answer: statistics, experimental frames, replications and sweeps."""

from devs.experiment.errors import ExperimentError, RunError, StoreError
from devs.experiment.intervals import Interval, t_interval, wilson_interval
from devs.experiment.plan import run_seed
from devs.experiment.replication import Precision, replicate, sweep
from devs.experiment.results import Replications, Sweep
from devs.experiment.runs import Runs, collect, collect_sweep
from devs.experiment.store import Store
from devs.experiment.tabular import Table
from devs.experiment.workers import Workers

__all__ = [
    "ExperimentError",
    "Interval",
    "Precision",
    "Replications",
    "RunError",
    "Runs",
    "Store",
    "StoreError",
    "Sweep",
    "Table",
    "Workers",
    "collect",
    "collect_sweep",
    "replicate",
    "run_seed",
    "sweep",
    "t_interval",
    "wilson_interval",
]
