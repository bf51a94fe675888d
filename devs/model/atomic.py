"""``Atomic``: a model with a state and behaviour."""

from __future__ import annotations

import math
from abc import ABCMeta

from devs.errors import fault
from devs.model._stream import RandomStream
from devs.model.base import _FIELDS, Model

INFINITY = math.inf


class Atomic(Model, metaclass=ABCMeta):
    """A model with a state of its own. Override the methods that it needs.

    ``sigma`` is the time advance: the wait from this transition to the next internal
    one. The kernel never changes it. ``rng`` is the model's own random stream.
    """

    __slots__ = ("__weakref__", *_FIELDS, "rng", "sigma")
    sigma: float

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.rng = RandomStream(self)
        if not hasattr(self, "sigma"):  # a subclass may have set it already
            self.sigma = INFINITY

    def initialize(self) -> None:
        """Runs once when the model starts. ``rng`` and ``now`` work from here on."""

    def output(self) -> None:
        """Send values, just before an internal or confluent transition."""

    def internal(self) -> None:
        """The transition when ``sigma`` has passed and no input has come."""

    def external(self, elapsed: float) -> None:
        """The transition on input, ``elapsed`` after the last one.

        The default ignores the input: ``sigma`` and the pending event stay as they are.
        """
        if self._context is not None:
            self._context.ignore_input(self)

    def confluent(self) -> None:
        """The transition when input comes just as ``sigma`` has passed."""
        self.internal()
        if self._context is not None:
            self._context.keep(self.sigma)
        self.external(0.0)

    def time_advance(self) -> float:
        """The wait until the next internal transition, asked after each transition."""
        return self.sigma

    def resume(self) -> None:
        """In ``external``: keep the pending event at exactly its time.

        ``sigma`` becomes what remains. In a confluent transition, it stays what
        ``internal`` has just set.
        """
        context = self._context
        if context is None:
            raise fault(self, "resume() is only allowed while a Simulator runs external()")
        context.resume(self)

    def end_run(self) -> None:
        """Make ``Simulator.run`` return after this step. Calling ``run`` again continues."""
        context = self._context
        if context is None:
            raise fault(self, "end_run() needs a Simulator: call it in a transition")
        context.ended = context.paused = True
