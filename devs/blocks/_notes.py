"""The notes under a report: what in a block's wiring or figures looks like a mistake."""

from collections.abc import Iterator

from devs.blocks._block import Block
from devs.blocks.sampler import Sampler
from devs.model import Coupled
from devs.model._ports import InPort, Port
from devs.stats import TimeWeighted

# Threshold on the lag-1 autocorrelation of batch means. In steady state, chance alone seldom
# gives 0.4.
_UNSETTLED_CORRELATION = 0.7
# Jobs that still wait are missing from the mean wait. So many of them can bias it.
_LEAST_BACKLOG, _BACKLOG_SHARE = 10, 0.1


def notes(block: Block) -> Iterator[str]:
    """Each note, as the text that follows the block's name."""
    if block._context is not None and not block._is_counting():
        yield " is still in its warm-up, so it has counted nothing."
    for name, port in block._ports.items():
        if isinstance(port, InPort):
            if not _is_fed(port):
                yield f".{name} is not connected, so nothing comes to it."
        elif ends := _ends(port):
            if len(takers := list(filter(_holds_jobs, ends))) > 1:
                yield f".{name} sends every job to {len(takers)} blocks; a Router would choose one."
        elif name == "rejected" and hasattr(block, "lost"):
            if block.lost:
                yield (
                    f".{name} is not connected, so the {block.lost:,} that found it full vanished. "
                    "A full block does not hold up the one before it."
                )
        elif not isinstance(block, Sampler):
            yield f".{name} is not connected, so what it sends vanishes."
    queue = getattr(block, "queue_length", None)
    inputs = [port for port in block._ports.values() if isinstance(port, InPort)]
    if isinstance(queue, TimeWeighted) and all(map(_is_fed, inputs[1:])):  # or that note says why
        yield from _queue_notes(queue, getattr(block, "arrived", 0))


def _queue_notes(queue: TimeWeighted, arrived: int) -> Iterator[str]:
    if queue.batch_means().correlation > _UNSETTLED_CORRELATION:
        yield (
            " has a queue that has not settled, so its intervals are too narrow: "
            "it is overloaded, or the run is too short."
        )
    elif queue.value >= max(_LEAST_BACKLOG, _BACKLOG_SHARE * arrived):
        yield (
            f" still has {queue.value:,.0f} jobs waiting, which its mean wait leaves out: "
            "it is overloaded or stuck, or the run is too short."
        )


def _ends(source: Port) -> list[Port]:
    """Where a port's values end: atomic models' inputs, watched ports and the root's outputs."""
    ends, pending, seen = [source] if source._records else [], [source], {source}
    while pending:
        for port in pending.pop()._targets or ():
            if port._records or not _is_inner(port):
                ends.append(port)
            if port not in seen:
                seen.add(port)
                pending.append(port)
    return ends


def _is_fed(target: Port) -> bool:
    pending, seen = [target], {target}
    while pending:
        for port in pending.pop()._sources():
            if not _is_inner(port):
                return True
            if port not in seen:
                seen.add(port)
                pending.append(port)
    return False


def _is_inner(port: Port) -> bool:
    """Whether the port only passes values on: that of a coupled model below the root."""
    return isinstance(port.owner, Coupled) and port.owner._parent_model is not None


def _holds_jobs(port: Port) -> bool:
    return port.name == "inp" and isinstance(port.owner, Block) and hasattr(port.owner, "wait")
