"""Process-based modelling: generators that wait for time, input, resources and one another."""

from devs.process._core import Process
from devs.process._resources import Request, Resource
from devs.process._stores import Level, Store
from devs.process._waits import Signal
from devs.process.interrupt import Interrupt
from devs.process.model import ProcessModel

__all__ = [
    "Interrupt",
    "Level",
    "Process",
    "ProcessModel",
    "Request",
    "Resource",
    "Signal",
    "Store",
]
