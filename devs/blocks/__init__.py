"""Ready-made atomic models that keep their own statistics, for building queueing networks."""

from devs.blocks._block import Block
from devs.blocks._ends import Sink, Source
from devs.blocks._job import Job
from devs.blocks._stations import Delay, Queue, Station
from devs.blocks.batching import Batch, Unbatch
from devs.blocks.events import read_events
from devs.blocks.network import Network, Report
from devs.blocks.replay import Replay
from devs.blocks.router import Router
from devs.blocks.sampler import Sampler
from devs.distributions import (
    Choice,
    Constant,
    Distribution,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Triangular,
    Uniform,
)

__all__ = [
    "Batch",
    "Block",
    "Choice",
    "Constant",
    "Delay",
    "Distribution",
    "Erlang",
    "Exponential",
    "Gamma",
    "Job",
    "LogNormal",
    "Network",
    "Normal",
    "Queue",
    "Replay",
    "Report",
    "Router",
    "Sampler",
    "Sink",
    "Source",
    "Station",
    "Triangular",
    "Unbatch",
    "Uniform",
    "read_events",
]
