"""The interface of PythonPDEVS 2.4, on the devs kernel.

The user's models stay plain Python objects. When a run starts, each gets a native twin,
which the kernel simulates: an ``Adapter`` for an atomic model, a ``Mirror`` for a coupled one.
"""

_DISTRIBUTED = "a run is never distributed; spread whole runs with devs.experiment.replicate"

NOT_OFFERED = {
    "allocators": _DISTRIBUTED,
    "middleware": _DISTRIBUTED,
    "relocators": _DISTRIBUTED,
    "schedulers": "the kernel has one schedule for all models; leave the import out",
}
