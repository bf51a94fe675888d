"""``SimPyModel``: code for the real SimPy, as one part of a coupled model.

SimPy has no public way to move its clock to an exact time, so this module sets an environment's
``_now``, and for a late start shifts its ``_queue``.
"""

from __future__ import annotations

import heapq
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, NoReturn

from devs import INFINITY, Atomic, InPort, OutPort
from devs.errors import fault
from devs.kernel.extension import has_come, wait_or_wake, wake

if TYPE_CHECKING:
    import simpy


class SimPyModel(Atomic):
    """An atomic model around a real ``simpy.Environment``, whose clock follows the simulator's.

    SimPy's events at a time all come before input at that time, in SimPy's own order.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    env : simpy.Environment, optional
        An environment that exists already, with any processes. By default a new one is made.

    Attributes
    ----------
    env : simpy.Environment
        Start processes on it as usual, but leave ``env.run`` to the simulator.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.compat import SimPyModel
    >>> oven = SimPyModel("oven")
    >>> dough, bread = oven.in_port("dough"), oven.out_port("bread")
    >>> def bake(env):
    ...     while True:
    ...         loaf = yield oven.inbox(dough).get()
    ...         yield env.timeout(40)
    ...         oven.emit(bread, loaf)
    >>> _ = oven.env.process(bake(oven.env))
    >>> sim = Simulator(oven)
    >>> baked = sim.watch(bread)
    >>> sim.inject(dough, "rye", at=5)
    >>> sim.run()
    >>> list(baked)
    [(45.0, 'rye')]
    """

    def __init__(self, name: str, env: simpy.Environment | None = None) -> None:
        super().__init__(name)
        # Subclasses hold other people's code, so these names are mangled.
        self.__inboxes: dict[InPort, simpy.Store] = {}
        self.__outbox: list[tuple[OutPort, object]] = []
        self.__env: simpy.Environment
        self.__is_moving = False  # true while this model runs SimPy's events
        self.__first_time: Any = None  # of the environment, once the model has started
        self.__removed_at: float | None = None  # what ``_model_removed_at`` was at that start
        self.env = _simpy().Environment() if env is None else env

    @property
    def env(self) -> simpy.Environment:
        return self.__env

    @env.setter
    def env(self, env: simpy.Environment) -> None:
        if not isinstance(env, _simpy().Environment):
            raise TypeError(f"{self.path}: env must be a simpy.Environment, not {env!r}")
        owner = vars(env).get("_devs_model")
        if owner is self:
            return
        if owner is not None:
            raise fault(self, f"its environment belongs to {owner.path}; each needs its own")
        if self.__inboxes or self.__first_time is not None:
            raise fault(self, "env cannot be replaced once the model has an inbox or has started")
        vars(env)["_devs_model"] = self
        kind: Any = type(env)
        env.__class__ = _following(kind)
        self.__env = env

    def inbox(self, port: InPort) -> simpy.Store:
        """The store that receives the values of an input port.

        Parameters
        ----------
        port : InPort
            One of this model's. Its values wait in the store until a process gets them.

        Returns
        -------
        simpy.Store
            The same one at each call.

        Raises
        ------
        ModelError
            If the port is not one of this model's inputs.

        Examples
        --------
        >>> from devs.compat import SimPyModel
        >>> shop = SimPyModel("shop")
        >>> shop.inbox(shop.in_port("orders")).items
        []
        """
        if not isinstance(port, InPort) or port.owner is not self:
            raise fault(self, f"inbox() takes one of its own input ports, not {port!r}")
        if port not in self.__inboxes:
            self.__inboxes[port] = _simpy().Store(self.__env)
        return self.__inboxes[port]

    def emit(self, port: OutPort, value: object) -> None:
        """Send a value at this time, in the next step.

        Parameters
        ----------
        port : OutPort
            One of this model's.
        value : object
            What to send.

        Raises
        ------
        ModelError
            If the port is not one of this model's outputs.

        Examples
        --------
        >>> from devs.compat import SimPyModel
        >>> shop = SimPyModel("shop")
        >>> shop.emit(shop.out_port("news"), "open")
        """
        if not isinstance(port, OutPort) or port.owner is not self:
            raise fault(self, f"emit() takes one of its own output ports, not {port!r}")
        self.__outbox.append((port, value))
        if self._is_waiting():
            self._wake()

    def output(self) -> None:
        outbox, self.__outbox = self.__outbox, []
        for port, value in outbox:
            port.send(value)

    def internal(self) -> None:
        env = self.__env
        self.__is_moving = True
        try:
            while (time := env.peek()) < INFINITY and (time == env._now or has_come(self, time)):
                env.step()
        finally:
            self.__is_moving = False

    def external(self, elapsed: float) -> None:
        if not has_come(self, self.__first_time):
            raise fault(
                self, f"input at {self.now} is before its environment's start, {self.__first_time}"
            )
        SimPyModel.internal(self)  # in Classic DEVS, events of this time may still be waiting
        self.__env._now = self._env_time()
        self.__is_moving = True
        for port in self._ports.values():
            if isinstance(port, InPort):
                for value in port.values:
                    SimPyModel.inbox(self, port).put(value)
        SimPyModel.internal(self)

    def time_advance(self) -> float:
        self.__start()
        # Not through ``sigma``, which SimPy code may well use for a standard deviation.
        return wait_or_wake(self, self.__next_time())

    def traced_state(self) -> dict[str, Any]:
        """The public attributes, and what waits in each inbox.

        :meta private:
        """
        from devs.tracers.snapshots import public_fields

        inboxes = {f"inbox({port.name})": store.items for port, store in self.__inboxes.items()}
        fields = public_fields(self)
        if fields["sigma"] is INFINITY:
            del fields["sigma"]
        return fields | inboxes

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError(
            f"{self.path} is a SimPyModel, which cannot be saved, copied or forked: Python cannot "
            "copy the generators of SimPy's processes. Build a new model, and run it with the "
            "same seed"
        )

    def _is_waiting(self) -> bool:
        """Whether the model is in a simulation, and the caller is not one of its processes."""
        return not self.__is_moving and self._context is not None

    def _env_time(self) -> Any:
        """The simulator's time as SimPy's. While that is an ``int``, a whole time is one too."""
        self.__start()
        own = self.__env._now
        time = min(self.now, self.__env.peek())  # with a resolution, the event's tick may be later
        return _like(own, time) if time > own and time != float(own) else own

    def _wake(self) -> None:
        wake(self, self.__next_time)

    def __next_time(self) -> float:
        return self.now if self.__outbox else float(self.__env.peek())

    def __start(self) -> None:
        """Not in ``initialize``, which a subclass may override to start its processes."""
        if self.__first_time is not None and self.__removed_at == self._model_removed_at:
            return
        env, self.__removed_at = self.__env, self._model_removed_at
        if env._now == 0 < self.now:
            env._now = start = _like(env._now, self.now)
            env._queue[:] = [(start + entry[0], *entry[1:]) for entry in env._queue]
            heapq.heapify(env._queue)
        elif env.peek() < self.now:
            raise fault(
                self,
                f"its environment has an event at {env.peek()}, before the model starts at "
                f"{self.now}; give it an initial_time of 0, or of {self.now} or later",
            )
        self.__first_time = max(env._now, self.now)


def _like(example: float, time: float) -> float:
    return int(time) if isinstance(example, int) and time % 1 == 0 else time


@cache
def _following(base: Any) -> type:
    """The subclass that an environment takes on in a model. Other code can use it at any time."""

    class Following(base):  # type: ignore[misc]
        @property
        def now(self) -> Any:
            model = self._devs_model
            return model._env_time() if model._is_waiting() else super().now

        def schedule(self, *args: Any, **kwargs: Any) -> None:
            model = self._devs_model
            if not model._is_waiting():
                base.schedule(self, *args, **kwargs)
                return
            self._now = model._env_time()
            base.schedule(self, *args, **kwargs)
            model._wake()

        def run(self, *args: Any, **kwargs: Any) -> Any:
            if self._devs_model._context is not None:
                raise fault(
                    self._devs_model,
                    "env.run() is not allowed under a Simulator, which moves the clock: call "
                    "its run(), or in a process, yield the event to wait for",
                )
            return base.run(self, *args, **kwargs)

    Following.__name__ = Following.__qualname__ = base.__name__
    return Following


def _simpy() -> ModuleType:
    try:
        import simpy
    except ModuleNotFoundError as error:
        if error.name != "simpy":
            raise
        raise ModuleNotFoundError(
            "SimPyModel runs on the real SimPy, which is not installed: pip install simpy",
            name="simpy",
        ) from None
    return simpy
