"""The ``"csv"`` input handler."""

from devs.compat.xdevs._plugins import CSVInputHandler

__all__ = ["CSVInputHandler"]
