"""Processes in words, for messages, tracers and the log."""

from __future__ import annotations

import inspect
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from devs.tracers.showing import Label


class Requester(NamedTuple):
    """What the log shows of a request that is for no job."""

    number: int
    process: str
    priority: Any


def job_among_arguments(generator: Any) -> Any:
    """The one argument of a generator that is a job, if there is just one."""
    frame = getattr(generator, "gi_frame", None)
    arguments = () if frame is None else frame.f_locals.values()
    jobs = [each for each in arguments if _is_job(each)]
    return jobs[0] if len(jobs) == 1 else None


def _is_job(value: object) -> bool:
    """This runs no code of the value's own."""
    kind, own = type(value), getattr(value, "__dict__", ())
    return all(name in own or hasattr(kind, name) for name in ("number", "created"))


def frames(process: Any) -> list[Any]:
    """The frames of a process, the innermost ``yield from`` last."""
    found, generator = [], process._generator
    while (frame := getattr(generator, "gi_frame", None)) is not None:
        found.append(frame)
        if generator.gi_running:  # gi_yieldfrom would crash Python 3.11
            return found + _generators_called_from(frame)
        generator = generator.gi_yieldfrom
    return found


def _generators_called_from(outer: FrameType) -> list[FrameType]:
    inner, frame = [], inspect.currentframe()
    while frame is not None and frame is not outer:
        inner += [frame] if frame.f_code.co_flags & inspect.CO_GENERATOR else []
        frame = frame.f_back
    return inner[::-1]


def line_of(process: Any) -> str:
    """Such as ``clinic.py:14``, or nothing if the process has ended."""
    for frame in frames(process)[-1:]:
        return f"{Path(frame.f_code.co_filename).name}:{frame.f_lineno}"
    return ""


def whereabouts(process: Any) -> str:
    line = line_of(process)
    return f"{process!r} (at {line})" if line else repr(process)


def activity(process: Any) -> Label:
    """What a process is doing, and at which line."""
    if not process._root.is_pending:
        return Label(f"about to go on, at {line_of(process)}")
    return Label(f"waits for {awaited(process._root)}, at {line_of(process)}")


def awaited(waiter: Any) -> str:
    text = repr(waiter.what)
    return text.replace("a wait until ", "time ").replace("a request for ", "")
