"""Parallel DEVS: atomic and coupled models, and a compiled simulator to run them."""

try:
    from devs._ports import InPort, OutPort, Port
except ModuleNotFoundError as error:
    error.add_note("The kernel of devs is not built. In the checkout, run: pip install -e .")
    raise
from devs._stream import RandomStream
from devs.errors import ModelError
from devs.model import INFINITY, Atomic, Coupled, Model
from devs.record import Record
from devs.simulator import Simulator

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
    "Record",
    "Simulator",
]
