"""``Tracers``, which holds a simulator's tracers. Each of them knows it as its ``server``."""

from devs.compat.pypdevs._missing import module_getattr
from devs.compat.pypdevs.tracers._server import Server as Tracers

__all__ = ["Tracers"]
__getattr__ = module_getattr(__name__)
