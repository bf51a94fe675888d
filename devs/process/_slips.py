"""The usual mistakes in processes, and the messages that teach how to mend them."""

from __future__ import annotations

import dis
import inspect
from collections import defaultdict
from collections.abc import Generator, Iterator
from functools import lru_cache
from itertools import pairwise
from types import FunctionType
from typing import Any

from devs.checks import as_float, checked_time, described
from devs.errors import ModelError, add_note, fault
from devs.model import Model
from devs.model._ports import Port
from devs.process.interrupt import Interrupt, Preemption

_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")


def checked_wait(model: Model, process: Any, time: Any) -> float:
    """The length of a wait that is no plain number from 0 up, or is made outside a process."""
    if process is None:
        raise fault(
            model,
            "only one of its processes can wait(). Do it in main(), or in a generator given to "
            "start()",
        )
    number = as_float(time)
    if number is not None and number >= 0 and not isinstance(time, bool):
        return number
    where = process._whereabouts()
    if number is not None and number < 0:
        raise fault(
            model,
            f"{where} asks for a negative wait, {time}, at time {model.now:g}. wait() takes a "
            "length of time, not a time of day; and a normal draw can be below 0",
        )
    if callable(time) or hasattr(time, "rvs"):
        draw = "rvs(random_state=self.rng.generator)" if hasattr(time, "rvs") else ""
        example = f"distribution.{draw}" if draw else "distribution(self.rng)"
        raise fault(model, f"in {where}, wait() takes a number; draw one, as {example}")
    return checked_time(model, f"in {where}, a wait", time, endless=True)


def require_generator(model: Model, given: Any) -> None:
    if isinstance(given, Generator) and hasattr(given, "__name__"):
        return
    if inspect.isgeneratorfunction(given):
        advice = f"call it, as in self.start(self.{given.__name__}(...))"
    elif inspect.iscoroutine(given) or inspect.isasyncgen(given):
        getattr(given, "close", bool)()
        advice = "a process is a plain def that has yield, not an async def"
    elif given is None or callable(given):
        advice = "the function has no yield, so it is no generator. A process must yield, as in "
        advice += "yield self.wait(5)"
    else:
        advice = (
            "a process is a function that has yield, and start() takes the result of calling it"
        )
    raise fault(model, f"start() takes a generator, not {described(given)}: {advice}")


def wrong_yield(model: Model, process: Any, yielded: Any) -> ModelError:
    if (host := getattr(yielded, "_model", None)) is not None:
        advice = f"that belongs to {host.path}. Models share nothing; they send values on ports"
    elif isinstance(yielded, Generator):
        advice = "to run a generator as part of this process, write yield from; to run it "
        advice += "alongside, self.start(...)"
    elif as_float(yielded) is not None:
        advice = f"to wait so long, write yield self.wait({yielded})"
    elif isinstance(yielded, Port):
        advice = "to wait for input, write yield self.receive(port)"
    elif isinstance(yielded, list | tuple):
        advice = "to wait for all of several, join them with &; for the first, with |"
    elif hasattr(yielded, "request"):
        advice = "write: with resource.request() as turn: yield turn"
    elif yielded is None:
        advice = "emit(), release(), fire() and interrupt() take no time, and need no yield"
    else:
        advice = (
            "a process yields wait(), receive(), a request, a get, a put, a signal or a process"
        )
    return fault(model, f"{process._whereabouts()} yields {described(yielded)}: {advice}")


def never_released(model: Model, process: Any, request: Any) -> ModelError:
    return fault(
        model,
        f"{process!r} ended at time {model.now:g}, but never released {request!r}, whose server "
        "would stay busy for ever. Write: with resource.request() as turn. For cards or tokens "
        "that outlast a process, use a level",
    )


def started_twice(model: Model, process: Any) -> ModelError:
    return fault(
        model,
        f"the generator of {process!r} is under way already; call the function for each start()",
    )


def endless_loop(model: Model, process: Any) -> ModelError:
    assert model._context is not None
    return fault(
        model,
        f"endless loop at time {model.now:g}, in {process._whereabouts()}: processes went on "
        f"{model._context.loop_limit:,} times, and time has not moved. Some wait in the loop must "
        "be above zero. If this work does end, give the Simulator a higher loop_limit",
    )


def annotate(error: BaseException, process: Any) -> None:
    """Note on an exception which process raised it."""
    add_note(error, f"in {process!r}")
    if isinstance(error, TypeError) and str(error).startswith("argument of type 'NoneType'"):
        add_note(error, "Hint: a | b gives the winner's value. Ask turn.granted, or get.done.")
    if isinstance(error, Interrupt):
        what = "pre-empted" if isinstance(error.cause, Preemption) else "interrupted"
        add_note(error, f"Hint: a process that can be {what} yields inside try/except Interrupt.")


def require_no_idle_calls(model: Model) -> None:
    """Refuse a statement such as ``self.visit(patient)``, which runs none of the generator."""
    for message in _idle_calls(type(model)):  # type: ignore[arg-type]
        raise fault(model, message)


def methods_of(kind: type) -> list[tuple[type, FunctionType]]:
    """The users' functions in a class and its bases, each with the class that defines it."""
    return [
        (base, value)
        for base in kind.__mro__
        for value in vars(base).values()
        if isinstance(value, FunctionType) and not str(value.__module__).startswith("devs.")
    ]


@lru_cache(maxsize=256)
def _idle_calls(kind: type) -> list[str]:
    messages = []
    for base, method in methods_of(kind):
        for names, line in _discarded_calls(method):
            match names:
                case ["self", name]:
                    called, text = getattr(kind, name, None), f"self.{name}"
                case ["super", name] | ["super", "__class__", "self", name]:
                    called, text = getattr(super(base, kind), name, None), f"super().{name}"
                case [name] if name not in method.__code__.co_varnames:
                    called, text = method.__globals__.get(name), name
                case _:
                    continue
            if inspect.isgeneratorfunction(called):
                messages.append(
                    f"{method.__name__}() calls {name}() at line {line}, but that is a generator, "
                    f"so the call alone does nothing. Write yield from {text}(...), or "
                    f"self.start({text}(...))"
                )
    return messages


def _discarded_calls(method: FunctionType) -> Iterator[tuple[list[str], int]]:
    """For each statement that is just a call: the names before its parentheses, and its line.

    The instructions that load those names start at the same place in the source as the call.
    """
    code: list[Any] = [op for op in dis.get_instructions(method) if op.positions]
    names = defaultdict(list)
    for op, following in pairwise(code):
        start = op.positions.lineno, op.positions.col_offset
        if op.opname.startswith("LOAD_") and op.opname != "LOAD_CONST":
            names[start].append(op.argval)
        elif op.opname in _CALLS and following.opname == "POP_TOP" and start[1] is not None:
            yield names.pop(start, []), start[0]
