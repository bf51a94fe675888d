"""Atomic and coupled models: what users subclass and wire together."""

from devs._ports import InPort, OutPort, Port
from devs._stream import RandomStream
from devs.atomic import INFINITY, Atomic
from devs.base import Model
from devs.coupled import Coupled
from devs.errors import ModelError

__all__ = [
    "INFINITY",
    "Atomic",
    "Coupled",
    "InPort",
    "Model",
    "ModelError",
    "OutPort",
    "Port",
    "RandomStream",
]
