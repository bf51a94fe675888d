"""Base classes for users' plugins."""

from devs.compat.errors import missing_from_module
from devs.compat.xdevs.abc.celldevs import DelayedOutput
from devs.compat.xdevs.abc.handler import InputHandler, OutputHandler
from devs.compat.xdevs.abc.transducer import Transducer, Transducible

__all__ = ["DelayedOutput", "InputHandler", "OutputHandler", "Transducer", "Transducible"]
__getattr__ = missing_from_module(__name__)
