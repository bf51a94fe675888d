"""``Atomic``: a model with a state and behaviour."""

from __future__ import annotations

import math
from abc import ABCMeta

from devs.errors import fault
from devs.model._stream import RandomStream
from devs.model.base import _FIELDS, Model

INFINITY = math.inf


class Atomic(Model, metaclass=ABCMeta):
    """A model with a state and behaviour of its own: the base class of most models.

    Subclass it, call ``super().__init__(name)`` first, make the ports, and keep the state in
    attributes. Then override the methods that the model needs, most often `Atomic.external`,
    `Atomic.output` and `Atomic.internal`. The simulator calls them. It looks them up once, when
    the model starts.

    Parameters
    ----------
    name : str
        Any text that is not empty. It must be unique among the children of one coupled model.

    Attributes
    ----------
    sigma : float
        The time advance: the wait from the latest transition to the next internal one. It starts
        at ``INFINITY``, which makes the model wait for input, and it may be 0. It does not count
        down as time passes.
    rng : RandomStream
        The model's own random numbers, usable from `Atomic.initialize` on.

    Examples
    --------
    An echo sends back what it hears, two time units later.

    >>> from devs import INFINITY, Atomic, Simulator
    >>> class Echo(Atomic):
    ...     def __init__(self, name):
    ...         super().__init__(name)
    ...         self.inp, self.out = self.in_port("inp"), self.out_port("out")
    ...     def external(self, elapsed):
    ...         self.word = self.inp.values[-1]
    ...         self.sigma = 2
    ...     def output(self):
    ...         self.out.send(self.word)
    ...     def internal(self):
    ...         self.sigma = INFINITY
    >>> echo = Echo("echo")
    >>> sim = Simulator(echo)
    >>> heard = sim.watch(echo.out)
    >>> sim.inject(echo.inp, "hello", at=1)
    >>> sim.run()
    >>> list(heard)
    [(3.0, 'hello')]
    """

    __slots__ = ("__weakref__", *_FIELDS, "rng", "sigma")
    sigma: float

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.rng = RandomStream(self)
        if not hasattr(self, "sigma"):  # a subclass may have set it already
            self.sigma = INFINITY

    def initialize(self) -> None:
        """Set the initial state. It runs once, when a simulator starts the model.

        Unlike ``__init__``, it can use ``rng`` and ``now``. The default does nothing.
        """

    def output(self) -> None:
        """The output function, λ: send values with `OutPort.send`.

        It runs when ``sigma`` has passed, just before the internal or confluent transition, and
        so sees the old state. It is the only method that may send. The default sends nothing.
        """

    def internal(self) -> None:
        """The internal transition, δint: change the state when ``sigma`` has passed.

        Set ``sigma`` to the next wait here. If it is left alone, the same wait begins again, so
        the model is periodic. The default does nothing.
        """

    def external(self, elapsed: float) -> None:
        """The external transition, δext: change the state when input arrives.

        The input is in the list ``values`` of each input port. Afterwards the wait ``sigma``
        begins anew, unless the method calls `Atomic.resume`. The default ignores the input, and
        keeps the pending event.

        Parameters
        ----------
        elapsed : float
            The time since the model's last transition, or since its start.
        """
        if self._context is not None:
            self._context.ignore_input(self)

    def confluent(self) -> None:
        """The confluent transition, δcon: input arrives just as ``sigma`` has passed.

        The default calls ``internal()`` and then ``external(0.0)``.
        """
        self.internal()
        if self._context is not None:
            self._context.keep(self.sigma)
        self.external(0.0)

    def time_advance(self) -> float:
        """The time advance, ta. The simulator asks for it at the start and after each transition.

        Setting ``sigma`` is simpler and faster than overriding this method.

        Returns
        -------
        float
            The wait until the next internal transition, from 0 to ``INFINITY``. The default
            returns ``sigma``.
        """
        return self.sigma

    def resume(self) -> None:
        """Keep the pending event at its time, in spite of the input. Call it in ``external``.

        It does what ``self.sigma -= elapsed`` means to do, but without rounding. ``sigma`` becomes
        the time that remains, and setting it afterwards replaces the event after all. In a
        confluent transition, ``sigma`` stays what ``internal`` has just set.

        Raises
        ------
        ModelError
            If it is called outside ``external`` and ``confluent``.

        Examples
        --------
        >>> from devs import Atomic, Simulator
        >>> class Timer(Atomic):
        ...     def external(self, elapsed):
        ...         self.resume()
        >>> timer = Timer("timer")
        >>> timer.sigma = 10
        >>> sim = Simulator(timer)
        >>> sim.inject(timer.in_port("knock"), "hello", at=4)
        >>> sim.run(until=5)
        >>> timer.sigma, sim.next_time
        (6.0, 10.0)
        """
        context = self._context
        if context is None:
            raise fault(self, "resume() is only allowed while a Simulator runs external()")
        context.resume(self)

    def end_run(self) -> None:
        """Make `Simulator.run` return once this step is complete. Another ``run`` goes on.

        Raises
        ------
        ModelError
            If no simulator has started the model.
        """
        context = self._context
        if context is None:
            raise fault(self, "end_run() needs a Simulator: call it in a transition")
        context.ended = context.paused = True
