"""The ``"csv"`` transducer."""

from devs.compat.xdevs._plugins import CSVTransducer

__all__ = ["CSVTransducer"]
