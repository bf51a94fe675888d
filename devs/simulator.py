"""``Simulator``: starts a model on an engine, and moves it through time."""

from __future__ import annotations

import heapq
import inspect
import math
import secrets
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import count
from numbers import Integral, Real
from typing import Any, Literal, Protocol

from devs._context import Context
from devs._engine import CompiledEngine
from devs._ports import InPort, Port
from devs.errors import ModelError, fault
from devs.interrupts import HeldInterrupt
from devs.model import INFINITY, Atomic, Coupled, Model
from devs.record import Record
from devs.reference import ReferenceEngine
from devs.structure import check_routes, depth_first

# The default loop limit: this much, and more for each atomic model and coupling.
LOOP_LIMIT = 2_000_000
LOOP_LIMIT_PER_PART = 1_000

Stop = Callable[[], object] | Callable[["Simulator"], object]


class Engine(Protocol):
    """What a simulator needs of an engine."""

    @property
    def next_time(self) -> float:
        """The time of the next internal event."""

    def advance(self, until: float, max_steps: int) -> int:
        """With a step due by ``until``, make from 1 to ``max_steps``; return how many."""

    def step(self, time: float, inputs: Iterable[tuple[Port, object]]) -> None:
        """Make the step at ``time``, no later than ``next_time``, with outside input."""

    def rewire(self) -> None:
        """Take note that the ports on some route have changed."""


class Simulator:
    """Runs a model. Making one starts the model, at time 0.

    ``seed`` decides every model's random stream; without it, ``seed`` tells which was
    drawn. ``loop_limit`` is the number of transitions and deliveries at one instant
    that counts as an endless loop.
    """

    def __init__(
        self,
        model: Model,
        *,
        seed: int | None = None,
        formalism: Literal["parallel"] = "parallel",
        engine: Literal["compiled", "reference"] = "compiled",
        loop_limit: int | None = None,
    ) -> None:
        if formalism != "parallel":
            raise ValueError(f"formalism must be 'parallel', not {formalism!r}")
        if engine not in ("compiled", "reference"):
            raise ValueError(f"engine must be 'compiled' or 'reference', not {engine!r}")
        if not isinstance(model, Atomic | Coupled):
            raise ModelError(f"a Simulator takes an Atomic or Coupled instance, not {model!r}")
        model._require_open()
        if model._parent_model is not None:
            raise fault(model, "it is part of a coupled model; simulate the root")

        models = depth_first(model)
        atomics = [part for part in models if isinstance(part, Atomic)]
        couplings = check_routes(models)
        if loop_limit is None:
            loop_limit = LOOP_LIMIT + LOOP_LIMIT_PER_PART * (len(atomics) + couplings)
        self.model = model
        self._context = context = Context(
            secrets.randbits(63) if seed is None else _whole("seed", seed),
            min(_whole("loop_limit", loop_limit), sys.maxsize),
        )
        for part in models:
            part._context = context
            for port in part._ports.values():
                port._context = context
        self._inputs: list[tuple[float, int, InPort, object]] = []  # a heap
        self._serials = count()
        self._running = False
        self._engine: Engine
        if engine == "compiled":
            self._engine = CompiledEngine(atomics, context)
        else:
            self._engine = ReferenceEngine(model, context)

    @property
    def seed(self) -> int:
        return self._context.seed

    @property
    def now(self) -> float:
        return self._context.now

    @property
    def next_time(self) -> float:
        """The time of the next event or injected input; infinite if there is none."""
        return min(self._engine.next_time, self._next_input())

    @property
    def transitions(self) -> int:
        """The transitions so far. A confluent one counts once."""
        return self._context.transitions

    def run(
        self,
        until: float = INFINITY,
        *,
        stop: Stop | None = None,
        max_steps: int | None = None,
        progress: bool = False,
    ) -> None:
        """Run every event up to and including ``until``, and move the clock there.

        The run ends sooner, at its last step, after ``max_steps`` steps or once ``stop``
        is true. ``stop`` takes the simulator or nothing, and is asked before the first
        step and after each. Ctrl-C also ends the run between steps; it can go on.
        """
        until = _time("until", until)
        if until < self.now:
            raise fault(self.model, f"cannot run until {until}, in the past: now is {self.now}")
        steps = sys.maxsize if max_steps is None else _whole("max_steps", max_steps)
        is_over = None if stop is None else self._without_arguments(stop)
        self._require_idle()
        bar: AbstractContextManager[object] = nullcontext()
        if progress:
            from devs.progress import progress_bar

            bar = progress_bar(self._context, until)
        with bar, HeldInterrupt(self._context) as interrupt:
            self._running = True
            try:
                self._run(until, min(steps, sys.maxsize), is_over, interrupt)
            finally:
                self._running = False

    def step(self) -> bool:
        """Make the next step: everything due at ``next_time``. False if nothing is."""
        due = self.next_time < INFINITY
        self.run(max_steps=1)
        return due

    def inject(self, port: InPort, value: object, at: float | None = None) -> None:
        """Deliver ``value`` to an input port at time ``at``, by default now."""
        self._require_own(port)
        if not isinstance(port, InPort):
            raise fault(port, "inject() needs an input port, and this is an output port")
        time = self.now if at is None else _time("at", at)
        if time < self.now:
            raise fault(port, f"input at {time} is in the past: now is {self.now}")
        if time == INFINITY:
            raise fault(port, "input needs a finite time")
        port._check(value)
        heapq.heappush(self._inputs, (time, next(self._serials), port, value))
        if self._running:
            self._context.paused = True
        else:
            self._context.reset_guard()

    def watch(self, port: Port) -> Record:
        """Record, from now on, every value that goes through a port at any level."""
        self._require_own(port)
        if self._context.stepping and self._running:
            raise fault(port, "watch() is not allowed in the middle of a step")
        record = Record(port)
        port._records = [*(port._records or ()), record]
        self._engine.rewire()
        return record

    def __repr__(self) -> str:
        return f"<Simulator of {self.model.name} at time {self.now}>"

    def _run(
        self,
        until: float,
        steps: int,
        is_over: Callable[[], object] | None,
        interrupt: HeldInterrupt,
    ) -> None:
        while True:
            interrupt.release()
            if is_over is not None and is_over():
                return
            next_input = self._next_input()
            time = min(self._engine.next_time, next_input)
            if time > until or time == INFINITY:
                break
            if steps == 0:
                return
            if time == next_input:
                self._engine.step(time, self._take_inputs(time))
                steps -= 1
            else:
                last = min(until, math.nextafter(next_input, -INFINITY))
                steps -= self._engine.advance(last, steps if is_over is None else 1)
        if until < INFINITY:
            self._context.now = until

    def _next_input(self) -> float:
        return self._inputs[0][0] if self._inputs else INFINITY

    def _take_inputs(self, time: float) -> list[tuple[InPort, object]]:
        inputs = []
        while self._next_input() == time:
            inputs.append(heapq.heappop(self._inputs)[2:])
        return inputs

    def _without_arguments(self, stop: Callable[..., Any]) -> Callable[[], object]:
        if not callable(stop):
            raise TypeError(f"stop must be a function, not {stop!r}")
        try:
            inspect.signature(stop).bind()
        except TypeError:
            return partial(stop, self)
        except ValueError:  # a built-in that does not tell its signature
            pass
        return stop

    def _require_idle(self) -> None:
        if self._running:
            raise fault(self.model, "its simulator is already running")
        if self._context.stepping:
            raise fault(
                self.model,
                f"an exception broke off the step at time {self.now}, so the run cannot go on; "
                "build a new model and Simulator",
            )

    def _require_own(self, port: Port) -> None:
        if not isinstance(port, Port):
            raise fault(self.model, f"expected a port, such as model.port(name), not {port!r}")
        if port._context is not self._context:
            raise fault(port, f"the port is no part of the simulated model, {self.model.path}")


def _whole(name: str, value: object) -> int:
    if not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < 0:
        raise ValueError(f"{name} must be 0 or more, not {value!r}")
    return int(value)


def _time(name: str, value: object) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if math.isnan(value):
        raise ModelError(f"{name} must be a time, not NaN")
    return float(value)
