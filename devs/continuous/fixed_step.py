"""``FixedStep``: a discrete-time model."""

from collections.abc import Callable, Mapping
from typing import Any

from devs.checks import positive
from devs.continuous.signal import Signal
from devs.errors import fault
from devs.model import Atomic


class FixedStep(Atomic):
    """A discrete-time model: ``x(k + 1) = update(x(k), **u(k))``.

    It sends the state x(k) on the port ``out`` at k periods from its start, beginning with x(0).
    u(k) is the last value that each input had at step k. Input of that very instant is included,
    whatever the order of events, so coupled models step together. A `~continuous.Signal` is read at
    that time.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    update : callable
        Takes the state, and each input as a keyword argument, and returns the next state. It must
        return a new object, since the old one has been sent. Returning None is a `ModelError`.
    state : object
        The first state, x(0), of any type.
    period : float
        Time between steps, finite and above 0.
    inputs : mapping of str to object, optional
        The name and the first value of each input. Each gets an input port of that name.

    Attributes
    ----------
    state : object
        The present state.
    steps : int
        The number of updates so far, k.

    Raises
    ------
    ModelError
        If ``update`` is not callable, or ``period`` is out of range.

    Examples
    --------
    A rate that arrives at time 1.5 is read at step 2, and shows in the state at step 3.

    >>> from devs import Simulator
    >>> from devs.continuous import FixedStep
    >>> stock = FixedStep("stock", lambda x, rate: x + rate, 0, period=1, inputs={"rate": 1})
    >>> sim = Simulator(stock)
    >>> sent = sim.watch(stock.out)
    >>> sim.inject(stock.port("rate"), 10, at=1.5)
    >>> sim.run(until=4)
    >>> sent.values
    [0, 1, 2, 12, 22]
    """

    def __init__(
        self,
        name: str,
        update: Callable[..., Any],
        state: Any,
        *,
        period: float,
        inputs: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name)
        if not callable(update):
            raise fault(self, f"update must be a function, not {update!r}")
        self.update = update
        self.state = state
        self.period = positive(self, "period", period)
        self.steps = 0
        self.out = self.out_port("out")
        self._latest = dict(inputs or {})
        self._held = dict(self._latest)  # the inputs at the last step
        self._inlets = [self.in_port(key) for key in self._latest]
        self._origin = self._step_time = 0.0
        self._steps_at_origin = 0
        self._sending = True

    def initialize(self) -> None:
        self._origin = self._step_time = self.now
        self._steps_at_origin, self._sending = self.steps, True
        self.sigma = 0.0

    def output(self) -> None:
        if self._sending:
            self.out.send(self.state)

    def internal(self) -> None:
        if self._sending:
            # Counted from the start, so that rounding errors do not accumulate.
            periods = self.steps + 1 - self._steps_at_origin
            self.sigma = max(self._origin + periods * self.period - self.now, 0.0)
        else:
            inputs = {
                key: value.at(self._step_time) if isinstance(value, Signal) else value
                for key, value in self._held.items()
            }
            state = self.update(self.state, **inputs)
            if state is None and self.state is not None:
                raise fault(self, "update returned None; it must return the next state")
            self.state = state
            self.steps += 1
            self._step_time, self._held = self.now, dict(self._latest)
            self.sigma = 0.0
        self._sending = not self._sending

    def external(self, elapsed: float) -> None:
        self._latest.update((port.name, port.values[-1]) for port in self._inlets if port.values)
        if self.now == self._step_time:
            self._held = dict(self._latest)
        self.resume()
