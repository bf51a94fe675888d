"""DEVS: atomic and coupled models, and a compiled simulator to run them."""

from pathlib import Path

from devs._aliases import keep_old_names as _keep_old_names

try:
    from devs.model import INFINITY, Atomic, Coupled, InPort, Model, OutPort, Port, RandomStream
except ModuleNotFoundError as error:
    error.add_note("The kernel of devs is not built. In the checkout, run: pip install -e .")
    raise
from devs.compiled import CompiledAtomic
from devs.errors import CheckpointError, ModelError, ModelWarning
from devs.kernel.record import Record
from devs.kernel.simulator import Simulator, Tracer
from devs.kernel.tracing import Event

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

_keep_old_names(__name__)


def get_include() -> str:
    """Tell where Cython finds the declarations for ``cimport devs.compiled``.

    Returns
    -------
    str
        A folder, to be put on the ``include_path`` of ``cythonize``.

    Examples
    --------
    >>> import pathlib, devs
    >>> pathlib.Path(devs.get_include(), "devs", "compiled.pxd").exists()
    True
    """
    package = Path(__file__).parent
    is_installed = (package / "compiled.pxd").exists()
    return str(package.parent if is_installed else package.with_name("pyx"))
