"""Ready-made atomic models that keep their own statistics, for building queueing networks."""

from devs.blocks._block import Block
from devs.blocks._ends import Sink, Source
from devs.blocks._job import Job
from devs.blocks._stations import Delay, Queue, Station
from devs.blocks.assign import Assign
from devs.blocks.batching import Batch, Unbatch
from devs.blocks.events import read_events
from devs.blocks.network import Network, Report
from devs.blocks.replay import Replay
from devs.blocks.router import Router
from devs.blocks.sampler import Sampler
from devs.distributions import (
    Beta,
    Choice,
    Constant,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from devs.queueing._meter import Meter
from devs.queueing.log import Log
from devs.queueing.rates import Rates
from devs.queueing.reported import reported
from devs.queueing.roster import Roster

__all__ = [
    "Assign",
    "Batch",
    "Beta",
    "Block",
    "Choice",
    "Constant",
    "Delay",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Job",
    "Log",
    "LogNormal",
    "Meter",
    "Network",
    "Normal",
    "Queue",
    "Rates",
    "Replay",
    "Report",
    "Roster",
    "Router",
    "Sampler",
    "Sink",
    "Source",
    "Station",
    "Triangular",
    "Unbatch",
    "Uniform",
    "Weibull",
    "read_events",
    "reported",
]
