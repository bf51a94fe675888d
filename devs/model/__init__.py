"""Atomic and coupled models: what users subclass and wire together."""

from devs.errors import ModelError
from devs.model._ports import InPort, OutPort, Port
from devs.model._stream import RandomStream
from devs.model.atomic import INFINITY, Atomic
from devs.model.base import Model
from devs.model.coupled import Coupled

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
