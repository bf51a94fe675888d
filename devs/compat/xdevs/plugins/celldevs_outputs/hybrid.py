"""The ``"hybrid"`` delay."""

from devs.compat.xdevs._plugins import HybridOutput as HybridDelayedOutput

__all__ = ["HybridDelayedOutput"]
