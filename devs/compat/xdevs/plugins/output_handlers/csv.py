"""The ``"csv"`` output handler."""

from devs.compat.xdevs._plugins import CSVOutputHandler

__all__ = ["CSVOutputHandler"]
