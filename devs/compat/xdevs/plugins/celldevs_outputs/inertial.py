"""The ``"inertial"`` delay."""

from devs.compat.xdevs._plugins import InertialOutput as InertialDelayedOutput

__all__ = ["InertialDelayedOutput"]
