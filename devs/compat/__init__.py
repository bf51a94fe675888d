"""Run models written for xdevs, PythonPDEVS or SimPy.

The first two are called the peers. Their compatibility layers are the packages
``devs.compat.xdevs`` and ``devs.compat.pypdevs``. After ``install()`` they also answer to the
names ``xdevs`` and ``pypdevs``. SimPy code runs on the real library, in a ``SimPyModel``.
"""

from devs.compat.adapting import native
from devs.compat.errors import NotOfferedError
from devs.compat.importing import install, installed, uninstall
from devs.compat.simpy_model import SimPyModel

__all__ = ["NotOfferedError", "SimPyModel", "install", "installed", "native", "uninstall"]
