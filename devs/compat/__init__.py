"""Run models written for xdevs or PythonPDEVS on this kernel.

These two tools are called the peers. Their compatibility layers are the packages
``devs.compat.xdevs`` and ``devs.compat.pypdevs``. After ``install()`` they also answer to the
names ``xdevs`` and ``pypdevs``.
"""

from devs.compat.adapting import native
from devs.compat.errors import NotOfferedError
from devs.compat.importing import install, installed, uninstall

__all__ = ["NotOfferedError", "install", "installed", "native", "uninstall"]
