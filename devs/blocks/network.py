"""A coupled model that is quick to wire, and reports its blocks' statistics."""

import html
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from devs.blocks._figures import reporters, rows
from devs.blocks._notes import notes
from devs.blocks.router import Router
from devs.checks import checked_time, described
from devs.errors import ModelWarning, fault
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
    """A coupled model that connects blocks in chains, and reports their statistics.

    ``network["name"]`` is the child of that name. The children may be models of any kind, and
    other networks too. The settings below apply to everything inside, at any depth.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    *chain : Model or Port
        Models to add and connect in a row, as `Network.chain` does.
    warm_up : float, optional
        Time at which the statistics start, unless a block or an inner network sets its own. By
        default, that of the nearest enclosing network that sets one, or else 0.
    log : bool, path or Log, default False
        True keeps a `Log` of every job's visits in memory. A path streams it to that CSV file,
        which must not exist yet.
    classes : dict, optional
        One attribute of the jobs and a list of its values, as in ``{"priority": [1, 2]}``; at
        most 1,000 values. Blocks, resources and meters then also keep their statistics for each
        value, in ``by_class``.
    separate_streams : bool, optional
        True gives each argument of each block a random stream of its own, so that changing one
        distribution leaves the draws of the others alone. By default the nearest enclosing
        network that sets it decides, or else a block's arguments share one stream.

    Attributes
    ----------
    log : Log
        The log of visits. A network that was made without one raises ``AttributeError``.

    Raises
    ------
    ModelError
        If an argument is invalid, or ``network[name]`` names no child. During a run, if a job's
        class is not among those listed.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.blocks import Network, Sink, Source, Station
    >>> shop = Network("shop", Source("door", every=4), Station("till", 3), Sink("exit"))
    >>> Simulator(shop).run(until=20)
    >>> shop["exit"].arrived, shop["exit"].time_in_system.mean
    (4, 3.0)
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

        Parameters
        ----------
        *links : Model or Port
            A model stands for its ports ``inp`` and ``out``, or else for its only input and its
            only output. A port, such as ``till.rejected``, is used for the connection in its own
            direction, and its model for the connection in the other. The network's own input
            port can start a chain, and its output port can end one.

        Raises
        ------
        ModelError
            If a link is neither a model nor a port, if a model has no port for a connection or
            several that could be meant, or if `Coupled.add` or `Coupled.connect` refuses.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.blocks import Network, Sink, Source, Station
        >>> shop, till = Network("shop"), Station("till", service=10, capacity=1)
        >>> shop.chain(Source("door", every=1, limit=3), till, Sink("served"))
        >>> shop.chain(till.rejected, Sink("lost"))
        >>> Simulator(shop).run()
        >>> shop["served"].arrived, shop["lost"].arrived
        (1, 2)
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
        """Return the statistics of everything inside, as plain numbers.

        Returns
        -------
        dict of str to float
            The figures of each block, meter, resource, store and level, and those made with
            `reported`. A key is the path from this network and the figure's name, such as
            ``till.wait``, or ``till[1].wait`` for a class of job. A function given to
            `experiment.replicate` can return this dict as it is.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.blocks import Network, Source, Station
        >>> door = Source("door", every=4, first=0)
        >>> shop = Network("shop", door, Station("till", service=3))
        >>> Simulator(shop).run(until=8)
        >>> shop.figures()["till.utilisation"]
        0.75
        """
        return {
            f"{name}.{figure}": value
            for name, part in reporters(self)
            for figure, value in part.figures().items()
        }

    def report(self) -> "Report":
        """Return the figures as a table, with confidence intervals and notes on likely mistakes.

        Returns
        -------
        Report
            A row for each entry of `Network.figures`. Print it to read it.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.blocks import Network, Source
        >>> shop = Network("shop", Source("door", every=4))
        >>> Simulator(shop).run(until=20)
        >>> print(shop.report())
        shop at time 20: counts, and means with 95% intervals
        block      figure  value  low  high
         door    departed      5
         door  throughput   0.25
        Note: door.out is not connected, so what it sends vanishes.
        """
        return report_of(self, rows(self), list(notes(self)))

    def _join(self, context: Context | None) -> None:
        super()._join(context)
        if context is not None and self._blocks_log is not None:
            self._blocks_log._begin(self)
        is_plain = context is not None and type(self) is Network  # A subclass may use the name.
        if is_plain and getattr(self, "warm_up", self._blocks_warm_up) != self._blocks_warm_up:
            text = "assigning warm_up has no effect; give it as Network(..., warm_up=)"
            warnings.warn(f"{self.path}: {text}", ModelWarning, stacklevel=4)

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
    """The table that `Network.report` returns, with a row for each figure of each block.

    Its columns are ``block``, ``figure``, ``value``, ``low`` and ``high``. The last two are the
    ends of a 95% confidence interval from batch means, which suits a long run in a steady state.
    They do not pass the figure's own bounds, such as 0 and 1 for utilisation. They are NaN, and
    print as blanks, for counts, throughputs and fractions of arrivals, and for a `Tally` of fewer
    than 20 observations.

    Attributes
    ----------
    notes : list of str
        Likely mistakes, such as ports that are not connected, rejected jobs that vanish, and
        queues that have not settled or are stuck. They are printed below the table.
    """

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
