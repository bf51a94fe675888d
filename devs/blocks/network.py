"""A coupled model that is quick to wire, and reports its blocks' statistics."""

import html
import math
import os
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from devs.blocks._figures import reporters, rows
from devs.blocks._notes import notes
from devs.blocks.router import Router
from devs.checks import checked_time, described
from devs.errors import fault
from devs.files import StrPath
from devs.model import Coupled, Model
from devs.model._context import Context
from devs.model._ports import InPort, OutPort, Port
from devs.queueing.jobs import Classes
from devs.queueing.log import Log
from devs.stats import Table


class _NoLog:
    """``Network.log`` of a network that has none."""

    def __get__(self, network: object, kind: type) -> Log:
        raise AttributeError("a network keeps a log only if it is made with log=True")

    if TYPE_CHECKING:

        def __set__(self, network: object, log: Log) -> None: ...


class Network(Coupled):
    """A coupled model that is quick to wire, and reports the statistics of all that is inside.

    Parameters
    ----------
    name : str
    *chain : models and ports
        A first ``chain``.
    warm_up : float, optional
        The time from which the statistics count, in blocks that do not give their own.
    log : bool, path or Log, default False
        Keep a ``Log`` of visits as the attribute ``log``, or stream it to a CSV file.
    classes : dict, optional
        One attribute of the jobs and its values, as ``{"priority": [1, 2]}``. Blocks and resources
        then also keep their figures for each value, in ``by_class``.
    separate_streams : bool, optional
        Give each distribution in a block a random stream of its own.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Network, Sink, Source, Station
    >>> shop = Network("shop", Source("door", every=4), Station("till", 3), Sink("exit"))
    >>> Simulator(shop).run(until=20)
    >>> shop.figures()["exit.time_in_system"]
    3.0
    """

    log = _NoLog()
    _blocks_log: Log | None = None

    def __init__(
        self,
        name: str,
        *chain: Model | Port,
        warm_up: float | None = None,
        log: bool | StrPath | Log = False,
        classes: Mapping[str, Iterable[Any]] | None = None,
        separate_streams: bool | None = None,
    ) -> None:
        super().__init__(name)
        self._blocks_warm_up = None if warm_up is None else checked_time(self, "warm_up", warm_up)
        if isinstance(log, str | os.PathLike):
            log = Log(log)
        elif not isinstance(log, Log) and log not in (True, False, None):
            raise fault(self, f"log must be True, a file's path or a Log, not {described(log)}")
        if isinstance(log, Log) or log:
            self.log = self._blocks_log = log if isinstance(log, Log) else Log()
            self._blocks_log._serve(self)
        if classes is not None:
            self._blocks_classes = Classes(self, classes)
        if separate_streams is not None:
            self._blocks_separate_streams = bool(separate_streams)
        self.chain(*chain)

    def chain(self, *links: Model | Port) -> None:
        """Connect each link to the next, and add the models that are not yet children.

        A model stands for its ports ``inp`` and ``out``, or else for its only input and only
        output. A port, such as ``till.rejected``, is used for the connection in its own
        direction, and its model for the connection in the other.
        """
        for link in links:
            if not isinstance(link, Model | Port):
                advice = "; call it, with a name" if isinstance(link, type) else ""
                raise fault(self, f"a chain takes models and ports, not {described(link)}{advice}")
            _model_of(link)._require_made()
        pairs = [(self._end(a, OutPort), self._end(b, InPort)) for a, b in pairwise(links)]
        for model in map(_model_of, links):
            if model is not self and model._parent_model is None and not self._is_parent_of(model):
                self.add(model)
        for source, target in pairs:
            self.connect(source, target)

    def __getitem__(self, name: str) -> Any:
        """The child of this name."""
        if name not in self._child_models:
            known = described(list(self._child_models))
            raise fault(self, f"no child is named {described(name)}; it has {known}")
        return self._child_models[name]

    __iter__ = None  # or Python would try network[0]

    def figures(self) -> dict[str, float]:
        """Every block's figures, under names such as ``till.wait``: a result for ``replicate``."""
        return {
            f"{name}.{figure}": value
            for name, part in reporters(self)
            for figure, value in part.figures().items()
        }

    def report(self) -> "Report":
        """Every block's figures as a table, with notes on what looks like a mistake."""
        return report_of(self, rows(self), list(notes(self)))

    def _join(self, context: Context | None) -> None:
        super()._join(context)
        if context is not None and self._blocks_log is not None:
            self._blocks_log._begin(self)

    def _end(self, link: Model | Port, kind: type[Port]) -> Port:
        if isinstance(link, Port) and (isinstance(link, kind) or link.owner is self):
            return link
        model = _model_of(link)
        ports = {name: port for name, port in model._ports.items() if isinstance(port, kind)}
        usual, side = ("inp", "input") if kind is InPort else ("out", "output")
        if len(ports) == 1:
            return next(iter(ports.values()))
        if usual in ports and not isinstance(link, Router if kind is OutPort else ()):
            return ports[usual]
        if not ports:
            place = "first" if kind is InPort else "last"
            raise fault(model, f"it has no {side} port, so it can only come {place} in a chain")
        example = "router[{!r}]" if isinstance(model, Router) else "model.port({!r})"
        raise fault(
            model,
            f"a chain cannot tell which {side} is meant, of {described(list(ports))}; "
            f"put the port in the chain, as {example.format(next(iter(ports)))}",
        )


class Report(Table):
    """A row for each figure of each block. ``low`` and ``high`` come from batch means."""

    def __init__(self, title: str, columns: dict[str, Any], notes: list[str]) -> None:
        super().__init__(title, columns)
        self.notes = notes

    def __repr__(self) -> str:
        return "\n".join([*map(str.rstrip, super().__repr__().split("\n")), *self._note_lines()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._note_lines())
        return super()._repr_html_() + notes

    def _note_lines(self) -> list[str]:
        return [f"Note: {note if note.isprintable() else repr(note)}" for note in self.notes]

    def _cells(self) -> tuple[str, list[list[str]]]:
        """All the rows, however many, with blanks where there is no interval."""
        lines = [list(self._columns)]
        for block, figure, value, *ends in zip(*self._columns.values(), strict=True):
            names = [name if name.isprintable() else repr(name) for name in (block, figure)]
            shown = f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
            lines.append([*names, shown, *("" if math.isnan(it) else f"{it:.4g}" for it in ends)])
        return self.title, lines


def report_of(network: Model, figures: list[Any], remarks: list[str]) -> Report:
    """The report with these rows and notes."""
    header = ("block", "figure", "value", "low", "high")
    return Report(
        f"{network.path} at time {network.now:g}: counts, and means with 95% intervals",
        {name: [row[place] for row in figures] for place, name in enumerate(header)},
        remarks,
    )


def _model_of(link: Model | Port) -> Model:
    return link.owner if isinstance(link, Port) else link
