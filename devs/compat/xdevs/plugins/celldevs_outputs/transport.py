"""The ``"transport"`` delay."""

from devs.compat.xdevs._plugins import TransportOutput as TransportDelayedOutput

__all__ = ["TransportDelayedOutput"]
