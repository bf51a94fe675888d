"""The ``"function"`` input handler."""

from devs.compat.xdevs._plugins import FunctionInputHandler as CallableFunction

__all__ = ["CallableFunction"]
