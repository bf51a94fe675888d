"""The interface of an engine, and the table of engines by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from devs.kernel._engine import CompiledEngine
from devs.kernel.reference import ReferenceEngine
from devs.model import Model
from devs.model._context import Context
from devs.model._ports import Port


class Engine(Protocol):
    """What a simulator needs of an engine. Times are integer instants (see ``Clock``)."""

    @property
    def next_instant(self) -> int:
        """The time of the next internal event, or of the next delayed value."""

    def start(self, models: list[Model], times: Iterator[tuple[int, int]] | None = None) -> None:
        """Start a tree of models, given depth first. ``times`` restores saved ones instead."""

    def stop(self, models: list[Model]) -> None:
        """Remove a tree of models, given depth first, from the simulation."""

    def times(self, model: Model) -> tuple[int, int]:
        """The times of an atomic model's last and next events."""

    def advance(self, until: int, max_steps: int) -> int:
        """Run 1 to ``max_steps`` steps and return how many. A step must be due by ``until``."""

    def step(self, time: int, inputs: Sequence[tuple[Port, object]]) -> None:
        """Make the step at ``time``, no later than the next event, with outside input."""


ENGINES: dict[str, Callable[[Context, bool], Engine]] = {
    "compiled": CompiledEngine,
    "reference": ReferenceEngine,
}
