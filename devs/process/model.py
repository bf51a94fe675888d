"""``ProcessModel``: an atomic model whose behaviour is written as generators."""

from __future__ import annotations

import inspect
from collections.abc import Generator, Iterator
from typing import Any, SupportsIndex

from devs.checks import described
from devs.errors import fault
from devs.model import INFINITY
from devs.model._context import Context
from devs.process._core import Core, Process
from devs.process._describing import activity, whereabouts
from devs.process._resources import Resource
from devs.process._slips import require_no_idle_calls
from devs.process._stores import Level, Store
from devs.process._waits import Signal, new_signal
from devs.queueing.roster import Roster
from devs.queueing.settings import is_watched
from devs.tracers.showing import Label
from devs.tracers.snapshots import MAX_FIELDS, public_fields

_DEVS_FUNCTIONS = ("initialize", "output", "internal", "external", "confluent", "time_advance")
_PICTURED_PROCESSES = 8


class ProcessModel(Core):
    """An atomic model whose behaviour is written as processes, which are Python generators.

    Subclass it. The method ``main()``, if there is one, starts with the model, and
    `ProcessModel.start` begins further processes. A process yields what it waits for:
    `~ProcessModel.wait`, `~ProcessModel.receive`, `Resource.request`, a ``get`` or ``put`` of a
    `~process.Store` or `Level`, a `~process.Signal`, or another `Process`.

    ``a | b`` waits for the first of two, gives its value and withdraws the other. ``a & b`` waits
    for both, and gives a list of their values. Everything that can be yielded has ``done``, which
    tells whether it has happened, and ``value``, which is what it gave.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.

    Raises
    ------
    TypeError
        If a subclass gives a generator the name of a method that the model needs, such as
        ``start`` or ``output``.
    ModelError
        During a run, for a mistake such as a missing ``yield``, a server that is never released,
        or a deadlock.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Wash(ProcessModel):
    ...     def main(self):
    ...         self.bay = self.resource("bay")
    ...         for name in ("van", "taxi"):
    ...             self.start(self.car(name))
    ...             yield self.wait(1)
    ...     def car(self, name):
    ...         with self.bay.request() as turn:
    ...             yield turn
    ...             yield self.wait(5)
    ...         print(name, "is clean at", self.now)
    >>> Simulator(Wash("wash")).run()
    van is clean at 5.0
    taxi is clean at 10.0
    """

    # So the engine calls the compiled transitions directly.
    _ignores_instance_methods = True
    _has_warned = False
    _main: Process | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in (*_DEVS_FUNCTIONS, "start", "wait", "receive", "emit"):
            if inspect.isgeneratorfunction(vars(cls).get(name)):
                raise TypeError(
                    f"{cls.__name__}.{name}() hides a method of ProcessModel, so it cannot be a "
                    "process. Give it another name; main() is the one that starts with the model"
                )

    @property
    def sigma(self) -> float:
        """float: The time advance. It follows from the processes' waits, and cannot be set."""
        return super().sigma

    @sigma.setter
    def sigma(self, _: float) -> None:
        raise AttributeError(
            f"{type(self).__name__}: sigma is the model's time advance, which its processes set by "
            "waiting. Give your own attribute another name, such as sd"
        )

    def resource(self, name: str, capacity: int | Roster = 1, preempt: bool = False) -> Resource:
        """Make a pool of identical servers, which this model's processes can request.

        Parameters
        ----------
        name : str
            Its name in messages and in a network's report, unique within the model.
        capacity : int or Roster, default 1
            Number of servers, from 1 up. ``INFINITY`` means that no request has to wait.
        preempt : bool, default False
            Whether a more urgent request, or a fall in the roster, takes a server from its
            holder. That process then gets `Interrupt`.

        Returns
        -------
        Resource
            The resource, for the model to keep as an attribute.

        Raises
        ------
        ModelError
            If an argument is invalid, or the name is taken.

        Examples
        --------
        >>> from devs.process import ProcessModel
        >>> class Clinic(ProcessModel):
        ...     def __init__(self, name):
        ...         super().__init__(name)
        ...         self.nurses = self.resource("nurses", capacity=2)
        >>> Clinic("clinic").nurses.capacity
        2
        """
        self._require_name("resource", name)
        if preempt not in (True, False):
            raise fault(
                self,
                f"preempt is True or False, not {described(preempt)}: the process itself says how "
                "it goes on, where it catches Interrupt",
            )
        return Resource(self, name, None if capacity == INFINITY else capacity, preempt)

    def store(self, name: str, capacity: float = INFINITY) -> Store:
        """Make an empty store of items, which this model's processes can put and get.

        Parameters
        ----------
        name : str
            Its name in messages and in a network's report, unique within the model.
        capacity : int, optional
            Number of items that it has room for, from 1 up. Unlimited by default.

        Returns
        -------
        Store
            The store, for the model to keep as an attribute.

        Raises
        ------
        ModelError
            If an argument is invalid, or the name is taken.
        """
        self._require_name("store", name)
        store = Store(self, name, capacity)
        store._measure()
        return store

    def level(self, name: str, capacity: float = INFINITY, initial: float = 0) -> Level:
        """Make a stock of something divisible, such as fuel, for this model's processes.

        Parameters
        ----------
        name : str
            Its name in messages and in a network's report, unique within the model.
        capacity : float, optional
            The greatest amount that it can hold. Unlimited by default.
        initial : float, default 0
            The amount at the start, from 0 to ``capacity``.

        Returns
        -------
        Level
            The level, for the model to keep as an attribute.

        Raises
        ------
        ModelError
            If an argument is invalid, or the name is taken.
        """
        self._require_name("level", name)
        level = Level(self, name, capacity, initial)
        level._measure()
        return level

    def signal(self, name: str | None = None) -> Signal:
        """Make a one-time event that this model's processes can wait for.

        Parameters
        ----------
        name : str, optional
            What error messages and tracers call it.

        Returns
        -------
        Signal
            A signal that has not been fired yet.
        """
        return new_signal(self, name)

    def traced_state(self) -> dict[str, Any]:
        """The public attributes, what each process waits for, and the input that queues up.

        :meta private:
        """
        state = public_fields(self)
        state |= {each._name: activity(each) for each in self._live()[:MAX_FIELDS]}
        for port, inbox in self._inboxes.items():
            state |= {f"not received on {port.name}": list(inbox.items)} if inbox.items else {}
        if self._emitted:
            state["emitted"] = [(Label(port.name), value) for port, value in self._emitted]
        return state

    def _pictured(self) -> dict[str, Any]:
        """For a replay: counts in place of lists, and only the oldest processes in words."""
        live = self._live()
        state = public_fields(self) | {"processes": len(live)}
        for port, inbox in self._inboxes.items():
            if count := inbox._pictured()["items"].amount:
                state[f"not received on {port.name}"] = int(count)
        return state | {each._name: activity(each) for each in live[:_PICTURED_PROCESSES]}

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        for process in self._live()[:1]:
            raise TypeError(
                f"{self.path} cannot be saved or copied: {whereabouts(process)} is under way, and "
                "Python can neither save nor copy a generator. Before a Simulator starts it, a "
                "model that starts its processes in main() can be"
            )
        return super().__reduce_ex__(protocol)

    def _join(self, context: Context | None) -> None:
        if context is not None and self._has_acted:
            raise fault(self, "a ProcessModel that has been removed cannot start again")
        super()._join(context)
        if context is None or self._main is not None:
            return
        require_no_idle_calls(self)
        self._wants_jobs = is_watched(self)
        if (main := getattr(self, "main", None)) is not None:
            is_plain = not inspect.isgeneratorfunction(main)
            self._main = self.start(self._plain_main(main) if is_plain else main())

    def _why_idle(self) -> str | None:
        """The hint for a model that has a routine, but nothing that starts it."""
        if hasattr(self, "main") or self._live():
            return None
        methods = inspect.getmembers_static(type(self), inspect.isfunction)
        own = {name: it for name, it in methods if it is not vars(ProcessModel).get(name)}
        routines = [name for name, it in own.items() if inspect.isgeneratorfunction(it)]
        plain = (it for name, it in own.items() if name not in routines)
        if not routines or any("start" in it.__code__.co_names for it in plain):
            return None
        return (
            f"{self.path} has no process. Only a method named main() starts with the model, so "
            f"rename {routines[0]}(), or call self.start(self.{routines[0]}())."
        )

    def _plain_main(self, main: Any) -> Generator[Any, Any, Any]:
        """A ``main`` without a yield will do if it starts other processes."""
        known = len(self._live())
        result = main()
        if isinstance(result, Generator):
            return (yield from result)
        if inspect.iscoroutine(result) or inspect.isasyncgen(result):
            self.start(result)  # type: ignore[arg-type]
        if len(self._live()) == known:
            raise fault(
                self,
                "main() has no yield, so it is no generator, and it starts no process either. "
                "A process must yield what it waits for, as in yield self.wait(5)",
            )

    def _bounds_of(self, statistic: object) -> tuple[float, float] | None:
        for part in self._model_reporters:
            if isinstance(part, Store | Level) and statistic is part.contents:
                return 0.0, max(float(part.capacity), part.contents.max)
        return None

    def _require_name(self, kind: str, name: object) -> None:
        self._require_made()
        if not isinstance(name, str):
            raise fault(self, f'a {kind} takes a name first, as self.{kind}("tills", capacity=2)')

    def _notes(self) -> Iterator[str]:
        """For a network's report."""
        for port, inbox in self._inboxes.items():
            if count := len(inbox.items):
                yield f".{port.name} has values that no process has received: {count:,}."
