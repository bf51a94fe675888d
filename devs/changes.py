"""Changes of structure in a running model: they wait for the end of the step."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from devs.errors import fault
from devs.structure import check_routes, depth_first

if TYPE_CHECKING:
    from devs.model import Coupled, Model
    from devs.simulator import Simulator

# Models that add models as they start, which add models as they start...
MAX_GENERATIONS = 1_000


class Changes:
    """The changes asked for in this step. Between steps, each is made at once."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.waiting: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self._parents: dict[int, Coupled | None] = {}  # by the child's id
        self._added: dict[int, Model] = {}

    @property
    def formalism(self) -> str:
        return self._simulator.formalism

    def parent_to_be(self, model: Model) -> Coupled | None:
        """The model's parent once the waiting changes are made."""
        return self._parents.get(id(model), model._parent_model)

    def ask(self, change: Callable[..., None], *arguments: Any) -> None:
        """Make a change: at the end of the step if one is under way, and otherwise now."""
        context = self._simulator._context
        if self._simulator._in_step():
            self.waiting.append((change, arguments))
            context.paused = True
            return
        self._simulator._require_whole()
        self._simulator._next_instant()  # a loaded simulator restores its engine first
        change(*arguments)
        context.reset_guard()
        self.make()

    def move(self, child: Model, parent: Coupled | None) -> None:
        """Note where a waiting change will put ``child``."""
        if self.waiting:
            self._parents[id(child)] = parent

    def make(self) -> None:
        """Make the waiting changes in the order asked, then start the added models."""
        simulator, context = self._simulator, self._simulator._context
        was_running, simulator._running = simulator._running, True
        context.stepping = True  # an error from here on leaves half a change
        try:
            for _ in range(MAX_GENERATIONS):
                waiting, self.waiting = self.waiting, []
                self._parents.clear()
                for change, arguments in waiting:
                    change(*arguments)
                added, self._added = self._added, {}
                for model in added.values():
                    if model._context is None:
                        self._start(model)
                if not self.waiting:
                    context.stepping = False
                    return
            raise fault(
                simulator.model,
                f"endless growth at time {context.now}: for {MAX_GENERATIONS:,} generations, "
                "the added models have changed the structure again in initialize()",
            )
        except BaseException:
            simulator.close()
            raise
        finally:
            simulator._running = was_running

    def added(self, model: Model) -> None:
        self._added[id(model)] = model

    def removing(self, model: Model) -> None:
        """Stop a model and all below it, just before it leaves its parent."""
        context = self._simulator._context
        models = depth_first(model)
        for part in models:
            self._added.pop(id(part), None)
        self._simulator._engine.stop([part for part in models if part._context is context])
        for part in models:
            if context.trace is not None and part._context is context:
                context.trace.removed(part)
            for port in part._ports.values():
                self._simulator._inputs.drop(port)
            if part._context is context:
                part._model_removed_at = context.now
            part._join(None)

    def _start(self, model: Model) -> None:
        models = depth_first(model)
        self._simulator._start(models, check_routes(models))
