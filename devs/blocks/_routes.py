"""Where a block's finished jobs go, as far as that can be a station that blocks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from devs.blocks._block import Block
from devs.blocks._passage import Passage
from devs.errors import fault
from devs.model import Coupled
from devs.model._ports import Delay, InPort, OutPort, Port

MOST_PASSAGES = 100_000

# A router or the like, and the name of the port by which a job is to leave it.
Way = tuple[Passage, str]


class Routes:
    """The roads from one block's ``out``. They are traced again after each change of structure."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self._rewirings = self._checked_rewirings = -1
        self._next: dict[Port, Any] = {}
        self.may_be_held_up = self._after(block.out) is not None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rewirings": -1, "_checked_rewirings": -1, "_next": {}}

    def choose(self, job: Any) -> tuple[list[Way], Any]:
        """A job's ways, and the operation of the blocking station at their end, if there is one."""
        ways: list[Way] = []
        model = self._after(self._block.out)
        while isinstance(model, Passage):
            if len(ways) == MOST_PASSAGES:
                raise fault(model, "a job goes round and round, from router to router")
            ways.append((model, model._choose(job)))
            model = self._after(model._ports[ways[-1][1]])
        return ways, None if model is None else model._operation

    def commit(self, job: Any, ways: list[Way], target: Any) -> None:
        """The job is about to be sent: tell the passages of its ways."""
        port = self._block.out
        for passage, way in ways:
            self._require_next(port, passage)
            passage._chosen += ((way, job),)
            port = passage._ports[way]
        self._require_next(port, None if target is None else target.model)

    def require_prepared_senders(self) -> None:
        """Refuse a road to this station from a block that started with no means to be blocked."""
        block = self._block
        if self._checked_rewirings == block._context.rewirings or not _blocks(block):
            return
        self._checked_rewirings = block._context.rewirings
        for port in senders(block.inp):
            sender: Any = port.owner
            is_holder = port.name == "out" and hasattr(sender, "_new_operation")
            if is_holder and (sender._operation is None or sender._operation.routes is None):
                raise fault(
                    block,
                    f"it cannot block {sender.path}, which was running before it had a road to "
                    "a station that blocks. Connect them before the run, or add both together",
                )

    def _require_next(self, port: Port, model: Any) -> None:
        if self._after(port) is not model:
            raise fault(port, "its couplings were changed while a job bound that way was blocked")

    def _after(self, port: Port) -> Any:
        """The next model on the only road from this port that may end at a blocking station."""
        if self._rewirings != self._block._context.rewirings:
            self._rewirings, self._next = self._block._context.rewirings, {}
        if port not in self._next:
            ends = [end for end in _receivers(port) if _may_block(end[0])]
            if len(ends) > 1:
                paths = " and ".join(model.path for model, _ in ends[:2])
                raise fault(
                    port,
                    f"it sends every job to both {paths}, but a job can wait for only one station "
                    "that blocks; a Router would choose one",
                )
            if ends and ends[0][1] is not None:
                obstacle = (
                    "a coupling with a delay; use a Delay block"
                    if isinstance(ends[0][1], Delay)
                    else "a transform; use an Assign block"
                )
                rule = f"a job on its way to a station that blocks cannot pass {obstacle}"
                raise fault(port, rule)
            self._next[port] = ends[0][0] if ends else None
        return self._next[port]


def senders(target: Port) -> Iterator[Port]:
    """The output ports of the atomic models that feed a port, past any passages."""
    pending, seen = [target], {target}
    while pending:
        for port in pending.pop()._sources():
            onward = port.owner.inp if isinstance(port.owner, Passage) else port
            if _is_passage(port.owner) or isinstance(port.owner, Coupled):
                pending += [] if onward in seen else [onward]
                seen.add(onward)
            else:
                yield port


def _receivers(source: Port) -> Iterator[tuple[Block, object]]:
    """The blocks whose ``inp`` a port feeds, each with any transform or delay on the way."""
    pending: list[tuple[Port, object]] = [(source, None)]
    while pending:
        port, obstacle = pending.pop()
        if isinstance(port, InPort) and isinstance(port.owner, Block) and port.name == "inp":
            yield port.owner, obstacle
        for target, link in (port._targets or {}).items():
            pending.append((target, obstacle if link is None else link))


def _may_block(first: Block) -> bool:
    """Whether it is a blocking station, or a passage from which one can be reached."""
    pending, seen = [first], {id(first)}
    while pending:
        if _blocks(model := pending.pop()):
            return True
        for port in model._ports.values() if _is_passage(model) else ():
            for block, _ in _receivers(port) if isinstance(port, OutPort) else ():
                pending += [] if id(block) in seen else [block]
                seen.add(id(block))
    return False


def _blocks(block: Block) -> bool:
    return bool(getattr(block._settings.get("_meter"), "blocks", False))


def _is_passage(model: object) -> bool:
    """A subclass with a transition of its own is no longer one: its choice cannot be foreseen."""
    return isinstance(model, Passage) and type(model).external is Passage.external
