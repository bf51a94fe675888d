"""The base of custom tracers."""

from typing import Any

from devs.compat.pypdevs._missing import module_getattr
from devs.compat.pypdevs.DEVS import AtomicDEVS, Time

__getattr__ = module_getattr(__name__)


class BaseTracer:
    """Override the hooks that you need. The model shows ``my_input`` and ``my_output``."""

    def __init__(self, uid: int, server: Any) -> None:
        self.uid = uid
        self.server = server

    def startTracer(self, recover: bool) -> None:
        """Runs as each ``simulate`` begins. ``recover`` is false only the first time."""

    def stopTracer(self) -> None:
        """Runs as each ``simulate`` ends."""

    def traceInit(self, aDEVS: AtomicDEVS, t: Time) -> None:
        """Runs when a model has started."""

    def traceInternal(self, aDEVS: AtomicDEVS) -> None:
        """Runs after an internal transition."""

    def traceExternal(self, aDEVS: AtomicDEVS) -> None:
        """Runs after an external transition."""

    def traceConfluent(self, aDEVS: AtomicDEVS) -> None:
        """Runs after a confluent transition."""

    def traceUser(self, time: Time, aDEVS: AtomicDEVS, variable: str, value: object) -> None:
        """Runs after an edit of a model that has started."""
