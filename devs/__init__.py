"""DEVS: atomic and coupled models, and a compiled simulator to run them."""

from pathlib import Path

try:
    from devs._ports import InPort, OutPort, Port
except ModuleNotFoundError as error:
    error.add_note("The kernel of devs is not built. In the checkout, run: pip install -e .")
    raise
from devs._stream import RandomStream
from devs.compiled import CompiledAtomic
from devs.errors import CheckpointError, ModelError, ModelWarning
from devs.events import Event, Tracer
from devs.model import INFINITY, Atomic, Coupled, Model
from devs.record import Record
from devs.simulator import Simulator

__all__ = [
    "INFINITY",
    "Atomic",
    "CheckpointError",
    "CompiledAtomic",
    "Coupled",
    "Event",
    "InPort",
    "Model",
    "ModelError",
    "ModelWarning",
    "OutPort",
    "Port",
    "RandomStream",
    "Record",
    "Simulator",
    "Tracer",
    "get_include",
]


def get_include() -> str:
    """The folder to put on Cython's ``include_path``, for ``cimport devs.compiled``."""
    package = Path(__file__).parent
    is_installed = (package / "compiled.pxd").exists()
    return str(package.parent if is_installed else package.with_name("pyx"))
