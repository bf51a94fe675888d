from collections.abc import Iterator, Sequence
from typing import final

from devs.kernel._roster import Roster
from devs.model import Model
from devs.model._ports import Port

@final
class CompiledEngine(Roster):
    @property
    def next_instant(self) -> int: ...
    def start(
        self, models: list[Model], times: Iterator[tuple[int, int]] | None = None
    ) -> None: ...
    def advance(self, until: int, max_steps: int) -> int: ...
    def step(self, time: int, inputs: Sequence[tuple[Port, object]]) -> None: ...
