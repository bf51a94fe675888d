"""The wall clock: ``time()`` in seconds, and ``sleep(seconds)``."""

from time import sleep, time

from devs.compat.pypdevs._missing import module_getattr

__all__ = ["sleep", "time"]
__getattr__ = module_getattr(__name__)
