"""The notes under a report: what in a block's wiring or figures looks like a mistake."""

from collections.abc import Iterator
from inspect import getattr_static

from devs.blocks._block import Block
from devs.blocks._figures import atomic_models, by_class, reporters
from devs.blocks._stations import Station
from devs.blocks.sampler import Sampler
from devs.model import Coupled
from devs.model._ports import InPort, Port
from devs.queueing._meter import Meter
from devs.stats import TimeWeighted

# Threshold on the lag-1 autocorrelation of batch means. In steady state, chance alone seldom
# gives 0.4.
_UNSETTLED_CORRELATION = 0.7
# Jobs that still wait are missing from the mean wait. So many of them can bias it.
_LEAST_BACKLOG, _BACKLOG_SHARE = 10, 0.1
_IN_WARM_UP = " is still in its warm-up, so it has counted nothing."


def notes(network: Coupled) -> Iterator[str]:
    for name, model in atomic_models(network):
        if isinstance(model, Block):
            yield from (name + note for note in _block_notes(model))
        elif hasattr(model, "_inboxes") and hasattr(model, "_notes"):
            yield from (name + note for note in model._notes())
    for name, part in reporters(network):
        if isinstance(part, Meter) and part in part.model._model_reporters:
            yield from (name + note for note in _meter_notes(part))
        if classes := by_class(part):
            classed = sum(each.arrived for each in classes.values())
            if rest := part.arrived - classed:
                yield f"{name} had {rest:,} jobs without the attribute of the classes."


def _meter_notes(meter: Meter) -> Iterator[str]:
    if meter.model._context is not None and not meter._is_counting():
        yield _IN_WARM_UP
    yield from _queue_notes(meter.queue_length, meter.arrived)


def _block_notes(block: Block) -> Iterator[str]:
    """Each note, as the text that follows the block's name."""
    if block._context is not None and not block._is_counting():
        yield _IN_WARM_UP
    ports = dict(block._ports)
    if getattr(block, "_operation", None) is not None:
        ports.pop("unblocked", None)  # which needs no coupling
    for name, port in ports.items():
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
                    + _why_not_held_up(block)
                )
        elif not isinstance(block, Sampler) and not (
            name == "reneged" and isinstance(block, Station)
        ):
            yield f".{name} is not connected, so what it sends vanishes."
    queue = getattr(block, "queue_length", None)
    inputs = [port for port in ports.values() if isinstance(port, InPort)]
    if isinstance(queue, TimeWeighted) and all(map(_is_fed, inputs[1:])):  # or that note says why
        yield from _queue_notes(queue, getattr(block, "arrived", 0))


def _why_not_held_up(block: Block) -> str:
    if block._settings.get("when_full") == "block":
        return "It can hold up only a station or a delay, straight or past routers and Assign."
    advice = ', unless it has when_full="block"' if isinstance(block, Station) else ""
    return f"A full block does not hold up the one before it{advice}."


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
    if hasattr(type(port.owner), "_give_way"):  # a part that another rank has built
        return False
    return isinstance(port.owner, Coupled) and port.owner._parent_model is not None


def _holds_jobs(port: Port) -> bool:
    # The block may be another rank's, which refuses to be read.
    has_wait = getattr_static(port.owner, "wait", None) is not None
    return port.name == "inp" and isinstance(port.owner, Block) and has_wait
