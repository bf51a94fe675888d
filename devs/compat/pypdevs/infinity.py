"""The time advance of a passive model."""

from devs import INFINITY
from devs.compat.pypdevs._missing import module_getattr

__all__ = ["INFINITY"]
__getattr__ = module_getattr(__name__)
