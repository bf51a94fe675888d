"""Finding the processes that wait for one another, and so can never go on.

A wait for a resource or a process depends on known processes, so a cycle of those is certain,
unless an interrupt breaks it. Any process might serve a store, a level or a signal, so those
are judged only when the whole model stands still.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from devs.errors import ModelWarning, fault
from devs.kernel.extension import wants_hints
from devs.process._describing import awaited, frames, line_of
from devs.process._slips import methods_of

_MOST_SHOWN = 8


def check_cycles(model: Any, suspects: list[Any], is_alone: bool) -> None:
    """Refuse a deadlock among what these wait for. ``is_alone``: no other process can go on."""
    if not (stuck := _stuck(suspects, is_alone)):
        return
    message = f"deadlock at time {model.now:g}: {_cycle(stuck, is_alone)}"
    if is_alone or not _may_interrupt(model):
        raise fault(model, f"{message}. Release each request, and take resources in one order")
    _warn(model, f"{message}. Only an interrupt can end it")


def check_standstill(model: Any, processes: list[Any]) -> None:
    """No process has a time to go on, and none waits for input: is that an end, or a deadlock?"""
    check_cycles(model, processes, is_alone=True)
    waits = [wait for process in processes for wait in _pending(process._root)]
    if any(map(_is_natural_end, waits)):
        return
    things = {getattr(wait, "_container", wait) for wait in waits}
    if len(things) > 1 or not model._ended or (model._main is not None and not model._main.done):
        shown = "; ".join(map(_waiting, processes[:_MOST_SHOWN]))
        more = f"; and {len(processes) - _MOST_SHOWN:,} more" if processes[_MOST_SHOWN:] else ""
        _warn(model, f"deadlock at time {model.now:g}: no process can ever go on: {shown}{more}")


def _is_natural_end(wait: Any) -> bool:
    """Whether a wait is for ever on purpose, or for a supply or a shift that has ended."""
    if hasattr(wait, "remaining"):
        return True
    if hasattr(wait, "resource"):
        return not wait.resource._holders()
    if not hasattr(wait, "_container"):
        last = wait._model._last_to_fire
        return not hasattr(wait, "_root") and last is not None and last.done
    other = wait._container._taker if wait._is_put else wait._container._supplier
    return other is not None and (other is wait._model or other.done)


def _stuck(suspects: list[Any], is_alone: bool) -> dict[Any, None]:
    """The greatest set, of the suspects and all they wait for, in which each waits for the set."""
    found = dict.fromkeys(suspects)
    pending = list(found)
    while pending:
        for wait in _pending(pending.pop()._root):
            others = [other for other in _needed(wait, is_alone) if other not in found]
            found.update(dict.fromkeys(others))
            pending += others
    size = None
    while size != len(found):
        size = len(found)
        for process in reversed(list(found)):
            if not _is_stuck(process._root, found, is_alone):
                del found[process]
    return found


def _is_stuck(waiter: Any, stuck: dict[Any, None], is_alone: bool) -> bool:
    if not waiter.is_pending:
        return False
    if waiter.parts is not None:
        branches = (_is_stuck(branch, stuck, is_alone) for branch in waiter.parts)
        return all(branches) if waiter.what.is_any else any(branches)
    needed = _needed(waiter.what, is_alone)
    return bool(needed) and all(process in stuck for process in needed)


def _needed(wait: Any, is_alone: bool) -> list[Any]:
    """The processes of which one must go on for a wait to end; none if something else may do."""
    if hasattr(wait, "resource"):
        return [] if wait.resource._may_free_itself(is_alone) else wait.resource._holders()
    return [wait] if hasattr(wait, "_root") and not wait.done else []


def _pending(waiter: Any) -> Iterator[Any]:
    """All that a wait still depends on."""
    if waiter.is_pending and waiter.parts is None:
        yield waiter.what
    for branch in waiter.parts or () if waiter.is_pending else ():
        yield from _pending(branch)


def _cycle(stuck: dict[Any, None], is_alone: bool) -> str:
    steps: dict[Any, str] = {}
    process = min(stuck, key=lambda each: each.number)
    while process not in steps:
        wait, needed = next(
            (wait, needed)
            for wait in _pending(process._root)
            if (needed := _needed(wait, is_alone)) and all(other in stuck for other in needed)
        )
        holder = "itself, and never released" if needed[0] is process else needed[0]._name
        steps[process] = _waiting(process) + (
            f", held by {holder}" if wait is not needed[0] else ""
        )
        process = needed[0]
    cycle = list(steps.values())[list(steps).index(process) :]
    return "; ".join(cycle[:_MOST_SHOWN] + (["and so on"] if cycle[_MOST_SHOWN:] else []))


def _waiting(process: Any) -> str:
    return f"{process._name} (at {line_of(process)}) waits for {awaited(process._root)}"


def _may_interrupt(model: Any) -> bool:
    """Whether ``interrupt`` is named in the model's code, or in a function that this names."""
    pending = [(each.__code__, each.__globals__) for _, each in methods_of(type(model))]
    pending += [(each.f_code, each.f_globals) for live in model._live() for each in frames(live)]
    seen = set()
    while pending:
        code, names = pending.pop()
        if "interrupt" in code.co_names:
            return True
        if code not in seen:
            seen.add(code)
            pending += [(each, names) for each in code.co_consts if isinstance(each, CodeType)]
            named = (names.get(name) for name in code.co_names)
            pending += [(f.__code__, f.__globals__) for f in named if isinstance(f, FunctionType)]
    return False


def _warn(model: Any, message: str) -> None:
    if wants_hints(model) and not model._has_warned:
        model._has_warned = True
        warnings.warn(f"{model.path}: {message}", ModelWarning, stacklevel=2)
