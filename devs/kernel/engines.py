"""The engines, and what they have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from devs.kernel._engine import CompiledEngine
from devs.kernel.reference import ReferenceEngine
from devs.model import Model
from devs.model._context import Context
from devs.model._ports import Port


class Engine(Protocol):
    """What a simulator needs of an engine. Times are the clock's instants."""

    @property
    def next_instant(self) -> int:
        """The time of the next internal event."""

    def start(self, models: list[Model], times: Iterator[tuple[int, int]] | None = None) -> None:
        """Start a tree of models, given depth first. ``times`` restores saved ones instead."""

    def stop(self, models: list[Model]) -> None:
        """Forget a tree of models, given depth first."""

    def times(self, model: Model) -> tuple[int, int]:
        """The times of an atomic model's last and next events."""

    def advance(self, until: int, max_steps: int) -> int:
        """With a step due by ``until``, make from 1 to ``max_steps``; return how many."""

    def step(self, time: int, inputs: Sequence[tuple[Port, object]]) -> None:
        """Make the step at ``time``, no later than the next event, with outside input."""


ENGINES: dict[str, Callable[[Context, bool], Engine]] = {
    "compiled": CompiledEngine,
    "reference": ReferenceEngine,
}
