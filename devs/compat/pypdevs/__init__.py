"""The interface of PythonPDEVS 2.4, on the devs kernel.

The user's models stay plain Python objects, and each gets a twin when a run starts. The layer's
``Simulator`` gives the kernel an engine with PythonPDEVS's rules: see ``_stepper``, and
``_peer_run`` around it. Under ``native`` the twins are native models, and the kernel's own rules
hold: an ``Adapter`` stands for an atomic model, and a ``Mirror`` for a coupled one.
"""

from devs.compat.pypdevs._missing import DISTRIBUTED as _DISTRIBUTED
from devs.compat.pypdevs._missing import module_getattr as _module_getattr

NOT_OFFERED = {
    "allocators": _DISTRIBUTED,
    "logger": "use Python's logging",
    "middleware": _DISTRIBUTED,
    "relocators": _DISTRIBUTED,
    "schedulers": "the kernel has one schedule for all models; leave the import out",
    "simconfig": "the settings are methods of pypdevs.simulator.Simulator",
}
__getattr__ = _module_getattr(__name__, NOT_OFFERED)
