"""What the built-in tracers share."""

import os
from typing import Any, TextIO

from devs.compat.pypdevs.DEVS import AtomicDEVS, Time
from devs.compat.pypdevs.tracers.tracerBase import BaseTracer
from devs.compat.pypdevs.util import DEVSException
from devs.files import StrPath


class TransitionTracer(BaseTracer):
    """Sends the four hooks to one method."""

    def note(self, kind: str, model: AtomicDEVS, time: Time) -> None:
        """``kind`` is ``initial``, ``internal``, ``external`` or ``confluent``."""
        raise NotImplementedError

    def traceInit(self, aDEVS: AtomicDEVS, t: Time) -> None:
        self.note("initial", aDEVS, t)

    def traceInternal(self, aDEVS: AtomicDEVS) -> None:
        self.note("internal", aDEVS, aDEVS.time_last)

    def traceExternal(self, aDEVS: AtomicDEVS) -> None:
        self.note("external", aDEVS, aDEVS.time_last)

    def traceConfluent(self, aDEVS: AtomicDEVS) -> None:
        self.note("confluent", aDEVS, aDEVS.time_last)


def file_name(name: Any) -> str:
    if not isinstance(name, str | os.PathLike):
        raise DEVSException(f"a tracer needs the name of a file, not {name!r}")
    return str(os.fspath(name))


def open_text(name: StrPath, recover: bool = False) -> TextIO:
    """Scripts are rerun with the same names, so a new trace replaces an earlier file."""
    return open(name, "a" if recover else "w", encoding="utf-8", errors="backslashreplace")
